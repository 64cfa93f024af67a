"""Learns what covariates, such as temperature, do to one regime's features, and takes it out.

A baseline sees one season, so the learning never ends. It is a ridge regression on how features
and covariates stray from their own recent means. Wear is in those means, and so is not learned.
A capture that the regression did not expect teaches nothing, and a run of them starts the means
afresh. So a fault that comes with a change of conditions is not put down to them.

What runs at every capture multiplies with `dot`, which costs less a call than `@` or `np.outer`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import msgspec
import numpy as np

from wearwatch.models.arrays import (
    Array,
    Indices,
    Mask,
    SavedArray,
    any_of,
    as_stored,
    clipped,
    picked,
    robust_spread,
)
from wearwatch.models.normal.covariates.readings import Plausibility, without_glitches
from wearwatch.models.normal.covariates.terms import followed, steady, terms_of, weighting

# The means remember a baseline's worth of captures. But once the mean of this many is so many
# spreads out, the asset may be wearing. They then forget faster, by this times the square of the
# excess, so that wear is not put down to the season.
_LATELY, _WORN, _HASTE = 10, 1.0, 10.0
# A capture this many deviations from what was expected is a surprise, and this many are a step.
_SURPRISE, _STEP = 4.0, 3
# No feature is taken to repeat more closely than this share of its baseline's spread.
_FINEST = 0.1
# Terms are unfamiliar beyond this many times their usual squared distance from the means.
_FAMILIAR = 5.0
# Nothing is known of an effect whose variance is this many times a capture's, so none surprises.
_UNKNOWN = 1000.0
# Otherwise one capture moves what is expected of its conditions by at most this share of its error.
_SWAY = 0.2
# An effect within this many of its own deviations has not been seen. One just beyond is shrunk.
# A deviation counts as at most as many of a capture's, for the rest is doubt about unseen bends.
_PLAIN = 2.0
# With a sensor out, this many readings are tried in its place.
_TRIED = 7
_TINY = float(np.finfo(float).tiny)
_BY_FEATURE = ("products", "mean_offsets", "variance", "lately")


class Tally(msgspec.Struct, array_like=True):
    baseline: int
    taught: int
    behind_means: int
    surprises: int = 0
    clock: float = 0.0


class SavedEffect(msgspec.Struct, array_like=True):
    sensors: list[Plausibility]
    tally: Tally
    arrays: dict[str, SavedArray]

    def __post_init__(self) -> None:
        if self.arrays.keys() != {it.name for it in fields(Effect)} - {"sensors", "tally"}:
            raise ValueError("a covariate's effect is not whole")


@dataclass
class Effect:
    sensors: list[Plausibility]
    tally: Tally
    origins: Array
    """The readings that the terms are measured from."""
    ranges: Array
    """How far each covariate is expected to range, or 0."""
    reaches: Array
    """That, or else a guess from the baseline. It places the hinges."""
    seen: Array
    """The lowest and the highest that have been believed, from the origins."""
    lagged: Array
    anchor: Array
    """The baseline's mean terms, at which there is no effect."""
    mean_terms: Array
    squares: Array
    """Terms x terms, summed about the means."""
    products: Array
    """Terms x features, likewise."""
    mean_offsets: Array
    variance: Array
    """Of what is left unexplained."""
    lately: Array
    """The mean of the latest offsets, less the effect."""

    def __post_init__(self) -> None:
        self._span(self.seen)

    @classmethod
    def taught(
        cls,
        sensors: list[Plausibility],
        origins: Array,
        ranges: Sequence[float],
        lagged: Array,
        offsets: Array,
        baseline: int,
    ) -> "Effect":
        """By captures' `lagged` readings and their features' `offsets` from where they usually
        are. Its caller still has to give it a `variance`."""
        seen = np.array((lagged[:, :, 0, 0].min(axis=0), lagged[:, :, 0, 0].max(axis=0)))
        reaches = np.where(ranges, ranges, 2 * np.ptp(seen, axis=0))
        design = np.array([terms_of(it, reaches) for it in lagged])
        mean, nothing = design.mean(axis=0), np.zeros(offsets.shape[1])
        design -= mean
        sums = design.T @ design, as_stored(design.T @ offsets)
        placed = origins, np.array(ranges, dtype=np.float64), reaches, seen, lagged[-1].copy()
        tally = Tally(baseline, len(design), min(len(design), baseline))
        return cls(sensors, tally, *placed, mean, mean, *sums, nothing, nothing, nothing)

    @classmethod
    def fit(cls, rows: Array, timed: Array, ranges: Sequence[float]) -> tuple["Effect", Array]:
        """From a baseline's rows, each with a clock and readings. Returns them less the effect."""
        clocks, readings = timed[:, 0], timed[:, 1:]
        readings = np.column_stack(list(map(without_glitches, readings.T, ranges)))
        origins, sensors = np.median(readings, axis=0), list(map(Plausibility.of, readings.T))
        lagged = [steady(readings[0] - origins)]
        for reading, seconds in zip(readings[1:], np.diff(clocks), strict=True):
            lagged.append(followed(lagged[-1], reading - origins, seconds))
        missing = np.isnan(rows)
        middle = np.nanmedian(np.where(missing.all(axis=0), 0.0, rows), axis=0)
        centred = np.where(missing, 0.0, rows - middle)
        effect = cls.taught(sensors, origins, ranges, np.array(lagged), centred, len(rows))
        design = np.array([terms_of(it, effect.reaches) for it in lagged]) - effect.anchor
        fitted = design @ effect._weights
        most = _SURPRISE * robust_spread(centred - fitted)
        effect.products = as_stored(design.T @ (fitted + np.clip(centred - fitted, -most, most)))
        effect._solve()
        left = centred - design @ effect._weights
        # What the fit took of the noise is given back, or the spread would come out too narrow.
        freedom = max(len(rows) - 1 - float(np.sum(effect._doubt * effect.squares)), 1.0)
        scatter = (left - np.median(left, axis=0)) * np.sqrt((len(rows) - 1) / freedom)
        effect.variance, effect.tally.clock = (
            as_stored(robust_spread(scatter) ** 2),
            float(clocks[-1]),
        )
        return effect, np.where(missing, np.nan, middle + np.median(left, axis=0) + scatter)

    def take(
        self,
        offsets: Array,
        readings: Array,
        clock: float,
        spread: Array,
        judged: Mask,
        expected: Sequence[int] = (),
    ) -> Array:
        """Learn from a capture, and return how much of each feature is not the machine's doing.

        `offsets` are from the baseline's centre, and NaN where a feature was not measured. An
        effect is `expected` of a regime's own channels, so no new reading of those surprises.
        """
        each = zip(self.sensors, readings.tolist(), self._bounds, strict=True)
        believed = [it.believes(reading, *bounds) for it, reading, bounds in each]
        read = readings - self.origins
        if not all(believed):
            read = np.where(believed, read, self.lagged[:, 0, 0])
        self.lagged, self.tally.clock = followed(self.lagged, read, clock - self.tally.clock), clock
        terms = terms_of(self.lagged, self.reaches)
        if not all(believed):
            return self._guess(terms, offsets)
        low, high = self.seen[0], self.seen[1]
        if any_of(read < low) or any_of(read > high):
            self._span(np.array((np.minimum(low, read), np.maximum(high, read))))
        self._learn(terms, offsets, np.where(judged, spread, np.inf), expected)
        away = terms - self.anchor
        effect, leverage = away.dot(self._weights), self._leverage(away)
        chance = _PLAIN**2 * min(leverage, _PLAIN**2) * self.variance + _TINY
        effect *= 1 - np.square(chance / np.maximum(np.square(effect), chance))
        # What is only extrapolated may explain a change, but its absence is no fault.
        proven = effect * (1 - self._novelty(leverage) * min(leverage, 1))
        least, most = np.minimum(proven, effect), np.maximum(proven, effect)
        return clipped(np.where(np.isnan(offsets), 0.0, offsets), least, most)

    def _weights_of(self, covariate: int) -> Array:
        each = len(self._weights) // len(self.sensors)
        return self._weights[covariate * each : (covariate + 1) * each]

    def _steady(self, covariate: int, offsets: Array) -> Array:
        """Offsets x features: what that covariate adds once it has long stood at each."""
        terms = terms_of(steady(offsets), np.full(len(offsets), self.reaches[covariate]))
        return terms.reshape(len(offsets), -1) @ self._weights_of(covariate)

    def _span(self, seen: Array) -> None:
        """Set `seen`, and all that follows from it."""
        self.seen, (low, high) = seen, seen
        self._bounds: list[list[float]] = np.vstack((seen + self.origins, self.ranges)).T.tolist()
        self._scale = weighting((low + high) / 2, np.maximum(high - low, self.ranges))
        self._solve()

    def _solve(self) -> None:
        """For the weights, and for their covariance in units of `variance`."""
        scale = self._scale
        information = scale.dot(self.squares).dot(scale.T)
        # Readings of wildly different sizes would round the prior away.
        information.flat[:: len(scale) + 1] += max(1.0, 1e-12 * information.trace())
        self._doubt: Array = scale.T.dot(np.linalg.solve(information, scale))
        self._weights: Array = self._doubt.dot(self.products)
        self._freedom = max(float(np.vdot(self._doubt, self.squares)), 1)

    def _novelty(self, leverage: float) -> float:
        """0 for conditions like those that it has learned from, and towards 1 for others."""
        familiar = _FAMILIAR * self._freedom / self.tally.taught
        return 1 - familiar / max(leverage, familiar)

    def _leverage(self, terms: Array) -> float:
        """The variance of the effect of these, in units of a capture's."""
        return abs(float(terms.dot(self._doubt).dot(terms)))

    def _is_new(self, terms: Array, covariate: int) -> bool:
        """Whether that covariate's part of them is less sure than a capture is."""
        own = np.arange(len(terms)) * len(self.sensors) // len(terms) == covariate
        return self._leverage(terms * own) > 1

    def _learn(self, terms: Array, offsets: Array, spread: Array, levels: Sequence[int]) -> None:
        tally, moved, unread = self.tally, terms - self.mean_terms, np.isnan(offsets)
        expected, leverage = moved.dot(self._weights), self._leverage(moved)
        unknown = leverage > _UNKNOWN or any(self._is_new(moved, it) for it in levels)
        changed = np.where(unread, expected, offsets - self.mean_offsets)
        errors = np.maximum(
            np.abs(changed - expected) - self._novelty(leverage) * np.abs(expected), 0
        )
        errors = np.square(errors) / (1 + 1 / tally.behind_means + leverage * unknown)
        most = _SURPRISE**2 * np.maximum(self.variance, np.square(_FINEST * spread))
        memory, taken = tally.baseline, np.minimum(errors, most)
        self.variance = as_stored(self.variance + ~unread * (taken - self.variance) / memory)
        left = offsets - (terms - self.anchor).dot(self._weights)
        self.lately = as_stored(self.lately + np.where(unread, 0.0, left - self.lately) / _LATELY)
        tally.surprises = tally.surprises + 1 if any_of(errors > most) else 0
        if tally.surprises >= _STEP:
            self.mean_terms, self.mean_offsets = terms, as_stored(self.mean_offsets + changed)
            tally.behind_means, tally.surprises = 1, 0
        elif not tally.surprises:
            share = 1 / (tally.behind_means + 1)
            weight = 1 - share if unknown else min(1 - share, _SWAY / max(leverage, _SWAY))
            self.squares = self.squares + weight * moved[:, None].dot(moved[None])
            self.products = as_stored(self.products + weight * moved[:, None].dot(changed[None]))
            self.mean_terms = self.mean_terms + share * moved
            self.mean_offsets = as_stored(self.mean_offsets + share * changed)
            worn = max(float(np.abs(self.lately / spread).max()) - _WORN, 0.0)
            memory = max(round(memory / (1 + _HASTE * worn**2)), 1)
            tally.behind_means, tally.taught = min(tally.behind_means + 1, memory), tally.taught + 1
            self._solve()

    def _guess(self, terms: Array, offsets: Array) -> Array:
        """With a sensor out, a feature keeps its level while some reading would explain it."""
        least = most = (terms - self.anchor) @ self._weights
        for covariate, (sensor, (low, high)) in enumerate(
            zip(self.sensors, self.seen.T, strict=True)
        ):
            if sensor.out:
                stray = sensor.stray * (high - low)
                tried = np.linspace(low - stray, high + stray, _TRIED)
                effects = self._steady(covariate, np.append(self.lagged[covariate, 0, 0], tried))
                effects -= effects[0]
                least, most = least + effects.min(axis=0), most + effects.max(axis=0)
        return np.asarray(np.clip(np.nan_to_num(offsets - self.lately), least, most))

    def save(self) -> SavedEffect:
        arrays = {
            name: SavedArray.of(it.astype("<f4") if name in _BY_FEATURE else it)
            for name, it in vars(self).items()
            if isinstance(it, np.ndarray) and not name.startswith("_")
        }
        return SavedEffect(self.sensors, self.tally, arrays)

    @classmethod
    def restore(cls, saved: SavedEffect, features: Indices) -> "Effect":
        arrays: dict[str, Any] = {name: it.array() for name, it in saved.arrays.items()}
        arrays |= {
            it: np.ascontiguousarray(picked(arrays[it], features, 0.0)) for it in _BY_FEATURE
        }
        return cls(saved.sensors, saved.tally, **arrays)
