"""Brings a monitor's saved state from an earlier format to today's."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import msgspec
import numpy as np

from wearwatch.models.arrays import SavedArray
from wearwatch.models.assessment import Finding, Grade, Reason
from wearwatch.models.features.direction import NONE, SIGNED, Direction
from wearwatch.models.features.quantities import is_electric
from wearwatch.models.features.throw import NAMES, POINTS
from wearwatch.models.features.vibration import SLOW_RPM, VELOCITY
from wearwatch.models.history import History
from wearwatch.models.normal.covariates.upgrade import Lines
from wearwatch.models.normal.running import Levels
from wearwatch.models.settings import AssetSettings

_FINDINGS_VERSION, _CLOCKS_VERSION, _SIGHT_VERSION = 3, 4, 8


def upgraded(raw: bytes, version: int, settings: AssetSettings) -> bytes:
    old = msgspec.msgpack.decode(raw)
    if version < _FINDINGS_VERSION:
        _add_findings(old, settings.alarm.persistence)
    if version < _CLOCKS_VERSION:
        _add_clocks(old["baselines"], settings.baseline)
    if version < _SIGHT_VERSION:
        _add_sight(old, settings)
        _shrink_histories(old["tracks"].values())
    _add_directions(old, settings)
    _add_running(old, settings)
    _add_slow_lines(old, settings)
    return msgspec.msgpack.encode(old)


def _add_clocks(normal: dict[str, Any], baseline: int) -> None:
    """From formats 1 to 3. Their clock starts now, and each band starts at its baseline."""
    for rows in normal.get("readings", {}).values():
        rows[:] = [(0.0, *it) for it in rows]
    for regime, lines in normal.get("effects", {}).items():
        spread = np.array(normal["learned"][regime][1])
        normal["effects"][regime] = msgspec.convert(lines, Lines).effect(spread, baseline).save()


def _add_findings(saved: dict[str, Any], persistence: int) -> None:
    """From formats 1 and 2. They had no findings, so an alarm's first reason stands as one."""
    tracks, acute, saved["acute"] = saved["tracks"].values(), saved["acute"], {}
    for track in tracks:
        old = track["forecasts"] = track["standing"]
        track["verdict"], track["memories"] = {"judged": True, **old, **old["latch"]}, {}
        if memory := track.get("recall"):
            name, _, memory["meaning"] = memory["meaning"].partition(" ")
            track["memories"][f"indicator {name}"] = memory
    if acute:
        saved["acute"] = {"grade": Grade.CRITICAL, "wear": 1.0, "health": 0.0}
        saved["acute"] |= {"better": persistence - acute["to_clear"], "reasons": [acute["reason"]]}
    for verdict in (saved["acute"], *(it["verdict"] for it in tracks)):
        for it in msgspec.convert(verdict.get("reasons", [])[:1], list[Reason]):
            state = Grade(verdict["grade"]).state
            verdict["findings"] = [Finding("departure", state, it.text, feature=it.feature)]


def _add_sight(saved: dict[str, Any], settings: AssetSettings) -> None:
    """From formats 1 to 7."""
    normal, units = saved["baselines"], saved["channels"]
    saved["sudden"] = {"verdict": saved.pop("acute"), "failures": saved.pop("failures", [])}
    # The daily marks behind its dates are all that it kept of its gaps.
    marks = saved.get("usage", {}).get("marks", [])
    longest = max((b[0] - a[0] for a, b in pairwise(marks)), default=0.0)
    saved["sight"] = [normal.get("clock", 0.0), longest]
    bands = (it["band"][1] for it in saved["tracks"].values() if it.get("band"))
    normal["captures"] = max(normal["habits"]["captures"], sum(bands))
    moved = zip(units, normal["habits"]["moved"], strict=True)
    rows = saved["meaning"]["capture.mode"].startswith("row")
    normal["sensors"] = {"outages": {"worked": [it for it, count in moved if rows or count > 0]}}
    # The features that have a new meaning, and are learned again beside the rest.
    changed: list[str] = []
    saved["changed"] = changed
    rpm = settings.bearing.rpm
    if isinstance(rpm, str) or (rpm and rpm <= SLOW_RPM):
        changed += [f"{it}.{VELOCITY}" for it in units]
    motors = [it for it in units if is_electric(it, units[it])]
    changed += [f"{it}.duration" for it in motors[1:]]
    throws = normal.get("throws", {})
    for regime, reference in throws.pop("references", {}).items():
        further = [it for it in reference[0][1:] if is_electric(it, units.get(it, ""))]
        changed += [f"{channel}.{it}" for channel in further for it in NAMES]
        throws.setdefault("drives", {})[regime] = [_without(reference, further)]


def _add_directions(saved: dict[str, Any], settings: AssetSettings) -> None:
    """From formats 1 to 8, in which a machine with no force could have one baseline for both."""
    channels, meaning, normal = list(saved["channels"]), saved["meaning"], saved["baselines"]
    if settings.direction or "force" in channels or meaning.get("direction") != NONE:
        return
    direction, throws = Direction.of(settings, channels), normal.setdefault("throws", {})
    meaning["direction"] = direction.meaning
    if direction.inferred != SIGNED:
        throws["alternates"] = False
        return
    absences = saved.setdefault("absences", {})
    absences["suspect"] = [way + it for it in absences.get("suspect", ()) for way in SIGNED]
    for owner, names in (
        (saved, ("tracks", "surveys")),
        (normal, ("pending", "learned", "readings", "effects", "late")),
        (throws, ("drives",)),
        (absences, ("outvoted",)),
    ):
        for name in owner.keys() & names:
            owner[name] = {way + key: it for key, it in owner[name].items() for way in SIGNED}


def _add_running(saved: dict[str, Any], settings: AssetSettings) -> None:
    """From formats 1 to 8. It is taken to have run in its baseline, so a stop now is known."""
    centres = [centre for centre, _ in saved["baselines"]["learned"].values()]
    if centres and saved["meaning"]["capture.mode"].startswith("row"):
        levels = dict(zip(saved["channels"], np.abs(centres).max(axis=0).tolist(), strict=True))
        saved["baselines"]["running"] = Levels(levels, settings.baseline)


def _add_slow_lines(saved: dict[str, Any], settings: AssetSettings) -> None:
    """From formats 1 to 8. A velocity may now read higher, but an alarm keeps its baseline."""
    alarmed = any(it["verdict"].get("grade") for it in saved["tracks"].values())
    if not (settings.bearing.rpm or alarmed):
        saved["changed"] += [f"{it}.{VELOCITY}" for it in saved["channels"]]


def _shrink_histories(tracks: Iterable[dict[str, Any]]) -> None:
    """From formats 1 to 7, which kept a bin's count as a double."""

    def shrunk(raw: bytes) -> bytes:
        return History(*np.frombuffer(raw, dtype="<f8").reshape(3, len(raw) // 24)).to_bytes()

    for track in tracks:
        track["histories"] = {name: shrunk(raw) for name, raw in track["histories"].items()}
        if escalation := track.get("escalation"):
            escalation[0] = shrunk(escalation[0])


def _without(reference: list[Any], loads: list[str]) -> list[Any]:
    """Every motor was timed by the first. Each now has a reference of its own."""
    channels, count, phases, *arrays, shown = reference
    kept = np.r_[True, np.repeat([it not in loads for it in channels], POINTS)]
    tables = (msgspec.convert(it, SavedArray).array() for it in arrays)
    cut = (SavedArray.of(np.ascontiguousarray(it[:, kept])) for it in tables)
    return [[it for it in channels if it not in loads], count, phases, *cut, shown]
