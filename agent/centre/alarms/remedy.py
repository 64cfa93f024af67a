"""The command that follows from an outcome, and its sending."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Connection

from wearwatch.agent.centre.alarms.actions import Desk, RefusedError
from wearwatch.agent.centre.alarms.life import OUTCOMES, Alarm
from wearwatch.agent.centre.broker import joined
from wearwatch.agent.centre.historian.reading import read_fleet
from wearwatch.agent.centre.sender import Order, send
from wearwatch.agent.config.access import Access
from wearwatch.agent.messages.posts import Heard
from wearwatch.agent.terminal.text import printable
from wearwatch.drivers.link_errors import LinkError

# Someone is waiting at the page, and a proxy gives up after a minute.
_SECONDS = 30.0
_LONGEST_REPLY = 400


@dataclass(frozen=True)
class Remedy:
    action: str
    alarm: Alarm
    status: Heard | None

    @classmethod
    def of(cls, connection: Connection, alarm: Alarm) -> "Remedy | None":
        """There is none once the asset has had a reset, which would then end the wrong life."""
        fleet = read_fleet(connection, 0, alarm.agent)
        agent = fleet.agents.get(alarm.agent)
        same_life = agent and agent.lives.get(alarm.asset) == alarm.latest.life
        if alarm.commanded == alarm.outcome or not (agent and same_life):
            return None
        if alarm.outcome == "replaced":
            return cls("reset", alarm, agent.status)
        if alarm.outcome == "nothing-found" and alarm.standing:
            return cls("accept", alarm, agent.status)
        return None

    @property
    def note(self) -> str:
        return f"{OUTCOMES[self.alarm.outcome]}, for alarm {self.alarm.id}"

    @property
    def command(self) -> str:
        """To run on the device."""
        return shlex.join(["wearwatch", self.action, self.alarm.asset, "--note", self.note])


@dataclass(frozen=True)
class Signer:
    access: Access
    sign: Callable[[bytes], bytes]

    def remedy(self, desk: Desk, number: int, who: str) -> None:
        """Sends that alarm's. It is noted first, so that a second press sends nothing."""
        with desk.book() as book:
            alarm = book.get(number)
            if not (remedy := Remedy.of(book.connection, alarm)):
                raise RefusedError("It calls for no command now.")
            if not (remedy.status and remedy.status.online):
                raise RefusedError("Its device is offline, so nothing was sent.")
            alarm.commanded = alarm.outcome
            book.note(alarm, "sent", remedy.action, who)
        obeyed, text = self._send(remedy)
        with desk.book() as book:
            alarm = book.get(number)
            alarm.commanded = remedy.alarm.outcome * obeyed
            book.note(alarm, "replied" if obeyed else "failed", printable(text[:_LONGEST_REPLY]))
        if not obeyed:
            raise RefusedError(f"The command failed: {text[:_LONGEST_REPLY]}.")

    def _send(self, it: Remedy) -> tuple[bool, str]:
        fields = {"action": it.action, "asset": it.alarm.asset, "note": it.note}
        order, prefix = Order(fields, b"", self.sign, _SECONDS), self.access.settings.topic_prefix
        try:
            with joined(self.access) as link:
                for reply in send(
                    link, prefix, {it.alarm.agent: it.status}, order, lambda *_: None
                ):
                    return reply.ok, reply.text
        except LinkError as error:
            return False, f"the broker failed us ({error}); it may have run all the same"
        return False, f"no answer in {_SECONDS:g} s; the device is slow, or has no [commands] key"
