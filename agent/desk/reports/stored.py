"""Reads a device's history for its page. It writes nothing, and never holds the daemon up."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import msgspec
import numpy as np

from wearwatch.agent.pictures.trace import Point, Trace, extended
from wearwatch.agent.store.reading import (
    blamed_on_store,
    feature_names,
    history_rows,
    monitor_state,
    query,
)
from wearwatch.agent.store.records import LifeStart
from wearwatch.models.assessment import Assessment

# Of each asset: the present life, and those just before it.
MOST_LIVES = 4

_STARTS = (
    "SELECT asset, life, first_seq, time, note FROM lives WHERE asset = ? "
    f"ORDER BY life DESC LIMIT {MOST_LIVES}"
)


@dataclass
class History:
    """One asset's latest lives, by number."""

    traces: dict[int, Trace] = field(default_factory=dict)
    starts: dict[int, LifeStart] = field(default_factory=dict)
    state: bytes | None = None
    """Its monitor's, in the present life."""

    @property
    def life(self) -> int:
        return max([1, *self.traces, *self.starts])


def read_histories(folder: Path, assets: Collection[str]) -> dict[str, History]:
    histories = {name: History() for name in assets}
    with blamed_on_store(folder):
        for asset, life, _, names, features, message, _ in history_rows(folder):
            if asset in histories:
                traces = histories[asset].traces
                traces[life] = extended(traces.get(life), _point(names, features, message))
                if len(traces) > MOST_LIVES:
                    del traces[min(traces)]
        for name, history in histories.items():
            history.starts = {it[1]: LifeStart(*it) for it in query(folder, _STARTS, name)}
            history.state = monitor_state(folder, name)
    return histories


def _point(layout: str | None, features: bytes, message: str) -> Point:
    assessment, names = msgspec.json.decode(message, type=Assessment), feature_names(layout)
    if len(features) != 4 * len(names):
        return Point(assessment)
    return Point(assessment, names, np.frombuffer(features, "<f4").astype(np.float64))
