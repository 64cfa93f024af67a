"""Many lives at a glance: a bar for each, coloured by its states."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from wearwatch.agent.pictures.canvas import label, legend, picture
from wearwatch.agent.pictures.markup import Html
from wearwatch.agent.pictures.style import INK, STATE_BARS
from wearwatch.agent.terminal.text import scale_for
from wearwatch.models.assessment import Unit
from wearwatch.models.evaluation.course import Course

# More bars than this get thinner, and go without their names.
_MOST_NAMED = 25
_INCHES_A_BAR = 0.24


def fleet_picture(names: Sequence[str], courses: Sequence[Course], unit: Unit) -> Html:
    order = sorted(range(len(courses)), key=lambda it: courses[it].life)
    size, unit_name = scale_for(courses[order[-1]].life, unit)

    def draw(figure: Figure) -> None:
        figure.set_figheight(1.1 + _INCHES_A_BAR * min(len(order), _MOST_NAMED))
        axes: Any = figure.subplots()
        for row, course in enumerate(courses[it] for it in order):
            ages = np.append(0, course.ages) / size
            for state, colour in STATE_BARS.items():
                edges = np.flatnonzero(np.diff(course.among(state), prepend=False, append=False))
                runs = [(start, end - start) for start, end in ages[edges].reshape(-1, 2)]
                axes.broken_barh(runs, (row - 0.38, 0.76), color=colour, linewidth=0)
        if len(order) <= _MOST_NAMED:
            axes.set_yticks(range(len(order)), [label(names[it]) for it in order], color=INK)
        else:
            axes.set(yticks=[], ylabel=f"{len(order)} units, by length of life")
        axes.set(xlabel=f"Age ({unit_name})", xlim=(0, None), ylim=(len(order) - 0.4, -0.6))
        axes.grid(False, axis="y")
        legend(axes, [Patch(color=colour, label=state) for state, colour in STATE_BARS.items()])

    return picture("The states of each unit over its life", draw)
