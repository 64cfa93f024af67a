"""Remembers which commands have run, so that none runs twice."""

import threading
import time
from contextlib import suppress
from pathlib import Path

import msgspec

from wearwatch.agent.device.clock import EARLIEST
from wearwatch.agent.durable import replace_file
from wearwatch.agent.messages.commands import Command, RefusalError
from wearwatch.models.assessment import format_time

FILE = "commands.json"
MOST_REMEMBERED = 500

# A sender's clock may be this far ahead of the agent's, or as far as the command lives.
_SKEW = 300.0
# At a reload, the old receiver may still be at work beside the new. So each reads the file anew.
_LOCK = threading.Lock()


class _Saved(msgspec.Struct):
    version: int = 1
    horizon: float = 0.0
    """Commands issued up to then may have been forgotten, and so are refused."""
    issued: dict[str, float] = {}


class Journal:
    def __init__(self, folder: Path, agent: str, now: float, run: str | None = None) -> None:
        self._path, self.agent, self._run = folder / FILE, agent, run
        self._began = time.monotonic()
        self._saved = self._read(_Saved(horizon=now))

    def _read(self, if_damaged: _Saved, if_missing: _Saved | None = None) -> _Saved:
        try:
            return msgspec.json.decode(self._path.read_bytes(), type=_Saved)
        except FileNotFoundError:
            return if_missing or _Saved()
        except (OSError, msgspec.DecodeError):
            return if_damaged

    def refuse_earlier(self) -> None:
        """For a card that took the place of another, which may have run any command until now."""
        with _LOCK, suppress(RefusalError):
            saved = self._read(self._saved, self._saved)
            if (began := self._beginning(time.time())) > saved.horizon + 1:
                self._saved = _Saved(horizon=began, issued=saved.issued)
                self._write(self._saved)

    def _beginning(self, now: float) -> float:
        """When it began to listen, by the clock as that now stands."""
        return now - (time.monotonic() - self._began)

    def admit(self, command: Command, now: float) -> None:
        """Note it on disk as run, or raise RefusalError. A crash may lose it, never repeat it."""
        with _LOCK:
            self._admit(command, now, self._read(self._saved, self._saved))

    def _admit(self, command: Command, now: float, saved: _Saved) -> None:
        clock = f"this agent's clock reads {format_time(now)}"
        if command.agent != self.agent:
            raise RefusalError(f"it is for the agent {command.agent[:64]!r}")
        # One in the future was set by a clock that has been put right since.
        horizon = saved.horizon if saved.horizon <= now + _SKEW else self._beginning(now)
        if command.id in saved.issued or command.issued <= horizon:
            raise RefusalError(
                "it is a replay of one that has run, or too old to tell; send a new one"
            )
        if command.run and command.run != self._run:
            raise RefusalError("it is a replay, or the agent has restarted since; send a new one")
        if now < EARLIEST or command.issued > now + max(_SKEW, command.lifetime):
            raise RefusalError(f"it was issued in the future, as {clock}; set the clocks")
        if now > command.issued + command.lifetime:
            raise RefusalError(f"it has expired, as {clock}; send it again, or set the clocks")
        ordered = [*saved.issued.items(), (command.id, command.issued)]
        horizon = max([horizon, *(issued for _, issued in ordered[:-MOST_REMEMBERED])])
        self._write(_Saved(horizon=horizon, issued=dict(ordered[-MOST_REMEMBERED:])))

    def _write(self, saved: _Saved) -> None:
        try:
            replace_file(self._path, msgspec.json.encode(saved))
        except OSError as error:
            raise RefusalError(
                f"it cannot be noted on disk ({error.strerror}), so it might run twice; mend that"
            ) from None
        self._saved = saved
