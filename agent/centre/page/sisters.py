"""Sets an asset beside the others of its agent and profile.

Machines seldom wear out in the same days. Weather and supply reach all at one site at once.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from wearwatch.agent.centre.historian.reading import MOST_SCANNED, Record
from wearwatch.agent.messages.faults import DAY
from wearwatch.agent.messages.posts import Heard
from wearwatch.agent.terminal.text import minute
from wearwatch.models.assessment import format_time

Healths = Sequence[tuple[float, float]]

MOST_SISTERS = 12
# A sound asset seldom has a health under the first. One that is back over the second has recovered.
_FALLEN, _SOUND = 0.7, 0.85
# Falls are together within this long, or within this share of a shorter record.
_TOGETHER, _SHARE = 2 * DAY, 0.05


def read_sisters(record: Record, status: Heard | None, since: float) -> dict[str, Healths]:
    """Each one's healths, with its own. Of many, those nearest to it by name."""
    profiles = status.profiles if status else {}
    if record.asset not in profiles:
        return {}
    names = sorted(it for it in profiles if profiles[it] == profiles[record.asset])
    first = min(names.index(record.asset) - MOST_SISTERS // 2, len(names) - MOST_SISTERS)
    names = names[max(first, 0) :][:MOST_SISTERS]
    most = 2 * MOST_SCANNED // len(names)
    records = (Record(record.connection, record.agent, it) for it in names if len(names) > 1)
    found: dict[str, Healths] = {
        it.asset: healths for it in records if (healths := it.healths(since, most))
    }
    return found if len(found) > 1 and record.asset in found else {}


def note_on(asset: str, sisters: Mapping[str, Healths]) -> str:
    """On its latest fall in health, if it has had one."""
    if not sisters or not (falls := _falls(own := sisters[asset])):
        return ""
    time, near = falls[-1], min(_TOGETHER, _SHARE * (own[-1][0] - own[0][0]))
    # One that was not being judged then says nothing either way.
    present = [it for it in sisters.values() if it[0][0] <= time <= it[-1][0] + near]
    count = sum(any(abs(fall - time) <= near for fall in _falls(it)) for it in present)
    if len(present) < 2 or 2 * count <= len(present):
        return ""
    return (
        f"{count} of these {len(present)} lost health together, near {minute(format_time(time))}. "
        "That points at the weather or the supply, rather than at wear, so check those first."
    )


def _falls(healths: Healths) -> list[float]:
    plain = [it for it in healths if not _FALLEN <= it[1] <= _SOUND]
    return [time for (_, before), (time, now) in pairwise(plain) if now < _FALLEN < before]
