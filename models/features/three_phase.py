"""How unlike a motor's three currents are, by their symmetrical components (Fortescue 1918)."""

from collections.abc import Mapping

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.capture import Capture
from wearwatch.models.features.kind import Kind
from wearwatch.models.features.quantities import is_current
from wearwatch.models.features.spectrum import power_of, taper

PHASES = 3
NEGATIVE, EXCESS = "negative_sequence", "phase_excess"

_TURNS = np.exp(2j * np.pi * np.arange(PHASES) / PHASES)
# Fewer cycles of the supply give no steady phasor.
_FEWEST_CYCLES = 4
# A line's power lies within this many lines of its peak.
_LOBE = 2


class ThreePhaseFeatures:
    """Both are in % of the positive sequence, and 0 unless just three channels are currents.

    The negative sequence is a size. Its angle is in what it adds to each phase, its `phase_excess`.
    """

    def __init__(self, units: Mapping[str, str]) -> None:
        self._currents = np.flatnonzero([is_current(*it) for it in units.items()])
        kind = Kind(None, 0.0, optional=True, watched=False, late=True, as_read=True)
        self.kinds = {NEGATIVE: kind, EXCESS: kind}

    def extract(self, samples: Array, capture: Capture) -> Array:
        values, currents = np.zeros((len(samples), len(self.kinds))), samples[self._currents]
        if len(currents) != PHASES or not np.isfinite(currents).all():
            return values
        lines = np.fft.rfft((currents - currents.mean(axis=1)[:, None]) * taper(samples.shape[1]))
        power = power_of(lines).sum(axis=0)
        # The supply is the strongest line, whether the mains or a drive gives it.
        supply = int(power.argmax())
        lobe = power[max(supply - _LOBE, 0) : supply + _LOBE + 1]
        if supply < _FEWEST_CYCLES or 2 * lobe.sum() <= power.sum():
            return values
        # The phases may have been wired in either order.
        turns = max(_TURNS, _TURNS.conj(), key=lambda it: abs(lines[:, supply] @ it))
        ratio = 100 * (lines[:, supply] @ turns.conj()) / (lines[:, supply] @ turns)
        values[self._currents, 0], values[self._currents, 1] = abs(ratio), (ratio / turns).real
        return values
