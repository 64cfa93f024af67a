"""Prints the `process` profile's accuracy. No seed here is used by the tests or the demo."""

from collections import Counter

import numpy as np
from accuracy import forecasts

from support import SHARED, plant
from support.machines import recorded
from wearwatch.agent.desk.playback import train_model

VARIANTS = {
    "Residuals": {},
    **{
        f"CVA, index {it}": {"indicator": "cva", "cva": {"index": it}}
        for it in ("all", "combined", "t2", "q", "residual")
    },
    "Departure": {"indicator": "departure"},
}
WORN, SOUND, SOUND_ROWS = range(4000, 4010), range(5000, 5004), 5000
DRIFT_SPREADS, DRIFT_ROWS = 10, 150
ENGINES = slice(20, 40)


def detection() -> None:
    for title, given in VARIANTS.items():
        detected, false = plant.tep_score(SHARED, **given)
        each = ", ".join(f"{it:.0%}" for it in detected)
        print(f"{title}\n  TEP: detects {np.mean(detected):.1%} ({each}), false {false:.1%}")
        runs = plant.skab_verdicts(SHARED, **given)
        scores = map(plant.skab_score, (runs, runs[::2], runs[1::2]))
        print("  SKAB, and its halves:", "; ".join(f"F1 {f:.3f}, false {a:.1%}" for f, a in scores))


def drifts() -> None:
    """On each channel in turn. Of SKAB, every other run that is normal for long enough."""
    end = plant.SKAB_BASELINE + DRIFT_ROWS
    skab = [rows[:end] for rows, labels in plant.read_skab(SHARED) if not labels[:end].any()]
    tep = plant.read_tep(SHARED, "normal")[: plant.TEP_BASELINE + DRIFT_ROWS]
    for title, runs in (("TEP", [tep]), ("SKAB", skab[::2])):
        outcomes: Counter[str] = Counter()
        for rows in runs:
            baseline = len(rows) - DRIFT_ROWS
            for channel in range(rows.shape[1]):
                found = plant.watch(plant.drifted(rows, channel, baseline, DRIFT_SPREADS), baseline)
                named = [it.feature for it in found[-1].reasons[:1]]
                outcome = "first" if named == [str(channel)] else "not first" if named else "silent"
                outcomes[outcome if outcome == "first" else f"{outcome} on {channel}"] += 1
        print(f"Drift on {title}: {dict(outcomes)}")


def pumps() -> None:
    hot = plant.PUMP.index("drive_bearing")
    lives = [plant.pump_rows(seed) for seed in WORN]
    for name in ("trend", "grey-pf", "grey", "ssa"):
        limits = [{str(hot): plant.final_level(it[:, hot])} for it in lives]
        pairs = zip(lives, limits, strict=True)
        forecasts(f"Pumps, {name}", [plant.watch(a, limits=b, forecaster=name) for a, b in pairs])
    sound = (plant.pump_rows(seed, SOUND_ROWS, wears=False) for seed in SOUND)
    said = np.array([plant.alarms(plant.watch(it))[400:] for it in sound])
    raised = (np.diff(said.astype(int)) > 0).sum()
    print(f"Sound pumps: {raised} alarms, on {said.mean():.2%} of {said.size} rows")


def engines() -> None:
    paths = sorted(SHARED.glob("cmapss/engine*.csv"))[ENGINES]
    for methods in ({}, {"forecaster": "grey-pf"}, {"indicator": "fusion", "forecaster": "ssa"}):
        given = {"profile": "process", "baseline": 25, **methods}
        model = train_model([recorded(it, **given) for it in paths], given)
        print(f"C-MAPSS, {methods or 'defaults'}: {model.training['notes']['Held-out forecasts']}")


def main() -> None:
    if SHARED.is_dir():
        detection()
        drifts()
        engines()
    pumps()


if __name__ == "__main__":
    main()
