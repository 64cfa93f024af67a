"""What the owner's own records say of each asset, from a CSV that may change while we run."""

import csv
import io
import logging
import re
import threading
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from wearwatch.agent.errors import AgentError
from wearwatch.agent.terminal.text import printable
from wearwatch.drivers.encoding import encoding_of

_log = logging.getLogger(__name__)

FACETS = ("place", "type", "owner", "criticality")
# Each column, with the headings that people give it.
_HEADINGS = {
    "agent": "agent|agent id|agent name|device",
    "asset": "asset|asset id|asset name",
    "place": "place|location|site",
    "type": "type|asset type|machine type|equipment type",
    "owner": "owner|asset owner|maintainer",
    "criticality": "criticality|asset criticality|priority",
    "reference": r"(\w+ )?(reference|ref)( no| number)?",
}
_BLANKS = ("n/a", "#n/a", "-", "?", "tbc", "tbd")
_SEPARATORS = ",;\t|"
_MOST_BYTES, _MOST_TITLES, _LONGEST_CELL = 2**24, 30, 200


@dataclass(frozen=True)
class Entry:
    place: str = ""
    type: str = ""
    owner: str = ""
    criticality: str = ""
    reference: str = ""
    rank: float = float("inf")
    """Of its criticality. The most critical has the lowest."""

    @property
    def words(self) -> list[str]:
        return list(filter(None, (self.place, self.type, self.owner, self.reference)))


UNLISTED = Entry()


@dataclass(frozen=True)
class Entries:
    by_name: Mapping[tuple[str, str], Entry] = field(default_factory=dict)
    """By agent and asset, in lower case. An empty agent stands for any."""
    unread: Sequence[str] = ()
    """The headings of the columns that were passed over."""

    def key(self, agent: str, asset: str) -> tuple[str, str]:
        own = agent.lower(), asset.lower()
        return own if own in self.by_name else ("", own[1])

    def of(self, agent: str, asset: str) -> Entry:
        return self.by_name.get(self.key(agent, asset), UNLISTED)

    def choices(self, facet: str) -> list[str]:
        found = {
            (it.rank if facet == "criticality" else 0, getattr(it, facet))
            for it in self.by_name.values()
        }
        return [name for _, name in sorted(found) if name]


class Register:
    def __init__(
        self,
        path: Path | None,
        criticalities: Sequence[str],
        checks: Sequence[Callable[[Entries], None]],
    ) -> None:
        """Each of `checks` raises an AgentError at a version that will not do."""
        self.path, self._criticalities, self._checks = path, criticalities, checks
        self._lock = threading.Lock()
        self.trouble = ""
        """Why the file's latest version is not in use."""
        self._stamp = self._stamp_now()
        self._entries = self._read()

    @property
    def entries(self) -> Entries:
        """As the file now has them or, if it cannot be read, as it last did."""
        with self._lock:
            if self._stamp != (stamp := self._stamp_now()):
                self._stamp, self.trouble = stamp, ""
                try:
                    self._entries = self._read()
                except AgentError as error:
                    self.trouble = str(error)
                    _log.error("the register stays as it was: %s", error)
            return self._entries

    def _read(self) -> Entries:
        entries = read_register(self.path, self._criticalities) if self.path else Entries()
        for check in self._checks:
            check(entries)
        return entries

    def _stamp_now(self) -> tuple[int, ...]:
        try:
            it = self.path.stat() if self.path else None
        except OSError:
            return ()
        return (it.st_ino, it.st_ctime_ns, it.st_size) if it else ()


