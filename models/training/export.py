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
_IR_VERSION = 8
# What float32 may cost a sum of some hundred terms that largely cancel.
_TOLERANCE = 1e-3


def serialise(model: onnx.ModelProto) -> bytes:
    model.ir_version = _IR_VERSION
    # The converter lists these in the order of a set, and a model's id must not depend on that.
    imports = sorted({(it.domain, it.version) for it in model.opset_import})
    del model.opset_import[:]
    model.opset_import.extend(helper.make_opsetid(*it) for it in imports)
    onnx.checker.check_model(model)
    return bytes(model.SerializeToString())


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
    graph = helper.make_graph(
        nodes,
        "forecaster",
        [helper.make_tensor_value_info("history", TensorProto.FLOAT, ["batch", order])],
        [helper.make_tensor_value_info(nodes[-1].output[0], TensorProto.FLOAT, ["batch", 1])],
        [numpy_helper.from_array(np.asarray(it, np.float32), key) for key, it in constants.items()],
    )
    return serialise(helper.make_model(graph, opset_imports=[helper.make_opsetid("", OPSET)]))
