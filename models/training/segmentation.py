"""Bottom-up segmentation, sized by silhouette: Atamuradov et al. 2018, section II-C.

A segmentation is the list of its segments' ends, the series' length last.
"""

import heapq
from itertools import pairwise

import numpy as np

from wearwatch.models.arrays import Array

MOST_SEGMENTS = 10
# Equation 19 counts every segment alike, so two odd captures would make a fine state.
SHORTEST_SEGMENT = 5


def bottom_up(series: Array, most: int = MOST_SEGMENTS) -> dict[int, list[int]]:
    """Table I: the piecewise-linear segmentations into 2 to `most` parts, by their size.

    It starts from pairs, and always joins the two neighbours whose joining adds least error.
    """
    time = np.arange(len(series), dtype=float)
    values = series - series.mean()
    sums = np.vstack((np.zeros(3), np.column_stack((values, values**2, time * values)).cumsum(0)))

    def error(start: int, end: int) -> float:
        count = end - start
        total, squares, moment = sums[end] - sums[start]
        covariance = moment - total * (start + end - 1) / 2
        return float(squares - total**2 / count - covariance**2 / (count * (count**2 - 1) / 12))

    def candidate(cut: int) -> tuple[float, int, int, int]:
        start, end = before[cut], after[cut]
        return error(start, end) - error(start, cut) - error(cut, end), cut, start, end

    edges = [*range(0, len(series) - 1, 2), len(series)]
    after = dict(pairwise(edges))
    before = {end: start for start, end in after.items()}
    heap = [candidate(cut) for cut in edges[1:-1]]
    heapq.heapify(heap)
    found = {}
    while len(after) > 1:
        if len(after) <= most:
            found[len(after)] = sorted(before)
        _, cut, start, end = heapq.heappop(heap)
        if before.get(cut) == start and after.get(cut) == end:
            del before[cut], after[cut]
            after[start], before[end] = end, start
            for neighbour in (start, end):
                if 0 < neighbour < len(series):
                    heapq.heappush(heap, candidate(neighbour))
    return found


def silhouette(series: Array, ends: list[int]) -> float:
    """Equations 15 to 19: the mean over segments of each one's mean silhouette width."""
    segments = np.split(series, ends[:-1])
    sizes = np.array([len(segment) for segment in segments])
    totals = np.column_stack([_summed_distance(series, segment) for segment in segments])
    widths = []
    for own, rows in enumerate(np.split(totals, ends[:-1])):
        inside = rows[:, own] / max(sizes[own] - 1, 1)
        outside = np.delete(rows / sizes, own, axis=1).min(axis=1)
        widths.append(np.mean((outside - inside) / np.maximum(np.maximum(inside, outside), 1e-12)))
    return float(np.mean(widths))


def best_segmentation(series: Array) -> list[int]:
    options = list(bottom_up(series).values())
    sound = [ends for ends in options if np.diff([0, *ends]).min() >= SHORTEST_SEGMENT]
    return max(sound or options, key=lambda ends: silhouette(series, ends))


def _summed_distance(points: Array, segment: Array) -> Array:
    """From each point to all of a segment. Sorting spares the n x n table of a long life."""
    ordered = np.sort(segment)
    sums = np.concatenate(([0.0], ordered.cumsum()))
    under = np.searchsorted(ordered, points)
    return np.asarray(points * (2 * under - len(ordered)) + sums[-1] - 2 * sums[under])
