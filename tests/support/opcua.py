import asyncio
import logging
import threading
from collections import deque
from contextlib import AbstractContextManager
from datetime import datetime, timedelta, timezone

from asyncua import Server, ua
from asyncua.crypto import cert_gen
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_subscription import InternalSubscription
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from support.ports import free_port

NAMESPACE = "urn:plant"
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)


def make_identity(folder, name, days=30):
    """NAME.der, and NAME.pem with its key too."""
    key = cert_gen.generate_private_key()
    names = [x509.UniformResourceIdentifier(f"urn:{name}"), x509.DNSName("localhost")]
    certificate = cert_gen.generate_self_signed_app_certificate(key, name, {}, names, [], days)
    (folder / f"{name}.der").write_bytes(certificate.public_bytes(Encoding.DER))
    (folder / f"{name}.pem").write_bytes(
        certificate.public_bytes(Encoding.PEM) + cert_gen.dump_private_key_as_pem(key)
    )


class Plc(AbstractContextManager):
    """asyncua's own server. Its variables are under PLC/Pump, with the ids ns=2;s=NAME.

    With `keys`, a folder that holds plc.pem, it takes only Sign & Encrypt. `admits` gets each
    login's name, password and certificate.
    """

    def __init__(self, variables, *, keys=None, admits=None):
        self.url = f"opc.tcp://127.0.0.1:{free_port()}/plant"
        self._variables, self._keys, self._admits = variables, keys, admits
        self.server, self.nodes = None, {}
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.start()

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(120)

    def get_user(self, _, username=None, password=None, certificate=None):
        admitted = not self._admits or self._admits(username, password, certificate)
        return User(UserRole.User) if admitted else None

    def start(self):
        self.run(self._start())

    async def _start(self):
        self.server = server = Server(user_manager=self)
        await server.init()
        server.set_endpoint(self.url)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        if self._keys:
            await server.set_application_uri("urn:plc")
            await server.load_certificate(self._keys / "plc.der")
            await server.load_private_key(self._keys / "plc.pem")
            server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
        space = await server.register_namespace(NAMESPACE)
        pump = await (await server.nodes.objects.add_object(space, "PLC")).add_object(space, "Pump")
        for name, value in self._variables.items():
            node = ua.NodeId(name, space)
            self.nodes[name] = await pump.add_variable(node, f"{space}:{name}", value)
        await server.start()

    async def write(self, name, value, status="Good", time=None):
        data = ua.DataValue(
            ua.Variant(value),
            ua.StatusCode(getattr(ua.StatusCodes, status, status)),
            time or datetime.now(timezone.utc),
        )
        await self.server.write_attribute_value(self.nodes[name].nodeid, data)

    def set(self, status="Good", **values):
        for name, value in values.items():
            self.run(self.write(name, value, status))

    def stop(self):
        if self.server:
            self.run(self.server.stop())
        self.server = None

    async def _end_tasks(self):
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    def __exit__(self, *_):
        self.stop()
        self.run(self._end_tasks())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()


class Script:
    """Plays rows on a Plc whose clock moves by one period with each, and otherwise stands still.

    One is played after each message to a subscriber. None is a jump of the clock.
    """

    def __init__(self, plc, period, monkeypatch):
        self.rows, self._plc, self._period = deque(), plc, timedelta(seconds=period)
        self._clock = datetime.now(timezone.utc) + timedelta(days=1)
        self._playing = None
        pop = InternalSubscription._pop_publish_result

        def stamped(subscription):
            result = pop(subscription)
            result.NotificationMessage.PublishTime = self._clock
            if self.rows:
                self._playing = asyncio.ensure_future(self._play(self.rows.popleft()))
            return result

        monkeypatch.setattr(InternalSubscription, "_pop_publish_result", stamped)

    async def _play(self, row):
        for name, value in zip(self._plc.nodes, row or (), strict=False):
            await self._plc.write(name, float(value), time=self._clock)
        self._clock += self._period if row else timedelta(hours=1)
