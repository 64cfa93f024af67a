"""Reduces throws and spectra to the numbers that draw them, for a report or for the broker."""

from collections.abc import Sequence

import numpy as np

from wearwatch.agent.messages.sketches import MOST_LINES, Curve, Spectrum, ThrowSketch
from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Finding
from wearwatch.models.capture import Capture
from wearwatch.models.features.envelopes import Envelopes
from wearwatch.models.features.knocks import height_of
from wearwatch.models.features.prominence import FINE
from wearwatch.models.monitor.usual_throws import UsualThrow, usual_throws
from wearwatch.models.normal.throws.reference import COMPLETED, FAILED

HARMONICS = 5

# A kept capture may be a later one than the finding's, and its speed this much another.
_MOVED = 1 + np.linspace(-0.02, 0.02, 161)
# A capture is drawn from at most this many knocks, which bounds the work.
_MOST_KNOCKS = 400
# With no line to look for, it is drawn as for knocks at this many Hz, as a mid-sized bearing has.
_USUAL_HZ = 100.0


def findings_in(way: ThrowSketch, findings: Sequence[Finding]) -> list[Finding]:
    """A finding with no direction is in both."""
    own = (way.direction, way.regime)
    return [it for it in findings if (it.direction or way.direction, it.regime or "") == own]


def throw_sketches(state: bytes, findings: Sequence[Finding], most: int) -> list[ThrowSketch]:
    """From a monitor's saved state. Of too many, those with a finding are kept."""
    usual, named = usual_throws(state), [it.channel for it in findings]
    # Of several drives, those that a finding speaks of.
    chosen = [it for it in usual if set(named) & set(it.reference.channels)] or usual
    ways = [_sketch(it, named) for it in chosen]
    if len(ways) > most:
        ways.sort(key=lambda it: not findings_in(it, findings))
    return ways[:most]


def _sketch(way: UsualThrow, named: Sequence[object]) -> ThrowSketch:
    """Of the first load that is `named`, or else of the leading one."""
    reference, channels = way.reference, way.reference.channels
    load = next((channels.index(it) for it in named if it in channels), 0)
    completed, failed = (
        Curve(round(throw[0], 3), _short(throw[1]))
        if (throw := reference.shown(it, load))
        else None
        for it in (COMPLETED, FAILED)
    )
    inrush, unlock, travel = map(int, reference.phases)
    return ThrowSketch(
        direction=way.direction,
        regime=way.regime,
        load=way.loads[load],
        usual=Curve(round(reference.seconds, 3), _short(reference.curves[load])),
        spread=_short(reference.spreads[load], 2),
        phases=(inrush, unlock, travel),
        locks=bool(reference.phases.locks),
        completed=completed,
        failed=failed,
    )


def _short(values: Array, digits: int = 3) -> tuple[float, ...]:
    return tuple(float(f"{it:.{digits}g}") for it in values)


def spectrum_of(capture: Capture, channels: Sequence[str], finding: Finding) -> Spectrum | None:
    """Of the finding's channel, in the band that shows its comb best, or else the tallest line."""
    if not finding.channel or finding.channel not in channels:
        return None
    rate, hz = capture.rate, finding.hz or _USUAL_HZ
    samples = capture.samples[channels.index(finding.channel), : int(_MOST_KNOCKS * rate / hz)]
    top = hz * (HARMONICS + 0.5)
    if len(samples) < 2 or not np.isfinite(samples).all():
        return None
    envelopes = Envelopes.of(np.fft.rfft(samples[None]), rate, len(samples), (), 0.0, top)
    if not (spectra := envelopes.whitened + envelopes.plain):
        return None
    step, first = rate / len(samples) / FINE, np.zeros(1, dtype=np.intp)
    shown = [it.decibels[0, : max(int(top / step), 2)] for it in spectra]
    band, found = int(np.argmax([it.max() for it in shown])), None
    if finding.hz:
        heights = np.array([height_of(it, first, hz * _MOVED) for it in spectra])
        band, moved = map(int, np.unravel_index(heights.argmax(), heights.shape))
        found = round(float(hz * _MOVED[moved]), 1)
    count = len(shown[band])
    starts = np.arange(min(count, MOST_LINES)) * count // min(count, MOST_LINES)
    decibels = np.maximum.reduceat(shown[band], starts).round(1)
    return Spectrum(
        channel=finding.channel,
        fault=finding.fault,
        hz=found,
        top=round(count * step, 1),
        decibels=tuple(decibels.tolist()),
    )
