"""A motor with a clamp on each of its two feeds, as one current and a direction."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearwatch.drivers.base import Channel, Samples, Signal
from wearwatch.models.errors import SettingError, unknown
from wearwatch.models.features.direction import DIRECTION

_MADE = ("current", DIRECTION)


def fed_signal(signal: Signal, feeds: Sequence[str]) -> Signal:
    """With the two channels that the feeds make, at its end."""
    if not feeds:
        return signal
    if len(set(feeds)) != len(feeds) or len(feeds) != 2:
        raise SettingError("feeds", "must name two channels, one for each direction")
    for name in feeds:
        if name not in signal.names:
            raise SettingError("feeds", unknown("channel", name, signal.names))
    for name in _MADE:
        if name in signal.names:
            raise SettingError("feeds", f"they make a channel {name!r}; rename the source's own")
    units = (signal.channels[signal.names.index(feeds[0])].unit, "")
    made = (Channel(name=name, unit=unit) for name, unit in zip(_MADE, units, strict=True))
    return replace(signal, channels=(*signal.channels, *made))


def fed_samples(samples: Samples, signal: Signal, feeds: Sequence[str]) -> Samples:
    """Likewise. Only one feed is live at a time."""
    if not feeds:
        return samples
    first, second = (samples[signal.names.index(it)] for it in feeds)
    return np.vstack((samples, first + second, np.sign(np.abs(first) - np.abs(second))))
