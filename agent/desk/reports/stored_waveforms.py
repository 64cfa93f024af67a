"""Finds a healthy and a worn capture among those that the daemon keeps."""

from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from wearwatch.agent.pictures.contrast import Contrast, Waveform
from wearwatch.agent.pictures.timeline import has_date
from wearwatch.agent.pictures.trace import Trace, severity
from wearwatch.agent.store.waveforms import Kept, kept_for, reference
from wearwatch.drivers.base import Channel
from wearwatch.drivers.recordings import open_recording
from wearwatch.drivers.recordings.options import ReadOptions
from wearwatch.models.arrays import Array
from wearwatch.models.capture import Capture

# The daemon keeps a few in each file.
_MOST_CAPTURES = 32
# A failed throw is longer or shorter than the usual one by more than this share.
_UNLIKE = 0.2


def stored_contrast(
    state_dir: Path, asset: str, life: int, trace: Trace | None = None
) -> Contrast | None:
    """The life's first healthy file, if it has one, against the latest of its worst state.

    `trace` says what was found in that one.
    """
    kept = kept_for(state_dir, asset)
    alarms = [it for it in kept if it.life == life and it.state != "healthy"]
    if not alarms:
        return None
    worst, sound = max(alarms, key=lambda it: (severity(it.state), it.seq)), reference(kept, life)
    after, worn = _read(worst.path)
    before, healthy = _read(sound.path) if sound else (after, worn)
    channels = [it for it in after if it in before]
    if not (channels and healthy and worn):
        return None
    # The last is the furthest into the new state, unless that came of one throw that failed.
    usual = np.median([it.samples.shape[1] for it in healthy])
    odd = [it for it in worn if abs(it.samples.shape[1] / usual - 1) > _UNLIKE]
    late = _only((odd or worn)[-1], after, channels)
    # Files do not say which way a stroke went, but the signs of its channels do.
    early = min(
        (_only(it, before, channels) for it in healthy),
        key=lambda it: int(np.sum(_signs(it.samples) * _signs(late.samples) < 0)),
    )
    first = _titled(sound, early, trace) if sound else None
    return Contrast(channels, first, _titled(worst, late, trace))


def _titled(kept: Kept, capture: Capture, trace: Trace | None) -> Waveform:
    """By the nearest assessment of the same state, as a long life has been thinned."""
    every = [*trace.changes, *(it.assessment for it in trace.points)] if trace else []
    alike = (it for it in every if it.state == kept.state)
    said = min(alike, key=lambda it: abs(it.seq - kept.seq), default=None)
    when = said.time[:10] if said and has_date(said) else f"capture {kept.seq}"
    return Waveform(f"{kept.state}, near {when}", capture, said.findings if said else ())


def _read(path: Path) -> tuple[list[Channel], list[Capture]]:
    """Its waveforms' channels, and the captures that are whole."""
    recording = open_recording(path, ReadOptions())
    signal = recording.signal
    rows = [at for at, name in enumerate(signal.names) if name not in signal.slow]
    with closing(recording.blocks()) as blocks:
        captures = [
            Capture(it.samples[rows], signal.rate or 1.0, it.time)
            for it in islice(blocks, _MOST_CAPTURES)
            if it.samples.shape[1] > 1 and np.isfinite(it.samples[rows]).all()
        ]
    return [signal.channels[it] for it in rows], captures


def _only(capture: Capture, had: list[Channel], wanted: list[Channel]) -> Capture:
    return Capture(capture.samples[[had.index(it) for it in wanted]], capture.rate, capture.time)


def _signs(samples: Array) -> Array:
    return np.asarray(np.sign(samples.mean(axis=1)))
