"""What do the asset's `indicator` and `classifier` make of it?

With no model, that is its departure from the baseline. A model knows only the faults that its
lives had: a broken rod takes the force down, where none of them went. So the departure stands
behind every model. It counts in full where the model sees no wear, and else as one state milder.
"""

from msgspec.structs import replace

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import CRITICAL_HEALTH, Finding, Grade
from wearwatch.models.checks import Answer, Check, Trend
from wearwatch.models.features.words import change, subject
from wearwatch.models.indicators.departure import NOISE
from wearwatch.models.indicators.vibration import unmodelled
from wearwatch.models.stages import Classifier, Context, Indicator, Observation, Remembering

# By a model's indicator, an asset above this health shows none of the wear that it knows,
_UNWORN = 0.97
# and by its departure, one below this has a fault all the same.
_DEPARTED = 0.7


class Indicated(Check):
    def __init__(self, context: Context) -> None:
        self.context, self.name = context, f"indicator {context.settings.indicator}"
        self._indicator: Indicator = context.build("indicator")
        self._classifier: Classifier = context.build("classifier")
        self._departure = unmodelled(context)
        self.learner = self._indicator if isinstance(self._indicator, Remembering) else None

    def judge(self, seen: Observation) -> Answer:
        return self._answer(seen, self._indicator, self.context.series)

    def stand_in(self, seen: Observation) -> Answer:
        # The departure's health is on another scale, so it has its own history.
        return self._answer(seen, self._departure, f"{self.context.series} stand-in")

    def _answer(self, seen: Observation, indicator: Indicator, series: str) -> Answer:
        reading = seen.once(indicator.read)
        if reading.grade is None and (levels := seen.once(self._departure.read).grade) is not None:
            reading = replace(reading, grade=levels)
        classed, conflict = self._classifier.classify(seen, reading)

        grade, health, departed = classed, reading.lasting, Grade.HEALTHY
        worn = indicator.knows_failure and health <= _UNWORN
        unworn = indicator.knows_failure and not worn
        if self.context.model:
            plain = seen.once(self._departure.read).lasting
            departed = Grade((plain < _DEPARTED) + (plain <= CRITICAL_HEALTH))
            grade = Grade(max(grade, departed if unworn else departed - 1))
            health = min(health, plain) if unworn and departed else health

        def blame(others: Array | None = None) -> Array:
            if reading.blame and (own := seen.once(reading.blame)) is not None:
                return own
            if others is not None and others.any():
                return self._departure.blame(seen, others)
            return seen.once(self._departure.blame)

        trend = Trend(
            series,
            1 - reading.now,
            failed=worn and health <= 0,
            forecast=worn,
            history=reading.history,
            trained=indicator.knows_failure,
            sensors=reading.sensors,
            foreign=unworn and departed == Grade.CRITICAL,
        )
        wear = 1 - health if worn and grade == classed else 0.0
        deferred = (lambda: [self._found(seen, grade, blame(), wear)]) if grade else None
        spreads = seen.once(Observation.departures) if reading.grade is None else reading.spreads
        return Answer(health, (), [trend], blame, conflict, spreads, deferred)

    def _found(self, seen: Observation, grade: Grade, blame: Array, wear: float) -> Finding:
        """`wear` is what the model sees, if the finding is its own."""
        catalogue, place = self.context.catalogue, int(blame.argmax())
        read = f"; the model puts its wear at {100 * min(wear, 1):.0f} %" if wear else ""
        fault = "model" if wear else "departure"
        if not blame.any():
            return Finding(fault, grade.state, f"Its latest captures are unlike the usual{read}")
        text = change(catalogue, place, seen.lasting[place], seen.usual[place])
        offsets = seen.lasting - seen.usual if seen.scores else seen.band.offset(seen.lasting)
        if abs(offsets[place]) <= (0 if seen.scores else NOISE):
            text = f"{subject(catalogue, place)} is at its usual level, but does not move as it did"
        hz = catalogue.frequency(place, seen.lasting)
        return self.finding(fault, grade, place, text + read, hz=hz)
