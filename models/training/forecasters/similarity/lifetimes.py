"""Fits the fleet's survival curve to lives that ended and to lives that were cut short.

Lives are log-logistic, whose tails allow for a unit unlike all the others. The curve is the
posterior predictive over a grid of medians and spreads, so a few lives give a wide one. A unit
that was replaced before it failed counts as having lasted at least so long.
"""

import numpy as np

from wearwatch.models.arrays import Array, Mask
from wearwatch.models.forecasters.similarity.fleet import Lifetimes

# The prior for the standard deviation of the log of life. Wearing out has Weibull shapes of about
# 1.2 to 5, which are spreads of 1 to 0.25: this centre, within a factor of 1.6.
_USUAL_SPREAD, _SPREAD_DOUBT = 0.55, 0.5
_SPREADS = np.geomspace(0.02, 3.0, 48)
# The logistic distribution's scale for a standard deviation of 1.
_SCALE = np.sqrt(3) / np.pi
# Medians are tried this many standard errors either side of the likeliest.
_MEDIANS = np.linspace(-4, 6, 21)
# Where the curve is kept, in the posterior's spreads from its median: closest in the middle.
_KNOTS = np.sinh(np.linspace(-3.2, 3.2, 81))
_HALVINGS = 30


def fit_lifetimes(failures: Array, survivals: Array) -> Lifetimes:
    """The ages at which units failed, of which there must be one, and at which others had not."""
    logs = np.log(np.concatenate((failures, survivals)))
    failed = np.arange(len(logs)) < len(failures)
    scales = _SCALE * _SPREADS[:, None]
    errors = _SPREADS[:, None] / np.sqrt(len(failures))
    medians = _likeliest(logs, failed, scales) + errors * _MEDIANS
    places = (logs - medians[..., None]) / scales[..., None]
    likelihood = (failed * places - (1 + failed) * np.logaddexp(0, places)).sum(axis=-1)
    likelihood -= len(failures) * np.log(scales)
    # The median's prior is flat, and its grid is as wide as the spread.
    prior = np.log(errors) - (np.log(_SPREADS[:, None] / _USUAL_SPREAD) / _SPREAD_DOUBT) ** 2 / 2
    weights = np.exp(likelihood + prior - (likelihood + prior).max())
    weights /= weights.sum()

    log_ages = (weights * medians).sum() + (weights * _SPREADS[:, None]).sum() * _KNOTS
    surviving = np.exp(-np.logaddexp(0, (log_ages - medians[..., None]) / scales[..., None]))
    hazards = -np.log(np.tensordot(weights, surviving, 2))
    # Where hardly any unit has failed, rounding leaves the curve level.
    kept = np.diff(hazards, append=np.inf) > np.finfo(np.float32).eps
    return Lifetimes(log_ages[kept].tolist(), hazards[kept].tolist())


def _likeliest(logs: Array, failed: Mask, scales: Array) -> Array:
    """The median for each scale, by bisection on the likelihood's slope."""
    low, high = logs.min() - scales, logs.max() + scales * np.log(len(logs) + 1)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        ended = (1 + np.tanh((logs - middle) / (2 * scales))) / 2
        longer = ((1 + failed) * ended - failed).sum(axis=1, keepdims=True) > 0
        low, high = np.where(longer, middle, low), np.where(longer, high, middle)
    return np.asarray(low)
