"""The status in Prometheus's text format. Nothing here needs numpy."""

from collections.abc import Iterator
from itertools import product
from typing import get_args

from wearwatch.agent.messages.status import Status
from wearwatch.models.assessment import GOOD, NO_CAPTURE, State, parse_time

_HELP = {
    "up": "Whether the daemon is running",
    "broker_connected": "Whether it is connected to its broker",
    "queued_assessments": "Assessments that are waiting for the broker",
    "dropped_assessments_total": "Assessments that were dropped from a full queue",
    "store_writable": "Whether the store is being written",
    "config_ok": "Whether it runs the config, and the models, that it was last given",
    "cloned": "Whether another device uses its id",
    "warnings": "How many things need attention, as `status` lists them",
    "source_up": "Whether the source is delivering",
    "source_gaps_total": "Times that the source lost samples",
    "state": "1 for the state that the asset is in",
    "waiting": "Whether the asset has had no capture since it was added or reset",
    "doubt": "Whether a fault could go unseen, in whatever state",
    "health_ratio": "1 as new, 0 at failure",
    "value": "A feature, as the last capture in that direction measured it",
    "usual": "What that is on the sound machine, in the same conditions",
    "capture_good": "Whether the last capture could be trusted",
    "last_capture_timestamp_seconds": "When the last capture began",
    "assessments_total": "The asset's seq",
    "remaining_life_cycles": "Remaining life at the 10, 50 and 90 % quantiles",
    "remaining_life_seconds": "Remaining running time at the 10, 50 and 90 % quantiles",
    "critical_in_cycles": "Cycles until a faulty asset is critical, which is not its failure",
    "critical_in_seconds": "Running time until a faulty asset is critical, likewise",
}


def metrics(status: Status) -> str:
    families: dict[str, list[str]] = {}
    for name, labels, value in _samples(status):
        pairs = ",".join(
            f'{key}="{_escaped(it)}"' for key, it in {"agent": status.agent, **labels}.items()
        )
        families.setdefault(name, []).append(f"wearwatch_{name}{{{pairs}}} {value + 0}\n")
    return "".join(
        f"# HELP wearwatch_{name} {_HELP[name]}.\n"
        f"# TYPE wearwatch_{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
        + "".join(lines)
        for name, lines in families.items()
    )


def _samples(status: Status) -> Iterator[tuple[str, dict[str, str], float]]:
    """What is not known is left out."""
    yield "up", {}, status.running
    yield "store_writable", {}, not status.store.error
    yield "config_ok", {}, not status.config_error
    yield "warnings", {}, len(status.warnings)
    if status.broker.address:
        yield "cloned", {}, status.cloned
        yield "broker_connected", {}, status.broker.connected
        yield "queued_assessments", {}, status.broker.queued
        yield "dropped_assessments_total", {}, status.broker.dropped
    for name, source in status.sources.items():
        yield "source_up", {"source": name}, not source.blind
        yield "source_gaps_total", {"source": name}, source.gaps
    current = status.current()
    for name, detail in status.details.items():
        asset, it = {"asset": name}, current.get(name)
        yield "waiting", asset, it is None
        for state in get_args(State):
            yield "state", {**asset, "state": state}, it is not None and it.state == state
        if it is None:
            continue
        yield "doubt", asset, bool(it.doubt)
        if it.quality != NO_CAPTURE:
            yield "capture_good", asset, it.quality == GOOD
        if it.captured:
            yield "last_capture_timestamp_seconds", asset, parse_time(it.captured)
        yield "assessments_total", asset, it.seq
        if it.health is not None:
            yield "health_ratio", asset, it.health
        for way, values in (detail.values | {it.direction or "": it.values}).items():
            for feature, read in values.items():
                labels = {**asset, "feature": feature, "unit": read.unit}
                labels |= {"direction": way} if way else {}
                yield "value", labels, read.value
                if read.usual is not None:
                    yield "usual", labels, read.usual
        forecasts = {"remaining_life": it.rul, "critical_in": it.critical_in}.items()
        for (metric, forecast), bound in product(forecasts, ("p10", "p50", "p90")):
            if forecast and (left := getattr(forecast, bound)) is not None:
                unit = "cycles" if forecast.unit == "cycles" else "seconds"
                yield f"{metric}_{unit}", {**asset, "bound": bound}, left


def _escaped(label: str) -> str:
    return label.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
