"""The surroundings of maxima: traces through them, their widths, and their smoothed heights."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from nusproc.model import Array

WIDEST = 64  # points of a trace on either side of its maximum
_GATHERED = 1 << 19  # points read at once
_TAPS = np.arange(-2, 3)


def batches(count: int, points_each: int = 2 * WIDEST + 1) -> Iterator[slice]:
    """Deal out `count` maxima so that the points read around them stay few."""
    step = max(1, _GATHERED // points_each)
    return (slice(start, start + step) for start in range(0, count, step))


def traces_through(data: Array, tops: Array, dimension: int) -> Array:
    """Return (peak, point), scaled to 1 in the middle. Beyond an edge, its value is repeated."""
    where = [column[:, None] for column in tops.T]
    along = where[dimension] + np.arange(-WIDEST, WIDEST + 1)
    where[dimension] = along.clip(0, data.shape[dimension] - 1)
    traces = data[*where].astype(float)
    return traces / traces[:, [WIDEST]]


def shifts_and_widths(traces: Array, inside: Array) -> tuple[Array, Array]:
    """Return how far the top lies from the middle point, and the width at half height, in points.

    The top is that of a parabola through three points, for the maxima that are `inside` the edges.
    """
    left, right = traces[:, WIDEST - 1], traces[:, WIDEST + 1]
    curvature = 2 - left - right
    inside = inside & (curvature > 0)
    shifts = np.where(inside, (right - left) / (2 * np.where(inside, curvature, 1)), 0)
    half = (1 + (right - left) * shifts / 4) / 2
    sides = np.array([_fall(traces[:, WIDEST::step], half) - step * shifts for step in (-1, 1)])
    # Where a neighbour or the edge hides one flank, the other stands for both.
    sides = np.where(np.isnan(sides), sides[::-1], sides)
    return shifts, np.nan_to_num(sides.sum(axis=0))


def dips(traces: Array) -> Array:
    """Return how far each trace falls, at the least, on the way to a taller point: 1 if to zero."""
    saddles = np.zeros(len(traces))
    for flanks in traces[:, WIDEST::-1], traces[:, WIDEST:]:
        beyond = np.maximum.accumulate(flanks > 1, axis=1)
        saddles = np.maximum(saddles, np.where(beyond, 1, flanks).min(axis=1) * beyond[:, -1])
    return 1 - saddles


def smoothed(data: Array, places: Array, widths: Sequence[float] | Array) -> Array:
    """Return the mean around each place under a Gaussian of these widths at half height.

    It is scaled so that a Gaussian peak of the same widths keeps about its height.
    """
    offsets, weights = [], []
    for width in widths:
        steps = _TAPS * max(1, round(width / 2.5))
        bell = 0.5 ** (2 * steps / width) ** 2
        offsets.append(steps[bell > 0.02])
        weights.append(bell[bell > 0.02] / np.square(bell).sum())
    stencil = [grid.ravel() for grid in np.meshgrid(*offsets, indexing="ij")]
    kernel, means = reduce(np.multiply.outer, weights).ravel(), np.empty(len(places))
    for batch in batches(len(places), math.prod(map(len, offsets))):
        where = [
            (centres[:, None] + steps).clip(0, size - 1)
            for centres, steps, size in zip(places[batch].T, stencil, data.shape, strict=True)
        ]
        means[batch] = data[*where] @ kernel
    return means


def _fall(flanks: Array, half: Array) -> Array:
    """Return how far each flank (peak, distance) runs down to `half`; NaN if it rises before."""
    ends = (flanks[:, 1:] <= half[:, None]) | (np.diff(flanks) > 0)
    rows, last = np.arange(len(flanks)), ends.argmax(axis=1)
    above, below = flanks[rows, last], flanks[rows, last + 1]
    reached = below <= half
    return np.where(reached, last + (above - half) / np.where(reached, above - below, 1), np.nan)
