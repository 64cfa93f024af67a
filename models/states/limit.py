"""States from thresholds, which need no training."""

from wearwatch.models.assessment import Grade
from wearwatch.models.stages import Context, Observation, Reading


class LimitClassifier:
    """Faulty once any feature has lastingly left its baseline; critical once health is low.

    An indicator that has limits of its own says itself whether the asset has left its baseline.
    """

    def __init__(self, context: Context) -> None:
        self._faulty = context.settings.alarm.faulty

    def classify(self, seen: Observation, reading: Reading) -> tuple[Grade, None]:
        departed = reading.grade
        if departed is None:
            departure = seen.once(Observation.departures).max()
            departed = Grade(int(departure >= self._faulty))
        return max(departed, Grade.of_health(reading.lasting)), None

    def settled(self, seen: Observation, reading: Reading) -> Grade | None:
        """The verdict where a trained classifier gets no say."""
        if reading.lasting <= 0:
            return Grade.CRITICAL
        # Training can put the first fault within the scatter of a sound machine, which over
        # thousands of captures would stray across it.
        return None if self.classify(seen, reading)[0] else Grade.HEALTHY
