"""Have the levels of vibration risen?

It is asked whatever the indicator. No model may silence these levels: too few lives are on record
to know every fault.
"""

from wearwatch.models.checks import Answer, Check
from wearwatch.models.features.words import change
from wearwatch.models.indicators.vibration import Vibration, has_levels
from wearwatch.models.stages import Context, Observation


class Levels(Check):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._levels = Vibration(context) if has_levels(context) else None

    def judge(self, seen: Observation) -> Answer | None:
        if not self._levels or not (grade := seen.once(self._levels.read).grade):
            return None
        catalogue, place = self.context.catalogue, int(seen.once(self._levels.blame).argmax())
        text = change(catalogue, place, seen.lasting[place], seen.baseline.centre[place])
        hz = catalogue.frequency(place, seen.lasting)
        return Answer(findings=[self.finding("departure", grade, place, text, hz=hz)])
