"""Matplotlib's settings, and its figures as SVG within the page."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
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
# Inches, for a legend.
_MARGIN = 0.4
# Points.
_OVER_A_LEGEND = 34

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
def drawing(width: float, height: float = 1.0) -> Iterator[Figure]:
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
    return tag("div", _inline(figure), role="img", **{"aria-label": description})


def picture(description: str, draw: Callable[[Figure], None]) -> Html:
    """Drawn for a desk and for a phone. The page's style shows one."""
    both = []
    for kind, width in (("wide", WIDE), ("narrow", NARROW)):
        with drawing(width) as figure:
            draw(figure)
            both.append(tag("div", _inline(figure), kind=kind))
    return tag("div", *both, role="img", **{"aria-label": description})


def _inline(figure: Figure) -> Html:
    text = svg_file(figure).decode()
    return Html(text[text.index("<svg") :])


def grid(figure: Figure, count: int, across: int, height: float) -> list[Any]:
    """So many plots, each of that height in inches. On a phone they are one under another."""
    across = 1 if figure.get_figwidth() <= NARROW else min(across, count)
    rows = -(-count // across)
    figure.set_figheight(_MARGIN + height * rows)
    return [figure.add_subplot(rows, across, it + 1) for it in range(count)]


def label(name: str) -> str:
    """A user's name, fit for a picture. Its two ends tell it from its neighbours."""
    name, half = printable(name), _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}"


def columns_for(figure: Figure, handles: Sequence[Any]) -> int:
    """A legend is one line, unless the picture is for a phone."""
    fit = _LONGEST_LABEL // max((len(it.get_label()) for it in handles), default=1)
    return len(handles) if figure.get_figwidth() > NARROW else max(min(fit, 3), 1)


def title(axes: Any, text: str) -> None:
    """For a plot that has a `legend`. On a phone there is no room beside that."""
    above = text and axes.figure.get_figwidth() <= NARROW
    axes.set_title(text, pad=_OVER_A_LEGEND if above else None)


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
