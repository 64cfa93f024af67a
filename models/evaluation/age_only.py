"""The forecast to beat: it knows how long other units lived, and reads no sensor."""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from wearwatch.models.arrays import Array
from wearwatch.models.stages import QUANTILES

# One life shows no spread. This one puts 80 % of lives within a factor of two of the median.
ASSUMED_SPREAD = 0.5
# Lives of one length would leave nothing to say of a unit that outlives them.
_LEAST_SPREAD = 0.01


def age_only(lives: Sequence[float], ages: Array) -> Array:
    """Ages x quantiles of the life left, if lives are log-normal and a unit has lasted so far."""
    logs = np.log(lives)
    spread = max(logs.std(ddof=1), _LEAST_SPREAD) if len(logs) > 1 else ASSUMED_SPREAD
    with np.errstate(divide="ignore"):
        # In logarithms, since the chance of outliving all the others by far underflows.
        surviving = log_ndtr((logs.mean() - np.log(ages)) / spread)
    beyond = surviving[:, None] + np.log1p(-np.array(QUANTILES))
    ends = np.exp(logs.mean() - spread * ndtri_exp(beyond))
    return np.asarray(np.maximum(ends - ages[:, None], 0))
