"""Simulated point machines through the seasons, with temperature as a covariate.

python benchmarks/seasons.py              the twenty sound machines, and wearing ones
python benchmarks/seasons.py --climates   other climates and thermometers as well
"""

import dataclasses
import math
import sys
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from support import field
from wearwatch.agent.config.asset import plan_asset
from wearwatch.drivers.base import Signal
from wearwatch.drivers.simulator.point_machine import CHANNELS, PointMachine
from wearwatch.drivers.simulator.seasons import TEMPERATURE, Climate
from wearwatch.models.assessment import Assessment
from wearwatch.models.capture import Capture

RATE, YEAR = 100.0, 365
SOUND = range(300, 320)
MOST_FALSE_ALARMS = 1
USUAL = Climate(throws_a_day=8)
# Of each of the other climates, and of each kind of wear.
FEW = range(400, 405)
CLIMATES = {
    "three times the effect": Climate(4, slope=0.025, frost=0.025),
    "the opposite sign": Climate(4, slope=-0.01, frost=0),
    "frost alone": Climate(4, slope=0, frost=0.04),
    "no days or weather": Climate(4, daily=0, weather=0),
    "2 throws a day": Climate(2),
    "24 throws a day": Climate(24),
    "thermometer noise of 1.5 °C": Climate(4, noise=1.5),
    "machine 3 h behind the air": Climate(12, lag=3),
}
# The thermometer is out for the last this many days of every so many.
OUT, OF = 30, 90
# Wear begins 30 to 50 % of the way through these 200 days.
LIFE = 1600
WEARING = {
    "as it cools": dataclasses.replace(USUAL, first_day=150),
    "as it warms": dataclasses.replace(USUAL, first_day=330),
    "as it cools, no days or weather": Climate(8, daily=0, weather=0, first_day=150),
}
# A device that is fitted this late sees wear begin at most 40 days after its first throw.
LATE = 480
ALARMS = ("faulty", "critical")


def throws(seed: int, climate: Climate, life: int | None = None) -> list[Capture]:
    """A sound year, or a life."""
    moments = list(islice(climate.moments(seed), life or round(YEAR * climate.throws_a_day)))
    machine = PointMachine(seed, RATE, life, wears=bool(life))
    return field.captures(machine, moments, RATE)


def with_dropouts(captures: Sequence[Capture]) -> Iterator[Capture]:
    for capture in captures:
        day = (capture.time - captures[0].time) / 86_400
        yield dataclasses.replace(capture, slow={}) if day % OF > OF - OUT else capture


def assess(captures: Sequence[Capture], *, covariate: bool = True) -> list[Assessment]:
    signal = Signal((*CHANNELS, TEMPERATURE), RATE, slow=(TEMPERATURE.name,))
    given = {"covariates": TEMPERATURE.name} if covariate else {}
    return list(map(plan_asset("points", given, signal, None).monitor("").assess, captures))


def alarms(assessments: Sequence[Assessment]) -> int:
    return sum(a.state not in ALARMS and b.state in ALARMS for a, b in pairwise(assessments))


def report_sound(name: str, years: Iterator[Sequence[Capture]], *, covariate: bool = True) -> int:
    counts, lowest = [], 1.0
    for captures in years:
        assessments = assess(captures, covariate=covariate)
        counts.append(alarms(assessments))
        lowest = min(lowest, *(it.health for it in assessments if it.health is not None))
    print(f"  {name:34}{len(counts):9}{sum(counts):14}{lowest:15.2f}", flush=True)
    return sum(counts)


def report_wearing(name: str, climate: Climate, unseen: int = 0, *, covariate: bool = True) -> None:
    warnings, wears = [], []
    for seed in FEW:
        assessments = assess(throws(seed, climate, LIFE)[unseen:], covariate=covariate)
        # The alarm that counts is the one that still stands at failure.
        since = unseen + max(it.seq for it in assessments if it.state not in ALARMS)
        if since < LIFE:
            warnings.append((LIFE - since) / climate.throws_a_day)
            wears.append(PointMachine(seed, RATE, LIFE, wears=True).wear(since))
    days, wear = (np.median(it) if it else math.nan for it in (warnings, wears))
    print(f"  {name:34}{len(warnings):4} of {len(FEW)}{days:14.0f}{wear:15.0%}", flush=True)


def main() -> None:
    print(f"{'Sound, for a year':36}{'Machines':>9}{'False alarms':>14}{'Lowest health':>15}")
    raised = report_sound("temperature as a covariate", (throws(it, USUAL) for it in SOUND))
    report_sound("no covariate", (throws(it, USUAL) for it in FEW), covariate=False)
    if "--climates" in sys.argv:
        for name, climate in CLIMATES.items():
            report_sound(name, (throws(it, climate) for it in FEW))
        years = (list(with_dropouts(throws(it, Climate(4)))) for it in FEW)
        report_sound(f"thermometer out {OUT} days in {OF}", years)
    print(f"{'Wearing (medians)':36}{'Caught':>9}{'Days warning':>14}{'Wear at alarm':>15}")
    report_wearing("no seasons, no covariate", Climate(8, slope=0, frost=0), covariate=False)
    for name, climate in WEARING.items():
        report_wearing(name, climate)
    report_wearing("fitted late, as it cools", WEARING["as it cools"], LATE)
    report_wearing("the same, no days or weather", WEARING["as it cools, no days or weather"], LATE)
    if raised > MOST_FALSE_ALARMS:
        sys.exit(f"{raised} false alarms, where at most {MOST_FALSE_ALARMS} is allowed")


if __name__ == "__main__":
    main()
