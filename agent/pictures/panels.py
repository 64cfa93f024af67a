"""The panels and sentences of one life, whichever command it came from."""

from collections.abc import Sequence

from msgspec.structs import replace

from wearwatch.agent.pictures.contrast import Contrast
from wearwatch.agent.pictures.envelope import envelope_picture
from wearwatch.agent.pictures.life import has_forecast, life_picture, reasons_picture, unit_in
from wearwatch.agent.pictures.markup import Html, badge, joined, panel, table, tag
from wearwatch.agent.pictures.throws import throws_picture
from wearwatch.agent.pictures.timeline import has_date, moment
from wearwatch.agent.pictures.trace import Trace
from wearwatch.agent.pictures.waveforms import waveform_picture
from wearwatch.agent.terminal.text import (
    cleared,
    counted,
    due,
    life_left,
    main_reason,
    percent,
    range_of_life,
    span_of_life,
)
from wearwatch.models.assessment import ALARMS, Assessment, Reason, Rul

STATE_HEAD = ("State", "Health", "Life left (80 %)", "Main reason")
HEALTH_CAPTION = "Health is 1 as new and 0 at the end of its scale."
ENVELOPE_CAPTION = "Regular knocks show as a row of evenly spaced lines. The named ones are marked."
THROWS_CAPTION = (
    "The band holds the first throws of each direction. Weather and greasing move a sound throw "
    "out of it too, and the alarms allow for that."
)

# A change under this share of a value would hardly show in four digits.
_SLIGHT = 0.02
_BASES = {"trend": "its own trend", "fleet": "other units' lives"}


def life_panels(
    trace: Trace, contrast: Contrast | None, fans: Sequence[tuple[str, Trace]] | None = None
) -> Html:
    """`fans` are the forecasts to draw, each with its title. By default, the trace's own."""
    fans = [("", trace)] if fans is None else fans
    title, caption = "Health and state", HEALTH_CAPTION
    if any(has_forecast(it) for _, it in fans):
        lives = any(it.assessment.rul for _, each in fans for it in each.points)
        title = f"Health, state and {'life left' if lives else 'time until critical'}"
        caption += " Each forecast used only the captures up to its own."
    reasons = trace.explained.assessment.reasons if trace.explained else ()
    waveforms = waveform_picture(contrast, [it.feature for it in reasons]) if contrast else ""
    return joined(
        [
            panel(title, caption, life_picture(trace, fans)),
            _reasons(trace),
            panel("Healthy against worn", "", waveforms),
            panel(
                "Envelope spectrum",
                ENVELOPE_CAPTION,
                envelope_picture(contrast) if contrast else "",
            ),
        ]
    )


def throws_panel(state: bytes | None, latest: Assessment) -> Html:
    """`state` is the monitor's, as it was at that assessment."""
    return panel("Latest throws", THROWS_CAPTION, throws_picture(state, latest) if state else "")


def state_cells(assessment: Assessment) -> list[str]:
    """A table's cells, under STATE_HEAD."""
    health = "-" if assessment.health is None else f"{assessment.health:.2f}"
    return [badge(assessment.state), health, life_left(assessment), main_reason(assessment)]


def standing(name: str, trace: Trace, *, whole: bool = True) -> Html:
    """Where it stands at its last capture. A trace that is not `whole` lacks its start."""
    last = trace.last.assessment
    since = trace.changes[-1] if trace.changes else trace.first.assessment

    def start(it: Assessment) -> str:
        return moment(it, trace) + " or before" * (not whole and it is trace.first.assessment)

    if last.state == "learning":
        sentences = [f"{name} is still learning its baseline."]
    else:
        sentences = [f"{name} has been {last.state} since {start(since)}."]
    if last.state in ALARMS and trace.raised and trace.raised is not since:
        sentences.append(f"The alarm began at {start(trace.raised)}.")
    sentences += [f"{text}." for it in last.findings for text in (it.text, it.advice) if text]
    sentences += [f"{last.doubt}."] * bool(last.doubt)
    if last.rul or last.state in ALARMS:
        sentences.append(_escalation(last.critical_in) if last.critical_in else _outlook(last.rul))
        if (dates := due(last.rul or last.critical_in or None)) != "-":
            sentences.append(f"At its recent rate of use, that is {dates}.")
    if earlier := trace.alarms - (last.state in ALARMS):
        sentences.append(cleared(earlier))
    return tag("p", tag("b", sentences[0]), *(f" {it}" for it in sentences[1:]))


