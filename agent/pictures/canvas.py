"""Matplotlib's settings, and its figures as SVG within the page."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from wearwatch.agent.pictures.markup import Html, tag
from wearwatch.agent.pictures.style import INK, MUTED, RULE
from wearwatch.agent.terminal.text import printable

# Inches. At these widths a picture's text is about as large as the page's.
WIDE, HALF, NARROW = 9.6, 4.6, 4.2
# Of clouds of dots, which as SVG would make a page too large to send.
_DPI = 160
# Characters of a name. A longer one would squeeze the plot out of its picture.
_LONGEST_LABEL = 36

_SETTINGS: dict[str, Any] = {
    # A channel may be called "cost $ in $".
    "text.parse_math": False,
    # The browser sets the text, so any script shows and can be searched.
    "svg.fonttype": "none",
    "svg.hashsalt": "wearwatch",
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": MUTED,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}


@contextmanager
def drawing(width: float, height: float) -> Iterator[Figure]:
    """Draw and save within it. The user's own matplotlibrc has no say."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure((width, height), layout="constrained")


def svg_file(figure: Figure) -> bytes:
    stream = io.BytesIO()
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(stream, format="svg", metadata=unsigned, dpi=_DPI)
    return stream.getvalue()


def svg(figure: Figure, description: str) -> Html:
    text = svg_file(figure).decode()
    return tag("div", Html(text[text.index("<svg") :]), role="img", **{"aria-label": description})


def label(name: str) -> str:
    """A user's name, fit for a picture. Its two ends tell it from its neighbours."""
    name, half = printable(name), _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}"


def columns_for(figure: Figure, handles: Sequence[Any]) -> int:
    """A legend is one line, unless the picture is for a phone."""
    return len(handles) if figure.get_figwidth() > NARROW else min(len(handles), 2)


def legend(axes: Any, handles: list[Any] | None = None) -> None:
    """In one line above the plot, where it hides nothing."""
    handles = axes.get_legend_handles_labels()[0] if handles is None else handles
    axes.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns_for(axes.figure, handles),
        borderpad=0,
    )
