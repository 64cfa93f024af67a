"""The four variants of Li et al. 2014, run along a whole series."""

import numpy as np

from wearwatch.models.extrapolation.particles import ParticleFilter
from wearwatch.models.forecasters.lssvr import ORDER, examples, fit_regressor, variant

VARIANTS = ("lssvr", "lssvr-pf", "lssvr-ekpf", "lssvr-stpf")
_NOISE, _JUMP, _BEFORE, _AFTER = 0.01, 0.3, 40, 60


def tracked(name, step, slope, noises, series, rng):
    """From ORDER on: the estimate of each value once it is seen, and its prediction before.

    The plain variant has no filter, so its prediction is all that it has, as in the paper.
    """
    if name == "lssvr":
        predicted = step(examples(series)[:, :-1])[:, 0]
        return predicted, predicted
    dynamics = variant(name, step, slope, *noises)
    start = series[:ORDER] + rng.normal(0, dynamics.measurement, (200, ORDER))
    cloud = ParticleFilter(dynamics, start, rng)
    predicted, estimated = np.array([(cloud.update(it), cloud.mean) for it in series[ORDER:]]).T
    return estimated, predicted


def steps_to_recover(name, seed):
    """After slow wear jumps by 30 times its noise: until each of those two is within a tenth."""
    rng = np.random.default_rng(seed)
    ramp = np.linspace(0, 1, 250)
    fitted = fit_regressor(examples(ramp + rng.normal(0, _NOISE, len(ramp))), 1.0, 100.0)
    truth = ramp[: _BEFORE + _AFTER] + _JUMP * (np.arange(_BEFORE + _AFTER) >= _BEFORE)
    seen = truth + rng.normal(0, _NOISE, len(truth))
    both = tracked(name, fitted.step, fitted.slope, (_NOISE / 3, _NOISE), seen, rng)
    close = [np.abs(it[-_AFTER:] - truth[-_AFTER:]) < _JUMP / 10 for it in both]
    return [int(np.append(it, True).argmax()) for it in close]
