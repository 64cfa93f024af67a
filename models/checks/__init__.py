"""Everything that can raise an alarm: one question a file, and a line in `profiles`."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from msgspec import UNSET, Struct
from msgspec.structs import replace

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Finding, Grade, Reason
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.features.stroke import CURVE
from wearwatch.models.history import History
from wearwatch.models.normal.learning import Normal
from wearwatch.models.stages import Context, Observation, Remembering


class Trend(Struct, frozen=True):
    """This capture's value in a series. The monitor keeps its history, under its name."""

    name: str
    value: float
    scale: tuple[float, float] = (1.0, 0.0)
    """The gain and offset that make wear of the value: 0 as new and 1 at failure."""
    spread: float = float("inf")
    """That of a sound machine's wear. With one, it may be forecast before there is an alarm."""
    failed: bool = False
    forecast: bool = True
    """False where a wear of 1 is only a convention, or says nothing of the fault at hand."""
    history: History | None = None
    """Wear that the check keeps itself, to forecast in its place."""
    trained: bool = False
    """It is the model's. So are the next two."""
    sensors: Sequence[float] = ()
    foreign: bool = False
    """The asset has a critical fault that none of the model's lives had."""


class Answer(Struct, frozen=True):
    health: float = 1.0
    findings: Sequence[Finding] = ()
    trends: Sequence[Trend] = ()
    blame: Callable[[Array], Array] | None = None
    """In alarm, takes the wear that earlier checks saw in each feature, and adds this one's."""
    conflict: float | None = None
    spreads: Array | None = None
    """How far out each of its statistics is, at every capture, if small findings must last."""
    deferred: Callable[[], Sequence[Finding]] | None = None
    """Gives `findings`, if they are costly. It is not called while they have yet to last."""
    measured: bool = True
    """False if its health is only a convention, which does not move with the wear."""
    reasons: tuple[Reason, ...] = ()
    """From `oversee`, whose findings rest on no feature."""


class Check(Protocol):
    """It keeps no state, knows no other check, and answers None where it has nothing to say."""

    context: Context
    name: str
    learner: Remembering | None = None
    """What fits and extends `Observation.memory`, which is saved under `name`, if it needs one."""

    def __init__(self, context: Context) -> None:
        self.context, self.name = context, f"{type(self).__name__.lower()} check"

    def oversee(self, normal: Normal) -> Answer | None:
        """A fault in how it is worked. It is asked at every capture, even an idle one."""
        return None

    def glance(self, measurement: Measurement, normal: Normal) -> Answer | None:
        """A fault that one capture shows, from the first on. It is kept out of the baseline."""
        return None

    def survey(self, recent: Array, standing: Sequence[Finding]) -> Answer | None:
        """What has lasted in the latest captures, and takes no baseline.

        NaN was not measured, and `standing` was found before.
        """
        return None

    def judge(self, seen: Observation) -> Answer | None:
        """What has lasted, in a regime that has its baseline."""
        return self.survey(seen.recent, seen.findings)

    def stand_in(self, seen: Observation) -> Answer | None:
        """Asked in place of `judge` while its learner has no memory, as after an upgrade."""
        return None

    def explain(self, seen: Observation, symptom: Finding) -> Sequence[Finding]:
        """The likely causes of a departure or of what a model sees, which `symptom` tells of."""
        return ()

    def as_cause(self, own: Answer | None, symptom: Finding) -> Sequence[Finding]:
        """For `explain`: its own first finding, if the symptom shows that to be worse."""
        milder = [it for it in own.findings[:1] if it.grade < symptom.grade] if own else []
        return [replace(it, state=symptom.state) for it in milder]

    def finding(self, fault: str, grade: Grade, place: int, text: str, **more: Any) -> Finding:
        """One that rests on the feature at `place`. The verdict adds where, and since when."""
        catalogue = self.context.catalogue
        feature, (channel, suffix) = catalogue.names[place], catalogue.pairs[place]
        more |= {"feature": feature, "channel": UNSET if suffix == "duration" else channel}
        if suffix in CURVE:
            more["at"] = (CURVE.index(suffix) + 0.5) / len(CURVE)
        return Finding(fault, grade.state, text, **more)
