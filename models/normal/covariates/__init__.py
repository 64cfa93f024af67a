"""Learns what covariates, such as temperature, do to one regime's features, and takes it out.

A baseline sees one season, so the learning never ends. What keeps it from learning wear is a
level beside the covariates' curves, which one Kalman filter follows with them. The level may
drift, and the curves may not. Days and weather bring the same readings back, and whatever has
changed by then can only be the level.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Indices, Mask, SavedArray, picked, robust_spread
from wearwatch.models.normal.covariates.curves import Curves
from wearwatch.models.normal.covariates.readings import Excitation, Plausibility, without_glitches

# The variance, in spreads squared, that a sound machine's level gains a capture.
_DRIFT = 1e-3
# One that is this many spreads out is wearing, and gains that again for the square of each more.
_WORN = 2.0
# A covariate that only creeps brings no reading back, so its curve may bend only this share as far,
_CREEP_BEND = 0.3
# and once it has over this many knots, and so a known slope, the level drifts this many times as
# fast. What that slope does not lead one to expect is then taken for wear.
_SLOPED, _CREEP_DRIFT = 3, 50.0
# The surprises' running mean takes this share of each. By chance it has a deviation of 0.23,
_RECENT = 0.1
# so past this the level is on the move, and is freed to follow before a curve can bend to it.
_MOVING = 0.7
# It never gains more than this, or it would take up the day's swing as well.
_FREEST = 0.25
# A capture this many deviations from what was expected is an accident, and teaches the less.
_ACCIDENT = 4.0
# A level is not told from an error in the curves within this many of its own deviations,
_DEVIATIONS = 2.0
# or this share of the effect: a thermometer never quite reads the part that feels the cold.
_MISREAD = 0.25
# A spread is checked against the scatter after each this many captures with no wear in sight,
_CHECK = 10
# up to this many, by when it is known to 4 %.
_CHECKED = 400


class SavedEffect(msgspec.Struct, rename={"sensors": "gauges", "excitations": "tides"}):
    origins: list[float]
    ranges: list[float]
    knots: list[list[float]]
    weights: SavedArray
    doubt: SavedArray
    surprise: SavedArray
    sensors: list[Plausibility]
    excitations: list[Excitation]
    squares: SavedArray
    counted: int


@dataclass
class Effect:
    curves: Curves
    """In the features' own units, from the baseline's centre."""
    surprise: Array
    sensors: list[Plausibility]
    excitations: list[Excitation]
    squares: Array
    """The mean square of what the curves have left unexplained, over `counted` captures."""
    counted: int = 0

    @classmethod
    def fit(cls, rows: Array, readings: Array, ranges: Sequence[float]) -> tuple["Effect", Array]:
        """From a baseline's rows. Returns them too, as at its median readings."""
        features = rows.shape[1]
        readings = np.column_stack(list(map(without_glitches, readings.T, ranges)))
        curves = Curves.through(np.median(readings, axis=0).tolist(), list(ranges), features)
        sensors, excitations = [], []
        for covariate, own in enumerate(readings.T):
            curves.cover(covariate, float(own.min()), float(own.max()))
            sensors.append(Plausibility(float(own[-1]), len(own), int((np.diff(own) == 0).sum())))
            excitations.append(Excitation(ranges[covariate], float(own[0]), float(own[0])))
            for reading in own.tolist():
                excitations[-1].follow(reading)
        design = np.array([_design(curves, it) for it in readings])
        doubt = np.linalg.solve(
            np.eye(len(curves.doubt)) + curves.doubt @ design.T @ design, curves.doubt
        )
        gain = doubt @ design.T
        missing = np.isnan(rows)
        middle = np.nanmedian(np.where(missing.all(axis=0), 0.0, rows), axis=0)
        centred = np.where(missing, 0.0, rows - middle)
        fitted = design @ (gain @ centred)
        most = _ACCIDENT * robust_spread(centred - fitted)
        weights = gain @ (fitted + np.clip(centred - fitted, -most, most))
        # What the curves took of the noise is given back, or the spread would come out too narrow.
        freedom = max(len(rows) - np.einsum("ij,ji->", design, gain), 1.0)
        scatter = (centred - design @ weights) * np.sqrt((len(rows) - 1) / freedom)
        corrected = np.where(missing, np.nan, middle + weights[0] + scatter)
        weights[0] = 0.0
        curves.weights, curves.doubt = _stored(weights), (doubt + doubt.T) / 2
        return cls(curves, np.zeros(features), sensors, excitations, np.zeros(features)), corrected

    def take(self, offsets: Array, readings: Array, spread: Array, judged: Mask) -> Array:
        """Learn from a capture, and return how much of each feature is not the machine's doing.

        `offsets` are from the baseline's centre, and NaN where a feature was not measured.
        """
        curves, steep = self.curves, judged / spread
        believed = [
            self.sensors[it].believes(float(readings[it]), knots[0], knots[-1], curves.ranges[it])
            for it, knots in enumerate(curves.knots)
        ]
        if not all(believed):
            return self._guess(offsets, readings, believed, spread, steep)
        followed, looseness = list(map(Excitation.follow, self.excitations, readings.tolist())), 1.0
        for covariate, excitation in enumerate(self.excitations):
            curves.reach(
                covariate, followed[covariate], steep, _CREEP_BEND if excitation.creeps else 1.0
            )
            if excitation.creeps and len(curves.knots[covariate]) > _SLOPED:
                looseness = _CREEP_DRIFT
        row = _design(curves, np.array(followed))
        self._learn(row, np.nan_to_num(offsets - row @ curves.weights), spread, judged, looseness)
        return self._explained(row[1:] @ curves.weights[1:], spread)

    def widened(self, spread: Array) -> Array:
        """A baseline's few captures, less what the curves took, give some too narrow a spread."""
        checked = self.counted >= 2 * _CHECK and self.counted % _CHECK == 0
        wider = checked and (np.sqrt(self.squares) > spread).any()
        return np.maximum(spread, np.sqrt(self.squares)) if wider else spread

    def _learn(
        self, row: Array, errors: Array, spread: Array, judged: Mask, looseness: float
    ) -> None:
        curves = self.curves
        moving = max(np.abs(self.surprise[judged]).max(initial=0.0) - _MOVING, 0.0)
        worn = max(np.abs(curves.weights[0] / spread)[judged].max(initial=0.0) - _WORN, 0.0)
        curves.doubt[0, 0] += looseness * min(_DRIFT * (1 + worn**2) + moving**2, _FREEST)
        shared = curves.doubt @ row
        # Readings of wildly different sizes can round a variance to under zero.
        expected = 1 + abs(row @ shared)
        surprises = errors / spread / np.sqrt(expected)
        worst = np.abs(surprises[judged]).max(initial=0.0)
        latest = np.clip(surprises, -_ACCIDENT, _ACCIDENT)
        if not (worn or moving) and self.counted < _CHECKED:
            self.counted += 1
            squares = (latest * spread) ** 2
            self.squares = _stored(self.squares + (squares - self.squares) / self.counted)
        expected *= max(worst / _ACCIDENT, 1.0) ** 2
        curves.weights = _stored(curves.weights + np.outer(shared / expected, errors))
        curves.doubt = curves.doubt - np.outer(shared, shared) / expected
        self.surprise = _stored(self.surprise + _RECENT * (latest - self.surprise))

    def _explained(self, effect: Array, spread: Array) -> Array:
        """The effect, and as much of the level as may be its error. That fades as wear grows."""
        level = self.curves.weights[0]
        error = _DEVIATIONS**2 * self.curves.doubt[0, 0] * spread**2 + (_MISREAD * effect) ** 2
        return np.asarray(effect + level * error / np.maximum(level**2, error))

    def _guess(
        self, offsets: Array, readings: Array, believed: list[bool], spread: Array, steep: Array
    ) -> Array:
        """With a sensor out, a feature keeps its level while some reading would explain it."""
        curves = self.curves
        least, most = np.zeros((2, len(offsets)))
        for covariate, (sensor, knots) in enumerate(zip(self.sensors, curves.knots, strict=True)):
            stray = sensor.stray * (knots[-1] - knots[0])
            possible = [knots[0] - stray, *knots, knots[-1] + stray]
            if believed[covariate]:
                possible = [float(readings[covariate])]
            rows = np.array([curves.row(covariate, it) for it in possible])
            variance = np.maximum(((rows @ curves.doubt) * rows).sum(axis=1), 0.0)
            bends = [0.0 if it in knots else curves.bend(covariate, it, steep) for it in possible]
            margin = np.outer(_DEVIATIONS * np.sqrt(variance) + bends, spread)
            least += (rows @ curves.weights - margin).min(axis=0)
            most += (rows @ curves.weights + margin).max(axis=0)
        effect = np.clip(np.nan_to_num(offsets - curves.weights[0]), least, most)
        return self._explained(effect, spread)

    def save(self) -> SavedEffect:
        curves = self.curves
        return SavedEffect(
            curves.origins,
            curves.ranges,
            curves.knots,
            SavedArray.of(curves.weights.astype("<f4")),
            SavedArray.of(curves.doubt),
            SavedArray.of(self.surprise.astype("<f4")),
            self.sensors,
            self.excitations,
            SavedArray.of(self.squares.astype("<f4")),
            self.counted,
        )

    @classmethod
    def restore(cls, saved: SavedEffect, features: Indices) -> "Effect":
        weights, surprise, squares = (
            np.ascontiguousarray(picked(it.array(), features, 0.0))
            for it in (saved.weights, saved.surprise, saved.squares)
        )
        curves = Curves(saved.origins, saved.ranges, saved.knots, weights, saved.doubt.array())
        return cls(curves, surprise, saved.sensors, saved.excitations, squares, saved.counted)


def _design(curves: Curves, readings: Array) -> Array:
    row = np.sum([curves.row(*it) for it in enumerate(readings.tolist())], axis=0)
    row[0] = 1.0
    return np.asarray(row)


def _stored(values: Array) -> Array:
    """As a restart gives them back. Single precision halves what each commit writes."""
    most = np.finfo(np.float32).max
    return np.clip(values, -most, most).astype(np.float32).astype(np.float64)
