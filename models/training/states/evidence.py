"""Finds each sensor's four wear states in the training lives: Ramezani et al. 2019."""

from collections.abc import Sequence

import numpy as np

from wearwatch.models.arrays import Indices
from wearwatch.models.states.evidence import Condition, WearStates, alike, fuzzy_centres, grades_of
from wearwatch.models.training.lives import Dataset, Labelled, Trained

# Wear is 1 where the median life ended. One that went much further would take the last state for
# itself, and no other life would ever reach it.
_FAILED = 1.0
# A condition stands alone with this many lives, as in the paper, that went this far in it.
FEWEST_LIVES, _WORN = 2, 0.5


def wear_states(dataset: Dataset) -> WearStates:
    apart = dataset.labelled[0].sensors is not None
    names = dataset.catalogue.channels if apart else ("",)

    def centres(items: Sequence[Labelled]) -> dict[str, list[float]]:
        wear = np.minimum(np.vstack([it.wear for it in items]), _FAILED)
        return {name: fuzzy_centres(it).tolist() for name, it in zip(names, wear.T, strict=True)}

    conditions: list[Condition] = []
    for point in (list(it.series.point) for it in dataset.labelled):
        own = [it for it in dataset.labelled if alike(it.series.point, point)]
        # Centres of lives that hardly wore there would call a sound machine worn.
        worn = {it.life for it in own if it.wear.max() >= _WORN}
        if len(worn) >= FEWEST_LIVES and not any(alike(point, it.point) for it in conditions):
            conditions.append(Condition(point, centres(own)))
    return WearStates(centres(dataset.labelled), conditions)


def train(dataset: Dataset) -> Trained:
    states = wear_states(dataset)
    listed = "; ".join(
        f"{name} {', '.join(f'{it:.2f}' for it in row)}".strip()
        for name, row in states.centres.items()
    )
    notes = {"Classifier": f"Dempster's rule over fuzzy states at wear {listed}"}
    if states.conditions:
        notes["Classifier"] += f"; and others for each of {len(states.conditions)} conditions"

    def judge(item: Labelled) -> Indices:
        return grades_of(item.wear, states.table(list(states.centres), item.series.point))

    return Trained("evidence", states, {}, lambda: notes, judge=judge)
