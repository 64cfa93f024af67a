"""A steady rate, for an asset with too few faults for any fit. It is not in Kim et al. 2018.

A sound machine may show no fault for months, and maximum likelihood then says that none can ever
come. With Jeffreys's prior on a Poisson rate, the next count is negative binomial instead.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from wearwatch.models.counts.fitting.design import Design
from wearwatch.models.counts.fitting.families import log_mass
from wearwatch.models.counts.fitting.fit import Lags
from wearwatch.models.counts.glm import Glm
from wearwatch.models.counts.series import Series

_PRIOR_FAULTS = 0.5


@dataclass(frozen=True, kw_only=True)
class Steady(Glm):
    name = "steady"


def fit_steady(series: Series) -> Steady:
    counts, exposure = series.counts[series.seen], series.exposure[series.seen]
    faults = float(counts.sum()) + _PRIOR_FAULTS
    rate = faults / exposure.sum()
    return Steady(
        family="negative-binomial",
        log_likelihood=float(log_mass(counts, rate * exposure, 1 / faults).sum()),
        design=Design.of(
            dataclasses.replace(series, regressors=np.empty((len(series), 0)), names=())
        ),
        weights=np.log([rate]),
        lags=Lags(),
        memory=np.empty(0),
        dispersion=1 / faults,
    )
