"""Listens for commands on a connection of its own, so that none can hold up the assessments."""

import logging
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Protocol

import msgspec

from wearwatch.agent.config.access import Access
from wearwatch.agent.device.mqtt.link import Link
from wearwatch.agent.device.remote.actions import Actions
from wearwatch.agent.device.remote.journal import Journal
from wearwatch.agent.device.remote.transfers import Transfer, Transfers
from wearwatch.agent.errors import USER_ERRORS
from wearwatch.agent.messages.commands import (
    LONGEST_COMMAND,
    Command,
    RefusalError,
    Reply,
    claimed_id,
    unseal,
)
from wearwatch.agent.messages.keys import PublicKey
from wearwatch.agent.terminal.logs import ASKED_FOR
from wearwatch.drivers.connection import Connection

_log = logging.getLogger(__name__)

_TICK = 5.0
_WORK_SECONDS = 90.0
# Whoever has no key gets at most one reply in this long, and so cannot run up a mobile bill.
_STRANGER_SECONDS = 1.0
# So many bytes may wait while a command is carried out, and a message counts for at least so many.
# Later ones are dropped.
_MOST_WAITING, _LETTER = 4 * LONGEST_COMMAND, 16_384


class Past(Protocol):
    """Whether an earlier card may have run commands that this one's journal lacks."""

    known: threading.Event
    succeeds: bool


class Receiver(Link):
    def __init__(
        self,
        access: Access,
        keys: Sequence[PublicKey],
        journal: Journal,
        actions: Actions,
        past: Past,
    ) -> None:
        super().__init__("commands", access, journal.agent)
        self.keys = keys
        self._topics = access.topics(journal.agent)
        self._journal, self._actions, self._past = journal, actions, past
        self._transfers = Transfers()
        self._replies: deque[Reply] = deque()
        self._stranger_at = 0.0
        self._busy_since: float | None = None

    def stuck(self, now: float) -> bool:
        return super().stuck(now) or now - (self._busy_since or now) > _WORK_SECONDS

    def connect(self) -> Connection:
        return self.open(longest=LONGEST_COMMAND)

    def serve(self, connection: Connection) -> None:
        topic, letters = self._topics.replies, connection.letters
        connection.subscribe([self._topics.commands])
        known_by = time.monotonic() + _TICK
        while not (self._past.known.is_set() or self.stopping) and time.monotonic() < known_by:
            self.exchange(connection, 0.05)
        if self._past.succeeds:
            self._journal.refuse_earlier()
        _log.info("listening for signed commands", extra=ASKED_FOR)
        while not self.stopping:
            while letters and not (self._busy_since or self.stopping):
                if message := letters.popleft().payload:
                    self._take(message, connection.room(topic))
            while sum(max(len(it.payload), _LETTER) for it in letters) > _MOST_WAITING:
                letters.pop()
            while self._replies:
                connection.publish(topic, _fitted(self._replies.popleft(), connection.room(topic)))
            if not self._busy_since:
                self._transfers.tidy()
            for receipt in self.exchange(connection, _TICK):
                if receipt.refusal:
                    _log.error("%s", receipt.rejection(topic))
        connection.part()

    def _take(self, message: bytes, room: int) -> None:
        try:
            command, attachment = unseal(message, self.keys)
            if command.action == "piece":
                self._take_piece(self._transfers.of(command), command, attachment, room)
                return
            self._journal.admit(command, time.time())
        except RefusalError as refusal:
            self._refuse(message, refusal)
            return
        if command.action == "deploy" and command.size and self._actions.knows(command.asset):
            self._replies.append(self._transfers.open(command, command.size).progress(0))
        else:
            self._begin(command, attachment)

    def _take_piece(self, transfer: Transfer, piece: Command, part: bytes, room: int) -> None:
        if transfer.command.action == "waveform":
            self._replies.append(transfer.give(piece, room))
        elif reply := transfer.take(piece, part):
            self._replies.append(reply)
        else:
            self._begin(transfer.command, bytes(transfer.content), transfer)

    def _refuse(self, message: bytes, refusal: RefusalError) -> None:
        # Without the clock's reading, so that a flood is folded into one line.
        _log.warning("refused a command: %s", str(refusal).partition(", as ")[0])
        if time.monotonic() >= self._stranger_at and (claimed := claimed_id(message)):
            self._stranger_at = time.monotonic() + _STRANGER_SECONDS
            agent, text = self._topics.agent, f"refused: {refusal}"
            self._replies.append(Reply(id=claimed, agent=agent, ok=False, text=text))

    def _begin(self, command: Command, attachment: bytes, transfer: Transfer | None = None) -> None:
        """On a thread of its own, since a model's trial may outlast the broker's patience."""

        def work() -> None:
            reply = self._carry_out(command, attachment)
            if transfer:
                transfer.outcome, transfer.touched = reply, time.monotonic()
            elif command.size == 0 and (content := reply.recording):
                reply = self._transfers.open(command, len(content), content).progress(0, reply.text)
            self._replies.append(reply)
            self._busy_since = None
            self.wake()

        self._busy_since = time.monotonic()
        threading.Thread(target=work, name="command", daemon=True).start()

    def _carry_out(self, command: Command, attachment: bytes) -> Reply:
        try:
            ok, (text, recording) = True, self._actions(command, attachment)
        except Exception as error:  # Whatever a command meets, monitoring goes on.
            known = isinstance(error, USER_ERRORS)
            ok, text, recording = False, str(error) if known else repr(error), None
        said = f"command {command.id}, {command.action} {command.asset}: {text}"
        _log.log(logging.INFO if ok else logging.WARNING, "%s", said, extra=ASKED_FOR)
        return Reply(id=command.id, agent=command.agent, ok=ok, text=text, recording=recording)


def _fitted(reply: Reply, room: int) -> bytes:
    if len(payload := msgspec.json.encode(reply)) <= room or not reply.recording:
        return payload
    text = "the waveform is over the broker's limit; ask for it in pieces, as today's `send` does"
    return msgspec.json.encode(Reply(id=reply.id, agent=reply.agent, ok=False, text=text))
