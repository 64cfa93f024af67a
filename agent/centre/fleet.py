"""What is known of every agent and asset, from their retained messages and those that follow."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from wearwatch.agent.centre.messages import Heard, read_post
from wearwatch.agent.messages.status import BLIND, EXIT_CODES, UNKNOWN
from wearwatch.drivers.connection import Letter
from wearwatch.models.assessment import Assessment, parse_time

# It bounds the memory that a runaway publisher can take.
MOST_ENTRIES = 250_000
# An agent with one of these no longer speaks for its assets.
SILENT = ("offline", "stale")

_SEVERITY = ("critical", "faulty", "doubt", "learning", "healthy")


@dataclass(frozen=True)
class Choice:
    """The user's filters. An empty one lets everything through."""

    agents: Sequence[str] = ()
    states: Collection[str] = ()

    def has_agent(self, name: str) -> bool:
        return not self.agents or any(fnmatchcase(name, it) for it in self.agents)

    def has_state(self, *states: str) -> bool:
        return not self.states or any(it in self.states for it in states)


@dataclass(frozen=True)
class Row:
    agent: str
    link: str
    """online, offline, stale, blind (a source is down) or unknown (it has published no status)."""
    assessment: Assessment | None
    """None for an agent that has no asset to show, and for an asset that was just reset."""
    asset: str = "-"

    @property
    def state(self) -> str:
        if self.assessment:
            return self.assessment.state
        return "-" if self.asset == "-" else "reset"

    def rank(self) -> tuple[int, float, str, str]:
        """Worst first. An alarm outranks a doubt, and a doubt outranks good news."""
        it = self.assessment
        state: str = it.state if it else "learning"
        if self.link != "online" and not EXIT_CODES[state]:
            state = "doubt"
        health = 1.0 if not it or it.health is None else it.health
        return _SEVERITY.index(state), health, self.agent, self.asset


@dataclass
class _Agent:
    status: Heard | None = None
    heard: float = 0.0
    assets: dict[str, Assessment] = field(default_factory=dict)


class Fleet:
    def __init__(self, choice: Choice, stale_after: float) -> None:
        self.malformed = 0
        self.agents: dict[str, _Agent] = {}
        self._choice, self._stale_after = choice, stale_after
        self._entries = 0

    def take(self, letter: Letter, now: float) -> None:
        try:
            post = read_post(letter)
        except ValueError:
            self.malformed += 1
            return
        known = self.agents.get(post.agent)
        new = not known or bool(post.asset and post.asset not in known.assets)
        if not self._choice.has_agent(post.agent) or (new and self._entries >= MOST_ENTRIES):
            return
        self._entries += new
        agent, content = self.agents.setdefault(post.agent, _Agent()), post.content
        if isinstance(content, Assessment):
            agent.assets[post.asset] = content
        elif post.asset:
            agent.assets.pop(post.asset, None)
        else:
            agent.status = content
            # Only a retained message has to be dated by the agent's clock, which may be wrong.
            if not letter.retained:
                agent.heard = now
            elif content:
                said = parse_time(content.time) if content.time else now
                # One from far in the future shows nothing of when it was sent.
                if said - now <= self._stale_after:
                    agent.heard = max(agent.heard, min(said, now))

    def rows(self, now: float) -> list[Row]:
        return sorted(self._rows(now), key=Row.rank)

    def _rows(self, now: float) -> Iterator[Row]:
        for name, agent in self.agents.items():
            link = self._link(agent, now)
            # The broker goes on retaining the health of a removed asset, and of an ended life.
            lives = agent.status.lives if agent.status else {}
            rows = [
                Row(name, link, it if it.life >= lives.get(asset, 0) else None, asset)
                for asset, it in agent.assets.items()
                if asset in lives or not lives
            ]
            for row in rows or [Row(name, link, None)] * bool(agent.status):
                if self._choice.has_state(link, row.state):
                    yield row

    def _link(self, agent: _Agent, now: float) -> str:
        if agent.status is None:
            return "unknown"
        if not agent.status.online:
            return "offline"
        if now - agent.heard > self._stale_after:
            return "stale"
        return (
            "blind" if any(it.state in BLIND for it in agent.status.sources.values()) else "online"
        )


def exit_code(rows: Sequence[Row]) -> int:
    """As `status` has it: a known fault outranks a doubt, but a silent agent knows nothing."""
    speaking = (it.assessment for it in rows if it.link not in SILENT)
    worst = max((EXIT_CODES[it.state] for it in speaking if it), default=0)
    return worst or (UNKNOWN if any(it.link != "online" for it in rows) else 0)
