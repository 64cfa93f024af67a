"""Listens for commands on a connection of its own, so that none can hold up the assessments."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

import msgspec

from wearwatch.agent.config.access import Access
from wearwatch.agent.device.logs import ASKED_FOR
from wearwatch.agent.device.mqtt.link import Link
from wearwatch.agent.device.remote.journal import Journal
from wearwatch.agent.errors import USER_ERRORS
from wearwatch.agent.messages.commands import Command, RefusalError, Reply, claimed_id, unseal
from wearwatch.agent.messages.keys import PublicKey
from wearwatch.agent.messages.topics import Topics
from wearwatch.drivers.connection import Connection, connect

_log = logging.getLogger(__name__)

_TICK = 5.0
_WORK_SECONDS = 90.0
# Whoever has no key gets at most one reply in this long, and so cannot run up a mobile bill.
_STRANGER_SECONDS = 1.0


class Receiver(Link):
    def __init__(
        self,
        access: Access,
        key: PublicKey,
        agent: str,
        folder: Path,
        carry_out: Callable[[Command, bytes], tuple[str, bytes | None]],
        clock: Callable[[], float],
    ) -> None:
        """`carry_out` gives the reply's text and recording."""
        super().__init__("commands", access)
        self.key = key
        self._topics, self._carry_out, self._clock = Topics(agent), carry_out, clock
        self._journal = Journal(folder, agent, clock())
        self._stranger_at = 0.0

    def connect(self) -> Connection:
        return connect(self.access, f"wearwatch-{self._topics.agent}-commands")

    def serve(self, connection: Connection) -> None:
        connection.subscribe([self._topics.commands])
        _log.info("listening for signed commands", extra=ASKED_FOR)
        while not self.stopping:
            while connection.letters and not self.stopping:
                if (message := connection.letters.popleft().payload) and (
                    reply := self._answer(message)
                ):
                    connection.publish(self._topics.replies, msgspec.json.encode(reply))
            for receipt in self.exchange(connection, _TICK):
                if receipt.refusal:
                    _log.error(
                        "the broker rejects %s (%s); check its ACL",
                        self._topics.replies,
                        receipt.refusal,
                    )
        connection.part()

    def _answer(self, message: bytes) -> Reply | None:
        agent = self._topics.agent
        try:
            command, attachment = unseal(message, self.key)
            self._journal.admit(command, self._clock())
        except RefusalError as refusal:
            # Without the clock's reading, so that a flood is folded into one line.
            _log.warning("refused a command: %s", str(refusal).partition(", as ")[0])
            if time.monotonic() < self._stranger_at or not (claimed := claimed_id(message)):
                return None
            self._stranger_at = time.monotonic() + _STRANGER_SECONDS
            return Reply(id=claimed, agent=agent, ok=False, text=f"refused: {refusal}")
        self.beat(_WORK_SECONDS)
        try:
            ok, (text, recording) = True, self._carry_out(command, attachment)
        except Exception as error:  # Whatever a command meets, monitoring goes on.
            known = isinstance(error, USER_ERRORS)
            ok, text, recording = False, str(error) if known else repr(error), None
        level = logging.INFO if ok else logging.WARNING
        _log.log(
            level,
            "command %s, %s %s: %s",
            command.id,
            command.action,
            command.asset,
            text,
            extra=ASKED_FOR,
        )
        return Reply(id=command.id, agent=agent, ok=ok, text=text, recording=recording)
