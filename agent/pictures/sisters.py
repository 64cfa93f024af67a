"""The health of like assets on one chart."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from wearwatch.agent.pictures.canvas import label
from wearwatch.agent.pictures.life import calendar_axis
from wearwatch.agent.pictures.style import INK

_DAY = 86400
# Inches that a name takes in the legend.
_NAME = 1.5


def draw_sisters(
    figure: Figure, healths: Mapping[str, Sequence[tuple[float, float]]], own: str
) -> None:
    """Each has times and healths."""
    axes: Any = figure.subplots()
    for place, (name, series) in enumerate(healths.items()):
        times, values = np.transpose(series)
        style: dict[str, Any] = {"color": colormaps["tab20"](2 * place % 19), "linewidth": 1}
        if name == own:
            style = {"color": INK, "linewidth": 2, "zorder": 3}
        # Matplotlib leaves out a label that begins with an underscore.
        axes.plot(
            times / _DAY, values, label=f" {label(name)}", marker="." * (len(series) < 2), **style
        )
    axes.set(ylim=(-0.04, 1.04), ylabel="Health")
    axes.margins(x=0)
    calendar_axis(axes)
    figure.legend(loc="outside upper right", ncols=int(figure.get_figwidth() / _NAME))
