"""Prints the figures for remaining life in docs/accuracy.md, and fails if one misses its target.

Every unit is scored by a model that never saw it. No seed here is used by the tests or the demo.
Name `bearings`, `engines` or `limits` to run only those.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from accuracy import true_limit

from support import SHARED
from support.machines import monitor, playback, recorded, sound
from support.wear import SHAPES, wearing
from wearwatch.agent.desk.evaluation.trial import Outcome, Trial, evaluate
from wearwatch.agent.desk.evaluation.workers import cores
from wearwatch.drivers.simulator.point_machine import PointMachine
from wearwatch.models.evaluation import metrics
from wearwatch.models.evaluation.age_only import age_only
from wearwatch.models.evaluation.course import Course

CAP, CUTS = 125, 20
THROWS, SEEDS_A_SPEED = (300, 700, 1500), 3
OWN_SEEDS, SOUND_SEEDS, SOUND_THROWS = range(4000, 4020), range(5000, 5005), 2000
# Sound machines are given a limit that is only this many times their force.
TIGHT = 1.15


def met(title: str, value: float, low: float, high: float, form: str = ".3f") -> bool:
    verdict = "met" if low <= value <= high else "MISSED"
    print(f"  {title} {value:{form}}, target {low:{form}} to {high:{form}}: {verdict}", flush=True)
    return low <= value <= high


def left_out(paths: Sequence[Path], **given) -> Outcome:
    playbacks = [recorded(it, **given) for it in paths]
    return evaluate(playbacks, given, Trial(["auto"], train=True, jobs=cores()))


def bearings() -> list[bool]:
    outcome = left_out(sorted(SHARED.glob("pronostia/*.npz")), profile="bearing", baseline=100)
    results = outcome.evaluation.forecasters
    rows = {it.name: it.overall.all.forecast for it in results}
    rows["age alone"] = results[0].overall.all.age_only
    rows |= {f"auto on {it.name}": it.all.forecast for it in results[0].units}
    print("PRONOSTIA, each bearing left out in turn")
    for name, it in rows.items():
        losses = f"pinball {it.pinball:.3f}, last tenth {it.pinball_last_tenth:.3f}"
        print(f"  {name}: covers {it.coverage:.0%}, {losses}")
    return [
        met("coverage", rows["auto"].coverage, 0.7, 0.9, ".0%"),
        met("pinball loss", rows["auto"].pinball, 0, 0.35),
        met("in the last tenth", rows["auto"].pinball_last_tenth, 0, 0.5),
    ]


def engines() -> list[bool]:
    outcome = left_out(sorted(SHARED.glob("cmapss/engine*.csv")), profile="process", baseline=25)
    rng, courses = np.random.default_rng(0), outcome.courses["auto"]
    # A monitor is causal, so an assessment is the last one of the engine cut at that age.
    cuts = [rng.choice(it.scored, CUTS) for it in courses]
    truth = np.concatenate([it.life - it.ages[at] for it, at in zip(courses, cuts, strict=True)])
    forecasts = {
        name: np.vstack([it.forecasts[at] for it, at in zip(each, cuts, strict=True)])
        for name, each in outcome.courses.items()
    }
    lives = [it.life for it in courses]
    forecasts["age alone"] = np.vstack(
        [age_only(np.delete(lives, n), it.ages[cuts[n]]) for n, it in enumerate(courses)]
    )
    print(f"C-MAPSS, a fifth of the engines left out in turn, each cut at {CUTS} random ages")
    scores = {}
    for name, given in forecasts.items():
        errors = metrics.absolute_errors(truth, given[:, 1], CAP, CAP)
        scores[name] = np.sqrt(np.mean(errors**2)), metrics.coverage(truth, given)
        print("  {}: RMSE {:.1f}, covers {:.0%}".format(name, *scores[name]))
    return [
        met("RMSE", scores["auto"][0], 0, 14, ".1f"),
        met("coverage", scores["auto"][1], 0.72, 0.88, ".0%"),
    ]


def last_third(measurements: list, limit: float, shares: np.ndarray) -> tuple[float, np.ndarray]:
    """Coverage, and 100 errors evenly through that third, so that each life counts once."""
    course = Course.follow(monitor(limits={"force.rms": limit}), measurements, 0)
    places = np.flatnonzero(shares[:-1] >= 2 / 3)
    truth, given = course.life - course.ages[places], course.forecasts[places]
    errors = np.abs(metrics.relative_errors(truth, given[:, 1]))
    return metrics.coverage(truth, given), errors[np.arange(100) * len(errors) // 100]


def summary(title: str, lives: Sequence[tuple[float, np.ndarray]]) -> tuple[float, float]:
    covered = float(np.mean([it for it, _ in lives]))
    error = float(np.quantile([it for _, it in lives], 0.5, method="higher"))
    print(f"  {title}: covers {covered:.0%}, median error {error:.1%}", flush=True)
    return covered, error


def limits() -> list[bool]:
    print("Simulated point machines with only a limit, in the last third of wear")
    measure, seed, lives = monitor().meter.measure, 6000, []
    for shape in SHAPES:
        each = []
        for throws in THROWS * SEEDS_A_SPEED:
            captures, limit, shares = wearing(shape, seed := seed + 1, throws)
            each.append(last_third(list(map(measure, captures)), limit, shares))
            sound.cache_clear()
        summary(shape, each)
        lives += each
    own = []
    for seed in OWN_SEEDS:
        life = list(map(measure, playback(seed).captures()))
        machine = PointMachine(seed, 1.0, None, wears=True)
        worn = np.cumsum([machine.wear(it) > 0 for it in range(len(life))])
        own.append(last_third(life, true_limit(life), worn / worn[-1]))
    summary("the simulator's own, in spells", own)
    covered, error = summary("all", lives + own)
    return [
        met("coverage", covered, 0.7, 1, ".0%"),
        met("median error", error, 0, 0.15, ".1%"),
        met("forecasts for sound machines with a tight limit", sound_forecasts(), 0, 0, "d"),
    ]


def sound_forecasts() -> int:
    meter, count = monitor().meter, 0
    for seed in SOUND_SEEDS:
        life = list(map(meter.measure, sound(seed, SOUND_THROWS)))
        force = np.mean([it.values[meter.catalogue.index["force.rms"]] for it in life[::2]])
        running = monitor(limits={"force.rms": float(TIGHT * force)})
        count += sum(running.judge(it).rul is not None for it in life)
    return count


def main() -> int:
    parts = {it.__name__: it for it in (bearings, engines, limits)}
    chosen = sys.argv[1:] or list(parts)
    if not SHARED.is_dir() and not sys.argv[1:]:
        print(f"There is no {SHARED}, so only simulated machines are scored.")
        chosen = ["limits"]
    verdicts = [it for name in chosen for it in parts[name]()]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
