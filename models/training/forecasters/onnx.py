"""Copies the user's own step model into the model file, so that one file goes to the device."""

from wearwatch.models.forecasters.onnx import GRAPH, StoredStep, open_step, read_step
from wearwatch.models.training.lives import Dataset, Trained


def train(dataset: Dataset) -> Trained:
    content, name = read_step(dataset.settings.step), dataset.settings.step.file or GRAPH
    notes = {"Forecaster": f"a copy of {name}, of order {open_step(name, content).width}"}
    return Trained("onnx", StoredStep(name), {GRAPH: content}, lambda: notes)