def read_register(path: Path, criticalities: Sequence[str]) -> Entries:
    """`criticalities` are those that it may have, the highest first."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(_MOST_BYTES + 1)
        if len(raw) > _MOST_BYTES:
            raise ValueError(f"it is over {_MOST_BYTES >> 20} MiB; leave out what is not watched")
        text = raw.decode(encoding_of(raw), errors="replace")
        # A Mac may save an accent apart from its letter, and that place would fit no route.
        return _entries(unicodedata.normalize("NFC", text), criticalities)
    except OSError as error:
        raise AgentError(f"{path}: cannot read it ({error.strerror}); check the path") from None
    except ValueError as error:
        raise AgentError(printable(f"{path}: {error}")) from None


def _entries(text: str, criticalities: Sequence[str]) -> Entries:
    rows = _rows(text)
    _, head = next(rows)
    columns = _columns(head)
    ranks = {it.casefold(): rank for rank, it in enumerate(criticalities)}
    found: dict[tuple[str, str], Entry] = {}
    # A word that is typed in two ways is one, as it was first typed.
    spellings: dict[tuple[str, str], str] = {}
    for line, cells in rows:
        if any(cells[len(head) :]):
            raise ValueError(f"line {line} has more cells than the headings; quote its separators")
        given = {name: "".join(cells[at : at + 1]) for name, at in columns.items()}
        given = {name: "" if it.lower() in _BLANKS else it for name, it in given.items()}
        key = given.pop("agent", "").lower(), given.pop("asset").lower()
        if not key[1] or cells == head:
            continue
        for name in given.keys() & FACETS:
            given[name] = spellings.setdefault((name, given[name].casefold()), given[name])
        if (level := given.get("criticality", "")) and level.casefold() not in ranks:
            raise ValueError(
                f"line {line}: the criticality {level!r} is none of {', '.join(criticalities)}; "
                "change it, or list your own as `criticalities` under [centre], the highest first"
            )
        entry = Entry(**given, rank=ranks.get(level.casefold(), UNLISTED.rank))
        if found.setdefault(key, entry) != entry:
            raise ValueError(
                f"line {line}: {key[1]} is listed before, with other details; remove one, or name "
                "each one's agent in a column `agent`"
            )
    if not found:
        raise ValueError("it lists no asset under its headings")
    return Entries(found, [it for at, it in enumerate(head) if it and at not in columns.values()])


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """From the headings on, each with its line's number."""
    lines = io.StringIO(text, newline=None).readlines()
    start, separator = _headings_among(lines[:_MOST_TITLES])
    # A space after a closing quotation mark would be an error.
    tight = (re.sub(rf'" +(?=[{separator}]|$)', '"', it) for it in lines[start:])
    reader = csv.reader(tight, delimiter=separator, skipinitialspace=True, strict=True)
    line = start + 1
    try:
        for cells in reader:
            yield line, [printable(" ".join(it.split())[:_LONGEST_CELL]) for it in cells]
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}; check its quotation marks") from None


def _headings_among(lines: Sequence[str]) -> tuple[int, str]:
    """Their place, and their separator."""
    for at, line in enumerate(lines):
        for separator in _SEPARATORS:
            names = set(map(_column, line.split(separator))) - {None}
            if "asset" in names and len(names) > 1:
                return at, separator
    raise ValueError(
        "no row has the heading `asset` and one of agent, place, type, owner, criticality and "
        "reference; add them, and save it as CSV"
    )


def _columns(head: Sequence[str]) -> dict[str, int]:
    """Of two headings that fit a column, the one that is its own name is taken."""
    columns: dict[str, int] = {}
    for name in _HEADINGS:
        fitting = [at for at, it in enumerate(head) if _column(it) == name]
        fitting = [at for at in fitting if _plain(head[at]) == name] or fitting
        if len(fitting) > 1:
            both = " and ".join(repr(head[at]) for at in fitting[:2])
            raise ValueError(f"both {both} could be the {name}; head just one of them `{name}`")
        if fitting:
            columns[name] = fitting[0]
    if "asset" not in columns:
        raise ValueError("its headings cannot be told apart; check their quotation marks")
    return columns


def _column(heading: str) -> str | None:
    return next((name for name, it in _HEADINGS.items() if re.fullmatch(it, _plain(heading))), None)


def _plain(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", heading.lower()))
