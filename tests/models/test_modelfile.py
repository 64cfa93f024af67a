import dataclasses
import json
import os
import random
import subprocess
import sys
import zipfile

import numpy as np
import onnx
import pytest

from support.machines import monitor, trained_model
from wearwatch.models.errors import ModelError
from wearwatch.models.graph import Graph
from wearwatch.models.modelfile import MOST_BYTES, read_model
from wearwatch.models.training.export import linear_step_graph


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["manifest.json"])
    change(members, manifest)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)


def test_a_model_reads_back_as_it_was_written(model_file):
    model = read_model(model_file)
    assert (model.id, model.files) == (trained_model().id, trained_model().files)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda files, _: files.update({"svm.onnx": b"other"}), "svm.onnx does not match its hash"),
        (lambda files, _: files.pop("svm.onnx"), "svm.onnx"),
        (lambda files, _: files.update({"../escape": b""}), "not a plain name"),
        (lambda _, it: it["training"].update(x=[[]] * 600_000), "1,000,000 values"),
        (lambda _, it: it["training"].update(x="a" * 2**24), "over 16 MiB"),
        (lambda _, it: it["training"].update(x=json.loads("[" * 99 + "]" * 99)), "over 16 deep"),
        (lambda files, _: files.update({"extra.py": b""}), "extra.py.* not in its manifest"),
        (lambda files, _: files.update({"big": bytes(MOST_BYTES)}), "unpacks to over"),
        (lambda _, manifest: manifest.update(version=3), "format 3 .* upgrade"),
        (lambda _, manifest: manifest.update(format="other"), "not a model file"),
        (lambda _, manifest: manifest.pop("methods"), "methods"),
    ],
)
def test_an_altered_model_is_refused_with_its_name_and_the_cause(model_file, change, message):
    rewrite(model_file, change)
    with pytest.raises(ModelError, match=rf"points\.wwm: .*{message}"):
        read_model(model_file)


def test_random_damage_is_refused_or_harmless(model_file):
    whole, rng = model_file.read_bytes(), random.Random(0)
    for _ in range(400):
        damaged = bytearray(whole[: rng.choice([len(whole), rng.randrange(1, len(whole))])])
        damaged[
            rng.choice([rng.randrange(len(damaged)), -rng.randrange(min(250, len(damaged)))])
        ] ^= 1 << rng.randrange(8)
        model_file.write_bytes(damaged)
        try:
            found = read_model(model_file).id
        except ModelError:
            continue
        assert found == trained_model().id


def test_a_graph_that_is_not_onnx_is_refused_when_the_monitor_is_built():
    model = trained_model()
    with pytest.raises(ModelError, match=r"svm\.onnx does not run"):
        monitor(dataclasses.replace(model, files={**model.files, "svm.onnx": b"junk"}))


def test_a_graph_cannot_read_a_file_outside_the_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = onnx.load_from_string(linear_step_graph(np.ones(64), 0.0))
    assert Graph("inside", graph.SerializeToString(), 64)(np.ones((1, 64))) == 64
    onnx.save(graph, "g.onnx", save_as_external_data=True, location="outside", size_threshold=100)
    with pytest.raises(ModelError, match="does not run"):
        Graph("outside", (tmp_path / "g.onnx").read_bytes(), 64)


def test_telemetry_is_switched_off_before_onnxruntime_is_imported():
    script = """
import os, sys
class Spy:
    def find_spec(self, name, *_):
        if name == "onnxruntime":
            sys.exit(os.environ.get("ORT_DISABLE_TELEMETRY"))
sys.meta_path.insert(0, Spy())
from wearwatch.models.graph import Graph
Graph("g", b"", 1)
"""
    env = {key: it for key, it in os.environ.items() if key != "ORT_DISABLE_TELEMETRY"}
    result = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert result.stderr == "1\n"
