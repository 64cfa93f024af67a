"""The life of one alarm. It has no clock and no database.

What the machine does and what people do are kept apart, and the status follows from the two.
"""

from typing import Literal

from msgspec import Struct

from wearwatch.agent.config.centre import CentreSettings

# A device that is offline is worse than one that is only in doubt.
LEVELS = {"": 0, "unknown": 1, "offline": 2, "faulty": 2, "critical": 3}
STATUSES = ("new", "acknowledged", "shelved", "cleared", "closed")
OUTCOMES = {
    "repaired": "Repaired",
    "replaced": "Replaced",
    "found": "Found, but not yet mended",
    "nothing-found": "Nothing found",
    "sensor": "The sensor",
}
# The outcomes that the centre gives by itself.
MAINTENANCE, PAST = "maintenance", "past"
UNWATCHED = "It is no longer watched"
HOUR = 3600
# Once an alarm has returned, it must stay clear for this long before anyone is told so. One that
# comes and goes all day then makes four notices.
_QUIET_SECONDS = HOUR

News = Literal["raised", "worse", "returned", "resumed", "escalated", "cleared", "passed"]


class Sighting(Struct, frozen=True):
    """An asset or a device, when it was in trouble."""

    date: float
    state: str
    fault: str
    finding: str
    advice: str = ""
    plan_by: str = ""
    life: int = 0


