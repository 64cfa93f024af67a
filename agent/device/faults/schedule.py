"""Has each asset's report made once a day, and stores it. Only the main loop calls it."""

import logging
import time
from collections.abc import Callable, Mapping

from msgspec.structs import replace

from wearwatch.agent.device.faults.fitter import Fitter
from wearwatch.agent.device.faults.job import Job
from wearwatch.agent.device.faults.tally import MOST_DAYS
from wearwatch.agent.messages.faults import DAY, FaultReport, Today, date_of
from wearwatch.agent.store.records import Checkpoint, FaultRecord, Tally
from wearwatch.agent.store.store import Store
from wearwatch.models.assessment import format_time, significant
from wearwatch.models.counts.series import FEWEST_DAYS

_log = logging.getLogger(__name__)

# A stroke that began before midnight has this long to end and be assessed.
_GRACE_SECONDS = 60.0
_RETRY_SECONDS = 3600.0


class Schedule:
    def __init__(
        self, agent: str, store: Store, fitter: Fitter, steady: Callable[[], float] = time.monotonic
    ) -> None:
        self._agent, self._store, self._fitter, self._steady = agent, store, fitter, steady
        self._fitting: set[str] = set()
        self._retry_at: dict[str, float] = {}

    def tend(self, checkpoints: Mapping[str, Checkpoint], now: float | None) -> None:
        """`now` is None while the clock is in doubt."""
        while not self._fitter.done.empty():
            job, report = self._fitter.done.get()
            self._fitting.discard(report.asset)
            # A reset or a reload may have overtaken it.
            if report.asset in checkpoints and report.life == checkpoints[report.asset].life:
                self._keep(job, report)
        for asset, checkpoint in checkpoints.items():
            if now is None or asset in self._fitting:
                continue
            if due := self._due(asset, checkpoint, now):
                if len(due.days) < FEWEST_DAYS:
                    self._keep(due, due.draft)
                else:
                    self._fitting.add(asset)
                    self._fitter.jobs.put(due)

    def _due(self, asset: str, checkpoint: Checkpoint, now: float) -> Job | None:
        record = self._store.faults.get(asset) or FaultRecord()
        last, day = record.report, int(now // DAY)
        if now % DAY < _GRACE_SECONDS and record.day != day:
            return None
        again = last is not None and (last.life, record.day) == (checkpoint.life, day)
        if (
            last
            and again
            and (last.status != "failed" or self._steady() < self._retry_at.get(asset, 0))
        ):
            return None
        known = (*record.days, *filter(None, [checkpoint.tally]))
        # Days that a wrong clock put in the future wait there, unused.
        days = [it for it in known if it.life == checkpoint.life and 0 < day - it.day <= MOST_DAYS]
        days.sort(key=lambda it: it.day)
        if not days and not last:
            return None
        # An agent that was off at midnight still owes its word on the last day that it saw.
        owed = bool(days) and (days[-1].day == day - 1 or days[-1].day >= record.day)
        owed |= bool(last and again and last.today)
        draft = FaultReport(
            agent=self._agent,
            asset=asset,
            life=checkpoint.life,
            time=format_time(now),
            status="too-few-days",
            message=f"too few days: {len(days)} counted, and a forecast needs {FEWEST_DAYS}",
            days=len(days),
            today=_today(days[-1]) if owed else None,
        )
        return Job(draft, day, days)

    def _keep(self, job: Job, report: FaultReport) -> None:
        asset, today = report.asset, report.today
        record = self._store.faults.get(asset) or FaultRecord()
        kept = replace(record, day=job.day, report=report)
        self._store.commit([], {}, queue=False, faults={asset: kept})
        self._retry_at[asset] = self._steady() + _RETRY_SECONDS
        if report.status == "failed":
            _log.error("%s: fault counts: %s", asset, report.message)
        elif today and today.out_of_line:
            said = f"{today.count} faults on {today.date}, where {today.expected:.2g} were expected"
            _log.warning("%s: out of line: %s", asset, said)


def _today(tally: Tally) -> Today:
    return Today(
        date=date_of(tally.day),
        count=tally.faults,
        abnormal=tally.abnormal,
        stalled=tally.stalled,
        exposure=tally.captures,
        temperature=None if tally.temperature is None else significant(tally.temperature),
        partial=tally.partial,
    )
