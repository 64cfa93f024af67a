"""What a model's file tells of its training: the feature ranking and the confusion matrix."""

import re
from typing import Any, TypeVar

import msgspec
import numpy as np

from wearwatch.agent.pictures.canvas import HALF, drawing, label, svg
from wearwatch.agent.pictures.markup import Html, beside, joined, panel, table
from wearwatch.agent.pictures.style import FORECAST, INK
from wearwatch.agent.terminal.text import percent
from wearwatch.models.assessment import Grade
from wearwatch.models.indicators.fusion import FusionParameters
from wearwatch.models.modelfile import Model

T = TypeVar("T")

_MOST_RANKED = 12
_UNUSED = "#b9c4cf"
_HEIGHT = 3.0
# Older models hold their ranking only as a note: "force.work 1.21, force.rms 1.20".
_RANK = re.compile(r"(.+?) (\d+\.\d\d)(?:, |$)")


def model_panels(model: Model) -> Html:
    notes = training_notes(model)
    return joined(
        [
            beside(
                panel(
                    "Feature ranking",
                    "How steadily each feature follows wear, of those that showed any. The "
                    "blue ones are fused into health.",
                    _ranking(model),
                ),
                panel(
                    "Confusion matrix",
                    "The classifier on captures it was not trained on. The labels come from "
                    "segmenting each life, not from inspection.",
                    _confusion(model),
                ),
            ),
            panel("What training chose and scored", "", table((), notes.items())),
        ]
    )


def training_notes(model: Model) -> dict[str, str]:
    return _entry(model, "notes", dict[str, str]) or {}


def ranking_of(model: Model) -> dict[str, float]:
    noted = _RANK.findall(training_notes(model).get("Ranking", ""))
    return _entry(model, "ranking", dict[str, float]) or {name: float(it) for name, it in noted}


def _entry(model: Model, key: str, kind: type[T]) -> T | None:
    """A model runs whatever its `training` holds, so a page is made without what is amiss."""
    try:
        return msgspec.convert(model.training.get(key), kind)
    except msgspec.ValidationError:
        return None


def _ranking(model: Model) -> Html:
    ranks = sorted(ranking_of(model).items(), key=lambda it: -it[1])[:_MOST_RANKED]
    if not ranks:
        return Html()
    fusion = model.learned("fusion", FusionParameters)
    used = {it.feature for it in fusion.scales} if fusion else set()
    with drawing(HALF, _HEIGHT) as figure:
        axes: Any = figure.subplots()
        colours = [FORECAST if name in used else _UNUSED for name, _ in ranks]
        bars = axes.barh(range(len(ranks)), [it for _, it in ranks], color=colours, height=0.7)
        axes.bar_label(bars, fmt="%.2f", padding=3)
        axes.set_yticks(range(len(ranks)), [label(name) for name, _ in ranks], color=INK)
        axes.invert_yaxis()
        axes.margins(x=0.15, y=0.02)
        axes.grid(False)
        axes.set_xlabel("Hybrid rank")
        return svg(figure, "The features, best first")


def _confusion(model: Model) -> Html:
    rows, states = _entry(model, "confusion", list[list[int]]) or [], [it.state for it in Grade]
    if [len(it) for it in rows] != [len(states)] * len(states) or not np.any(rows):
        return Html()
    counts = np.array(rows)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    with drawing(HALF, _HEIGHT) as figure:
        axes: Any = figure.subplots()
        axes.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1.15, edgecolors="white", linewidth=2)
        for (row, column), share in np.ndenumerate(shares):
            text = f"{counts[row, column]:,}" + (f"\n{percent(share)}" if share else "")
            colour = "white" if share > 0.6 else INK
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour)
        middles = np.arange(len(states)) + 0.5
        axes.set_xticks(middles, states, color=INK)
        axes.set_yticks(middles, states, color=INK)
        axes.set(xlabel="Classified as", ylabel="Labelled")
        axes.invert_yaxis()
        axes.grid(False)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        return svg(figure, "Labelled states against classified states")
