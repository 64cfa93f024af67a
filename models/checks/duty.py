"""Does it run far longer or more often than it did, or no longer start?"""

from wearwatch.models.assessment import FAULTY_HEALTH, Finding, Grade, Reason, significant
from wearwatch.models.checks import Answer, Check
from wearwatch.models.features.words import time_span
from wearwatch.models.normal.learning import Normal

_WORKS = "Look for a leak, a blockage or a failed control. If its work has changed, `accept` it"
_STANDS = "Check its supply, its control and the sensor. If it is out of use, `accept` it"
# By the name that it has among the reasons, with what it is now and its record.
_TEXTS = {
    "stop_seconds": ("It has not started for {}; its longest stop was {}", _STANDS),
    "run_seconds": ("It has run for {} without a stop; its longest run was {}", _WORKS),
    "cycle_seconds": ("It starts every {}; at its busiest it started every {}", _WORKS),
}


class Worked(Check):
    def oversee(self, normal: Normal) -> Answer | None:
        duty = normal.duty
        if duty.overdue:
            return _found("stop_seconds", duty.spell, duty.longest_stop)
        if duty.runs.odd:
            return _found("run_seconds", duty.runs.odd, duty.runs.record)
        if duty.rates.odd:
            return _found("cycle_seconds", 1 / duty.rates.odd, 1 / duty.rates.record)
        return None


def _found(name: str, now: float, record: float) -> Answer:
    text, advice = _TEXTS[name]
    text = text.format(time_span(now), time_span(record))
    reason = Reason(feature=name, share=1.0, value=significant(now), baseline=significant(record))
    finding = Finding("duty", Grade.FAULTY.state, text, advice)
    return Answer(FAULTY_HEALTH, [finding], measured=False, reasons=(reason,))
