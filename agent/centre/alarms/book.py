"""Changes alarms within one transaction, with their journal and their notices."""

import math
from collections.abc import Callable, Collection
from functools import cache
from typing import Any, Literal

import msgspec
from sqlalchemy import ColumnElement, Connection, func, select

from wearwatch.agent.centre.alarms.life import HOUR, MAINTENANCE, Alarm, News, Notice, Sighting
from wearwatch.agent.centre.alarms.maintenance import Calendar
from wearwatch.agent.centre.historian.dates import AHEAD, moment
from wearwatch.agent.centre.historian.inserts import insert_new, upsert
from wearwatch.agent.centre.historian.tables import alarms, journal, notices, of_asset
from wearwatch.agent.config.centre import CentreSettings

Subject = tuple[str, str]
"""An agent, and an asset or nothing."""
Spell = Literal["new", "same", "unsure"]
"""Whether a late state begins a spell that nobody knew of, or goes on from the row before it."""

read_alarm = msgspec.json.Decoder(Alarm).decode

_OVER = "It was over before the centre heard of it"
_COPIED = ("id", "agent", "asset", "status", "owner", "outcome", "cause", "standing", "unseen")
_TIMES = ("began", "ended", "raised", "acknowledged", "closed")


class Book:
    def __init__(self, connection: Connection, rules: CentreSettings, now: float) -> None:
        """The connection is in a transaction that writes."""
        # A finer time would not come back from the database as it went.
        self.connection, self.now = connection, round(now, 3)
        self._rules, self._span = rules, rules.return_hours * HOUR
        self._read: dict[int, Alarm] = {}
        self._changed: dict[int, Alarm] = {}
        self._entries: list[tuple[Alarm, dict[str, Any]]] = []
        self._calendar = cache(lambda agent: Calendar(connection, agent))
        self.records = cache(lambda subject: self.where(of_asset(alarms, *subject)))
        """All of a subject's."""

    def where(self, *conditions: ColumnElement[bool]) -> list[Alarm]:
        """Those that were so when the transaction began."""
        found = self.connection.scalars(select(alarms.c.message).where(*conditions))
        return [self._read.setdefault(it.id, it) for it in map(read_alarm, found)]

    def get(self, number: int) -> Alarm:
        return self.where(alarms.c.id == number)[0]

    def standing(self) -> dict[Subject, Alarm]:
        every = (*self.where(alarms.c.standing), *self._changed.values())
        return {(it.agent, it.asset): it for it in every if it.standing}

    def see(self, subject: Subject, it: Sighting) -> None:
        """That is the subject's next state."""
        own = self.records(subject)
        last = max(own, key=lambda it: math.inf if it.ended is None else it.ended, default=None)
        trial = self._is_trial(subject, it.date)
        if last and last.standing:
            if it.life != last.latest.life:
                self.clear(subject, it.date, "It was reset")
            elif (it.state, it.fault) != (last.latest.state, last.latest.fault):
                self.note(last, "changed", _words(it), date=it.date)
                if not trial:
                    self._change(last, last.unmute())
                self._change(last, it)
            if last.standing:
                return
        joins = last and not (last.outcome or trial) and it.life == last.latest.life
        if last and joins and it.date - (last.ended or 0) <= self._span:
            self.note(last, "returned", _words(it), date=it.date)
            last.unmute()
            last.see(it)
        else:
            self._open(subject, it, trial=trial)

    def clear(self, subject: Subject, date: float, why: str) -> None:
        for it in (it for it in self.records(subject) if it.standing):
            it.clear(date, self.now, why)
            self.note(it, "cleared", why, date=date)

    def recall(
        self,
        subject: Subject,
        it: Sighting,
        spell: Spell,
        recovered: Callable[[float, float], bool],
    ) -> None:
        """That state is older than the subject's latest.

        It belongs to the nearest record that is within the time for a return, or from which no
        recovery parts it. `recovered` says whether there was one between two dates.
        """

        def between(alarm: Alarm) -> tuple[float, float]:
            edge = min(max(it.date, alarm.began), math.inf if alarm.ended is None else alarm.ended)
            return min(edge, it.date), max(edge, it.date)

        def distance(alarm: Alarm) -> float:
            return between(alarm)[1] - between(alarm)[0]

        trial = self._is_trial(subject, it.date)
        for alarm in sorted(self.records(subject), key=distance)[:2]:
            again = spell == "new" and not trial and alarm.recurs_as(it)
            news = again or alarm.is_worse(it)
            # It must not hide in one of another life, or of test throws, or in one that is closed.
            if (alarm.trial, alarm.latest.life) != (trial, it.life) and (news or distance(alarm)):
                continue
            stands = alarm.standing and alarm.latest.state == it.state and not distance(alarm)
            if alarm.outcome and again and stands:
                self._hand_on(alarm, "It had eased, and has returned")
                return
            later = spell != "same" and it.date > (alarm.ended or math.inf)
            if alarm.outcome and (news or later):
                continue
            if distance(alarm) <= self._span or not recovered(*between(alarm)):
                if news:
                    action = "changed" if alarm.is_worse(it) else "returned"
                    self.note(alarm, action, _words(it), date=it.date)
                alarm.recall(it, again=again)
                self.touch(alarm)
                return
        (alarm := self._open(subject, it, trial=trial)).clear(it.date, self.now, _OVER)
        self.note(alarm, "cleared", _OVER, date=it.date)

    def touch(self, alarm: Alarm) -> None:
        self._changed[id(alarm)] = alarm

    def note(
        self, alarm: Alarm, action: str, text: str = "", who: str = "", date: float | None = None
    ) -> None:
        entry = {"time": moment(self.now if date is None else date), "who": who, "text": text}
        self._entries.append((alarm, entry | {"action": action}))
        self.touch(alarm)

    @property
    def changed(self) -> Collection[Alarm]:
        return self._changed.values()

    def save(self) -> None:
        """Lets time act on each record that was changed, and queues what people must be told."""
        if not self._changed:
            return
        last = self.connection.scalar(select(func.max(alarms.c.id))) or 0
        changed, queued = sorted(self.changed, key=lambda it: it.began), []
        for number, alarm in enumerate((it for it in changed if not it.id), last + 1):
            alarm.id = number
        for alarm in changed:
            self._pass_time(alarm)
            if news := alarm.news(self.now, self._rules):
                queued.append({"message": _json(self._notice(alarm, *news))})
                if news[0] == "escalated":
                    self.note(alarm, "escalated", "Nobody has acknowledged it")
        upsert(self.connection, alarms, list(map(self._row, changed)))
        entries = [entry | {"alarm": alarm.id} for alarm, entry in self._entries]
        insert_new(self.connection, journal, entries)
        insert_new(self.connection, notices, queued)

    def _is_trial(self, subject: Subject, date: float) -> bool:
        """A date that is fresh goes by the centre's clock too, as the device's may be behind."""
        dates = (date, self.now) if self.now - date < AHEAD else (date,)
        return any(self._calendar(subject[0]).end(subject, it) for it in dates)

    def _change(self, alarm: Alarm, it: Sighting | None) -> None:
        if not (it and alarm.standing):
            return
        if alarm.outcome and not alarm.held and alarm.rises_to(it):
            self._hand_on(alarm, "It has become worse since it was closed")
        else:
            alarm.see(it)

    def _open(self, subject: Subject, it: Sighting, *, trial: bool) -> Alarm:
        agent, asset = subject
        alarm = Alarm(agent=agent, asset=asset, worst=it, latest=it, began=it.date, raised=self.now)
        alarm.untold, alarm.trial = ("raised", it), trial
        self.records(subject).append(alarm)
        self.note(alarm, "raised", _words(it), date=it.date)
        return alarm

    def _hand_on(self, alarm: Alarm, why: str) -> None:
        alarm.give_way(self.now)
        self.note(alarm, "succeeded", f"{why}, so a new record follows")

    def _pass_time(self, alarm: Alarm) -> None:
        subject, live = (alarm.agent, alarm.asset), alarm.standing or alarm.told or alarm.untold
        if live and (until := self._calendar(alarm.agent).end(subject, self.now)):
            alarm.mute(until)
        else:
            self._change(alarm, alarm.unmute())
        if alarm.trial and not (alarm.standing or alarm.outcome):
            alarm.close(MAINTENANCE, self.now)
            self.note(alarm, "closed", "It came and went during maintenance")
        if alarm.muted_until:
            return
        if self.now >= (alarm.shelved_until or math.inf):
            alarm.resume()
            self.note(alarm, "unshelved", "Its shelf has run out")
        if self.now >= (alarm.lapses_at(self._rules) or math.inf):
            self._hand_on(alarm, "It still stands, though it was closed")

    def _notice(self, alarm: Alarm, news: News, about: Sighting) -> Notice:
        return Notice(
            time=self.now,
            news=news,
            alarm=alarm.id,
            agent=alarm.agent,
            asset=alarm.asset,
            about=about,
            present=alarm.latest.state * alarm.standing,
            cleared_by=alarm.cleared_by * (not alarm.standing),
            been=alarm.been,
            escalated=alarm.escalated,
        )

    def _row(self, alarm: Alarm) -> dict[str, Any]:
        times = {it: getattr(alarm, it) for it in _TIMES} | {"due": alarm.due(self._rules)}
        return (
            {it: getattr(alarm, it) for it in _COPIED}
            | {name: None if it is None else moment(it) for name, it in times.items()}
            | {"state": alarm.worst.state, "fault": alarm.worst.fault, "message": _json(alarm)}
        )


def _words(it: Sighting) -> str:
    return ": ".join(filter(None, (it.state.capitalize(), it.finding)))


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
