"""Did this stroke stall?"""

from wearwatch.models.assessment import Grade
from wearwatch.models.checks import Answer, Check
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.normal.learning import Normal

# Most machines cut out on a jam well before `capture.longest`. So a stroke this many times the
# usual length has stalled too, though twice could be two throws back to back,
_DRAGGED = 2.25
# unless strokes are so unlike in length that it is under this many spreads.
_DRAGGED_SPREADS = 10.0
_ADVICE = "Look for an obstruction, then check the drive and its cut-out"


class Stall(Check):
    def glance(self, measurement: Measurement, normal: Normal) -> Answer | None:
        place = normal.catalogue.index[f"{normal.catalogue.channels[0]}.duration"]
        seconds, baseline = measurement.values[place], normal.learned.get(measurement.regime)
        if measurement.stalled:
            text = f"A stroke had not ended after {seconds:.1f} s"
        elif (
            baseline
            and seconds >= _DRAGGED * baseline.centre[place]
            and baseline.departure(measurement.values)[place] >= _DRAGGED_SPREADS
        ):
            text = f"A stroke took {seconds:.1f} s instead of {baseline.centre[place]:.1f} s"
        else:
            return None
        return Answer(0.0, [self.finding("jam", Grade.CRITICAL, place, text, advice=_ADVICE)])
