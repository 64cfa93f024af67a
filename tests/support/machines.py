"""Simulated captures, and a model trained on them."""

import dataclasses
from functools import cache
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from wearwatch.agent.config.asset import plan_asset
from wearwatch.agent.config.validate import validated
from wearwatch.agent.offline import Playback, train_model
from wearwatch.drivers.recordings import open_recording
from wearwatch.drivers.recordings.options import ReadOptions
from wearwatch.drivers.simulator import SimulatorDriver, SimulatorSettings
from wearwatch.models.capture import Capture
from wearwatch.models.monitor import Monitor
from wearwatch.models.profiles import layered
from wearwatch.models.settings import AssetSettings

CHANNELS = ("force", "current")


def playback(seed, life=None, given=None, **settings):
    driver = SimulatorDriver(SimulatorSettings(seed=seed, life=life, **settings), Path())
    return Playback(f"life-{seed}", plan_asset("points", given or {}, driver.signal, None), driver)


def recorded(path, **given):
    recording = open_recording(path, ReadOptions())
    return Playback(path.stem, plan_asset(path.stem, given, recording.signal, None), recording)


@cache
def life(seed, throws):
    return tuple(playback(seed, throws).captures())


@cache
def sound(seed, throws):
    return tuple(islice(playback(seed, wears=False).captures(), throws))


@cache
def trained_model():
    return train_model([playback(seed, 200 + 30 * seed) for seed in range(3)], {})


def monitor(model=None, channels=CHANNELS, clocked=False, **given):
    return Monitor(validated(layered(given), AssetSettings), channels, model, clocked=clocked)


def assess(captures, model=None, **given):
    return list(map(monitor(model, **given).assess, captures))


def scaled(capture, force=1.0, current=1.0):
    return dataclasses.replace(capture, samples=capture.samples * [[force], [current]])


def series(samples, interval=1.0, rate=1000.0):
    return [Capture(np.atleast_2d(it), rate, 0.0, interval) for it in samples]


def states(assessments):
    """Each state once for each run of it."""
    return [state for state, _ in groupby(it.state for it in assessments)]
