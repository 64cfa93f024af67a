"""Simulated daily counts, written from the models' definitions and with none of their code."""

import numpy as np


def weather(days, rng):
    """Each day's temperature and throws."""
    season = 12 - 10 * np.cos(2 * np.pi * np.arange(days) / 365)
    spell = np.convolve(rng.normal(0, 1.5, days + 4), np.ones(5), "valid")
    return season + spell, 1.0 * rng.poisson(np.where(np.arange(days) % 7 < 5, 200, 90))


def scatter(mean, dispersion, rng):
    if not dispersion:
        return rng.poisson(mean)
    return rng.negative_binomial(1 / dispersion, 1 / (1 + dispersion * mean))


def glarma(regression, rng, ar=None, ma=None, dispersion=0.0):
    """`regression` is each day's log mean without Z. `ar` and `ma` are by lag."""
    z, e, counts = np.zeros((3, len(regression)))
    for t, base in enumerate(regression):
        z[t] = sum(it * (z[t - k] + e[t - k]) for k, it in (ar or {}).items() if k <= t)
        z[t] += sum(it * e[t - k] for k, it in (ma or {}).items() if k <= t)
        mean = np.exp(base + z[t])
        counts[t] = scatter(mean, dispersion, rng)
        e[t] = (counts[t] - mean) / np.sqrt(mean + dispersion * mean**2)
    return counts


def ingarch(constant, past_count, past_mean, rng, dispersion=0.0, exposure=None):
    """Of order (1, 1). `constant` has a value for each day."""
    exposure = np.ones(len(constant)) if exposure is None else exposure
    counts = np.zeros(len(constant))
    rate = counted = constant[0] / (1 - past_count - past_mean)
    for t, base in enumerate(constant):
        rate = base + past_count * counted + past_mean * rate
        counts[t] = scatter(rate * exposure[t], dispersion, rng)
        counted = counts[t] / exposure[t]
    return counts
