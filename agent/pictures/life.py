"""A life along its time: health with its states, the fan of remaining life, and the reasons."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from wearwatch.agent.pictures.canvas import grid, label, legend, picture, title
from wearwatch.agent.pictures.markup import Html
from wearwatch.agent.pictures.style import FORECAST, INK, MUTED, STATE_FILLS, WORN
from wearwatch.agent.pictures.timeline import seconds_along
from wearwatch.agent.pictures.trace import Point, Trace
from wearwatch.agent.terminal.text import scale_for
from wearwatch.models.arrays import Array
from wearwatch.models.assessment import GOOD, Assessment, Rul
from wearwatch.models.capture import DAY
from wearwatch.models.evaluation.course import quantiles_of

# One wild upper quantile must not flatten the rest, so the fan's axis ends this far above the
# longest true life that was forecast or, failing that, above this quantile of the medians.
_HEADROOM, _USUAL = 1.8, 0.95
# Forecasts within this last share of the time axis would be a sliver, so they get their own.
_LATE = 0.3
# For ticks that are years, months, days, hours, minutes and seconds apart.
_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
_OFFSETS = ["", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d"]
# With fewer points each is marked, since one alone would draw no line.
_SPARSE = 60


def has_forecast(trace: Trace) -> bool:
    return any(it and it.p10 is not None for it in _forecasts(trace)[1])


def _forecasts(trace: Trace) -> tuple[str, list[Rul | None]]:
    """What they are of, and each point's. A time to critical is never set against a true life."""
    said = [it.assessment for it in trace.points]
    if any(it.rul for it in said) or trace.last.truth is not None:
        return "Life left", [it.rul for it in said]
    return "Until critical", [it.critical_in or None for it in said]


def life_picture(trace: Trace, fans: Sequence[tuple[str, Trace]]) -> Html:
    """`fans` are the same life under each forecaster, with its name."""
    fans = [it for it in fans if has_forecast(it[1])]
    return picture(
        "Health, state and remaining life over time", lambda it: draw_life(it, trace, fans)
    )


def draw_life(figure: Figure, trace: Trace, fans: Sequence[tuple[str, Trace]]) -> None:
    top, *below = grid(figure, 1 + len(fans), 1, 2.1)
    _health(top, trace)
    _time_axis(top, trace)
    start, end = _places(trace)[[0, -1]]
    first = min((_first_forecast(it) for _, it in fans), default=start)
    late = 0 < end - first < _LATE * (end - start)
    for axes, (name, each) in zip(below, fans, strict=True):
        # A fifth more, to show where they begin.
        since = first - (end - first) / 5 if late else start
        _fan(axes, each, since)
        _time_axis(axes, trace)
        title(axes, ", ".join(filter(None, (label(name), "the last part, enlarged" * bool(late)))))
        if late:
            axes.set_xlim(since, end)
    for axes in [top, *below][:-1]:
        axes.set_xlabel("")
    figure.align_ylabels()


def _first_forecast(trace: Trace) -> float:
    return float(_places(trace)[np.argmax(list(map(bool, _forecasts(trace)[1])))])


def reasons_picture(trace: Trace) -> Html:
    """The features behind the latest alarm, over the whole life."""
    if trace.explained is None:
        return Html()
    points, places = trace.points, _places(trace)
    series = [
        (reason, np.array([it.value(reason.feature) for it in points], dtype=float))
        for reason in trace.explained.assessment.reasons
    ]
    series = [it for it in series if np.isfinite(it[1]).any()]
    if not series:
        return Html()
    said = trace.explained.assessment

    def draw(figure: Figure) -> None:
        row = grid(figure, len(series), len(series), 1.8)
        for axes, (reason, values) in zip(row, series, strict=True):
            _shade(axes, points, places)
            axes.plot(places, values, ".", color=INK, markersize=3, mew=0, rasterized=True)
            if reason.baseline is not None:
                axes.axhline(reason.baseline, color=FORECAST, linestyle="--", linewidth=1)
            axes.set(title=label(reason.feature), ylabel=label(unit_in(said, reason.feature)))
            _time_axis(axes, trace, ticks=3)

    return picture("The features behind the alarm over time", draw)


