import tracemalloc
from contextlib import closing

import numpy as np
import pytest
import trustme
from paho.mqtt import publish

from support import until
from support.ports import free_port
from support.sensors import driver_of, take, values
from wearwatch.drivers.errors import DriverError


@pytest.fixture
def gateway(broker, stack):
    def say(*messages):
        publish.multiple(
            [(topic, text, 1, *more) for topic, text, *more in messages], "127.0.0.1", broker.port
        )

    def listen(*channels, **settings):
        source = {"driver": "mqtt", "host": "127.0.0.1", "port": broker.port, "rate": 1}
        driver = driver_of({**source, "channels": list(channels), **settings})
        blocks = stack.enter_context(closing(driver.blocks()))
        next(blocks)
        return blocks

    return say, listen


def test_numbers_and_fields_from_several_topics_make_one_sample_and_none_is_dropped(gateway):
    say, listen = gateway
    blocks = listen({"name": "p", "topic": "a"}, {"name": "t", "topic": "b", "key": "Data.t.1"})
    say(
        ("a", " 1.5\n"),
        ("b", '{"data": {"t": [0, "20"]}}'),
        ("a", "2"),
        ("a", '{"p": 3}'),
        ("a", "4"),
    )
    say(("b", '{"data": {"t": [0, null]}}'))
    expected = [[1.5, 2, 3, 4], [20, 20, 20, np.nan]]
    assert np.array_equal(values(take(blocks, 4)), expected, equal_nan=True)


def test_a_contact_may_be_on_and_off_or_true_and_false(gateway):
    say, listen = gateway
    blocks = listen({"name": "p"}, topic="a")
    say(*(("a", it) for it in ("ON", "off", "true", "False", '{"p": "ON"}', '{"p": false}')))
    assert values(take(blocks, 6)).tolist() == [[1, 0, 1, 0, 1, 0]]


def test_a_huge_message_is_refused_without_being_held_and_the_next_is_read(gateway, caplog):
    say, listen = gateway
    blocks = listen({"name": "p"}, topic="a")
    say(("a", b"1" * 100_000_000), ("a", "7"))
    tracemalloc.start()
    found = take(blocks, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (values(found).tolist(), peak < 2**20) == ([[7]], True)
    assert "refused a message on a: it is over 64 KiB" in caplog.text


def test_nonsense_is_counted_and_skipped(gateway):
    say, listen = gateway
    blocks = listen({"name": "p"}, topic="a")
    junk = [
        "online",
        b"\xff\xfe",
        "",
        "[" * 60_000,
        '{"p": {}}',
        '{"q": 1}',
        "1" * 70_000,
        '{"p": 1' + "0" * 400 + "}",
    ]
    say(*(("a", it) for it in junk), ("a", "5"))
    seen = []
    until(lambda: seen.append(next(blocks)) or seen[-1].samples.size)
    assert (values(seen).tolist(), sum(it.skipped for it in seen)) == ([[5]], len(junk))


def test_a_retained_reading_is_held_but_is_no_sample_and_goes_stale(gateway):
    say, listen = gateway
    say(("a", "9", True), ("b", "20", True))
    blocks = listen({"name": "p", "topic": "a"}, {"name": "t", "topic": "b"}, stale_after=3)
    say(("a", "1"), ("a", "1"))
    assert values(take(blocks, 1)).tolist() == [[1], [20]]

    def stale():
        say(("a", "1"))
        (block,) = take(blocks, 1)
        return np.isnan(block.samples[1, 0]) and "no fresh reading of t" in block.fault

    until(stale)


def test_a_refused_login_names_the_settings(stopped_broker):
    port = free_port()
    stopped_broker.extra = f"listener {port} 127.0.0.1\nallow_anonymous false"
    stopped_broker.start()
    source = {"driver": "mqtt", "host": "127.0.0.1", "port": port, "rate": 1, "topic": "a"}
    with pytest.raises(
        DriverError, match=r"refused the connection: Not authorized; check `username`"
    ):
        next(driver_of({**source, "channels": [{"name": "p"}]}).blocks())


def test_it_reads_over_tls_and_each_mistake_there_names_its_setting(stopped_broker, tmp_path):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    pem = tmp_path / "own.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    stopped_broker.extra = (
        f"listener {port} 127.0.0.1\nallow_anonymous true\nrequire_certificate true\n"
        f"cafile {ca}\ncertfile {pem}\nkeyfile {pem}"
    )
    stopped_broker.start()
    source = {"driver": "mqtt", "host": "127.0.0.1", "port": port, "rate": 1, "topic": "a"}
    source |= {"channels": [{"name": "p"}], "ca_file": "ca.pem", "cert_file": "own.pem"}
    with closing(driver_of(source, tmp_path).blocks()) as blocks:
        next(blocks)
        publish.multiple([("a", it, 1) for it in range(50)], "127.0.0.1", stopped_broker.port)
        assert values(take(blocks, 50)).tolist() == [list(range(50))]
    for change, cure in (
        ({"ca_file": "other.pem"}, "verify failed.*; check `ca_file`"),
        ({"cert_file": ""}, "a client certificate; set `cert_file`"),
        ({"port": stopped_broker.port}, "check `tls`"),
    ):
        with pytest.raises(DriverError, match=cure):
            next(driver_of(source | change, tmp_path).blocks())
