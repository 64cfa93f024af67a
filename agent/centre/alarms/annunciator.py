"""Keeps the records true to the fleet and the time. Every centre runs one, and any may act."""

import logging
import math
import time
from collections.abc import Callable, Iterator

from msgspec.structs import replace
from sqlalchemy import select
from sqlalchemy.exc import SQLAlchemyError

from wearwatch.agent.centre.alarms import sightings
from wearwatch.agent.centre.alarms.book import Book, Subject
from wearwatch.agent.centre.alarms.course import follow_all, follow_new
from wearwatch.agent.centre.alarms.life import PAST, UNWATCHED, Alarm, Sighting
from wearwatch.agent.centre.fleet import SILENT, Fleet
from wearwatch.agent.centre.historian.database import Database, cause_of
from wearwatch.agent.centre.historian.dates import moment
from wearwatch.agent.centre.historian.reading import read_fleet
from wearwatch.agent.centre.historian.tables import alarms, meta
from wearwatch.agent.config.centre import CentreSettings
from wearwatch.agent.worker import Worker
from wearwatch.models.assessment import ALARMS, Assessment

_log = logging.getLogger(__name__)

_ROUND_SECONDS = 1.0
# Unless a record has changed, a large fleet is surveyed for only this share of the time, but at
# least once in so many seconds.
_SURVEY_SHARE, _LONGEST_PAUSE = 0.01, 5.0

Doubt = tuple[Subject, str]
"""With its state."""


class Annunciator(Worker):
    def __init__(
        self,
        database: Database,
        rules: CentreSettings,
        stale_after: float,
        deaf: Callable[[], str | None],
    ) -> None:
        """`deaf` says why this centre hears nothing, if that is so."""
        super().__init__("the annunciator")
        self._database, self._rules = database, rules
        self._stale_after, self._deaf = stale_after, deaf
        # Since when it has seen each. So a centre that was down gives everyone their grace again.
        self._doubts: dict[Doubt, float] = {}

    def work(self) -> None:
        due = 0.0
        while not self.stopping:
            try:
                survey, began = time.monotonic() >= due, time.thread_time()
                self.round(time.time(), survey=survey)
                if survey:
                    due = time.monotonic() + min(
                        (time.thread_time() - began) / _SURVEY_SHARE, _LONGEST_PAUSE
                    )
            except SQLAlchemyError as error:
                _log.warning("alarms must wait: %s", cause_of(error))
                self._doubts.clear()
            self.rest(_ROUND_SECONDS)

    def adopt(self, now: float) -> None:
        """Makes the records of a database that had none, and tells nobody of them."""
        with self._database.engine.connect() as connection:
            with connection.begin():
                if connection.scalar(select(meta.c.followed)) is not None:
                    return
            with self._database.writing(connection):
                if connection.scalar(select(meta.c.followed)) is not None:
                    return
                _log.info("finding the alarms in its history")
                follow_all(book := Book(connection, self._rules, now))
                # No device is stale for having gone unheard while the centre was down.
                self._survey(book, read_fleet(connection, math.inf, states=sightings.TROUBLES), 0)
                for alarm in book.changed:
                    alarm.untold, alarm.told = None, alarm.latest.state * alarm.standing
                    alarm.been = frozenset((alarm.worst.state, alarm.latest.state))
                    if not alarm.standing:
                        alarm.close(PAST, now)
                        book.note(alarm, "closed", "It was over before records were kept")
                book.save()

    def round(self, now: float, *, survey: bool = True) -> None:
        with self._database.transaction() as connection:
            book = Book(connection, self._rules, now)
            if follow_new(book) and (survey or book.changed):
                fleet = read_fleet(connection, self._stale_after, states=sightings.TROUBLES)
                self._survey(book, fleet, 60 * self._rules.grace_minutes)
            book.save()

    def _survey(self, book: Book, fleet: Fleet, grace: float) -> None:
        """Brings each record to what its subject is now."""
        standing, doubts = book.standing(), {}
        troubled: dict[Subject, Assessment | Sighting] = dict(self._troubled(fleet, book.now))
        for subject in standing.keys() - troubled.keys():
            book.clear(subject, book.now, _why_over(fleet, standing[subject]))
        for subject, it in troubled.items():
            alarm = standing.get(subject)
            if alarm and (alarm.latest.state, alarm.latest.life) == (it.state, it.life):
                continue
            if it.state in ALARMS or (alarm and alarm.asset):
                book.see(subject, _sighting(it))
            elif not subject[1] or fleet.device(subject[0], book.now)[0] not in SILENT:
                doubts[subject, it.state] = _sighting(it)
        self._doubts = {it: min(self._doubts.get(it, book.now), book.now) for it in doubts}
        # The devices behind one link are missed over a minute or two, and are raised together.
        if any(book.now - since >= grace for since in self._doubts.values()):
            for doubt, since in self._doubts.items():
                if book.now - since >= grace / 2:
                    book.see(doubt[0], replace(doubts[doubt], date=since))
        for alarm in book.where(alarms.c.due <= moment(book.now)):
            book.touch(alarm)
        # A notice may go long after the last change, and must give today's date to plan for.
        for alarm in book.changed:
            now = troubled.get((alarm.agent, alarm.asset))
            if alarm.standing and now and now.state == alarm.latest.state:
                alarm.see(_sighting(now))

    def _troubled(
        self, fleet: Fleet, now: float
    ) -> Iterator[tuple[Subject, Assessment | Sighting]]:
        for name, agent in fleet.agents.items():
            if doubt := sightings.of_device(*fleet.device(name, now), now, self._deaf()):
                yield (name, ""), doubt
            for asset, life in agent.lives.items() if agent.assets else ():
                if it := agent.health(asset, life):
                    yield (name, asset), it


def _sighting(it: Assessment | Sighting) -> Sighting:
    return it if isinstance(it, Sighting) else sightings.of_assessment(it)


def _why_over(fleet: Fleet, alarm: Alarm) -> str:
    agent = fleet.agents.get(alarm.agent)
    if not (agent and agent.status) or (alarm.asset and alarm.asset not in agent.lives):
        return UNWATCHED
    if not alarm.asset:
        return "It is back, and well"
    return "It was reset" if agent.lives[alarm.asset] > alarm.latest.life else "It has recovered"
