"""Simulated point machines that wear in other ways than the simulator's own."""

from collections.abc import Callable

import numpy as np

from support.machines import monitor, scaled, sound


def _bent(bend, share):
    return np.expm1(bend * share) / np.expm1(bend)


def _lowered(share, rng):
    """Grease takes some friction off for good, and wear goes on as it would have."""
    drop = rng.uniform(0.1, 0.25)
    return _bent(rng.uniform(0.1, 2), share) * (1 + drop) - drop * (share > rng.uniform(0.45, 0.7))


def _set_back(share, rng):
    """Grease makes the machine younger."""
    back = rng.uniform(0.15, 0.3)
    return _bent(rng.uniform(0.1, 3), share * (1 + back) - back * (share > rng.uniform(0.35, 0.7)))


def _relieved(share, rng):
    """Grease helps for a while."""
    since = share - rng.uniform(0.4, 0.65)
    relief = rng.uniform(0.2, 0.4) * (since > 0) * np.exp(-np.abs(since) / 0.08)
    return _bent(rng.uniform(0.1, 2), share) * (1 - relief)


def _knee(share, rng):
    """It wears steadily, and then with no warning two to four times as fast."""
    knee, faster = rng.uniform(0.6, 0.9), rng.uniform(1, 3)
    return (share + faster * np.maximum(share - knee, 0)) / (1 + faster * (1 - knee))


def _recovering(share, rng):
    """Each of several rests gives a little back, most of which is soon lost again."""
    wear = _bent(rng.uniform(-0.5, 1.5), share)
    for rest in rng.uniform(0.05, 0.95, rng.integers(4, 9)):
        since = share - rest
        wear -= rng.uniform(0.03, 0.12) * (since > 0) * (0.3 + 0.7 * np.exp(-np.abs(since) / 0.03))
    return wear / wear[-1]


# From the share of the time between onset and failure to the share of the way to the limit.
SHAPES: dict[str, Callable] = {
    "linear": lambda share, rng: share,
    "exponential": lambda share, rng: _bent(rng.uniform(2, 5), share),
    "power law": lambda share, rng: share ** rng.uniform(1.3, 3.2),
    "late onset": lambda share, rng: _bent(rng.uniform(0.1, 3), share),
    "noisy": lambda share, rng: _bent(rng.uniform(0.1, 3), share),
    "lowered": _lowered,
    "set back": _set_back,
    "relieved": _relieved,
    "knee": _knee,
    "recovering": _recovering,
    "from the first day": lambda share, rng: _bent(rng.uniform(-0.7, 2.5), share),
}
_ONSETS = {"late onset": (0.75, 0.85), "from the first day": (0, 0)}
# The force grows by this share by the time that it fails.
_GROWTH = (0.4, 0.9)
# What a noisy machine's force scatters by from throw to throw, beside a sound one's 2 %.
_NOISY = 0.04


def wear_of(shape, throws, rng):
    """The wear at each throw, 1 at the last, and the share of the time since the onset."""
    onset = rng.uniform(*_ONSETS.get(shape, (0.2, 0.5)))
    share = np.maximum((np.arange(1, throws + 1) / throws - onset) / (1 - onset), 0)
    return SHAPES[shape](share, rng), share


def wearing(shape, seed, throws):
    """Captures up to failure, the limit on force.rms that they then reach, and those shares."""
    rng = np.random.default_rng(seed)
    wear, share = wear_of(shape, throws, rng)
    growth, captures = rng.uniform(*_GROWTH), sound(seed, throws)
    gains = (1 + growth * wear) * rng.normal(1, _NOISY * (shape == "noisy"), throws)
    meter = monitor().meter
    place = meter.catalogue.index["force.rms"]
    pushes = np.mean([meter.measure(it).values[place] for it in captures[::2]])
    return list(map(scaled, captures, gains)), float(pushes * (1 + growth)), share
