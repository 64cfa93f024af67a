"""Keeps `seq` from being used twice when the store cannot.

A block of numbers is reserved before any of it is published. If the store is then lost, or
falls behind what was published, the asset carries on after its block: a gap, never a repeat.
The ledger is overwritten in place, which a full disk allows, and twice, in case power fails.
"""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import msgspec

from wearwatch.agent.store.records import Checkpoint

BLOCK = 1000

_COPIES = ("seq-1.json", "seq-2.json")
_ROOM = 4096


class _Account(msgspec.Struct, frozen=True):
    reserved: int
    life: int
    ahead: bool
    """Assessments have been published that the store does not hold."""


class _Ledger(msgspec.Struct):
    version: int
    assets: dict[str, _Account]


class Ledger:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._accounts: dict[str, _Account] = {}
        self._written = True
        for name in reversed(_COPIES):
            with suppress(OSError, msgspec.DecodeError):
                raw = (folder / name).read_bytes()
                self._accounts = msgspec.json.decode(raw, type=_Ledger).assets

    def correct(self, checkpoints: dict[str, Checkpoint]) -> list[str]:
        """Move each checkpoint past whatever may have been published. Returns those moved."""
        moved = []
        for name, account in self._accounts.items():
            checkpoint = checkpoints.setdefault(name, Checkpoint())
            behind = (
                account.ahead
                or not checkpoint.seq
                or checkpoint.seq <= account.reserved - 2 * BLOCK
            )
            if behind and checkpoint.seq < account.reserved:
                # Its latest is older than the one that the broker retains.
                checkpoint.seq, checkpoint.latest = account.reserved, None
                moved.append(name)
            if checkpoint.life < account.life:
                checkpoint.begin_life()
                checkpoint.life = account.life
        return moved

    def doubt_all(self) -> None:
        """The store was damaged, so no seq in it can be relied on."""
        replace = msgspec.structs.replace
        self._write({name: replace(it, ahead=True) for name, it in self._accounts.items()})

    def forget(self, name: str) -> None:
        self._write({key: it for key, it in self._accounts.items() if key != name})

    def cover(self, checkpoints: Mapping[str, Checkpoint], *, stored: bool) -> None:
        """Call before publishing up to these checkpoints."""
        accounts = dict(self._accounts)
        for name, checkpoint in checkpoints.items():
            reserved = accounts[name].reserved if name in accounts else 0
            if checkpoint.seq > reserved:
                reserved = checkpoint.seq + BLOCK - 1
            accounts[name] = _Account(reserved, checkpoint.life, ahead=not stored)
        self._write(accounts)

    def _write(self, accounts: dict[str, _Account]) -> None:
        if accounts == self._accounts and self._written:
            return
        self._accounts, self._written = accounts, False
        text = msgspec.json.encode(_Ledger(1, accounts))
        # On a read-only disk nothing can be done, and those assessments say so in their flags.
        with suppress(OSError):
            for name in _COPIES:
                descriptor = os.open(self._folder / name, os.O_RDWR | os.O_CREAT, 0o644)
                with os.fdopen(descriptor, "r+b") as stream:
                    size = max(os.fstat(descriptor).st_size, (len(text) // _ROOM + 1) * _ROOM)
                    stream.write(text.ljust(size))
                    stream.flush()
                    os.fsync(descriptor)
            self._written = True
