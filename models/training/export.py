"""Writes ONNX that old and new runtimes both load."""

from collections.abc import Mapping, Sequence

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import TensorProto, helper, numpy_helper

from wearwatch.models.arrays import Array
from wearwatch.models.errors import ModelError
from wearwatch.models.extrapolation.rollout import Step
from wearwatch.models.forecasters.lssvr import Regressor
from wearwatch.models.graph import Graph

# onnx's own defaults run ahead of what onnxruntime accepts.
OPSET = 17
ML = "ai.onnx.ml"
_OPSETS = {"": OPSET, ML: 1}
_IR_VERSION = 8
# What float32 may cost a sum of some hundred terms that largely cancel.
_TOLERANCE = 1e-3


def serialise(
    name: str,
    nodes: Sequence[onnx.NodeProto],
    given: onnx.ValueInfoProto,
    found: Sequence[onnx.ValueInfoProto],
    constants: Mapping[str, ArrayLike],
) -> bytes:
    tensors = [
        numpy_helper.from_array(np.asarray(it, np.float32), key) for key, it in constants.items()
    ]
    domains = sorted({it.domain for it in nodes})
    model = helper.make_model(
        helper.make_graph(nodes, name, [given], found, tensors),
        opset_imports=[helper.make_opsetid(it, _OPSETS[it]) for it in domains],
        ir_version=_IR_VERSION,
    )
    onnx.checker.check_model(model)
    return bytes(model.SerializeToString())


def batch(name: str, *shape: int, kind: int = TensorProto.FLOAT) -> onnx.ValueInfoProto:
    """An input or output, with any number of rows of this shape."""
    return helper.make_tensor_value_info(name, kind, ["batch", *shape])


def linear_step_graph(weights: Array, intercept: float) -> bytes:
    """`history [batch, m]` to `next [batch, 1]`, as history . weights + intercept."""
    nodes = [helper.make_node("Gemm", ["history", "weights", "intercept"], ["next"])]
    return _step_graph(nodes, len(weights), {"weights": weights[:, None], "intercept": [intercept]})


def kernel_graphs(regressor: Regressor) -> tuple[bytes, bytes]:
    """Its step and its slope, each from `history [batch, m]` to `[batch, 1]`."""
    support, alphas, scale = regressor.support, regressor.alphas, regressor.width**-2
    order, node = support.shape[1], helper.make_node
    shared = [
        node("Gemm", ["history", "support", "lengths"], ["products"]),
        node("Mul", ["history", "history"], ["squares"]),
        node("MatMul", ["squares", "halves"], ["length"]),
        node("Add", ["products", "length"], ["exponents"]),
        node("Exp", ["exponents"], ["kernel"]),
        node("MatMul", ["history", "last"], ["newest"]),
        node("Gemm", ["kernel", "alphas", "bias"], ["sum"]),
    ]
    constants: dict[str, ArrayLike] = {
        "support": scale * support.T,
        "lengths": -scale / 2 * np.square(support).sum(axis=1),
        "halves": np.full((order, 1), -scale / 2),
        "last": np.eye(order)[:, -1:],
    }
    step = _step_graph(
        [*shared, node("Add", ["sum", "newest"], ["next"])],
        order,
        constants | {"alphas": alphas[:, None], "bias": [regressor.bias]},
    )
    # Equation 25 of Li et al. 2014, as one sum less the newest value times another.
    pulls = scale * alphas[:, None]
    slope = _step_graph(
        [
            *shared,
            node("MatMul", ["kernel", "pulls"], ["pull"]),
            node("Mul", ["pull", "newest"], ["back"]),
            node("Sub", ["sum", "back"], ["slope"]),
        ],
        order,
        constants | {"alphas": pulls * support[:, -1:], "bias": [1.0], "pulls": pulls},
    )
    return step, slope


def checked(name: str, content: bytes, trained: Step, histories: Array) -> float:
    """How far a step's graph is from what was trained. Too far is an error."""
    expected = trained(histories)
    found = Graph(name, content, histories.shape[1])(histories)
    difference = float(np.abs(found - expected).max())
    if not difference < _TOLERANCE * max(float(np.abs(expected).max()), 1):
        raise ModelError(
            f"the exported forecaster is {difference:.1g} off the trained one, so no model was "
            "written; upgrade onnx and onnxruntime"
        )
    return difference


def _step_graph(
    nodes: Sequence[onnx.NodeProto], order: int, constants: Mapping[str, ArrayLike]
) -> bytes:
    found = batch(nodes[-1].output[0], 1)
    return serialise("forecaster", nodes, batch("history", order), [found], constants)
