"""Keeps the captures round each change of state, and as an alarm worsens, beside the store.

They are `waveforms/ASSET/LIFE-SEQ-STATE.npz`, or `-STATE-worse.npz`. A life's first healthy one is
its reference.
"""

import logging
import re
import shutil
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from wearwatch.agent.config.asset import AssetPlan
from wearwatch.agent.store.recording import block_to_save, signal_to_save
from wearwatch.drivers.base import Block, Signal
from wearwatch.drivers.recordings.writer import write_npz
from wearwatch.models.assessment import ALARMS, GOOD, Assessment
from wearwatch.models.capture import Capture

_log = logging.getLogger(__name__)

FOLDER = "waveforms"
# Of the store's cap, which the database leaves free.
CAP_SHARE = 0.1
MOST_FILES = 50

# An alarm rests on three captures in one direction, and so on up to six.
_UP_TO, _AFTER = 6, 2
# The captures wait in memory.
_MOST_BYTES = 8 * 2**20
# An alarm's first captures look nearly sound, so more are kept whenever it has lost so much health.
_WORSE = 0.1
_NAME = re.compile(r"(\d+)-(\d+)-(healthy|faulty|critical)(-worse)?\.npz")


@dataclass(frozen=True, order=True)
class Kept:
    life: int
    seq: int
    state: str
    worse: bool
    """It is from later in an alarm, and not from a change."""
    path: Path


def kept_for(folder: Path, asset: str) -> list[Kept]:
    """Oldest first. `folder` is the store's."""
    found = ((_NAME.fullmatch(it.name), it) for it in (folder / FOLDER / asset).glob("*.npz"))
    return sorted(
        Kept(int(it[1]), int(it[2]), it[3], bool(it[4]), path) for it, path in found if it
    )


def _name(life: int, seq: int, state: str, *, worse: bool) -> str:
    return f"{life}-{seq}-{state}{'-worse' * worse}.npz"


def reference(kept: list[Kept], life: int) -> Kept | None:
    return next((it for it in kept if (it.life, it.state) == (life, "healthy")), None)


def last_alarm(kept: list[Kept]) -> Kept | None:
    return next((it for it in reversed(kept) if it.state != "healthy" and not it.worse), None)


@dataclass
class _Recent:
    signal: Signal
    life: int
    has_reference: bool
    health: float
    """When it last kept any."""
    blocks: deque[Block] = field(default_factory=lambda: deque(maxlen=_UP_TO + _AFTER))
    name: str = ""
    to_come: int = 0


class Waveforms:
    def __init__(self, folder: Path, cap: int) -> None:
        self.cap = cap
        self._folder = folder
        self._recent: dict[str, _Recent] = {}
        self._due: dict[tuple[str, str], tuple[Signal, list[Block]]] = {}

    def note(self, asset: AssetPlan, capture: Capture, it: Assessment, *, change: bool) -> None:
        if it.quality != GOOD:
            return
        recent, signal = self._recent.get(asset.name), signal_to_save(asset)
        health = 1.0 if it.health is None else it.health
        if not recent or (recent.signal, recent.life) != (signal, it.life):
            known = reference(kept_for(self._folder, asset.name), it.life)
            recent = self._recent[asset.name] = _Recent(signal, it.life, bool(known), health)
        blocks = recent.blocks
        blocks.append(block_to_save(asset, capture))
        while sum(block.samples.nbytes for block in blocks) > min(
            _MOST_BYTES, CAP_SHARE * self.cap / 4
        ):
            blocks.popleft()
        recent.to_come -= 1
        first = it.state == "healthy" and not recent.has_reference
        worse = it.state in ALARMS and health <= recent.health - _WORSE and recent.to_come < 0
        begins = first or (change and it.state not in ("learning", "unknown"))
        if begins or worse:
            recent.name = _name(it.life, it.seq, it.state, worse=not begins)
            recent.to_come = _AFTER * begins
            recent.has_reference, recent.health = recent.has_reference or first, health
        # It is written at once, as the next capture may be hours away, and again when it is whole.
        if blocks and recent.name and recent.to_come in (_AFTER, 0):
            self._due[asset.name, recent.name] = (
                signal,
                list(blocks)[recent.to_come - _UP_TO - _AFTER :],
            )

    def write(self, *, disk_works: bool = True) -> None:
        """What the disk refuses is given up, as the store matters more."""
        due, self._due = self._due, {}
        if not disk_works:
            # So that a reference is taken again once it does.
            self._recent.clear()
            return
        for (asset, name), (signal, blocks) in due.items():
            folder = self._folder / FOLDER / asset
            try:
                folder.mkdir(parents=True, exist_ok=True)
                (partial := folder / ".partial").unlink(missing_ok=True)
                try:
                    self._make_room(sum(it.samples.nbytes for it in blocks))
                    with partial.open("xb") as stream:
                        write_npz(stream, signal, blocks)
                    partial.replace(folder / name)
                finally:
                    partial.unlink(missing_ok=True)
            except OSError as error:
                _log.warning("%s: its waveforms cannot be kept (%s)", asset, error)

    def rename(self, old: str, new: str) -> None:
        """Any that the new name had were judged by another baseline, and go."""
        before, after = (self._folder / FOLDER / it for it in (old, new))
        self._recent.pop(new, None)
        if before.is_dir():
            shutil.rmtree(after, ignore_errors=True)
            before.rename(after)

    def renumber(self, asset: str, after: int, by: int) -> None:
        """As the store does with their assessments."""
        if recent := self._recent.get(asset):
            recent.name = ""
        for it in reversed(kept_for(self._folder, asset)):
            if it.seq > after:
                with suppress(OSError):
                    it.path.rename(
                        it.path.with_name(_name(it.life, it.seq + by, it.state, worse=it.worse))
                    )

    def _make_room(self, needed: int) -> None:
        """The oldest go first. Each asset's reference and latest alarm go last."""
        files = []
        for folder in (self._folder / FOLDER).iterdir():
            kept = kept_for(self._folder, folder.name)
            dear = [last_alarm(kept), reference(kept, kept[-1].life)] if kept else []
            spare = [it for it in kept if it not in dear]
            for it in spare[: max(len(kept) + 1 - MOST_FILES, 0)]:
                it.path.unlink()
                kept.remove(it)
            files += [
                (it in dear, (stat := it.path.stat()).st_mtime, stat.st_size, it.path)
                for it in kept
            ]
        excess = sum(size for _, _, size, _ in files) + needed - CAP_SHARE * self.cap
        for _, _, size, path in sorted(files):
            if excess > 0:
                path.unlink()
                excess -= size
