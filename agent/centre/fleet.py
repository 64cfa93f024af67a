"""What is known of every agent and asset, from their retained messages and those that follow."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property

from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.posts import Heard, Post, read_post
from wearwatch.agent.messages.status import BLIND, CLONED, UNKNOWN, WORST_FIRST, exit_code_of
from wearwatch.agent.messages.topics import NAME, PREFIX
from wearwatch.drivers.connection import Letter
from wearwatch.models.assessment import ALARMS, Assessment, parse_time

# It bounds the memory that a runaway publisher can take.
MOST_ENTRIES = 250_000
# An agent with one of these no longer speaks for its assets.
SILENT = ("offline", "stale")
DOUBTS = (*SILENT, "cloned", "blind", "impaired", "unknown")
NEVER = 0.0
"""When an agent was heard, if that is not known."""
PARTIAL = "the broker sent only part of the fleet; name its agents with --agents"


@dataclass(frozen=True)
class Choice:
    """The user's filters. An empty one lets everything through."""

    agents: Sequence[str] = ()
    states: Collection[str] = ()

    @classmethod
    def among(
        cls, listed: Sequence[str], agents: Sequence[str], states: Collection[str] = ()
    ) -> "Choice":
        """With a list of the fleet's agents, a wildcard stands for those of them that it fits."""
        choice = cls(agents, states)
        if not listed:
            return choice
        if not (names := [*sorted(choice.names), *filter(choice.has_agent, listed)]):
            raise AgentError(
                f"none of the listed agents matches {', '.join(agents)}; check --agent"
            )
        return cls(names, states)

    @cached_property
    def names(self) -> frozenset[str]:
        """The agents that it names outright, with no wildcard."""
        return frozenset(filter(NAME.fullmatch, self.agents))

    @property
    def is_open(self) -> bool:
        """Whether it may take agents that it does not name."""
        return not self.agents or bool(self._wild)

    def has_agent(self, name: str) -> bool:
        return (
            not self.agents or name in self.names or any(fnmatchcase(name, it) for it in self._wild)
        )

    @cached_property
    def _wild(self) -> list[str]:
        return [it for it in self.agents if it not in self.names]

    def has_state(self, *states: str) -> bool:
        return not self.states or any(it in self.states for it in states)


@dataclass(frozen=True)
class Row:
    agent: str
    link: str
    """online, or one of DOUBTS."""
    assessment: Assessment | None
    """None for an agent that has no asset to show, and for an asset with no capture in its life."""
    asset: str = "-"
    life: int = 1
    trouble: str = ""
    """The agent's."""

    @property
    def state(self) -> str:
        if it := self.assessment:
            # Good news from one of two devices says nothing of the other.
            return "unknown" if self.link == "cloned" and it.state not in ALARMS else it.state
        return "-" if self.asset == "-" else "reset" if self.life > 1 else "waiting"

    def rank(self) -> tuple[int, float, str, str]:
        """Worst first. An alarm outranks a doubt, and a doubt outranks good news."""
        it = self.assessment
        state: str = it.state if it else "learning"
        if self.link != "online" and state not in ALARMS:
            state = "unknown"
        health = 1.0 if not it or it.health is None else it.health
        return WORST_FIRST.index(state), health, self.agent, self.asset


@dataclass
class _Agent:
    status: Heard | None = None
    heard: float = NEVER
    assets: dict[str, Assessment] = field(default_factory=dict)
    runs: list[str] = field(default_factory=list)
    """The last two that were online."""
    cloned_at: float | None = None

    def note_run(self, status: Heard, now: float) -> None:
        """A run that comes back after another is a clone's, though neither may know of it."""
        if status.online and status.run and [status.run] != self.runs[-1:]:
            self.cloned_at = now if status.run in self.runs else self.cloned_at
            self.runs = [*self.runs[-1:], status.run]

    @property
    def lives(self) -> dict[str, int]:
        """The broker goes on retaining the health of a removed asset, and of an ended life."""
        said = self.status.lives if self.status else None
        return said or {asset: it.life for asset, it in self.assets.items()}

    def health(self, asset: str, life: int) -> Assessment | None:
        """Of that life. One of a later life is newer than the status, or from an earlier card."""
        it, run = self.assets.get(asset), self.status.run if self.status else None
        return (
            it if it and (it.life == life or (it.life > life and (it.run or None) == run)) else None
        )

    @property
    def spoke(self) -> float:
        """When it sent the last message that is known, which a will is not."""
        return max([self.heard, *(parse_time(it.time) for it in self.assets.values())])

    @property
    def trouble(self) -> list[str]:
        if not (it := self.status):
            return []
        sources = it.sources.items()
        down = [
            f"source {name} is {source.state}" for name, source in sources if source.state in BLIND
        ]
        damaged = ["its store was damaged"] * bool(it.store.damaged)
        return [*down, *it.errors, *it.warnings, *damaged]


