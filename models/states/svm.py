"""States from the cubic SVM of Atamuradov et al. 2018, section II-D, run as an ONNX graph.

The paper classifies each throw alone. Here the graph sees the median of the last few, so one odd
throw changes nothing. It also knows only the lives that it was shown, so the asset's own
baseline checks it in both directions, and an asset past the failure level is always critical.
"""

import msgspec
import numpy as np

from wearwatch.models.assessment import Grade
from wearwatch.models.graph import Graph
from wearwatch.models.indicators.vibration import unmodelled
from wearwatch.models.stages import Context, Evidence
from wearwatch.models.states.limit import CRITICAL_HEALTH, LimitClassifier

GRAPH = "svm.onnx"


class SvmParameters(msgspec.Struct, frozen=True):
    inputs: list[str]


class SvmClassifier:
    def __init__(self, context: Context) -> None:
        model, parameters = context.trained("classifier", "svm", SvmParameters)
        self._columns = context.catalogue.columns(parameters.inputs)
        self._graph = Graph(GRAPH, model.file(GRAPH), len(self._columns))
        self._departure = unmodelled(context)
        self._thresholds = LimitClassifier(context)

    def classify(self, evidence: Evidence, health: float) -> Grade:
        if (settled := self._thresholds.settled(evidence, health)) is not None:
            return settled
        inputs = evidence.baseline.relative(evidence.lasting)[None, self._columns]
        grade = Grade(int(np.clip(self._graph(inputs).flat[0], min(Grade), max(Grade))))
        # The graph clips its inputs to the training range, so it can miss a fault outside that.
        if grade == Grade.HEALTHY and self._departure.read(evidence).lasting <= CRITICAL_HEALTH:
            return Grade.FAULTY
        return grade
