"""Gathers assets' lives from the store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgspec
import numpy as np

from wearwatch.agent.config.asset import AssetPlan
from wearwatch.agent.desk.lives.file import VERSION, Row, StoredLife
from wearwatch.agent.store.reading import blamed_on_store, feature_names, history_rows
from wearwatch.drivers.base import Channel
from wearwatch.models.assessment import GOOD, NO_REGIME, Assessment, State, parse_time
from wearwatch.models.features.measurement import age_unit, catalogue_for

# A stall is cut at the longest length allowed, to the nearest sample.
_NEARLY = 0.999


@dataclass
class Gathered:
    """One life, since its baseline was last begun."""

    first_seq: int
    last_seq: int = 0
    state: State = "learning"
    rows: list[Row] = field(default_factory=list)
    layouts: list[tuple[str, ...]] = field(default_factory=list)
    """The names of each row's features."""

    def stored(self, plan: AssetPlan, life: int, longest: float | None = None) -> StoredLife:
        """With the features that all its rows have, since settings may have changed on the way."""
        settings, layouts = plan.settings, set(self.layouts)
        names = tuple(it for it in self.layouts[-1] if all(it in each for each in layouts))
        places = {it: [it.index(name) for name in names] for it in layouts}
        durations = [place for place, it in enumerate(names) if it.endswith(".duration")]
        rows = []
        for row, layout in zip(self.rows, self.layouts, strict=True):
            values = np.frombuffer(row.features, "<f4")[places[layout]]
            stalled = row.stalled or bool(
                (values[durations] >= _NEARLY * (longest or settings.capture.longest)).any()
            )
            rows.append(msgspec.structs.replace(row, stalled=stalled, features=values.tobytes()))
        known = {it.name: it for it in plan.signal.channels}
        own, units = names, [known[it].unit for it in settings.channels]
        if settings.capture.mode != "row":
            own = tuple(it.removesuffix(".rms") for it in names if it.endswith(".rms"))
        slow = dict.fromkeys(name for it in rows for name in it.slow)
        return StoredLife(
            VERSION,
            asset=plan.name,
            life=life,
            profile=settings.profile,
            mode=settings.capture.mode,
            unit=age_unit(settings, clocked=plan.signal.clocked),
            rate=plan.signal.rate,
            channels=tuple(known.get(it, Channel(name=it)) for it in own),
            slow=tuple(known.get(it, Channel(name=it)) for it in slow),
            added=catalogue_for(settings, settings.channels, units).added,
            names=names,
            rows=rows,
        )


def gather(folder: Path, assets: Sequence[str]) -> Mapping[tuple[str, int], Gathered]:
    """By asset and life."""
    lives: dict[tuple[str, int], Gathered] = {}
    with blamed_on_store(folder):
        for asset, life, age, layout, features, message, direction in history_rows(folder):
            if asset not in assets or len(features) != 4 * len(names := feature_names(layout)):
                continue
            said = msgspec.json.decode(message, type=Assessment)
            found = lives.get((asset, life))
            # A change of settings that gives features a new meaning starts the age again.
            if found is None or age < found.rows[-1].age:
                found = lives[asset, life] = Gathered(said.seq)
            # Training sorts captures into regimes of its own.
            quality = GOOD if said.quality == NO_REGIME else said.quality
            time, failed = parse_time(said.time), said.has_failed
            found.rows.append(Row(time, age, quality, failed, said.slow, features, direction))
            found.layouts.append(names)
            found.last_seq, found.state = said.seq, said.state
    return dict(sorted(lives.items()))
