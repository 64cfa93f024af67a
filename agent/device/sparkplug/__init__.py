"""Sparkplug B 3.0, beside the JSON topics: the agent is an edge node, and each asset a device."""

from typing import NamedTuple

from wearwatch.models.assessment import Assessment


class Device(NamedTuple):
    """An asset whose source works."""

    latest: Assessment | None
    """Of its present life."""
    features: tuple[str, ...]
    """Those that have metrics of their own."""
