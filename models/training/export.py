"""Writes ONNX that old and new runtimes both load."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from wearwatch.models.arrays import Array

# onnx's own defaults run ahead of what onnxruntime accepts.
OPSET = 17
_IR_VERSION = 8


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
    graph = helper.make_graph(
        [helper.make_node("Gemm", ["history", "weights", "intercept"], ["next"])],
        "forecaster",
        [helper.make_tensor_value_info("history", TensorProto.FLOAT, ["batch", len(weights)])],
        [helper.make_tensor_value_info("next", TensorProto.FLOAT, ["batch", 1])],
        [
            numpy_helper.from_array(weights.astype(np.float32)[:, None], "weights"),
            numpy_helper.from_array(np.array([intercept], dtype=np.float32), "intercept"),
        ],
    )
    return serialise(helper.make_model(graph, opset_imports=[helper.make_opsetid("", OPSET)]))
