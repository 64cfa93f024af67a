"""One fit of a cubic SVM, and the ONNX graph that gives the same verdicts."""

import numpy as np
from onnx import TensorProto, helper
from sklearn.svm import SVC

from wearwatch.models.arrays import Array, Indices
from wearwatch.models.training.export import ML, batch, serialise

_DEGREE, _OFFSET = 3, 1.0
# An input that varies by less than this share is constant to the graph, which works in float32.
_ROUNDING = float(np.finfo(np.float32).eps)


class Svm:
    """A cubic can say anything outside the range that it was fitted on, so inputs are clipped."""

    def __init__(self, inputs: Array, grades: Indices, penalty: float) -> None:
        self._least, self._most = inputs.min(axis=0), inputs.max(axis=0)
        self._mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
        self._gain = 1 / np.where(spread > _ROUNDING * np.abs(self._mean), spread, np.inf)
        self._machine = SVC(
            C=penalty,
            kernel="poly",
            degree=_DEGREE,
            gamma=1 / inputs.shape[1],
            coef0=_OFFSET,
            decision_function_shape="ovo",
        ).fit(self._scaled(inputs), grades)

    @property
    def size(self) -> int:
        return len(self._machine.support_)

    def grades(self, inputs: Array) -> Indices:
        return np.asarray(self._machine.predict(self._scaled(inputs)))

    def margins(self, inputs: Array) -> Array:
        """From the nearest boundary between two states."""
        scores = self._machine.decision_function(self._scaled(inputs))
        return np.asarray(np.abs(scores).reshape(len(inputs), -1).min(axis=1))

    def exported(self) -> bytes:
        """`features [batch, n]` to `label [batch]`, with the scaling inside."""
        machine, node = self._machine, helper.make_node
        # With two states, scikit-learn turns LIBSVM's signs round.
        sign = -1 if len(machine.classes_) == 2 else 1
        nodes = [
            node("Max", ["features", "least"], ["raised"]),
            node("Min", ["raised", "most"], ["clipped"]),
            node("Sub", ["clipped", "mean"], ["centred"]),
            node("Mul", ["centred", "gain"], ["scaled"]),
            node(
                "SVMClassifier",
                ["scaled"],
                ["label", "probabilities"],
                domain=ML,
                kernel_type="POLY",
                kernel_params=[machine.gamma, _OFFSET, float(_DEGREE)],
                classlabels_ints=machine.classes_.tolist(),
                vectors_per_class=machine.n_support_.tolist(),
                support_vectors=machine.support_vectors_.ravel().tolist(),
                coefficients=(sign * machine.dual_coef_).ravel().tolist(),
                rho=(sign * machine.intercept_).tolist(),
            ),
        ]
        constants = {
            "least": self._least,
            "most": self._most,
            "mean": self._mean,
            "gain": self._gain,
        }
        # Despite its usual name, the second output holds scores.
        found = [
            batch("label", kind=TensorProto.INT64),
            batch("probabilities", len(machine.classes_)),
        ]
        return serialise("svm", nodes, batch("features", len(self._mean)), found, constants)

    def _scaled(self, inputs: Array) -> Array:
        return np.asarray((np.clip(inputs, self._least, self._most) - self._mean) * self._gain)
