"""What a record keeps of an assessment or a status."""

from wearwatch.agent.centre.alarms.life import Sighting
from wearwatch.agent.centre.fleet import SILENT, Row
from wearwatch.agent.centre.job import MEANINGS, Job
from wearwatch.agent.terminal.text import as_word, printable
from wearwatch.models.assessment import ALARMS, Assessment, parse_time

TROUBLES = (*ALARMS, "unknown")

_LONGEST_TEXT = 400


def of_assessment(it: Assessment) -> Sighting:
    """It has the historian's dates."""
    date = parse_time(it.time)
    job = Job(Row(it.agent, "online", it, it.asset), date)
    finding, advice = (printable(text[:_LONGEST_TEXT]) for text in (job.finding, job.advice))
    fault, plan_by = as_word("".join(job.faults[:1])), as_word(job.plan_by)
    return Sighting(date, it.state, fault, finding, advice, plan_by, it.life)


def of_device(link: str, trouble: str, now: float, deaf: str | None) -> Sighting | None:
    """`deaf` is why the centre hears nothing. The assets of a blind one speak for themselves."""
    if link in SILENT:
        if deaf and link == "stale":
            return Sighting(now, "offline", link, f"The centre cannot hear it: {deaf}")
        return Sighting(now, "offline", link, MEANINGS[link], "Check its power and its link")
    if link in ("cloned", "impaired"):
        text = printable(trouble[:_LONGEST_TEXT])
        return Sighting(now, "unknown", link, text[:1].upper() + text[1:])
    return None
