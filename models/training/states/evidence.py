"""Finds each sensor's four wear states in the training lives: Ramezani et al. 2019."""

import numpy as np

from wearwatch.models.states.evidence import WearStates, fuzzy_centres, grades_of
from wearwatch.models.training.lives import Dataset, Trained

# Wear is 1 where the median life ended. One that went much further would take the last state for
# itself, and no other life would ever reach it.
_FAILED = 1.0


def wear_states(dataset: Dataset) -> WearStates:
    wear = np.minimum(np.vstack([it.wear for it in dataset.labelled]), _FAILED)
    apart = dataset.labelled[0].sensors is not None
    names = dataset.catalogue.channels if apart else ("",)
    pairs = zip(names, wear.T, strict=True)
    return WearStates({name: fuzzy_centres(values).tolist() for name, values in pairs})


def train(dataset: Dataset) -> Trained:
    states = wear_states(dataset)
    centres = states.table(list(states.centres))
    listed = "; ".join(
        f"{name} {', '.join(f'{it:.2f}' for it in row)}".strip()
        for name, row in states.centres.items()
    )
    notes = {"Classifier": f"Dempster's rule over fuzzy states at wear {listed}"}
    return Trained(
        "evidence", states, {}, lambda: notes, judge=lambda it: grades_of(it.wear, centres)
    )
