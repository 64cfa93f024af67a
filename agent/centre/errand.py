"""One command to one agent, from its sending to its last reply. It has no clock and no network."""

import math

from msgspec.structs import replace

from wearwatch.agent.messages.commands import LARGEST_RECORDING, Command, Reply

# A piece is sized to hold the link for about this long, so that assessments and pings get by.
_SECONDS = 1.0
# In base64 the largest is still a third of what the strictest cloud broker takes.
_SMALLEST, FIRST_PIECE, _LARGEST = 512, 4096, 32_768
# What a command needs beside its piece.
_ENVELOPE = 640
# A piece is sent again after this long, or this many times as long as the last one took.
_PATIENCE, _SLOWER = 5.0, 4.0


class Errand:
    def __init__(self, command: Command, attachment: bytes, now: float) -> None:
        self.command, self._attachment = command, attachment
        self.due = now
        """When it next has something to send."""
        self.deadline = now + command.lifetime
        """Each piece that gets through puts it off."""
        self.done = self.size = 0
        self._length, self._text, self._recording = FIRST_PIECE, "", bytearray()
        self._sent_at: float | None = None
        self._patience, self._quickest = _PATIENCE, math.inf

    def next(self, now: float, room: int) -> tuple[Command, bytes]:
        """What to sign and send. `room` is the longest message that the broker takes."""
        command, unanswered, self._sent_at = self.command, self._sent_at is not None, now
        if not self.size:
            self.due = math.inf
            return command, b"" if command.size else self._attachment
        if unanswered:
            self._length, self._patience = max(self._length // 2, _SMALLEST), 1.5 * self._patience
        self.due = now + self._patience
        piece = replace(command, action="piece", offset=self.done, size=self._length)
        length = max(min(self._length, room - _ENVELOPE), 1)
        return piece, self._attachment[self.done : self.done + length]

    def take(self, reply: Reply, now: float) -> Reply | None:
        """The whole answer, once there is one."""
        if not (reply.ok and reply.size):
            return reply
        offset, part = reply.offset or 0, reply.recording or b""
        if not self.size:
            self.size, self._text = min(reply.size, LARGEST_RECORDING), reply.text
        elif self._attachment and offset > self.done:
            self.done = offset
            self._pace(now)
        elif part and offset == self.done:
            self._recording += part
            self.done += len(part)
            self._pace(now)
        else:
            return None
        self.due, self.deadline, self._sent_at = now, now + self.command.lifetime, None
        if self._attachment or self.done < self.size:
            return None
        whole = bytes(self._recording)
        return Reply(id=reply.id, agent=reply.agent, ok=True, text=self._text, recording=whole)

    def _pace(self, now: float) -> None:
        """The quickest answer shows the link's delay, which no smaller piece would shorten."""
        took = max(now - (self._sent_at or now), 1e-3)
        self._quickest, self._patience = min(self._quickest, took), max(_SLOWER * took, _PATIENCE)
        length = self._length * min((_SECONDS + self._quickest) / took, 2)
        self._length = min(max(int(length), _SMALLEST), _LARGEST)
