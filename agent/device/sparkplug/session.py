"""What an edge node says on one connection, and in what order. It has no clock and no network."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from wearwatch.agent.device.sparkplug import Device
from wearwatch.agent.device.sparkplug.payload import REBIRTH, Kind, Metric, encode
from wearwatch.models.assessment import Assessment, Rul, Value, parse_time

Said: TypeAlias = Iterator[tuple[str, bytes]]
"""Topics and payloads."""

WRAP = 256


def metrics_of(it: Assessment | None, features: Sequence[str] = ()) -> list[Metric]:
    """A birth lists them all, so an asset with no assessment yet has them as nulls."""
    first = it.findings[0] if it and it.findings else None
    failed, values = (it.failed_throw, it.values) if it else (None, {})
    behind = getattr(first, "feature", None) or None
    return [
        Metric("State", Kind.STRING, it.state if it else None),
        Metric("Health", Kind.DOUBLE, it.health if it else None),
        Metric("Quality", Kind.STRING, it.quality if it else None),
        Metric("Reason", Kind.STRING, it.reasons[0].feature if it and it.reasons else None),
        *(
            Metric(f"Finding/{key.title()}", Kind.STRING, getattr(first, key, None) or None)
            for key in ("fault", "text", "advice")
        ),
        *(
            Metric(f"FailedThrow/{key.title()}", Kind.STRING, getattr(failed, key, None))
            for key in ("fault", "time")
        ),
        *_forecast("RUL", it.rul if it else None),
        Metric("Life", Kind.LONG, it.life if it else None),
        Metric("Assessment", Kind.LONG, it.seq if it else None),
        *_forecast("CriticalIn", (it.critical_in or None) if it else None),
        Metric("Doubt", Kind.STRING, (it.doubt or None) if it else None),
        Metric("Direction", Kind.STRING, (it.direction or None) if it else None),
        Metric("Finding/Feature", Kind.STRING, behind),
        *_value("Finding", values.get(behind or "")),
        *(each for name in features for each in _value(f"Values/{name}", values.get(name))),
    ]


def _value(name: str, it: Value | None) -> list[Metric]:
    kinds = {"value": Kind.DOUBLE, "usual": Kind.DOUBLE, "unit": Kind.STRING}
    return [
        Metric(f"{name}/{key.title()}", kind, getattr(it, key, None)) for key, kind in kinds.items()
    ]


def _forecast(name: str, rul: Rul | None) -> list[Metric]:
    bounds = (
        Metric(f"{name}/{it.upper()}", Kind.LONG, getattr(rul, it, None))
        for it in ("p10", "p50", "p90")
    )
    return [*bounds, Metric(f"{name}/Unit", Kind.STRING, rul.unit if rul else None)]


class Session:
    def __init__(self, group: str, node: str, bd_seq: int, *, typed: bool = False) -> None:
        """Data are `typed` only for a host that does not remember the births' types."""
        self._typed = typed
        self.born = False
        self._group, self._node = group, node
        self._bd_seq = Metric("bdSeq", Kind.LONG, bd_seq)
        self._seq = 0
        self._devices: dict[str, Assessment | None] = {}
        """Those that are alive, each with what was last said of it."""
        self._features: dict[str, tuple[str, ...]] = {}
        """Of each that has been born since the node was."""

    def suits(self, devices: Mapping[str, Device]) -> bool:
        """Whether it is born, and need not be again. Until it is, no device may gain a metric."""
        same = (
            self._features.get(name, it.features) == it.features for name, it in devices.items()
        )
        return self.born and all(same)

    def topic(self, kind: str, device: str = "") -> str:
        return f"spBv1.0/{self._group}/{kind}/{self._node}{'/' * bool(device)}{device}"

    def death(self, now: float) -> tuple[str, bytes]:
        """It is the will too."""
        return self.topic("NDEATH"), encode([self._bd_seq], now, None)

    def birth(self, now: float) -> tuple[str, bytes]:
        """No device is alive after it, until `keep`."""
        self.born, self._seq, self._devices, self._features = True, 0, {}, {}
        metrics = [self._bd_seq, Metric(REBIRTH, Kind.BOOLEAN, False)]
        return self.topic("NBIRTH"), encode(metrics, now, self._next())

    def keep(self, devices: Mapping[str, Device], now: float) -> Said:
        """The births and deaths that leave just these alive. One that was reset is born anew."""
        for name in [
            name
            for name, said in self._devices.items()
            if name not in devices or (said and not devices[name].latest)
        ]:
            del self._devices[name]
            yield self.topic("DDEATH", name), encode([], now, self._next())
        for name, (latest, features) in devices.items():
            if name not in self._devices:
                self._devices[name], self._features[name] = latest, features
                taken = parse_time(latest.time) if latest else None
                payload = encode(metrics_of(latest, features), now, self._next(), taken=taken)
                yield self.topic("DBIRTH", name), payload

    def data(self, it: Assessment, now: float, *, ended: bool) -> Said:
        """Only what has changed.

        One that is older than its device's birth is history, as is one of a life that has `ended`.
        """
        before, features = self._devices[it.asset], self._features[it.asset]
        metrics = metrics_of(it, features)
        if before and it.seq == before.seq:
            return
        historical = ended or bool(before and it.seq < before.seq)
        if not historical:
            self._devices[it.asset] = it
            pairs = zip(metrics, metrics_of(before, features), strict=True)
            metrics = [new for new, old in pairs if new != old]
        payload = encode(
            metrics,
            now,
            self._next(),
            taken=parse_time(it.time),
            historical=historical,
            typed=self._typed,
        )
        yield self.topic("DDATA", it.asset), payload

    def _next(self) -> int:
        seq, self._seq = self._seq, (self._seq + 1) % WRAP
        return seq
