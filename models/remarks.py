"""What a user should know of an asset's operating conditions, in words."""

import math
from collections.abc import Sequence

from wearwatch.models.assessment import GOOD, NO_REGIME, Grade
from wearwatch.models.baseline import Baselines, operating_point
from wearwatch.models.limits import Limit
from wearwatch.models.measurement import Measurement
from wearwatch.models.regimes import MOST_REGIMES


def on_readings(
    latest: Measurement, baselines: Baselines, conditions: Sequence[str], limits: Sequence[Limit]
) -> list[str]:
    if latest.quality not in (GOOD, NO_REGIME):
        return []
    learned = latest.regime in baselines.learned
    unread = baselines.unread(latest.regime) or map(math.isnan, latest.conditions)
    if out := [name for name, it in zip(conditions, unread, strict=True) if it]:
        so = "only gross faults show" if learned else "captures are not learned or judged"
        return [f"no usable reading of {', '.join(out)}, so {so}; check its sensor"]
    if latest.quality == NO_REGIME:
        return [
            f"it runs in over {MOST_REGIMES} regimes, and the rest are not judged; raise "
            "tolerance, or name the channel under covariates instead"
        ]
    if latest.point and baselines.learned and not learned:
        return [f"a new regime is being learned: {operating_point(latest.regime)}"]
    measured = latest.values + latest.explained
    return [
        f"{it.feature} is past its limit as measured, but not once the effect of "
        f"{', '.join(conditions)} is taken out"
        for it in limits
        if it.health(measured[it.index]) <= 0 < it.health(latest.values[it.index])
    ]


def on_absence(point: str, grade: Grade, *, lapsed: bool) -> str:
    then = "that stands; run it there again, or reset it after maintenance"
    if lapsed:
        then = "it has long been healthy elsewhere, so that is set aside"
    return f"it was {grade.state} when it last ran at {point}; {then}"
