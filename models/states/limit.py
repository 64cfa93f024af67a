"""States from thresholds, which need no training."""

import numpy as np

from wearwatch.models.assessment import Grade
from wearwatch.models.stages import Context, Evidence

# Half way to failure is a fault even on a machine so noisy that it is few spreads out.
FAULTY_HEALTH = 0.5
# Critical comes with a fifth of the way left, so that there is still time to act.
CRITICAL_HEALTH = 0.2


def grade_of_health(health: float) -> Grade:
    if health <= CRITICAL_HEALTH:
        return Grade.CRITICAL
    return Grade.FAULTY if health <= FAULTY_HEALTH else Grade.HEALTHY


class LimitClassifier:
    """Faulty once any feature has lastingly left its baseline; critical once health is low.

    An indicator that has limits of its own says itself whether the asset has left its baseline.
    """

    def __init__(self, context: Context) -> None:
        self._alarming = context.catalogue.alarming
        self._faulty = context.settings.alarm.faulty

    def classify(self, evidence: Evidence, health: float) -> Grade:
        if evidence.reading and evidence.reading.grade is not None:
            return max(evidence.reading.grade, grade_of_health(health))
        departure = np.abs(evidence.baseline.departure(evidence.lasting)[self._alarming]).max()
        departed = Grade.FAULTY if departure >= self._faulty else Grade.HEALTHY
        return max(departed, grade_of_health(health))

    def settled(self, evidence: Evidence, health: float) -> Grade | None:
        """The verdict where a trained classifier gets no say."""
        if health <= 0:
            return Grade.CRITICAL
        # Training can put the first fault within the scatter of a sound machine, which over
        # thousands of captures would stray across it.
        return Grade.HEALTHY if self.classify(evidence, health) == Grade.HEALTHY else None
