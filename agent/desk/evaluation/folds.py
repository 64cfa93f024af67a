"""One job: train without some units, then meet each of them as a new asset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec

from wearwatch.agent.config.asset import AssetPlan, ModelFile
from wearwatch.agent.desk.playback import Measured
from wearwatch.models.errors import ModelError
from wearwatch.models.evaluation.course import Course
from wearwatch.models.features.measurement import age_unit
from wearwatch.models.modelfile import Model
from wearwatch.models.monitor import Monitor
from wearwatch.models.profiles import with_indicator_of

# A longer list would bury the cause, in a message that must stay one line.
_MOST_NAMED = 3


@dataclass(frozen=True)
class Fold:
    forecaster: str
    held: Sequence[Measured]
    rest: Sequence[Measured]
    """The units to train on."""
    stored: Mapping[str, Any]
    clocked: bool
    model: Model | None = None
    """For want of units to train on. Without it the held units' own is used, if they have one."""
    survivors: Sequence[Measured] = ()

    def __call__(self) -> tuple[list[Course], Model | None]:
        model = self._train() if self.rest else self.model
        return [self._follow(it, model) for it in self.held], model

    def _train(self) -> Model:
        # The whole of `train`, so that what is scored is what that command would write.
        from wearwatch.models.training import pipeline

        plan = with_forecaster(self.rest[0].plan, self.forecaster)
        lives, cut = (
            [(it.label, it.measurements) for it in each] for each in (self.rest, self.survivors)
        )
        unit = age_unit(plan.settings, clocked=self.clocked)
        stored = {**self.stored, "forecaster": self.forecaster}
        try:
            return pipeline.train(
                lives, plan.settings, stored, unit, survivors=cut, units=plan.units
            )
        except ModelError as error:
            held = ", ".join(it.label for it in self.held[:_MOST_NAMED])
            more = " and others" if len(self.held) > _MOST_NAMED else ""
            raise ModelError(f"training without {held}{more}: {error}") from None

    def _follow(self, unit: Measured, trained: Model | None) -> Course:
        monitor = monitor_for(unit.plan, self.forecaster, trained, clocked=self.clocked)
        return Course.follow(monitor, unit.measurements, unit.plan.settings.baseline)


def with_forecaster(plan: AssetPlan, forecaster: str) -> AssetPlan:
    return replace(plan, settings=msgspec.structs.replace(plan.settings, forecaster=forecaster))


def monitor_for(
    plan: AssetPlan, forecaster: str, trained: Model | None, *, clocked: bool
) -> Monitor:
    plan = replace(with_forecaster(plan, forecaster), signal=replace(plan.signal, clocked=clocked))
    if trained:
        model = ModelFile(Path(f"the model for {plan.name}"), trained)
        plan = replace(
            plan, settings=with_indicator_of(trained.settings, plan.settings), model=model
        )
    return plan.monitor("evaluate")
