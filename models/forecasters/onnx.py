"""Remaining life by the user's own step model, in the bootstrap particle filter.

The graph maps `history [batch, m]` of wear to `next [batch, 1]`. Its noise is taken from its own
one-step errors on this asset, unless `step.noise` gives it.
"""

from pathlib import Path

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, sliding
from wearwatch.models.errors import ModelError, SettingError
from wearwatch.models.extrapolation.particles import Dynamics
from wearwatch.models.extrapolation.tracking import Tracker, measurement_noise, process_noise
from wearwatch.models.graph import Graph
from wearwatch.models.history import History
from wearwatch.models.modelfile import MOST_BYTES
from wearwatch.models.settings import StepSettings
from wearwatch.models.stages import Context, Forecast, Forecaster, Target

GRAPH = "step.onnx"

_CURE = "export it as float32 history [batch, m] to next [batch, 1]"
_MOST_ORDER = 1000
# Its noise is judged on this many steps.
_ERRORS = 24


class StoredStep(msgspec.Struct, frozen=True):
    file: str
    """The `step.file` that GRAPH is a copy of."""


def read_step(settings: StepSettings) -> bytes:
    if settings.file is None:
        raise SettingError("step.file", "is missing; the forecaster 'onnx' needs your ONNX file")
    try:
        with Path(settings.file).open("rb") as stream:
            content = stream.read(MOST_BYTES // 2 + 1)
    except OSError as error:
        problem = f"cannot read {settings.file} ({error.strerror}); check the path"
        raise SettingError("step.file", problem) from None
    if len(content) > MOST_BYTES // 2:
        raise SettingError("step.file", f"is over {MOST_BYTES >> 21} MiB; export a smaller model")
    return content


def open_step(name: str, content: bytes) -> Graph:
    try:
        graph = Graph(name, content, None, _CURE)
    except ModelError as error:
        raise SettingError("step.file", str(error)) from None
    found = graph.probe
    if graph.width > _MOST_ORDER or found.shape[1:] not in ((), (1,)) or found.dtype.kind != "f":
        shapes = f"{graph.width} values to {found.dtype} {list(found.shape[1:])}"
        raise SettingError(
            "step.file", f"{name} maps {shapes}; {_CURE}, with m up to {_MOST_ORDER}"
        )
    return graph


class OnnxForecaster(Forecaster):
    name = "onnx"

    def __init__(self, context: Context) -> None:
        settings = self._settings = context.settings.step
        model, stored = context.model, context.learned("onnx", StoredStep)
        if model and stored and settings.file in (None, stored.file):
            self._graph = open_step(GRAPH, model.file(GRAPH))
        else:
            self._graph = open_step(settings.file or GRAPH, read_step(settings))

    def forecast(self, target: Target, rng: np.random.Generator) -> Forecast | None:
        return self._tracker(target.wear).forecast(target.wear, rng)

    def fault_probability(self, target: Target, rng: np.random.Generator) -> float:
        return self._tracker(target.wear).fault_probability(target.wear, rng)

    def _step(self, history: Array) -> Array:
        """Where the graph gives no number, wear stays as it is."""
        following = self._graph(history).reshape(-1, 1).astype(np.float64)
        return np.where(np.isfinite(following), following, history[:, -1:])

    def _tracker(self, wear: History) -> Tracker:
        settings, order = self._settings, self._graph.width
        measurement = measurement_noise(wear, settings.captures)
        rows = sliding(wear.tail(order + _ERRORS, settings.captures), order + 1)
        errors = rows[:, -1] - self._step(rows[:, :-1])[:, 0]
        process = settings.noise or process_noise(errors, measurement)
        dynamics = Dynamics(self._step, process, measurement)
        return Tracker(dynamics, order, settings.captures, settings.horizon, "trend")
