"""Runs an ONNX graph of one input, in a way that suits a small device."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearwatch.models.arrays import Array
from wearwatch.models.errors import ModelError


class Graph:
    """Maps a batch x `width` matrix to the graph's first output."""

    def __init__(self, name: str, content: bytes, width: int) -> None:
        # Version 1.32 reports its use over the network unless this is set before the import.
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"
        try:
            import onnxruntime
        except ImportError:
            raise ModelError(
                "running a model needs onnxruntime, which is not installed and has no build for "
                "32-bit ARM; install it on a 64-bit system, or run with no model"
            ) from None
        options = onnxruntime.SessionOptions()
        # The default thread pool spins, and takes half a core at ten calls a second.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        # A graph may name files to take its weights from. No file exists under /dev/null.
        options.add_session_config_entry(
            "session.model_external_initializers_file_folder_path", os.devnull
        )
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(
                content, options, providers=["CPUExecutionProvider"]
            )
            self._input = self._session.get_inputs()[0].name
            self._outputs = [self._session.get_outputs()[0].name]
            self(np.ones((1, width)))
        except Exception as error:  # onnxruntime's errors have no narrower base in common
            cause = " ".join(str(error).split())
            raise ModelError(f"{name} does not run ({cause}); train the model again") from None

    def __call__(self, batch: Array) -> NDArray[Any]:
        feed = {self._input: batch.astype(np.float32)}
        return np.asarray(self._session.run(self._outputs, feed)[0])
