"""A notice's words, and a digest's."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from wearwatch.agent.centre.alarms.life import LEVELS, UNWATCHED, Notice
from wearwatch.agent.centre.register import UNLISTED, Entries
from wearwatch.agent.terminal.text import minute
from wearwatch.models.assessment import format_time

_TITLES = {
    "raised": "{who} is {state}",
    "worse": "{who} has become {state}",
    "returned": "{who} is {state} again",
    "resumed": "{who} is still {state}",
    "escalated": "Escalated: {who} is {state}, and nobody has acknowledged it",
    "cleared": "Cleared: {who} is no longer {state}",
    "passed": "{who} was {state}, and has cleared",
}
_GONE = "{who} was {state}, and is no longer watched"
_OVER = ("cleared", "passed")
# Chat services make mentions and links of these, even when they are escaped. So a device's are
# swapped for their wide forms, which look alike.
_INERT = {ord(it): ord(it) + 0xFEE0 for it in "@<>&"}
# With these, a digest fits the 1,600 characters of a long SMS.
_MOST_LINES, _LONGEST_LINE = 10, 130


@dataclass(frozen=True)
class Message:
    title: str
    """It holds no text from a device but its checked names."""
    body: str
    kind: str
    """Apprise's: info, success, warning or failure."""


def worded(notices: Sequence[Notice], page: str, entries: Entries | None = None) -> Message:
    """Several make a digest. `page` is the first page's address."""
    if len(notices) > 1:
        return _digest(notices, page)
    it, about = notices[0], notices[0].about
    entry = entries.of(it.agent, it.asset) if entries else UNLISTED
    facts = {
        "Agent": it.agent,
        "Asset": it.asset,
        "Place": entry.place,
        "Reference": entry.reference,
        "State": f"cleared, was {about.state}" if it.news in _OVER else _state(it),
        "Why": it.cleared_by,
        "Finding": about.finding + f" ({about.fault})" * bool(it.asset and about.fault),
        "Advice": about.advice * (it.news != "cleared"),
        "Plan for": (about.plan_by or "no date yet" * (about.state == "faulty"))
        * (it.news not in _OVER),
        "Seen": minute(format_time(about.date)) * (it.news != "cleared"),
    }
    lines = [f"{name}: {text}".translate(_INERT) for name, text in facts.items() if text]
    return Message(_title(it), "\n".join([*lines, f"{page}alarms/{it.alarm}"]), _kind(it))


def trial(route: str, page: str) -> Message:
    return Message("A test from wearwatch", f"The route {route} works.\n{page}", "info")


def _digest(notices: Sequence[Notice], page: str) -> Message:
    """It has the last word on each alarm, the worst first."""
    last = sorted({it.alarm: it for it in notices}.values(), key=_gravity, reverse=True)
    kinds = {**dict.fromkeys(_OVER, "cleared"), "escalated": "critical and escalated"}
    counts = Counter(kinds.get(it.news, it.about.state) for it in last)
    title = "Alarms: " + ", ".join(f"{count:,} {state}" for state, count in counts.items())
    lines = [_line(it) for it in last[:_MOST_LINES]]
    lines += [f"And {len(last) - _MOST_LINES:,} more."] * (len(last) > _MOST_LINES)
    return Message(title, "\n".join([*lines, f"{page}alarms"]), _kind(last[0]))


def _line(it: Notice) -> str:
    room = _LONGEST_LINE - len(title := _title(it))
    finding = it.about.finding.translate(_INERT)
    finding = finding if len(finding) <= room else finding[: max(room, 0)].rpartition(" ")[0] + "…"
    return f"{title}. {finding}"


def _title(it: Notice) -> str:
    who = f"{it.asset} at {it.agent}" if it.asset else f"Device {it.agent}"
    return (_GONE if it.cleared_by == UNWATCHED else _TITLES[it.news]).format(
        who=who, state=_state(it)
    )


def _state(it: Notice) -> str:
    state = it.about.fault if not it.asset and it.about.state == "unknown" else it.about.state
    return state + f" (now {it.present})" * (it.present not in ("", it.about.state))


def _gravity(it: Notice) -> tuple[bool, int, bool]:
    return it.news not in _OVER, LEVELS[it.about.state], bool(it.asset)


def _kind(it: Notice) -> str:
    if it.news == "cleared":
        return "success"
    return "failure" if it.about.state == "critical" and it.news != "passed" else "warning"
