"""States from the cubic SVM of Atamuradov et al. 2018, section II-D, run as an ONNX graph.

The paper classifies each throw alone. Here the graph sees the median of the last few, so one odd
throw changes nothing. It also knows only the lives that it was shown, so the asset's own
baseline must agree that there is a fault, and an asset past the failure level is always critical.
"""

import msgspec
import numpy as np

from wearwatch.models.assessment import Grade
from wearwatch.models.graph import Graph
from wearwatch.models.stages import Context, Observation, Reading
from wearwatch.models.states.limit import LimitClassifier

GRAPH = "svm.onnx"


class SvmParameters(msgspec.Struct, frozen=True):
    inputs: list[str]


class SvmClassifier:
    def __init__(self, context: Context) -> None:
        model, parameters = context.trained("classifier", "svm", SvmParameters)
        self._columns = context.catalogue.columns(parameters.inputs)
        self._graph = Graph(GRAPH, model.file(GRAPH), len(self._columns))
        self._thresholds = LimitClassifier(context)

    def classify(self, seen: Observation, reading: Reading) -> tuple[Grade, None]:
        if (settled := self._thresholds.settled(seen, reading)) is not None:
            return settled, None
        inputs = seen.baseline.relative(seen.lasting)[None, self._columns]
        return Grade(int(np.clip(self._graph(inputs).flat[0], min(Grade), max(Grade)))), None
