"""A user's own step model, exported just as the manual shows."""

import re

import numpy as np
import pytest
from onnx import TensorProto, helper

from support import ROOT
from support.machines import assess, life, model_for, monitor, series
from wearwatch.models.errors import SettingError
from wearwatch.models.training.export import linear_step_graph, serialise


def rows(count):
    """Wear that grows by 2 % a capture, and reaches a limit of 10 at capture 200."""
    wear = np.where(np.arange(1, count + 1) > 30, 1.02 ** np.arange(-199, count - 199), 0)
    return series(10 * wear + np.random.default_rng(0).normal(0, 0.01, count))


def last_of(count, step):
    given = {"profile": "process", "baseline": 30, "limits": {"x": 10}, "forecaster": "onnx"}
    return assess(rows(count), channels=["x"], step=step, **given)[-1]


def one_node(kind, shape):
    x, y = (helper.make_tensor_value_info(it, TensorProto.FLOAT, shape) for it in "xy")
    return serialise("g", [helper.make_node(kind, ["x"], ["y"])], x, [y], {})


def test_the_manuals_export_forecasts_the_wear_that_it_describes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(
        r"(?s)```python\n(.*?)```", (ROOT / "docs/reference/own-model.md").read_text()
    )
    exec(code, {})
    rul = last_of(150, {"file": "step.onnx"}).rul
    assert (rul.method, rul.p50) == ("onnx", pytest.approx(50, abs=4))
    assert rul.p10 <= 50 <= rul.p90


def test_a_model_file_keeps_a_copy(tmp_path):
    path = tmp_path / "step.onnx"
    path.write_bytes(linear_step_graph(np.ones(1), 0.02))
    given = {"classifier": "limit", "forecaster": "onnx", "step": {"file": str(path)}}
    model = model_for("fusion", **given)
    path.unlink()
    assert assess(life(9, 170)[:140], model, **given)[-1].rul.method == "onnx"


def test_a_graph_that_gives_no_number_forecasts_no_failure(tmp_path):
    (tmp_path / "nan.onnx").write_bytes(one_node("Acosh", ["batch", 1]))
    step = {"file": str(tmp_path / "nan.onnx"), "noise": 1e-4, "horizon": 20}
    assert last_of(60, step).rul.p50 is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        (b"junk", "does not run"),
        (one_node("Identity", ["batch", 3]), r"maps 3 values to float32 \[3\]"),
        (one_node("Identity", ["batch", "m"]), "its input has the shape"),
        (one_node("Identity", [1, 1]), r"export it as float32 history \[batch, m\]"),
    ],
    ids=["missing", "junk", "wide", "unsized", "unbatched"],
)
def test_a_file_that_is_no_step_model_is_refused(tmp_path, content, message):
    if content:
        (tmp_path / "s.onnx").write_bytes(content)
    with pytest.raises(SettingError, match=f"step.file: .*{message}"):
        monitor(forecaster="onnx", step={"file": str(tmp_path / "s.onnx")})
