"""How far the spectrum falls between a maximum and anything taller: its prominence, as of a hill.

Only the points above a floor are held, as a sorted list, so memory follows the peaks and not the
size of the spectrum.
"""

import numpy as np

from nusproc.analysis.peaks.maxima import slabs
from nusproc.model import Array

_MOST_POINTS = 1 << 21


def find_saddles(data: Array, tops: Array, floor: float) -> Array:
    """Return the size of the highest pass from each of `tops` (peak, axis) to a taller maximum.

    It is 0 if every way leads below `floor`.
    """
    places, values = _points_above(data, floor)
    wanted = np.ravel_multi_index(tuple(tops.T), data.shape)
    heights = np.zeros(len(tops))
    if len(places):
        # From here on a point is known by its rank, the tallest being 0.
        order = np.argsort(-np.abs(values), kind="stable").astype(np.int32)
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        pairs = [ranks[pair] for pair in _neighbours(places, values > 0, data.shape)]
        lowest = _passes(pairs, len(order))
        at = np.searchsorted(places, wanted).clip(max=len(places) - 1)
        found = np.where(places[at] == wanted, lowest[ranks[at]], -1)
        heights[found >= 0] = np.abs(values[order[found[found >= 0]]])
    return heights


def _points_above(data: Array, floor: float) -> tuple[Array, Array]:
    """Return the flat indices, in order, and the values. The floor rises if they are too many."""
    places, values = np.empty(0, np.intp), np.empty(0, data.dtype)
    for slab in slabs(data.shape):
        piece = np.asarray(data[slab])
        inside = np.unravel_index(np.flatnonzero(np.abs(piece) > floor), piece.shape)
        whole = tuple(index + part.start for index, part in zip(inside, slab, strict=True))
        places = np.concatenate([places, np.ravel_multi_index(whole, data.shape)])
        values = np.concatenate([values, piece[inside]])
        if len(places) > _MOST_POINTS:
            floor = float(np.partition(np.abs(values), -_MOST_POINTS)[-_MOST_POINTS])
            kept = np.abs(values) > floor
            places, values = places[kept], values[kept]
    order = np.argsort(places, kind="stable")
    return places[order], values[order]


def _neighbours(places: Array, positive: Array, shape: tuple[int, ...]) -> list[Array]:
    """Return (2, pair) for each axis: the points of one sign that are adjacent along it."""
    pairs, stride = [], 1
    for size in reversed(shape):
        after = np.searchsorted(places, places + stride).clip(max=len(places) - 1)
        adjacent = (places[after] == places + stride) & (places // stride % size < size - 1)
        first = np.flatnonzero(adjacent & (positive == positive[after]))
        pairs.append(np.array([first, after[first]], np.int32))
        stride *= size
    return pairs


def _passes(pairs: list[Array], count: int) -> Array:
    """Return for every summit the point where it joins a taller one, and -1 for all else.

    Each point climbs to its summit. The borders between summits are then flooded from the top down.
    """
    summit = np.arange(count, dtype=np.int32)
    for pair in pairs:
        np.minimum.at(summit, pair.max(axis=0), pair.min(axis=0))
    while not np.array_equal(summit, further := summit[summit]):
        summit = further
    borders = np.hstack([pair[:, summit[pair[0]] != summit[pair[1]]] for pair in pairs])
    borders = borders[:, np.argsort(borders.max(axis=0), kind="stable")]
    sides = np.sort(summit[borders], axis=0).astype(np.int64)
    highest = np.sort(np.unique(sides[0] * count + sides[1], return_index=True)[1])
    lowest = np.full(count, -1, np.int32)
    joined: dict[int, int] = {}
    for one, other, point in np.vstack([sides, borders.max(axis=0)]).T[highest].tolist():
        taller, lower = sorted((_root(joined, one), _root(joined, other)))
        if taller != lower:
            joined[lower], lowest[lower] = taller, point
    return lowest


def _root(joined: dict[int, int], summit: int) -> int:
    """Follow the joins to the tallest summit, and shorten the way for the next time."""
    while summit in joined:
        joined[summit] = joined.get(joined[summit], joined[summit])
        summit = joined[summit]
    return summit
