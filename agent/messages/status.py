"""What the agent says about itself, to `status` and on MQTT."""

from collections.abc import Iterable
from typing import Literal

from msgspec import UNSET, Struct, UnsetType, field, json, structs

from wearwatch.agent.messages.faults import FaultReport
from wearwatch.models.assessment import Assessment, Reset, Value

UNKNOWN = 3
EXIT_CODES = {"learning": 0, "healthy": 0, "unknown": UNKNOWN, "faulty": 1, "critical": 2}
WORST_FIRST = ("critical", "faulty", "unknown", "learning", "healthy")
BLIND = ("silent", "failed", "stopped")
CLONED = "another device uses this `agent.id`, as a clone of its card would; give each its own"
# Of what was done at a reset.
LONGEST_NOTE = 1000
# A status lists every source and asset. A config's 1 MiB of them makes under a third of this.
LONGEST_STATUS = 2**24
# A queue this deep is a backlog, and its coming and going is news.
BACKLOG = 100


def exit_code_of(assessments: Iterable[Assessment]) -> int:
    """That of the worst. An alarm outranks a doubt."""
    return EXIT_CODES[
        min((it.state for it in assessments), key=WORST_FIRST.index, default="healthy")
    ]


class SourceStatus(Struct, frozen=True, kw_only=True):
    driver: str
    state: Literal["opening", "ok", "silent", "failed", "ended", "stopped"]
    error: str | None = None
    lost: int = 0
    """Captures that came faster than they could be assessed, since it was opened."""
    skipped: int = 0
    """Lines, frames or messages that were no sample."""
    gaps: int = 0
    """Times that samples were lost."""
    warning: str | None = None

    @property
    def blind(self) -> bool:
        return self.state in BLIND


class BrokerStatus(Struct, frozen=True, kw_only=True):
    address: str | None
    connected: bool
    queued: int
    dropped: int
    error: str | None = None


class StoreStatus(Struct, frozen=True, kw_only=True):
    error: str | None = None
    damaged: list[str] = field(default_factory=list)
    """Stores that were set aside and are still in the folder."""


class AssetDetail(Struct, frozen=True, kw_only=True):
    life: int
    spark: list[float]
    notes: list[str] = field(default_factory=list)
    faults: FaultReport | None = None
    values: dict[str, dict[str, Value]] = field(default_factory=dict)
    """The last of each direction, since the daemon started."""


class Presence(Struct, frozen=True, kw_only=True):
    """The retained `status` message."""

    online: bool = True
    schema: int = 1
    agent: str
    run: str | None = None
    """A random id for this start of the daemon."""
    version: str
    time: str
    sources: dict[str, SourceStatus]
    queued: int
    dropped: int
    broker_error: str | None
    store: StoreStatus
    config_error: str | None
    lives: dict[str, int] = field(default_factory=dict)
    """Each asset that it watches now, with its present life."""
    profiles: dict[str, str] = field(default_factory=dict)
    """Each of those assets' profile."""
    reset_notes: dict[str, str] = field(default_factory=dict)
    """What was done to each asset that has had no capture since its reset."""
    resets: dict[str, tuple[Reset, ...]] = field(default_factory=dict)
    """Each of those assets' resets."""
    certificate_ends: str | None = None
    cloned: bool = False
    """Another device publishes under this agent's id."""
    warnings: list[str] = field(default_factory=list)
    """What needs someone's attention, and does not stop it working yet."""

    def within(self, room: int) -> bytes:
        """As JSON. If that is over `room` bytes, the sources that are well are left out."""
        if len(whole := json.encode(self)) <= room:
            return whole
        ill = {name: it for name, it in self.sources.items() if it.state != "ok" or it.warning}
        return json.encode(structs.replace(self, sources=ill))

    def gist(self) -> object:
        """What is worth a message when it changes."""
        sources = {
            name: (it.state, it.error, bool(it.lost), it.warning)
            for name, it in self.sources.items()
        }
        errors = (self.broker_error, self.store, self.config_error, self.cloned, self.warnings)
        return sources, self.queued > BACKLOG, self.dropped, errors, self.lives, self.profiles


class Offline(Struct, frozen=True, kw_only=True):
    """The last will, and the last message of a clean stop."""

    online: bool
    run: str | UnsetType = UNSET
    """If it keeps losing its link, so that a clone can tell that this is not its own."""
    lives: dict[str, int] | UnsetType = UNSET
    """If the broker retains the health of a removed asset, or of an ended life."""


class Status(Struct, frozen=True, kw_only=True):
    """What `status --json` prints."""

    agent: str
    running: bool
    broker: BrokerStatus
    sources: dict[str, SourceStatus]
    store: StoreStatus
    config_error: str | None = None
    """Why the last reload was refused."""
    cloned: bool = False
    warnings: list[str] = field(default_factory=list)
    assets: list[Assessment]
    details: dict[str, AssetDetail]
    """For every asset, whether or not it has an assessment yet."""

    def current(self) -> dict[str, Assessment]:
        """The latest assessments, less those of a life that a reset has ended."""
        return {it.asset: it for it in self.assets if it.life == self.details[it.asset].life}

    def exit_code(self) -> int:
        """A known fault outranks a device in trouble, but a stopped daemon knows nothing."""
        if not self.running:
            return UNKNOWN
        blind = any(it.blind for it in self.sources.values())
        troubled = blind or self.cloned or self.store.error or self.config_error
        return exit_code_of(self.current().values()) or (UNKNOWN if troubled else 0)