def when_sent(letter: Letter, stamp: str | None, now: float, stale_after: float) -> float:
    """Only a retained status has to be dated by the agent's clock, which may be wrong."""
    if not (letter.retained and stamp):
        return now
    said = parse_time(stamp)
    # One from far in the future shows nothing of when it was sent.
    return min(said, now) if said - now <= stale_after else NEVER


class Fleet:
    def __init__(self, choice: Choice, stale_after: float, prefix: str = PREFIX) -> None:
        self.malformed, self.prefix = 0, prefix
        self.agents = {it: _Agent() for it in sorted(choice.names)}
        """Those that the user has named are here, whether or not the broker knows them."""
        self.choice, self._stale_after = choice, stale_after
        self.partial = False
        """The broker has dropped some agents' statuses."""
        self._entries = 0

    def take(self, letter: Letter, now: float) -> None:
        try:
            post = read_post(letter, self.prefix)
        except ValueError:
            self.malformed += 1
            return
        stamp = post.content.time if isinstance(post.content, Heard) else None
        self.know(post, when_sent(letter, stamp, now, self._stale_after))

    def know(self, post: Post, heard: float) -> None:
        """`heard` is when a status was sent."""
        known = self.agents.get(post.agent)
        new = not known or bool(post.asset and post.asset not in known.assets)
        if not self.choice.has_agent(post.agent) or (new and self._entries >= MOST_ENTRIES):
            return
        self._entries += new
        agent, content = known or self.agents.setdefault(post.agent, _Agent()), post.content
        if isinstance(content, Assessment):
            agent.assets[post.asset] = content
        elif isinstance(content, Heard):
            agent.status, agent.heard = content, max(agent.heard, heard)
            agent.note_run(content, heard)
        elif post.asset:
            agent.assets.pop(post.asset, None)
        else:
            agent.status = None

    def rows(self, now: float) -> list[Row]:
        return sorted(self._rows(now), key=Row.rank)

    def _rows(self, now: float) -> Iterator[Row]:
        for name, agent in self.agents.items():
            link, trouble = self.device(name, now)
            rows = [
                Row(name, link, agent.health(asset, life), asset, life, trouble)
                for asset, life in agent.lives.items()
            ]
            listed = agent.status or name in self.choice.names
            for row in rows or [Row(name, link, None, trouble=trouble)] * bool(listed):
                if self.choice.has_state(link, row.state):
                    yield row

    def device(self, name: str, now: float) -> tuple[str, str]:
        """An agent's link, and its trouble in words."""
        link = self._link(agent := self.agents[name], now)
        return link, "; ".join(dict.fromkeys([CLONED] * (link == "cloned") + agent.trouble))

    def _link(self, agent: _Agent, now: float) -> str:
        if agent.status is None:
            return "unknown"
        # Clones take each other's place, so at times the last word is a will.
        if agent.cloned_at is not None and now - agent.cloned_at <= self._stale_after:
            return "cloned"
        if not agent.status.online:
            return "offline"
        if now - agent.heard > self._stale_after:
            return "stale"
        if agent.status.cloned:
            return "cloned"
        if any(it.state in BLIND for it in agent.status.sources.values()):
            return "blind"
        return "impaired" if agent.status.errors else "online"


def exit_code(rows: Sequence[Row]) -> int:
    """As `status` has it: a known fault outranks a doubt, but a silent agent knows nothing."""
    speaking = (it.assessment for it in rows if it.link not in SILENT)
    worst = exit_code_of(filter(None, speaking))
    return worst or (UNKNOWN if any(it.link != "online" for it in rows) else 0)
