"""Every measure of one unit's forecasts, and their means over units."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.evaluation import metrics

_LAST_TENTH = 0.1


class Scores(msgspec.Struct, frozen=True, kw_only=True):
    """Of one unit, or of several. Each unit then counts once, however long it lived."""

    captures: int
    given: float
    """The share of those with a forecast whose three quantiles were all numbers."""
    rmse: float
    mad: float
    relative_accuracy: float
    accuracy: float
    cumulative_relative_accuracy: float
    alpha_lambda: float
    """1 for a pass and 0 for a fail."""
    horizon: float
    phm_score: float
    coverage: float
    pinball: float
    pinball_last_tenth: float | None


@dataclass(frozen=True)
class Yardstick:
    """What one unit's forecasts are measured with."""

    life: float
    step: float
    """The age that one capture adds."""
    far: float
    """What an error reads for a forecast with no end. No forecast may be longer."""
    cap: float | None = None

    def score(self, truth: Array, quantiles: Array) -> Scores:
        median = quantiles[:, 1]
        errors = metrics.absolute_errors(truth, median, self.far, self.cap)
        losses = metrics.pinball_losses(truth, quantiles, self.far, self.step)
        last = losses[truth <= _LAST_TENTH * self.life]
        return Scores(
            captures=len(truth),
            given=float(np.isfinite(quantiles).all(axis=1).mean()),
            rmse=float(np.sqrt(np.mean(errors**2))),
            mad=float(errors.mean()),
            relative_accuracy=metrics.relative_accuracy(truth, median),
            accuracy=metrics.accuracy(truth, median),
            cumulative_relative_accuracy=metrics.cumulative_relative_accuracy(truth, median),
            alpha_lambda=float(metrics.alpha_lambda(truth, median)),
            horizon=metrics.prognostic_horizon(truth, median, self.life),
            phm_score=metrics.phm_score(truth, median),
            coverage=metrics.coverage(truth, quantiles),
            pinball=float(losses.mean()),
            pinball_last_tenth=float(last.mean()) if len(last) else None,
        )


def pooled_scores(units: Sequence[Scores | None]) -> Scores | None:
    scored = [it for it in units if it]
    if not scored:
        return None
    means = {}
    for name in Scores.__struct_fields__:
        values = [value for it in scored if (value := getattr(it, name)) is not None]
        means[name] = float(np.mean(values)) if values else None
    means["rmse"] = float(np.sqrt(np.mean([it.rmse**2 for it in scored])))
    return msgspec.convert(means | {"captures": sum(it.captures for it in scored)}, Scores)