class Alarm(Struct, kw_only=True, omit_defaults=True):
    """`began` and `ended` are the machine's dates. Other times are the centre's."""

    id: int = 0
    agent: str
    asset: str
    """Empty in a device's own record."""
    worst: Sighting
    latest: Sighting
    began: float
    ended: float | None = None
    raised: float
    returns: int = 0

    turn: int = 1
    """It rises whenever it needs acknowledging again."""
    seen: bool = False
    acknowledged: float | None = None
    owner: str = ""
    shelved_until: float | None = None
    closed: float | None = None
    outcome: str = ""
    cause: str = ""
    failed: bool = False
    commanded: str = ""
    """The outcome for which a signed command has gone, and has not failed."""

    muted_until: float | None = None
    """The end of the maintenance that it is under."""
    held: Sighting | None = None
    """What it was when that began, if it stood before."""
    trial: bool = False
    """It began in maintenance, and has not outlasted that."""
    untold: tuple[News, Sighting] | None = None
    told: str = ""
    """The state that people last heard of, or none if that was its clearing."""
    been: frozenset[str] = frozenset()
    """Each state that they have heard of."""
    cleared_at: float = 0
    cleared_by: str = ""
    escalate_at: float | None = None
    escalated: bool = False

    @property
    def standing(self) -> bool:
        return self.ended is None

    @property
    def status(self) -> str:
        if self.outcome:
            return "closed"
        if not self.standing:
            return "cleared"
        if self.shelved_until or self.muted_until:
            return "shelved"
        return "acknowledged" if self.seen else "new"

    @property
    def unseen(self) -> bool:
        """Whether it waits for someone to acknowledge it."""
        return not self.seen and self.status in ("new", "cleared")

    @property
    def shown(self) -> Sighting:
        """What it is, or was at its worst."""
        return self.latest if self.standing else self.worst

    @property
    def mended(self) -> float:
        """Work on a machine is dated by its recovery, or by the closing if that came first."""
        return min(filter(None, (self.ended, self.closed)), default=self.raised)

    def is_worse(self, it: Sighting) -> bool:
        return LEVELS[it.state] > LEVELS[self.worst.state]

    def rises_to(self, it: Sighting) -> bool:
        """Above what people know. To be critical again counts too, unless it is shelved."""
        again = it.state == "critical" and not self.shelved_until
        return LEVELS[it.state] > max(LEVELS[self.latest.state], LEVELS[self.told] * (not again))

    def see(self, it: Sighting) -> None:
        """It stands as that, or has returned. A closed one neither returns nor rises."""
        worse, returned = self.rises_to(it), not self.standing
        self.latest, self.ended, self.returns = it, None, self.returns + returned
        if self.outcome or self.held:
            return
        if LEVELS[it.state] >= LEVELS[self.worst.state]:
            self.worst = it
        if worse or (returned and not self.shelved_until):
            self._alert("returned" if returned else "worse", it)

    def recurs_as(self, it: Sighting) -> bool:
        """Whether one more spell of that is news. It is none while it stands as something worse."""
        return not (self.standing and LEVELS[self.latest.state] > LEVELS[it.state])

    def recall(self, it: Sighting, *, again: bool) -> None:
        """It was once as that, which has only now been heard. `again` says that it had eased."""
        self.began = min(self.began, it.date)
        self.ended = None if self.ended is None else max(self.ended, it.date)
        if self.is_worse(it):
            self.worst = it
            self._alert("worse", it)
        elif again:
            self.returns += 1
            if not self.shelved_until:
                self._alert("returned", it)

    def clear(self, date: float, now: float, why: str) -> None:
        self.ended, self.cleared_at, self.cleared_by = max(date, self.began), now, why

    def acknowledge(self, who: str, now: float) -> None:
        self.seen, self.owner, self.acknowledged = True, self.owner or who, self.acknowledged or now
        self.told = self.told and (self.held or self.latest).state
        self.untold = self.escalate_at = None

    def close(self, outcome: str, now: float) -> None:
        self.outcome, self.closed = outcome, self.closed if outcome == self.outcome else now
        self.untold = self.escalate_at = self.shelved_until = None

    def mute(self, until: float) -> None:
        self.muted_until, self.held = until, None if self.trial else self.held or self.latest

    def unmute(self) -> Sighting | None:
        """Test throws count for nothing. Returns what has outlasted them, and is yet to be seen."""
        outlasting = self.latest if self.held and self.standing else None
        self.latest, self.held = self.held or self.latest, None
        if self.trial and self.standing:
            self.trial, self.worst = False, self.latest
            if self.muted_until and not (self.outcome or self.shelved_until):
                self.untold, self.seen = ("resumed", self.latest), False
        self.muted_until = None
        return outlasting

    def resume(self) -> None:
        """Its shelf has run out."""
        self.shelved_until = None
        if self.standing:
            self._alert("resumed", self.latest)

    def lapses_at(self, rules: CentreSettings) -> float | None:
        """A closed one that was said to be dealt with, and still stands, then gives way."""
        dealt_with = self.standing and self.closed and self.outcome != "found"
        return (self.closed or 0) + rules.return_hours * HOUR if dealt_with else None

    def give_way(self, now: float) -> None:
        """To a new record, which tells people the rest."""
        self.clear(now, now, "")
        self.told = ""

    def news(self, now: float, rules: CentreSettings) -> tuple[News, Sighting] | None:
        """What people are to be told now. It is then taken as told."""
        if self.muted_until:
            return None
        if self.untold:
            (why, it), self.untold = self.untold, None
            self.been |= {it.state}
            if not self.standing:
                self.told, self.escalate_at = "", None
                return "passed", it
            self.told = it.state
            if it.state == "critical":
                self.escalate_at = now + 60 * rules.escalate_minutes
            return why, it
        if (due := self._news_due()) is not None and now >= due:
            self.escalate_at = None
            if self.standing:
                self.escalated = True
                return "escalated", self.worst
            self.told = ""
            return "cleared", self.worst
        return None

    def due(self, rules: CentreSettings) -> float | None:
        """When time alone will next change it."""
        times = (self._news_due(), self.shelved_until, self.lapses_at(rules))
        return self.muted_until or min((it for it in times if it is not None), default=None)

    def _news_due(self) -> float | None:
        if self.standing:
            return self.escalate_at
        quiet = self.cleared_at + _QUIET_SECONDS * bool(self.returns)
        return max(quiet, self.shelved_until or 0) if self.told else None

    def _alert(self, why: News, it: Sighting) -> None:
        """Until someone has seen it, they are told only of what is worse than they know."""
        known = self.untold[1].state if self.untold else "" if self.seen else self.told
        if LEVELS[it.state] > LEVELS[known]:
            self.untold = self.untold[0] if self.untold else why, it
        self.seen, self.shelved_until, self.turn = False, None, self.turn + 1


class Notice(Struct, frozen=True, kw_only=True):
    time: float
    news: News
    alarm: int
    agent: str
    asset: str
    about: Sighting
    present: str
    """Its state now, which may have eased. Empty if it has cleared."""
    cleared_by: str
    been: frozenset[str]
    escalated: bool
