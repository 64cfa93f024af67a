"""Trains the cubic SVM of Atamuradov et al. 2018, section II-D, and exports it.

Its input is relative to each unit's baseline: the indicator's features, all features, or the
resampled curve as in the paper. Input and penalty are chosen by cross-validation over units or
blocks of time, since a random split puts a throw's neighbours in the training set.
"""

from dataclasses import dataclass

import numpy as np
from sklearn.model_selection import KFold

from wearwatch.models.arrays import Array, Indices, Mask
from wearwatch.models.errors import ModelError, SettingError
from wearwatch.models.graph import Graph
from wearwatch.models.states.svm import GRAPH, SvmParameters
from wearwatch.models.training.lives import Dataset, Trained, fold_numbers
from wearwatch.models.training.states.cubic import Svm

_PENALTIES = (1.0, 10.0)
_FOLDS = 3
# Fitting time grows with the square of the rows, and neighbours add little.
_MOST_ROWS = 1500
# float32 may flip a capture that lies this close to a boundary, and no other.
_TIE = 1e-2
_INPUTS = {"selected": "the indicator's features", "features": "all features", "curve": "the curve"}


@dataclass(frozen=True)
class _Choice:
    input: str
    columns: list[int]
    penalty: float


def train(dataset: Dataset) -> Trained:
    rows = np.vstack([it.series.relative for it in dataset.labelled])
    grades = np.concatenate([it.grades for it in dataset.labelled])
    folds = fold_numbers(dataset.labelled, _FOLDS)
    kept = np.unique(np.linspace(0, len(rows) - 1, _MOST_ROWS).astype(int))
    rows, grades, folds = rows[kept], grades[kept], folds[kept]
    if len(set(grades)) < 2:
        raise ModelError("these lives show only one state; train on lives that run to failure")

    by_fold = [folds == number for number in np.unique(folds)]
    # The first of equals wins, and simpler choices come first.
    choice = max(_choices(dataset), key=lambda it: _accuracy(it, rows, grades, by_fold))
    inputs = rows[:, choice.columns]
    svm = Svm(inputs, grades, choice.penalty)
    content = svm.exported()
    graph = Graph(GRAPH, content, len(choice.columns))
    agreed = _check(svm, graph, inputs)

    def describe() -> dict[str, str]:
        shuffled = KFold(min(10, len(rows)), shuffle=True, random_state=0).split(rows)
        at_random = [np.isin(np.arange(len(rows)), test) for _, test in shuffled]
        return {
            "Classifier": f"cubic SVM on {_INPUTS[choice.input]} ({len(choice.columns)} inputs), "
            f"C = {choice.penalty:g}, {svm.size} support vectors",
            "10-fold accuracy": f"{100 * _accuracy(choice, rows, grades, at_random):.1f} % "
            "(random splits, as in the paper; neighbouring captures leak)",
            "SVM export": f"the ONNX graph agrees on {agreed} of {len(rows)} captures",
        }

    return Trained(
        "svm",
        SvmParameters([dataset.catalogue.names[it] for it in choice.columns]),
        {GRAPH: content},
        describe,
        judge=lambda it: graph(it.series.relative[:, choice.columns]).astype(np.intp),
    )


def _choices(dataset: Dataset) -> list[_Choice]:
    catalogue, wanted = dataset.catalogue, dataset.settings.svm_input
    offered = {
        "selected": catalogue.columns(dataset.selected),
        "features": np.flatnonzero(catalogue.watched).tolist(),
        "curve": np.flatnonzero(catalogue.curve).tolist(),
    }
    choices = [
        _Choice(name, columns, penalty)
        for name, columns in offered.items()
        for penalty in _PENALTIES
        if columns and wanted in ("auto", name)
    ]
    if not choices:
        raise SettingError("svm_input", f"this asset has no {wanted!r} to feed it; use 'features'")
    return choices


def _accuracy(choice: _Choice, rows: Array, grades: Indices, tests: list[Mask]) -> float:
    inputs, right = rows[:, choice.columns], 0
    for test in tests:
        if len(set(grades[~test])) > 1:
            svm = Svm(inputs[~test], grades[~test], choice.penalty)
            right += int((svm.grades(inputs[test]) == grades[test]).sum())
    return right / len(rows)


def _check(svm: Svm, graph: Graph, inputs: Array) -> int:
    """How many rows the graph labels as the SVM does. Any but a tie is an error."""
    same = graph(inputs) == svm.grades(inputs)
    if wrong := int((~same & (svm.margins(inputs) > _TIE)).sum()):
        raise ModelError(
            f"the exported SVM disagrees with the trained one on {wrong} captures, so no model was "
            "written; upgrade onnx and onnxruntime"
        )
    return int(same.sum())
