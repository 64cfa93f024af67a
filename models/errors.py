"""What can be wrong with settings, a model file or training data."""

from collections.abc import Iterable

# A longer list would bury the suggestion in a message that must stay one line.
_MOST_LISTED = 8


class ModelError(Exception):
    """A model cannot be read, used or trained. The message is one line for the user."""


class SettingError(Exception):
    """One setting is wrong. The caller adds where it came from."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem

    def under(self, section: str) -> "SettingError":
        return SettingError(f"{section}.{self.key}", self.problem)


def unknown(kind: str, given: str, choices: Iterable[str]) -> str:
    """Say that `given` is no known `kind`, and name the nearest that is."""
    import difflib

    names, given = list(choices), given[:100]
    if not names:
        return f"unknown {kind} {given!r}; there is none to choose from"
    nearest = difflib.get_close_matches(given.lower(), names, n=1, cutoff=0)[0]
    listed = f" (known: {', '.join(names)})" if 1 < len(names) <= _MOST_LISTED else ""
    return f"unknown {kind} {given!r}; did you mean {nearest!r}?{listed}"
