"""Sets an asset beside the others of its agent and profile.

Machines seldom wear out in the same days. Weather and supply reach all at one site at once.
"""

from collections.abc import Mapping, Sequence

from wearwatch.agent.centre.historian.reading import Health, Record
from wearwatch.agent.centre.page.span import Span
from wearwatch.agent.messages.faults import DAY
from wearwatch.agent.messages.posts import Heard
from wearwatch.agent.messages.topics import NAME
from wearwatch.agent.terminal.text import minute
from wearwatch.models.assessment import SYMPTOMS, format_time

MOST_SISTERS, _POINTS = 12, 200
# A sound asset seldom has a health under the first. One that is back over the second has recovered.
_FALLEN, _SOUND = 0.7, 0.85
# Falls are together within this long, or within this share of a shorter record.
_TOGETHER, _SHARE = 2 * DAY, 0.05


def read_sisters(record: Record, status: Heard | None, span: Span) -> dict[str, Sequence[Health]]:
    """Each one's healths, with its own. Of many, those nearest to it by name."""
    profiles = status.profiles if status else {}
    if record.asset not in profiles:
        return {}
    names = sorted(it for it in profiles if profiles[it] == profiles[record.asset])
    first = min(names.index(record.asset) - MOST_SISTERS // 2, len(names) - MOST_SISTERS)
    names = list(filter(NAME.fullmatch, names[max(first, 0) :][:MOST_SISTERS]))
    records = (Record(record.connection, record.agent, it) for it in names if len(names) > 1)
    found = {it.asset: healths for it in records if (healths := _healths(it, span))}
    return found if len(found) > 1 and record.asset in found else {}


def note_on(asset: str, sisters: Mapping[str, Sequence[Health]]) -> str:
    """On its latest fall in health, if it has had one."""
    if not sisters or not (falls := _falls(own := sisters[asset])):
        return ""
    time, near = falls[-1][0], min(_TOGETHER, _SHARE * (own[-1].time - own[0].time))
    # One that was not being judged then says nothing either way.
    present = [it for it in sisters.values() if it[0].time <= time <= it[-1].time + near]
    alike = ([fault for at, fault in _falls(it) if abs(at - time) <= near] for it in present)
    faults = [it[-1] for it in alike if it]
    # One cause would not give each a fault of its own.
    if len(present) < 2 or 2 * len(faults) <= len(present) or len({*faults} - {""}) > 1:
        return ""
    return (
        f"{len(faults)} of these {len(present)} lost health together, near "
        f"{minute(format_time(time))}. They may have one cause, such as the weather or the "
        "supply."
    )


def _healths(record: Record, span: Span) -> Sequence[Health]:
    ids, _ = record.sample(span.first, span.last, _POINTS)
    ids += record.changes(("state", "fault"), _POINTS, span.last)
    return [it for it in record.healths(ids) if it.time >= span.first]


def _falls(healths: Sequence[Health]) -> list[tuple[float, str]]:
    """Each with the last cause that was named before it recovered, if one was."""
    falls: list[tuple[float, str]] = []
    fallen = None
    for it in healths:
        if it.health < _FALLEN and fallen is False:
            falls.append((it.time, ""))
        if not _FALLEN <= it.health <= _SOUND:
            fallen = it.health < _FALLEN
        if fallen and falls and it.fault not in ("", *SYMPTOMS):
            falls[-1] = falls[-1][0], it.fault
    return falls
