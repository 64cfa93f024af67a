"""States from the cubic SVM of Atamuradov et al. 2018, section II-D, run as an ONNX graph.

The paper classifies each throw alone. Here the graph sees the median of the last few, so one odd
throw changes nothing. An SVM also knows only the wear that it was shown, so two rules back it.
"""

import msgspec

from wearwatch.models.assessment import Grade
from wearwatch.models.errors import SettingError
from wearwatch.models.graph import Graph
from wearwatch.models.indicators.departure import Departure
from wearwatch.models.stages import Context, Evidence
from wearwatch.models.states.limit import CRITICAL_HEALTH

GRAPH = "svm.onnx"


class SvmParameters(msgspec.Struct, frozen=True):
    inputs: list[str]


class SvmClassifier:
    def __init__(self, context: Context) -> None:
        parameters = context.model.learned("svm", SvmParameters) if context.model else None
        if context.model is None or parameters is None:
            raise SettingError(
                "classifier", "'svm' needs a model that holds one; train one, or use 'limit'"
            )
        self._columns = context.catalogue.columns(parameters.inputs)
        self._graph = Graph(GRAPH, context.model.file(GRAPH), len(self._columns))
        self._departure = Departure(context)

    def predict(self, evidence: Evidence) -> Grade:
        """What the SVM alone says."""
        inputs = evidence.baseline.relative(evidence.lasting)[None, self._columns]
        return Grade(int(self._graph(inputs)[0]))

    def classify(self, evidence: Evidence, health: float) -> Grade:
        if health <= 0:
            return Grade.CRITICAL
        grade = self.predict(evidence)
        # A broken rod takes the force down, where no training life went. That is not healthy.
        if grade == Grade.HEALTHY and self._departure.read(evidence).lasting <= CRITICAL_HEALTH:
            return Grade.FAULTY
        return grade
