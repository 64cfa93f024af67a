"""Reads a config file's tables, and blames their mistakes on it."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wearwatch.agent.errors import AgentError
from wearwatch.drivers.encoding import encoding_of
from wearwatch.models.errors import SettingError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MOST_BYTES = 2**20

# The parser's time and memory go by the square of a dotted key's parts.
_DEEPEST, _LONGEST_KEY, _MOST_DOTS = 32, 1000, 50_000
# Strings and comments. One that never ends is left for the parser to find.
_TEXTS = re.compile(
    r'"""(?:[^"\\]+|\\[\s\S]|"(?!""))*"*'
    r"|'''[\s\S]*?(?:'{3,5}|\Z)"
    r'|"(?:[^"\\\n]+|\\.)*"?'
    r"|'[^'\n]*'?"
    r"|#.*"
)
_WORDS = re.compile(r"[^=,\[\]{}\n]+")


def parse_toml(text: str) -> dict[str, Any]:
    """A ValueError says what is wrong and where."""
    _check_keys(_TEXTS.sub(lambda it: "\n" * it[0].count("\n"), text))
    try:
        data: dict[str, Any] = tomllib.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    return data


def _check_keys(bare: str) -> None:
    total = 0
    for word in _WORDS.finditer(bare):
        dots = word[0].count(".")
        # A number has one.
        total += dots * (dots > 1)
        if dots >= _DEEPEST or len(word[0].strip()) > _LONGEST_KEY:
            line = bare.count("\n", 0, word.start()) + 1
            raise ValueError(
                f"a key has over {_DEEPEST} parts or {_LONGEST_KEY:,} characters (at line {line})"
            )
    if total > _MOST_DOTS:
        raise ValueError(f"its dotted keys have over {_MOST_DOTS:,} parts in all")


@contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise AgentError(f"{path}: {error}") from None


def read_tables(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            raw = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise AgentError(
            f"{path}: cannot read the config ({error.strerror}); name one with -c, or start one "
            "with `wearwatch init point-machine`"
        ) from None
    if len(raw) > MOST_BYTES:
        raise AgentError(f"{path}: it is over {MOST_BYTES >> 20} MiB, so it is no config; check -c")
    try:
        return parse_toml(re.sub("\r\n?", "\n", raw.decode(encoding_of(raw))))
    except ValueError as error:
        raise AgentError(f"{path}: not valid TOML: {error}; mend it there") from None
