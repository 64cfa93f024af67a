"""Runs an ONNX graph of one input, in a way that suits a small device."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearwatch.models.arrays import Array
from wearwatch.models.errors import ModelError


class Graph:
    """Maps a batch x `width` matrix to the graph's first output.

    With no `width` it is the graph's own. `probe` is what it makes of two rows of ones.
    """

    def __init__(
        self, name: str, content: bytes, width: int | None, cure: str = "train the model again"
    ) -> None:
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
            self.width = width or self._declared_width()
            self.probe = self(np.ones((2, self.width)))
            if len(self.probe) != 2:
                raise ValueError("it does not give one row for each")
        except Exception as error:  # onnxruntime's errors have no narrower base in common
            cause = " ".join(str(error).split())
            raise ModelError(f"{name} does not run ({cause}); {cure}") from None

    def _declared_width(self) -> int:
        shape = self._session.get_inputs()[0].shape
        if len(shape) != 2 or not isinstance(shape[1], int):
            raise ValueError(f"its input has the shape {shape}")
        return shape[1]

    def __call__(self, batch: Array) -> NDArray[Any]:
        feed = {self._input: batch.astype(np.float32)}
        return np.asarray(self._session.run(self._outputs, feed)[0])