def unit_in(said: Assessment, feature: str) -> str:
    return said.values[feature].unit if feature in said.values else ""


def _health(axes: Any, trace: Trace) -> None:
    points, places = trace.points, _places(trace)
    _shade(axes, points, places)
    health = np.array([it.assessment.health for it in points], dtype=float)
    axes.plot(places, health, color=INK, marker="." if len(points) < _SPARSE else "")
    seen = {it.assessment.state for it in points}
    handles = [Patch(color=fill, label=it) for it, fill in STATE_FILLS.items() if it in seen]
    if spoiled := [
        at for at, it in zip(places, points, strict=True) if it.assessment.quality != GOOD
    ]:
        handles += axes.plot(spoiled, [0] * len(spoiled), "|", color=MUTED, label="not judged")
    axes.set(ylim=(-0.04, 1.04), ylabel="Health")
    legend(axes, handles)


def _fan(axes: Any, trace: Trace, since: float) -> None:
    places, (name, forecasts) = _places(trace), _forecasts(trace)
    first = int(np.searchsorted(places, since))
    points, places = trace.points[first:], places[first:]
    quantiles = np.array(list(map(quantiles_of, forecasts[first:])))
    truth = np.array([it.truth for it in points], dtype=float)
    known = bool(np.isfinite(truth).any())
    longest = truth[~np.isnan(quantiles[:, 0])].max() if known else _usual(quantiles)
    ceiling = _HEADROOM * max(longest, 1)
    unit = next(it.unit for it in forecasts if it)
    size, unit_name = scale_for(ceiling, unit)
    # What is past the horizon runs off the top.
    low, middle, high = np.minimum(quantiles, 2 * ceiling).T / size
    middle[np.isinf(quantiles[:, 1])] = np.nan
    axes.fill_between(places, low, high, color=FORECAST, alpha=0.2, lw=0, label="80 % interval")
    axes.plot(places, middle, color=FORECAST, label="median", marker="." * (len(points) < _SPARSE))
    if known:
        axes.plot(places, truth / size, color=WORN, linestyle="--", label="truth")
    axes.set(ylim=(0, ceiling / size), ylabel=f"{name} ({unit_name})")
    legend(axes)


def _usual(quantiles: Array) -> float:
    """Of the medians, or of the lower quantiles if no median is within the horizon."""
    medians, lows = (it[np.isfinite(it)] for it in (quantiles[:, 1], quantiles[:, 0]))
    return float(np.quantile(medians if len(medians) else lows, _USUAL))


def _shade(axes: Any, points: Sequence[Point], places: Array) -> None:
    start = 0
    for state, run in groupby(it.assessment.state for it in points):
        end = start + len(list(run))
        # The edge keeps a state that lasted one capture in sight.
        right = places[min(end, len(places) - 1)]
        axes.axvspan(places[start], right, color=STATE_FILLS[state], linewidth=0.8, zorder=0)
        start = end
    axes.grid(False)


def _places(trace: Trace) -> Array:
    """Days since 1970, or else the captures' numbers."""
    if (seconds := seconds_along(trace)) is not None:
        return seconds / DAY
    return np.array([it.assessment.seq for it in trace.points], dtype=float)


def _time_axis(axes: Any, trace: Trace, ticks: int | None = None) -> None:
    """With about one tick an inch, unless told."""
    places, ticks = _places(trace), ticks or int(axes.figure.get_figwidth())
    if places[0] < places[-1]:
        axes.set_xlim(places[0], places[-1])
    if seconds_along(trace) is not None:
        calendar: Any = dates  # It has no types.
        locator = calendar.AutoDateLocator(minticks=2, maxticks=ticks + 2)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(
            calendar.ConciseDateFormatter(locator, formats=_TICKS, offset_formats=_OFFSETS)
        )
        axes.set_xlabel("UTC")
    else:
        axes.xaxis.set_major_locator(
            ticker.MaxNLocator(ticks + 1, integer=True, steps=[1, 2, 5, 10])
        )
        axes.set_xlabel("Capture")
