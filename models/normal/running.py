"""Tells from slow channels whether a machine runs, with no setting.

Its load, its speed and its vibration are the witnesses. It has stopped when they all say so.
Loads of one kind speak as their sum, and so do speeds. A standby motor that takes over is then no
stop, and a heater that stays on hides none.
"""

import math
from collections.abc import Container, Mapping, Sequence

import msgspec
from msgspec.structs import replace

from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.features.quantities import LOADS, is_shaking, is_speed, quantity_of
from wearwatch.models.features.vibration import velocity
from wearwatch.models.settings import AssetSettings

# At rest, a load or a speed is under this share of its running level.
_DRIVEN = 0.1
# A vibration keeps more, from its sensor's noise and from the machines around it. Beside a load or
# a speed it need only fall under the second share.
_STILL, _QUIETER = 0.2, 0.6
# Until it has run, it is at rest with no load or speed at all, and a velocity under this in mm/s.
_AT_REST = 0.2
# An inrush is over within this many rows. A first level is their least, and a leap outlasts them.
_ROWS = 4
# After that, a reading counts as at most this many times the level.
_GLITCH = 3.0


class Levels(msgspec.Struct, array_like=True):
    """Of the witnesses, by name, while it runs."""

    usual: dict[str, float] = msgspec.field(default_factory=dict)
    rows: int = 0
    leaps: int = 0
    """The rows in a row beside which those levels look like rest."""


class Running:
    def __init__(
        self,
        catalogue: Catalogue,
        settings: AssetSettings,
        units: Mapping[str, str],
        falls: frozenset[str],
    ) -> None:
        """`units` are the conditions'. A fall is a fault in the channels that are `falls`."""
        self.levels, self._memory = Levels(), settings.baseline
        every = catalogue.units | {it: units.get(it, "") for it in settings.conditions}
        self._shaking = {name for name, unit in every.items() if is_shaking(name, unit)}
        self.witnesses = {
            name: place
            for place, (name, unit) in enumerate(every.items())
            if name in self._shaking or is_speed(name, unit) or quantity_of(name, unit) == "load"
        }
        # The user may have said when it is stopped, or that a fall in one of them is a fault.
        if settings.idle or catalogue.mode != "row" or falls & self.witnesses.keys():
            self.witnesses = {}
        self._kinds = {
            it: it if it in self._shaking else _kind(it, every[it]) for it in self.witnesses
        }
        gains = {it: velocity(every[it]) for it in self.witnesses}
        self._most_at_rest = {it: _AT_REST / gain if gain else 0.0 for it, gain in gains.items()}

    def sizes(self, row: Measurement) -> dict[str, float]:
        """Of the witnesses that have a reading."""
        values: Sequence[float] = (*row.values.tolist(), *row.conditions)
        read = ((name, abs(values[place])) for name, place in self.witnesses.items())
        return {name: size for name, size in read if math.isfinite(size)}

    @property
    def voices(self) -> int:
        """How many channels would show a stop. One that hardly runs with the machine would not."""
        levels = [(self._kinds[it], level) for it, level in self.levels.usual.items()]
        largest = dict(sorted(levels))
        return sum(level > _DRIVEN * largest[kind] for kind, level in levels)

    def is_stopped(self, sizes: Mapping[str, float]) -> bool:
        if self.levels.usual:
            return self.levels.rows >= _ROWS and self._rests(sizes, self.levels.usual)
        return bool(sizes) and all(size <= self._most_at_rest[it] for it, size in sizes.items())

    def follow(self, sizes: Mapping[str, float], *, young: bool) -> bool:
        """Take a row in which it runs. Returns whether a `young` one proves never to have run."""
        levels, usual = self.levels, self.levels.usual
        # A leap in vibration alone may well be a fault.
        driven = young and any(size for it, size in sizes.items() if it not in self._shaking)
        levels.leaps = levels.leaps + 1 if driven and self._rests(usual, sizes) else 0
        if levels.leaps >= _ROWS:
            self.levels = Levels()
            return True
        if not levels.leaps:
            levels.rows = min(levels.rows + 1, self._memory)
            for name, size in sizes.items():
                level = usual.get(name, size)
                step = (min(size, _GLITCH * level or size) - level) / levels.rows
                usual[name] = level + step if levels.rows >= _ROWS else min(level, size)
        return False

    def restore(self, saved: Levels) -> None:
        """Less those that are witnesses no longer."""
        usual = {it: level for it, level in saved.usual.items() if it in self.witnesses}
        self.levels = replace(saved, usual=usual)

    def _rests(self, sizes: Mapping[str, float], running: Mapping[str, float]) -> bool:
        now, levels = self._summed(sizes, running), self._summed(running, sizes)
        shares = {it: size / levels[it] for it, size in now.items() if levels[it]}
        quiet = _STILL if shares.keys() <= self._shaking else _QUIETER
        return bool(shares) and all(
            share < (quiet if it in self._shaking else _DRIVEN) for it, share in shares.items()
        )

    def _summed(self, sizes: Mapping[str, float], among: Container[str]) -> dict[str, float]:
        """By their kinds."""
        sums: dict[str, float] = {}
        for name, size in sizes.items():
            if name in among:
                sums[self._kinds[name]] = sums.get(self._kinds[name], 0.0) + size
        return sums


def _kind(name: str, unit: str) -> str:
    """Of a load or a speed. It is in brackets, to tell it from a vibration's name."""
    return f"({unit.lower() or next((it for it in LOADS if it in name), 'speed')})"
