"""An asset's assessments as the numbers that static/charts.js draws."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby
from typing import Literal

from msgspec import UNSET, Struct

from wearwatch.agent.centre.historian.reading import Health
from wearwatch.agent.terminal.text import as_word, scale_for
from wearwatch.models.assessment import GOOD, Assessment, Value, parse_time
from wearwatch.models.features.words import subject_of

# A message from anyone on the broker may hold any number of either.
_MOST_CHARTS, _MOST_WAYS = 16, 3

Kind = Literal["measured", "line", "usual", "limit", "other"]


class Line(Struct, frozen=True):
    name: str
    kind: Kind
    colour: int
    """Lines that belong together have the same."""
    values: Sequence[float | None]


class Chart(Struct, frozen=True):
    key: str
    """A feature's name, or else what it shows."""
    title: str
    unit: str
    times: Sequence[float]
    lines: list[Line]
    scale: tuple[float, float] | None = None
    feature: str = ""
    """Its name, fit to show, if it is of one."""


def title_of(feature: str) -> str:
    """A slow channel's name is its title, though it may have a dot, as `tt.101` has."""
    channel, _, suffix = (name := as_word(feature)).rpartition(".")
    if not (channel and suffix[:1].isalpha()):
        return name
    # Each of two drives has a time of its own.
    return subject_of(channel, suffix) + f", by {channel}" * (suffix == "duration")


def leading_features(said: Sequence[Assessment]) -> list[str]:
    """Those behind its last findings, its last values each way, then those that it gave earlier."""
    behind: list[list[str]] = []
    own = []
    for it in reversed(said):
        # A duty's finding has no feature, but only a reason.
        named = [each.feature for each in it.findings] + [each.feature for each in it.reasons[:1]]
        behind.append([name for name in named if name and name in it.values])
        passing = {*named, *(each.feature for each in it.reasons)}
        own += [name for name in it.values if name not in passing]
    lately = (it.values for it in reversed(said[-2:]))
    return list(dict.fromkeys(chain(*behind[:1], *lately, own, *behind)))[:_MOST_CHARTS]


def of_values(said: Sequence[Assessment]) -> Iterator[Chart]:
    """`said` is in order of time. A machine at rest is left out, and so is an earlier unit."""
    said = [it for it in said if it.quality == GOOD]
    for feature in leading_features(said):
        own = [it for it in said if feature in it.values]
        unit = own[-1].values[feature].unit
        own = [it for it in own if it.values[feature].unit == unit]
        lines = _lines([it.values[feature] for it in own], [it.direction or "" for it in own])
        yield Chart(
            feature,
            title_of(feature),
            as_word(unit),
            _times(own),
            _drawn(lines),
            feature=as_word(feature),
        )


def _lines(reads: Sequence[Value], ways: Sequence[str]) -> Iterator[Line]:
    """Of too many directions, it keeps those that it has lately had."""
    kept = list(dict.fromkeys(reversed(ways)))[:_MOST_WAYS]
    for colour, way in enumerate(sorted(kept, key=lambda it: (not it, it))):
        where = f", {as_word(way)}" * bool(way)
        own = [it if each == way else None for it, each in zip(reads, ways, strict=True)]
        yield Line(
            f"Measured{where}", "measured", colour, [getattr(it, "value", None) for it in own]
        )
        yield Line(f"Usual{where}", "usual", colour, [getattr(it, "usual", None) for it in own])
    for name, key in (("Limit", "limit"), ("Lower limit", "lower_limit")):
        limits = [getattr(it, key) for it in reads]
        # One that holds for a push and a pull has either sign.
        for negative in (False, True):
            values = [it if it is not UNSET and (it < 0) == negative else None for it in limits]
            yield Line(name, "limit", 0, values)


def of_health(said: Sequence[Assessment]) -> Chart:
    lines = [Line("Health", "line", 0, [it.health for it in said])]
    return Chart("health", "Health", "", _times(said), lines, (0, 1))


def of_forecast(said: Sequence[Assessment]) -> Iterator[Chart]:
    """A time until critical is never drawn with a life."""
    lives = any(it.rul for it in said)
    made = [it.rul if lives else it.critical_in or None for it in said]
    if known := [it for it in made if it and it.p10 is not None]:
        unit = known[-1].unit
        size, name = scale_for(max(it.p10 or 0 for it in known), unit)
        lines = []
        for words, key, kind in _QUANTILES:
            lefts = (getattr(it, key) if it and it.unit == unit else None for it in made)
            lines.append(Line(words, kind, 0, [it and round(it / size, 1) for it in lefts]))
        title = "Life left" if lives else "Time until critical"
        yield Chart("forecast", title, name, _times(said), _drawn(lines))


_QUANTILES: Sequence[tuple[str, str, Kind]] = (
    ("Median", "p50", "line"),
    ("Early end", "p10", "usual"),
)


def of_sisters(sisters: Mapping[str, Sequence[Health]], own: str) -> Chart:
    times = sorted({it.time for each in sisters.values() for it in each})
    lines = []
    for colour, name in enumerate(sorted(sisters, key=lambda it: it != own)):
        healths = {it.time: it.health for it in sisters[name]}
        lines.append(Line(name, "other", colour, list(map(healths.get, times))))
    return Chart("sisters", "Its sisters' health", "", times, lines, (0, 1))


def stretches(said: Sequence[Assessment], end: float) -> list[tuple[float, float, str]]:
    """From when to when it was in each state but `healthy`."""
    starts = [
        (parse_time(next(run).time), state) for state, run in groupby(said, lambda it: it.state)
    ]
    ends = [*(time for time, _ in starts[1:]), end]
    return [
        (it[0], until, it[1]) for it, until in zip(starts, ends, strict=False) if it[1] != "healthy"
    ]


def _times(said: Iterable[Assessment]) -> list[float]:
    return [parse_time(it.time) for it in said]


def _drawn(lines: Iterable[Line]) -> list[Line]:
    return [it for it in lines if any(value is not None for value in it.values)]
