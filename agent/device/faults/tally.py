"""Adds each capture to its asset's day. Days run from midnight UTC."""

from msgspec.structs import replace

from wearwatch.agent.messages.faults import DAY
from wearwatch.agent.store.records import Checkpoint, Entry, FaultRecord, Tally
from wearwatch.agent.store.store import Store
from wearwatch.models.assessment import DOUBTFUL_TIME, GOOD, parse_time

# A year has seen every season. It also bounds the record and the time that a fit takes.
MOST_DAYS = 366
# No capture is this long. One dated so far from now began before the clock was put right.
_ASTRAY_SECONDS = 2 * 3600.0


class Tallies:
    """The day under way is in the checkpoint. Ended days are written once, apart from it."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._changed: dict[str, FaultRecord] = {}
        self._unbroken: set[str] = set()
        """Assets whose every capture has been counted since their last that was."""

    def count(self, entry: Entry, checkpoint: Checkpoint, now: float) -> None:
        assessment = entry.assessment
        asset, time = assessment.asset, parse_time(assessment.time)
        if DOUBTFUL_TIME in assessment.flags or abs(time - now) > _ASTRAY_SECONDS:
            self._unbroken.discard(asset)
            return
        if assessment.quality != GOOD:
            return
        tally, day, broken = checkpoint.tally, int(time // DAY), asset not in self._unbroken
        self._unbroken.add(asset)
        if tally is None:
            tally = Tally(assessment.life, day)
        # A capture that began just before midnight may be assessed after one that began later.
        elif tally.life != assessment.life or tally.day not in (day, day + 1):
            broken |= tally.life != assessment.life
            ended = replace(tally, partial=tally.partial or broken)
            tally = self._turn(asset, ended, Tally(assessment.life, day))
        checkpoint.tally = replace(
            tally,
            captures=tally.captures + 1,
            abnormal=tally.abnormal + (entry.fault == "abnormal"),
            stalled=tally.stalled + (entry.fault == "stalled"),
            degrees=tally.degrees + (entry.temperature or 0.0),
            readings=tally.readings + (entry.temperature is not None),
            partial=tally.partial or broken,
        )

    def take_changes(self) -> dict[str, FaultRecord]:
        """These must be committed together with the checkpoints."""
        changed, self._changed = self._changed, {}
        return changed

    def _turn(self, asset: str, ended: Tally, fresh: Tally) -> Tally:
        """File one day and open another, which a wrong clock may have visited before."""
        record = self._changed.get(asset) or self._store.faults.get(asset) or FaultRecord()
        filed = {(it.life, it.day): it for it in (*record.days, ended)}
        opened = filed.pop((fresh.life, fresh.day), fresh)
        # The first to be filed go first, whatever their dates, so no clock can empty the record.
        self._changed[asset] = replace(record, days=tuple(filed.values())[-MOST_DAYS:])
        return opened
