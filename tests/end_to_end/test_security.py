import socket
import ssl
import subprocess
from datetime import datetime, timedelta, timezone

import pytest
import trustme

from support import until
from support.agent import simulator, wearwatch
from support.broker import Subscriber, find_mosquitto
from support.ports import free_port
from wearwatch.models.assessment import parse_time

PASSWORD = "correct-horse-9"


@pytest.fixture
def secure(stopped_broker, tmp_path, stack):
    """A listener that wants TLS, a client certificate and a password, and a way to log in."""
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other-ca.pem")
    for name, identity in (("broker", "127.0.0.1"), ("device", "site.example")):
        authority.issue_cert(identity).private_key_and_cert_chain_pem.write_to_path(
            tmp_path / f"{name}.pem"
        )
    for name, days in (("expired", -2), ("expiring", 20)):
        end = datetime.now(timezone.utc) + timedelta(days)
        issued = authority.issue_cert("site.example", not_after=end)
        issued.private_key_and_cert_chain_pem.write_to_path(tmp_path / f"{name}.pem")
    (tmp_path / "password").write_text(f"{PASSWORD}\n")
    (tmp_path / "wrong").write_text(f"not-{PASSWORD}\n")
    command = [find_mosquitto("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "site", PASSWORD]
    subprocess.run(command, check=True, capture_output=True)
    stopped_broker.extra = (
        f"listener {port} 127.0.0.1\ncafile {tmp_path}/ca.pem\ncertfile {tmp_path}/broker.pem\n"
        f"keyfile {tmp_path}/broker.pem\nrequire_certificate true\npassword_file {tmp_path}/users"
    )
    stopped_broker.start()
    login = {"port": port, "ca_file": "ca.pem", "cert_file": "device.pem", "username": "site"}
    return login, stack.enter_context(Subscriber(stopped_broker.port))


@pytest.mark.parametrize("key", ["password_file", "password_credential"])
def test_it_publishes_over_tls_with_a_certificate_and_a_password(agent, secure, tmp_path, key):
    login, subscriber = secure
    agent.configure(simulator(life=100), mqtt={**login, key: "password"})
    agent.start(env={"CREDENTIALS_DIRECTORY": str(tmp_path)})
    assert len(subscriber.wait_for(100)) == 100
    shown = wearwatch("status", "--json", "-c", agent.config).stdout
    assert ("MQTT 5" in agent.log, agent.status()["warnings"]) == (True, [])
    assert PASSWORD not in agent.log + shown + str(subscriber.messages)


def test_a_reload_can_move_it_to_tls(agent, secure, stopped_broker):
    login, subscriber = secure
    source = simulator(wears=False, speed=300)
    agent.configure(source, mqtt=stopped_broker.port).start()
    subscriber.wait_for(5)
    agent.configure(source, mqtt={**login, "password_file": "password"}).reload()
    until(lambda: f"connected to 127.0.0.1:{login['port']}" in agent.log)
    assert subscriber.wait_for(agent.seq() + 5)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"ca_file": "other-ca.pem"}, "certificate verify failed"),
        ({"ca_file": None}, "certificate verify failed"),
        ({"host": "localhost"}, "Hostname mismatch"),
        ({"cert_file": None}, "a client certificate; set `cert_file`"),
        ({"cert_file": "expired.pem"}, "certificate expired on 20"),
        ({"password_file": "wrong"}, "Not authorized"),
    ],
)
def test_a_broker_or_device_that_cannot_prove_itself_gets_nothing(agent, secure, change, why):
    login, subscriber = secure
    mqtt = {key: it for key, it in {**login, "password_file": "password", **change}.items() if it}
    agent.configure(simulator(life=10), mqtt=mqtt).start()
    assert why in until(lambda: agent.status()["broker"]["error"])
    assert subscriber.messages == []
    assert PASSWORD not in agent.log


def test_a_certificate_that_expires_within_30_days_is_told_of_everywhere(agent, secure):
    login, subscriber = secure
    mqtt = {**login, "password_file": "password", "cert_file": "expiring.pem"}
    agent.configure(simulator(life=10), mqtt=mqtt).start()
    said = f"certificate expires on {datetime.now(timezone.utc) + timedelta(19.99):%Y}"
    assert said in until(lambda: subscriber.last("/status"))["warnings"][0]
    ends = parse_time(subscriber.last("/status")["certificate_ends"])
    assert (ends - datetime.now(timezone.utc).timestamp()) / 86_400 == pytest.approx(20, abs=0.1)
    for command in ("check", "status"):
        result = wearwatch(command, "-c", agent.config)
        assert (result.returncode, said in result.stdout) == (0, True)
    assert said in agent.log


@pytest.mark.usefixtures("secure")
def test_alpn_is_offered_in_the_handshake(agent, tmp_path, stack):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "broker.pem")
    context.set_alpn_protocols(["h2", "x-amzn-mqtt-ca"])
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    mqtt = {"port": server.getsockname()[1], "ca_file": "ca.pem", "alpn": "x-amzn-mqtt-ca"}
    agent.configure(simulator(life=10), mqtt=mqtt).start()
    with context.wrap_socket(server.accept()[0], server_side=True) as client:
        assert client.selected_alpn_protocol() == "x-amzn-mqtt-ca"
