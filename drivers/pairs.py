"""Finds channels' values in a line of labelled ones, such as `Force (kN): 1.2, Motor amps=3 A`."""

import re
from collections.abc import Sequence

from wearwatch.drivers.fields import WORDS, number_of
from wearwatch.drivers.quantities import NUMBER, AmbiguousError, Quantities

_END = r"(?![^\s,;&|])"
_WORD = re.compile(rf"(?:[-+]?(?:nan|inf|infinity)|{'|'.join(WORDS)}){_END}", re.IGNORECASE)
# A word after the number is not its unit if it is the next pair's key.
_VALUE = re.compile(rf"({NUMBER})(?:([^\s,;&|]+)|\s+([^\s,;&|=:]+){_END}(?!\s*[=:]))?{_END}")
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}[ \u00a0\u202f]\d{3}(?!\d|\s*[=:])")
_ONLY_WORDS = re.compile(r" *(?:[^\W\d][\w.-]* +)+")
_BETWEEN_PAIRS = re.compile(r"[,;&|\t]")


class Pairs:
    """A key also fits a longer label, as `current` does `Motor current`, until it has been seen
    alone. From then on the longer one is taken for another value."""

    def __init__(self, keys: Sequence[str], quantities: Quantities) -> None:
        self._quantities = quantities
        self._places: dict[str, list[int]] = {}
        for place, key in enumerate(keys):
            self._places.setdefault(_spelled(key), []).append(place)
        names = (r"\s+".join(map(re.escape, it.split())) for it in self._places)
        self._label = re.compile(
            rf"(?<![^\s,;&|])({'|'.join(sorted(names, key=len, reverse=True))})"
            r"\s*(?:[(\[]([^)\]]{1,20})[)\]]\s*)?[=:]\s*",
            re.IGNORECASE,
        )
        self._seen_alone: set[str] = set()

    def read(self, line: str) -> dict[int, float]:
        """By each channel's place. A ValueError if one of them is there and spoiled."""
        labels = list(self._label.finditer(line)) if self._places else []
        keys = [_spelled(it[1]) for it in labels]
        if not self._places.keys() >= set(keys):
            raise ValueError
        # A line with several keys, and each just once, is a sample whatever stands before them.
        whole = len(keys) == len(set(keys)) == len(self._places) > 1
        alone = [whole or self._is_alone(it, key) for it, key in zip(labels, keys, strict=True)]
        self._seen_alone.update(key for key, it in zip(keys, alone, strict=True) if it)
        words: dict[int, float] = {}
        numbers: dict[int, tuple[str, str]] = {}
        ends = [*(it.start() for it in labels[1:]), len(line)]
        for label, key, is_alone, end in zip(labels, keys, alone, ends, strict=False):
            for place in self._places[key] if is_alone or key not in self._seen_alone else ():
                # A key that comes twice is two lines run together.
                if place in words or place in numbers:
                    raise ValueError
                if word := _WORD.match(line, label.end(), end):
                    words[place] = number_of(word[0])
                else:
                    numbers[place] = self._value(place, line[label.end() : end], label[2] or "")
        return words | self._quantities.read(numbers)

    def _is_alone(self, label: re.Match[str], key: str) -> bool:
        if label[2] and not self._quantities.is_unit(self._places[key][0], label[2].strip()):
            return False
        before = _BETWEEN_PAIRS.split(label.string[: label.start()])[-1]
        return not _ONLY_WORDS.fullmatch(before)

    def _value(self, place: int, text: str, in_label: str) -> tuple[str, str]:
        if spaced := _SPACED_THOUSANDS.match(text):
            raise AmbiguousError(f"{spaced[0]} may be one number or two; have it sent unspaced")
        found = _VALUE.match(text)
        if not found or (found[2] and not self._quantities.is_unit(place, found[2])):
            raise ValueError
        words = (it.strip(" .()[]") for it in (found[2] or found[3] or "", in_label))
        return found[1], next((it for it in words if self._quantities.is_unit(place, it)), "")


def _spelled(key: str) -> str:
    return " ".join(key.lower().split())