def story(name: str, trace: Trace) -> Html:
    """With how much that rests on."""
    span, last = counted(trace.captures, "capture"), trace.last.assessment
    if has_date(trace.first.assessment) or has_date(last):
        captured = replace(last, time=last.captured or last.time)
        span += f", from {moment(trace.first.assessment, trace)} to {moment(captured, trace)}"
    if trace.spoiled:
        causes = ", ".join(cause for cause, _ in trace.spoiled.most_common())
        spoiled, thinned = trace.spoiled.total(), trace.count - trace.uncaptured < trace.captures
        many = f"about {percent(spoiled / trace.count)}" if thinned else f"{spoiled:,}"
        span += f"; {many} could not be judged ({causes})"
    return joined([standing(name, trace), tag("p", f"{span}.", kind="caption")])


def changes_panel(trace: Trace) -> Html:
    rows = [[moment(it, trace), *state_cells(it)] for it in trace.changes]
    some = f"The last {len(rows)} of {trace.change_count:,}." * (trace.change_count > len(rows))
    accepts = (
        tag("p", f"Accepted on {moment(it, trace)}{f': {it.note}' if it.note else '.'}")
        for it in trace.accepts
    )
    return panel("Changes of state", some, table(("From", *STATE_HEAD), rows), *accepts)


def _outlook(rul: Rul | None) -> str:
    if rul is None:
        return "There is no forecast of its remaining life."
    if rul.p10 is None:
        return "Its failure lies beyond the forecast's horizon."
    if rul.p90 == 0:
        return "It has reached the level that counts as failure."
    low, basis = span_of_life(rul.p10, rul.unit), f"By {_BASES[rul.basis]}, it"
    left = "left" if rul.unit == "cycles" else "of running left"
    if rul.p50 is None:
        return f"{basis} has over {low} {left}, with 90 % confidence."
    interval = f"{low} or more" if rul.p90 is None else range_of_life(rul.p10, rul.p90, rul.unit)
    return (
        f"{basis} has about {span_of_life(rul.p50, rul.unit)} {left} (80 % interval: {interval})."
    )


def _escalation(soon: Rul) -> str:
    when = "at any time"
    if soon.p10 is not None and soon.p90 != 0:
        when = f"in {span_of_life(soon.p10, soon.unit)} or more"
        if soon.p90 is not None:
            when = f"in {range_of_life(soon.p10, soon.p90, soon.unit)} (80 % interval)"
    return f"Nothing says when it will fail, but by its own trend it turns critical {when}."


def _reasons(trace: Trace) -> Html:
    if trace.explained is None:
        return Html()
    assessment = trace.explained.assessment
    head = ("Feature", "Share of the alarm", "Baseline", "Value", "Change")
    rows = (_reason_cells(it, unit_in(assessment, it.feature)) for it in assessment.reasons)
    return panel(
        "Reasons",
        f"The features behind the alarm at {moment(assessment, trace)}. The dashed line is the "
        "baseline.",
        table(head, rows, range(1, len(head))),
        reasons_picture(trace),
    )


def _reason_cells(reason: Reason, unit: str) -> list[str]:
    name = reason.feature + (f" at {reason.hz:g} Hz" if reason.hz else "")
    if reason.baseline is None:
        return [name, percent(reason.share), "-", f"{reason.value:.4g} {unit}".rstrip(), "-"]
    change = reason.value - reason.baseline
    # A reading such as 2388.06 moves only in its last digits.
    digits = 7 if abs(change) < _SLIGHT * abs(reason.value) or abs(reason.value) >= 1000 else 4
    values = (f"{reason.baseline:.{digits}g}", f"{reason.value:.{digits}g}", f"{change:+.3g}")
    return [name, percent(reason.share), *(f"{it} {unit}".rstrip() for it in values)]
