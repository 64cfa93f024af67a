"""Finds numbers in JSON that a device sent."""

import json
import math
from typing import Any

# How a contact is said to be closed or open.
WORDS = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}


def read_json(text: bytes) -> Any:
    """Python's reader takes NaN, which devices do send. A ValueError if it is not JSON."""
    try:
        return json.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


def field_of(document: Any, key: str) -> Any:
    """`a.b.0` looks into objects and arrays, in any letter case. A KeyError if it is not there."""
    while key:
        if isinstance(document, list):
            document = {str(place): it for place, it in enumerate(document)}
        if not isinstance(document, dict):
            raise KeyError(key)
        members = {name.lower(): it for name, it in document.items()}
        # A name may itself hold a dot.
        name, _, key = (key, "", "") if key.lower() in members else key.partition(".")
        document = members[name.lower()]
    return document


def number_of(value: Any) -> float:
    """null is a missing value. A ValueError for all but that, a number, or on and off."""
    if value is None:
        return math.nan
    if isinstance(value, str) and (word := value.strip().lower()) in WORDS:
        return WORDS[word]
    if not isinstance(value, int | float | str) or "_" in str(value):
        raise ValueError("it is not a number")
    try:
        return float(value)
    except OverflowError:
        raise ValueError("it is too large") from None
