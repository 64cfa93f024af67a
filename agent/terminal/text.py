"""Words and numbers for people. Nothing here needs rich."""

from collections.abc import Sequence

from wearwatch.models.assessment import (
    CHANGED,
    GOOD,
    IMPROVED,
    NO_CAPTURE,
    RELEARNING,
    SUSPECT_BASELINE,
    Assessment,
    Rul,
    Unit,
    parse_time,
)

ASSESSMENT_HEADING = f"{'Capture':>7}  {'State':8}  Health  {'Life left (80 %)':31}  Main reason"

_SPANS = ((86400, "d"), (3600, "h"), (60, "min"))
_BARS = "▁▂▃▄▅▆▇█"
_PLAIN_BARS = "_.-~=+*#"
# Python counts no-break spaces and joiners as unprintable, but French and Persian need them.
_SPELLING = "\u00a0\u202f\u200c\u200d"
_LONGEST_WORD = 100


def percent(share: float) -> str:
    """Neither 0 nor 100 unless it is exactly that."""
    return f"{min(max(100 * share, 1), 99) if 0 < share < 1 else 100 * share:.0f} %"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def scale_for(life: float, unit: Unit) -> tuple[int, str]:
    """The size and name of the unit that suits a life this long."""
    if unit == "cycles":
        return 1, "cycles"
    return next((it for it in _SPANS if life >= 2 * it[0]), (1, "s"))


def span_of_life(life: float, unit: Unit) -> str:
    size, name = scale_for(life, unit)
    amount = life / size
    figure = f"{amount:.1f}".removesuffix(".0") if amount < 100 else f"{amount:,.0f}"
    return "1 cycle" if (figure, name) == ("1", "cycles") else f"{figure} {name}"


def range_of_life(low: float, high: float, unit: Unit) -> str:
    """It names the unit once if both have the same."""
    first, last = span_of_life(low, unit), span_of_life(high, unit)
    if first == last:
        return last
    same = scale_for(low, unit) == scale_for(high, unit)
    return f"{first.split()[0] if same else first} to {last}"


def cleared(alarms: int) -> str:
    return f"{counted(alarms, 'earlier alarm') if alarms else 'No earlier alarm'} came and went."


def printable(text: str) -> str:
    """Names come from files and brokers, and must not reach a terminal as control codes."""
    if text.isprintable():
        return text
    return "".join(it if it.isprintable() or it in _SPELLING else repr(it)[1:-1] for it in text)


def as_word(text: str) -> str:
    """A name that anyone on the broker may have made up, fit to keep and to show."""
    return printable(text[:_LONGEST_WORD])


def sparkline(healths: Sequence[float], *, plain: bool = False) -> str:
    bars = _PLAIN_BARS if plain else _BARS
    return "".join(bars[min(int(health * len(bars)), len(bars) - 1)] for health in healths)


def duration(seconds: float) -> str:
    size, name = scale_for(seconds, "s")
    return f"{seconds / size:.0f} {name}"


def minute(time: str) -> str:
    return f"{time[:10]} {time[11:16]} UTC"


def since_capture(assessment: Assessment, now: float) -> str:
    captured = assessment.captured
    return f"{duration(max(now - parse_time(captured), 0))} ago" if captured else "none yet"


def life_left(assessment: Assessment) -> str:
    """The median and the 80 % interval. A time to critical is never shown as a life."""
    rul, soon = assessment.rul, assessment.critical_in
    if rul and rul.p10 is not None:
        return "none" if rul.p90 == 0 else _interval(rul, rul.p10)
    if soon and soon.p10 is not None:
        return "critical soon" if soon.p90 == 0 else f"critical in {_interval(soon, soon.p10)}"
    return "-"


def _interval(rul: Rul, p10: int) -> str:
    size, unit = scale_for(rul.p50 or p10, rul.unit)
    low = f"{p10 / size:.0f}"
    if rul.p50 is None:
        return f"over {low} {unit}"
    high = "?" if rul.p90 is None else f"{rul.p90 / size:.0f}"
    median = span_of_life(rul.p50, rul.unit) if rul.p50 == 1 else f"{rul.p50 / size:.0f} {unit}"
    return f"{median} ({low}-{high})"


def due(rul: Rul | None) -> str:
    """The median's date, and the 80 % interval's."""
    dates = rul.dates if rul and rul.p90 != 0 else None
    if dates is None or dates.p10 is None:
        return "-"
    if dates.p50 is None:
        return printable(f"after {dates.p10}")
    if dates.p10 == dates.p90:
        return printable(dates.p50)
    return printable(f"{dates.p50} ({dates.p10} to {dates.p90 or '?'})")


def main_reason(assessment: Assessment) -> str:
    judged = assessment.doubt or assessment.quality in (GOOD, NO_CAPTURE)
    spoiled = "" if judged else f"last capture: {assessment.quality}"
    news = (
        it for it in assessment.flags if it in (IMPROVED, CHANGED, SUSPECT_BASELINE, RELEARNING)
    )
    parts = (
        spoiled,
        *news,
        assessment.summary,
        assessment.doubt or "",
        _earlier_failure(assessment),
    )
    return printable("; ".join(filter(None, parts)))


def accepted(assessment: Assessment) -> str:
    """What came of an `accept`."""
    if not (assessment.findings or assessment.doubt):
        return f"accepted; it is {assessment.state}"
    return f"accepted, but it is still {assessment.state}: {main_reason(assessment)}"


def _earlier_failure(assessment: Assessment) -> str:
    last = assessment.failed_throw
    states = [it.state for it in assessment.findings if last and it.fault == last.fault]
    if not last or "critical" in states:
        return ""
    # While it is held, its finding gives the count.
    others = f", the last of {last.count} failed throws" * (last.count > 1 and not states)
    return f"{last.fault} at capture {last.seq} on {last.time[:10]}{others}"


def assessment_line(assessment: Assessment) -> str:
    health = "-" if assessment.health is None else f"{assessment.health:.2f}"
    # Whoever replays a recording needs the feature's name and value, to set a limit on it. A row's
    # features are its channels, whose findings give both.
    first = [it.feature for it in assessment.findings[:1] if it.feature != it.channel]
    figures = "".join(f"; {it.text}" for it in assessment.reasons if it.feature in first)
    return (
        f"{assessment.seq:>7}  {assessment.state:8}  {health:>6}  "
        f"{life_left(assessment):31}  {main_reason(assessment)}{printable(figures)}"
    ).rstrip()
