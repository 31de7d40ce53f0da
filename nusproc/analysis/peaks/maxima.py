"""The noise, the peak level and the maxima of spectra of any size, a slab at a time."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from nusproc.model import Array

_SLAB_POINTS = 4 << 20
_NOISE_POINTS = 1 << 20
_REACH = 2  # a maximum tops everything within this many points


def noise_level(data: Array) -> float:
    """Return the standard deviation of a spectrum's noise, from its median absolute value."""
    return 1.4826 * median_size(data)


def median_size(data: Array) -> float:
    """Return the median absolute value.

    Exact zeros, as in blanked regions, are left out. Of a large spectrum, only some rows are read.
    """
    step = math.ceil(data.size / _NOISE_POINTS)
    if step > 1 and data.ndim > 1:
        count = math.prod(data.shape[:-1])
        spread = np.arange(math.ceil(count / step)) * (math.sqrt(5) - 1) / 2 % 1
        data = data[np.unravel_index(np.sort(spread * count).astype(np.intp), data.shape[:-1])]
    values = np.asarray(data)
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if sizes.size else 0.0


def peak_level(data: Array) -> float:
    """Return the height from which a maximum counts as a peak: 8 sigma, or 1% of the tallest."""
    tallest = max(float(np.abs(data[slab]).max()) for slab in slabs(data.shape))
    return level_for(noise_level(data), tallest)


def level_for(noise: float, tallest: float) -> float:
    """Return the peak level of a spectrum with this noise and this tallest point."""
    return max(8 * noise, 0.01 * tallest)


def find_maxima(data: Array, level: float) -> Array:
    """Return (peak, array axis): where the maxima above `level` and minima below -level lie."""
    found = []
    for slab in slabs(data.shape):
        first = [max(0, part.start - _REACH) for part in slab]
        padded = tuple(slice(a, part.stop + _REACH) for a, part in zip(first, slab, strict=True))
        indices = _extrema(np.asarray(data[padded]), level) + first
        starts, stops = np.array([(part.start, part.stop) for part in slab]).T
        found.append(indices[((indices >= starts) & (indices < stops)).all(axis=1)])
    return np.concatenate(found)


def slabs(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """Cut the leading axes until a piece is of modest size."""
    cuts, thickness = [], 1
    for axis, size in enumerate(shape):
        step = max(4 * _REACH, _SLAB_POINTS // (thickness * math.prod(shape[axis + 1 :])))
        thickness *= min(step, size)
        cuts.append([slice(start, min(start + step, size)) for start in range(0, size, step)])
    return itertools.product(*cuts)


def _extrema(data: Array, level: float) -> Array:
    """Strike out candidates neighbour by neighbour, nearest first. A plateau keeps its first."""
    indices = np.transpose(np.unravel_index(np.flatnonzero(np.abs(data) > level), data.shape))
    heights = data[*indices.T]
    offsets = itertools.product(range(-_REACH, _REACH + 1), repeat=data.ndim)
    for offset in sorted(offsets, key=lambda steps: sum(map(abs, steps)))[1:]:
        others = indices + offset
        outside = ((others < 0) | (others >= data.shape)).any(axis=1)
        lead = np.sign(heights) * (heights - data[*(others % data.shape).T])
        stays = outside | (lead > 0 if offset < (0,) * data.ndim else lead >= 0)
        indices, heights = indices[stays], heights[stays]
    return indices
