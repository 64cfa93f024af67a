"""A centre's real database and alarms, in this process, on a clock that the test moves."""

import math
import time
from contextlib import AbstractContextManager

import msgspec
from sqlalchemy import select

from support.fleet import assessment
from wearwatch.agent.centre.alarms import actions
from wearwatch.agent.centre.alarms.annunciator import Annunciator
from wearwatch.agent.centre.alarms.book import Book
from wearwatch.agent.centre.alarms.life import Notice
from wearwatch.agent.centre.alarms.reading import read_alarms, read_journal
from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.tables import notices
from wearwatch.agent.centre.historian.writer import Writer
from wearwatch.agent.config.centre import CentreSettings
from wearwatch.agent.messages.topics import PREFIX
from wearwatch.drivers.connection import Letter
from wearwatch.models.assessment import format_time

MINUTE, HOUR, DAY = 60, 3600, 86_400


class Room(AbstractContextManager):
    def __init__(self, database):
        self.database, self.rules = Database(str(database)), CentreSettings()
        self.connection = self.database.engine.connect()
        self.now, self.seq, self._read = int(time.time()) - 3000 * DAY, 0, 0
        self._writer = Writer(self.database, self.connection, PREFIX)
        self.restart()

    def restart(self):
        self.annunciator = Annunciator(self.database, self.rules, math.inf, lambda: None)

    def made(self, state, asset="p", after=1, **changes):
        """The device's next assessment, so many seconds on."""
        self.now, self.seq = self.now + after, self.seq + 1
        return assessment(
            "a", asset, state, self.seq, time=format_time(self.now), run="r", **changes
        )

    def store(self, *made):
        topics = (f"{PREFIX}/{it.agent}/{it.asset}/assessments" for it in made)
        bodies = map(msgspec.json.encode, made)
        self._writer.write([Letter(*it, retained=False) for it in zip(topics, bodies, strict=True)])

    def hear(self, *made):
        self.store(*made)
        return self.wait()

    def say(self, *states, **changes):
        """Returns the news that they make."""
        return [it for state in states for it in self.hear(self.made(state, **changes))]

    def status(self, *agents, **body):
        body = msgspec.json.encode({"online": True} | body)
        self._writer.write([Letter(f"{PREFIX}/{it}/status", body, retained=False) for it in agents])
        return self.wait()

    def wait(self, seconds=0):
        self.now += seconds
        self.annunciator.round(self.now)
        return self.news()

    def news(self):
        """Since the last call."""
        query = select(notices).where(notices.c.id > self._read).order_by(notices.c.id)
        with self.connection.begin():
            rows = self.connection.execute(query).all()
        self._read = rows[-1].id if rows else self._read
        self.notices = [msgspec.json.decode(it.message, type=Notice) for it in rows]
        return [f"{it.news} {it.about.state}" for it in self.notices]

    def do(self, step):
        with self.database.writing(self.connection):
            step(book := Book(self.connection, self.rules, self.now))
            book.save()

    def act(self, action, number=1, who="day shift", **details):
        given = actions.Details(**details)
        self.do(lambda book: actions.act(book, book.get(number), action, who, given))

    def maintain(self, asset, hours):
        given = actions.Details(hours=hours)
        self.do(lambda book: actions.maintain(book, ("a", asset), "day shift", given))

    @property
    def alarms(self):
        """Oldest first."""
        with self.connection.begin():
            return read_alarms(self.connection)[::-1]

    @property
    def listed(self):
        return [(it.worst.state, it.status, it.unseen) for it in self.alarms]

    def journal(self, number=1):
        with self.connection.begin():
            return read_journal(self.connection, number)

    def __exit__(self, *_):
        self.connection.close()
        self.database.engine.dispose()
