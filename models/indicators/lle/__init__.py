"""The monitoring index of Li et al. 2014: seven features, embedded in one dimension.

Departures from the paper, which embeds one channel of one finished life:

- The embedding is made at training, and a new capture is placed among its stored points.
- Features are relative to the asset's own baseline, and compressed by asinh, since one knock can
  multiply kurtosis by fifty. All channels are embedded together. A row's features are its readings.
- The coordinate's sign and scale are arbitrary, so it is set to 0 at the baseline and 1 where the
  training lives ended.
"""

from typing import Annotated

import msgspec
import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.errors import ModelError
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.indicators.lle.embedding import NEIGHBOURS, place
from wearwatch.models.stages import Context, Evidence, Reading

POINTS = "lle.npy"
_SEVEN = ("mean", "median", "std", "skewness", "rms", "sem", "kurtosis")


class LleParameters(msgspec.Struct, frozen=True):
    """How to read POINTS, each row of which is a point and then its wear."""

    features: list[str]
    gains: list[float]
    ridge: Annotated[float, msgspec.Meta(gt=0)]


def inputs(catalogue: Catalogue) -> list[str]:
    if catalogue.mode == "row":
        return list(catalogue.names)
    return [f"{channel}.{it}" for channel in catalogue.channels for it in _SEVEN]


def compressed(relative: Array) -> Array:
    return np.asarray(np.arcsinh(relative - 1))


class Lle:
    knows_failure = True

    def __init__(self, context: Context) -> None:
        model, parameters = context.trained("indicator", "lle", LleParameters)
        self._parameters = parameters
        self._columns = context.catalogue.columns(parameters.features)
        table = model.table(POINTS, len(parameters.features) + 1)
        if len(table) < NEIGHBOURS or len(parameters.gains) != len(parameters.features):
            raise ModelError(f"its {POINTS} does not fit its parameters; train the model again")
        self._points, self._wear = table[:, :-1], table[:, -1]

    def read(self, evidence: Evidence) -> Reading:
        relative = evidence.baseline.relative(np.array((evidence.recent[-1], evidence.lasting)))
        points = compressed(relative[:, self._columns]) * self._parameters.gains
        now, lasting = 1 - place(points, self._points, self._wear, self._parameters.ridge)
        return Reading(float(now), float(lasting))
