"""Today's `replay` and `train` against the first release's, on the same files in the same run."""

import compileall
import os
import subprocess
import sys
import time
from itertools import islice

import numpy as np

from speed.daemon import children_seconds
from support import ROOT, SHARED, samples
from support.agent import wearwatch
from support.field import TURBINE_CONDITIONS
from wearwatch.agent.config.asset import plan_asset
from wearwatch.agent.desk.playback import Playback
from wearwatch.drivers.simulator import SimulatorDriver, SimulatorSettings

RELEASE = "0fb9c39"
SETTINGS = {"plain": (), "with covariates": ("--set", f"covariates={TURBINE_CONDITIONS}")}
LIMIT = ("--set", 'limits={"force.rms"=3.9}')


def released(folder):
    """Unpacks the release there, and returns the variables with which Python finds it first."""
    (package := folder / "wearwatch").mkdir()
    archive = ("git", "archive", RELEASE, "agent", "drivers", "models")
    packed = subprocess.check_output(archive, cwd=ROOT)
    subprocess.run(("tar", "-x", "-C", package), input=packed, check=True)
    compileall.compile_dir(package, quiet=1)
    variables = {"PYTHONPATH": str(folder)}
    where = (sys.executable, "-c", "from wearwatch import models; print(models.__file__)")
    found = subprocess.check_output(where, env=os.environ | variables, text=True)
    assert found.startswith(str(package)), found
    return variables


def seconds(arguments, variables):
    """By the wall's clock and of the processor's time, from the command's start to its end."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | variables
    started, before = time.perf_counter(), children_seconds()
    done = wearwatch(*arguments, env=environment)
    assert done.returncode == 0, done.stderr
    return time.perf_counter() - started, children_seconds() - before


def best_seconds(arguments, release, turns=9):
    """The release's and today's. They take turns, so that a busy spell falls on both."""
    return np.min([[seconds(arguments, it) for it in (release, {})] for _ in range(turns)], axis=0)


def rows_a_second(paths, settings, variables):
    _, spent = seconds(("replay", *paths, "--profile", "process", *settings), variables)
    return sum(len(it.read_bytes().splitlines()) - 1 for it in paths) / spent


def rows(folder):
    paths, release = sorted((SHARED / "turbines").glob("T*.csv")), released(folder)
    for name, settings in SETTINGS.items():
        then, now = (rows_a_second(paths, settings, it) for it in (release, {}))
        yield f"{name}, {now:.0f} a processor second: {now / then:.2f} times {RELEASE}'s {then:.0f}"


def cut_throws(path, count, **settings):
    """Already cut and in binary, since the release's slow reading of text would hide the rest."""
    driver = SimulatorDriver(SimulatorSettings(life=count, **settings), path.parent)
    playback = Playback("", plan_asset("points", {}, driver.signal, None), driver)
    cut = [it.samples for it in islice(playback.captures(), count)]
    lengths = [it.shape[1] for it in cut]
    padded = [np.pad(it, ((0, 0), (0, max(lengths) - it.shape[1]))) for it in cut]
    names, units = zip(*((it.name, it.unit) for it in playback.channels), strict=True)
    rate = driver.signal.rate
    np.savez(
        path, version=2, samples=padded, lengths=lengths, rate=rate, channels=names, units=units
    )
    return path


def throws(folder, count=3000, few=10):
    """Of the processor's time, less that of a recording so short that it is all start-up."""
    release = released(folder)
    start = best_seconds(("replay", cut_throws(folder / "few.npz", few, wears=False)), release)
    for name, arguments in {
        "sound": (cut_throws(folder / "sound.npz", count, wears=False),),
        "a life with a limit": (cut_throws(folder / "life.npz", count), *LIMIT),
    }.items():
        spent = best_seconds(("replay", *arguments), release) - start
        then, now = 1e6 * spent[:, 1] / (count - few)
        yield f"{name}, {now:.0f} µs a throw: {now / then:.2f} times {RELEASE}'s {then:.0f}"


def train(folder):
    lives = [samples.throws(folder / f"life-{seed}.csv", seed, 300) for seed in (1, 2, 3)]
    arguments = ("train", *lives, "--rate", 100, "-o", folder / "points.wwm")
    spent = best_seconds(arguments, released(folder))
    for name, (then, now) in zip(("wall", "processor"), spent.T, strict=True):
        yield f"{name}, {now:.2f} s: {now / then:.2f} times {RELEASE}'s {then:.2f}"


MEASURES = {"rows": rows, "throws": throws, "train": train}
