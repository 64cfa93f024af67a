"""Did this throw fail to get to its end?"""

from msgspec import UNSET

from wearwatch.models.assessment import INCOMPLETE, JAM, Grade
from wearwatch.models.checks import Answer, Check
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.normal.learning import Normal

# Whatever its load, a stroke this many times the usual length has jammed, though twice could be
# two throws back to back,
_DRAGGED = 2.25
# unless strokes are so unlike in length that it is under this many spreads.
_DRAGGED_SPREADS = 10.0
_ADVICE = {
    JAM: "Look for an obstruction, then check the drive and its cut-out",
    INCOMPLETE: "See where the blades lie, then check the supply and the motor's contacts",
}


class FailedThrow(Check):
    def glance(self, measurement: Measurement, normal: Normal) -> Answer | None:
        place = normal.catalogue.index[f"{normal.catalogue.channels[0]}.duration"]
        seconds, baseline = measurement.values[place], normal.learned.get(measurement.regime)
        fault, at = JAM, None
        if failure := measurement.failure:
            fault, at = failure.fault, round(failure.reached, 2)
            text = f"A throw {'stuck' if fault == JAM else 'stopped'} {100 * at:.0f} % of the way"
            text += f", and ran for {failure.seconds:.1f} s instead of {failure.usual:.1f} s"
        elif measurement.stalled:
            text = f"A stroke had not ended after {seconds:.1f} s"
        elif (
            baseline
            and seconds >= _DRAGGED * baseline.centre[place]
            and baseline.departure(measurement.values)[place] >= _DRAGGED_SPREADS
        ):
            text = f"A stroke took {seconds:.1f} s instead of {baseline.centre[place]:.1f} s"
        else:
            return None
        more = {"advice": _ADVICE[fault], "at": UNSET if at is None else at}
        return Answer(0.0, [self.finding(fault, Grade.CRITICAL, place, text, **more)])
