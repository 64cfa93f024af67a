"""Holds a model that is coming, or a waveform that is going, between its pieces.

The sender asks for each piece, and again if it hears nothing. So a transfer goes at the pace of the
slowest link, and outlives a lost connection.
"""

import time
from dataclasses import dataclass, field

from msgspec.structs import replace

from wearwatch.agent.messages.commands import Command, RefusalError, Reply

# Each may hold 8 MiB.
_MOST_OPEN = 2
# What a reply needs beside its piece.
_ENVELOPE = 256
# Anyone who has heard a piece asked for can ask again, so a waveform goes only this many times.
_REPEATS = 4


@dataclass
class Transfer:
    command: Command
    size: int
    content: bytearray = field(default_factory=bytearray)
    outcome: Reply | None = None
    """Of a deployment, for a sender that missed it."""
    given: int = 0
    touched: float = field(default_factory=time.monotonic)

    def progress(self, offset: int, text: str = "") -> Reply:
        it = self.command
        return Reply(id=it.id, agent=it.agent, ok=True, text=text, offset=offset, size=self.size)

    def give(self, piece: Command, room: int) -> Reply:
        """`room` is the longest message that the broker takes."""
        first, most = piece.offset or 0, max((room - _ENVELOPE) * 3 // 4, 1)
        part = bytes(self.content[first : first + min(piece.size or 0, most)])
        if self.given > _REPEATS * self.size:
            raise RefusalError("too many of its pieces were asked for again; send it again")
        self.given += max(len(part), 1)
        return replace(self.progress(first), recording=part)

    def take(self, piece: Command, part: bytes) -> Reply | None:
        """None once it is whole, and is to be carried out."""
        if piece.offset == len(self.content):
            self.content += part[: self.size - len(self.content)]
        return self.progress(len(self.content)) if len(self.content) < self.size else self.outcome


class Transfers:
    def __init__(self) -> None:
        self._open: dict[str, Transfer] = {}

    def open(self, command: Command, size: int, content: bytes = b"") -> Transfer:
        while len(self._open) >= _MOST_OPEN:
            del self._open[min(self._open, key=lambda it: self._open[it].touched)]
        transfer = self._open[command.id] = Transfer(command, size, bytearray(content))
        return transfer

    def of(self, piece: Command) -> Transfer:
        transfer = self._open.get(piece.id)
        if not transfer or transfer.command.agent != piece.agent:
            raise RefusalError("its transfer was ended by a restart, or by others; send it again")
        transfer.touched = time.monotonic()
        return transfer

    def tidy(self) -> None:
        """Give up those that have stood still for as long as their sender meant to wait."""
        for name, it in list(self._open.items()):
            if time.monotonic() - it.touched > it.command.lifetime:
                del self._open[name]
