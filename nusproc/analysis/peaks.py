"""Peak picking in spectra of any size and dimension, a slab at a time."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from nusproc.model import Array, Axis, Peak, Spectrum

_SLAB_POINTS = 4 << 20
_NOISE_POINTS = 1 << 20
_REACH = 2  # a maximum tops everything within this many points
_WIDEST = 64  # points on either side in which the half height is sought
_LOBE = 0.08  # the first side lobe of a cosine window, over its peak
_LOBE_REACH = 4.0  # its distance, in its own widths; further lobes fall as the square
_LISTED = 2.0  # typical standard errors below which a maximum is not worth listing
_CERTAIN = 3.0  # standard errors between zero and a height that is beyond doubt


def noise_level(data: Array) -> float:
    """Return the standard deviation of a spectrum's noise, from its median absolute value."""
    return 1.4826 * _median_size(data)


def _median_size(data: Array) -> float:
    """Return the median absolute value.

    Exact zeros, as in blanked regions, are left out. Of a large spectrum, only some rows are read.
    """
    step = math.ceil(data.size / _NOISE_POINTS)
    if step > 1 and data.ndim > 1:
        count = math.prod(data.shape[:-1])
        spread = np.arange(math.ceil(count / step)) * (math.sqrt(5) - 1) / 2 % 1
        data = data[np.unravel_index(np.sort(spread * count).astype(np.intp), data.shape[:-1])]
    sizes = np.abs(data[data != 0])
    return float(np.median(sizes)) if sizes.size else 0.0


def peak_level(data: Array) -> float:
    """Return the height from which a maximum counts as a peak: 8 sigma, or 1% of the tallest."""
    tallest = max(float(np.abs(data[slab]).max()) for slab in _slabs(data.shape))
    return level_for(noise_level(data), tallest)


def level_for(noise: float, tallest: float) -> float:
    """Return the peak level of a spectrum with this noise and this tallest point."""
    return max(8 * noise, 0.01 * tallest)


def is_doubtful(height: float, error: float) -> bool:
    """Whether a height is so near zero, for its standard error, that it may be an artefact."""
    return bool(abs(height) < _CERTAIN * error)


def find_maxima(data: Array, level: float) -> Array:
    """Return (peak, array axis): where the maxima above `level` and minima below -level lie."""
    found = []
    for slab in _slabs(data.shape):
        first = [max(0, part.start - _REACH) for part in slab]
        padded = tuple(slice(a, part.stop + _REACH) for a, part in zip(first, slab, strict=True))
        indices = _extrema(np.asarray(data[padded]), level) + first
        starts, stops = np.array([(part.start, part.stop) for part in slab]).T
        found.append(indices[((indices >= starts) & (indices < stops)).all(axis=1)])
    return np.concatenate(found)


def find_peaks(
    spectrum: Spectrum, uncertainty: Spectrum | Array | None = None, level: float | None = None
) -> list[Peak]:
    """Return the peaks of both signs, the tallest first, with positions between the points.

    A height is the spectrum's value at the peak's tallest point. Given the standard error of every
    point, peaks get error bars. A peak is `doubtful` if its bar leaves room for an artefact, or if
    it could be a side lobe of a much taller one.

    A series is picked in its strongest plane. Each peak is then listed once for every plane, under
    one label, with the plane's number (from 1) as the last entry of `ppm`.
    """
    errors = uncertainty.data if isinstance(uncertainty, Spectrum) else uncertainty
    series = spectrum.axes[0].mode == "series"
    planes = spectrum.data if series else spectrum.data[None]
    axes = spectrum.axes[series:]
    if errors is not None and not series:
        errors = errors[None]
    chosen = int(np.argmax([_energy(plane) for plane in planes])) if series else 0
    data = planes[chosen]
    if level is None:
        # A reconstruction can have far less noise between its peaks than it has doubt about them.
        doubt = 0.0 if errors is None else _median_size(errors[chosen])
        level = max(peak_level(data), _LISTED * doubt)
    indices = find_maxima(data, level)
    indices = indices[np.argsort(-np.abs(data[*indices.T]), kind="stable")]
    shapes = [_measure(data, indices, k, axis) for k, axis in enumerate(axes)]
    ppm, widths, lobes = np.transpose(shapes[::-1], (1, 2, 0)).tolist()
    heights = planes[:, *indices.T]
    bars = None if errors is None else errors[:, *indices.T]
    return [
        Peak(
            ppm=(*ppm[k], plane + 1.0) if series else tuple(ppm[k]),
            height=float(heights[plane, k]),
            width_hz=tuple(widths[k]),
            label=str(k + 1) if series else "",
            height_error=None if bars is None else float(bars[plane, k]),
            doubtful=any(lobes[k])
            or (bars is not None and is_doubtful(heights[chosen, k], bars[chosen, k])),
        )
        for k in range(len(indices))
        for plane in range(len(planes))
    ]


def _slabs(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """Cut the leading axes until a piece is of modest size."""
    cuts, thickness = [], 1
    for axis, size in enumerate(shape):
        step = max(4 * _REACH, _SLAB_POINTS // (thickness * math.prod(shape[axis + 1 :])))
        thickness *= min(step, size)
        cuts.append([slice(start, min(start + step, size)) for start in range(0, size, step)])
    return itertools.product(*cuts)


def _energy(data: Array) -> float:
    return sum(float(np.square(data[slab], dtype=float).sum()) for slab in _slabs(data.shape))


def _extrema(data: Array, level: float) -> Array:
    """Strike out candidates neighbour by neighbour, nearest first. A plateau keeps its first."""
    indices = np.argwhere(np.abs(data) > level)
    heights = data[*indices.T]
    offsets = itertools.product(range(-_REACH, _REACH + 1), repeat=data.ndim)
    for offset in sorted(offsets, key=lambda steps: sum(map(abs, steps)))[1:]:
        others = indices + offset
        outside = ((others < 0) | (others >= data.shape)).any(axis=1)
        lead = np.sign(heights) * (heights - data[*(others % data.shape).T])
        stays = outside | (lead > 0 if offset < (0,) * data.ndim else lead >= 0)
        indices, heights = indices[stays], heights[stays]
    return indices


def _measure(data: Array, indices: Array, dimension: int, axis: Axis) -> tuple[Array, ...]:
    """Return each peak's ppm, its width at half height in Hz, and whether it may be a side lobe.

    The position is the top of a parabola through three points.
    """
    size = data.shape[dimension]
    centres = indices[:, dimension]
    where = [column[:, None] for column in indices.T]
    where[dimension] = np.clip(centres[:, None] + np.arange(-_WIDEST, _WIDEST + 1), 0, size - 1)
    traces = data[*where].astype(float)
    traces /= traces[:, [_WIDEST]]
    left, right = traces[:, _WIDEST - 1], traces[:, _WIDEST + 1]
    curvature = 2 - left - right
    inside = (centres > 0) & (centres < size - 1) & (curvature > 0)
    shifts = np.where(inside, (right - left) / (2 * np.where(inside, curvature, 1)), 0)
    half = (1 + (right - left) * shifts / 4) / 2
    sides = np.array([_fall(traces[:, _WIDEST::step], half) - step * shifts for step in (-1, 1)])
    # Where a neighbour or the edge hides one flank, the other stands for both.
    sides = np.where(np.isnan(sides), sides[::-1], sides)
    widths = np.nan_to_num(sides.sum(axis=0))
    ppm = axis.ppm()[centres] - shifts * axis.ppm_per_point
    return ppm, widths * axis.width_hz / axis.size, _are_lobes(traces, widths)


def _are_lobes(traces: Array, widths: Array) -> Array:
    """Whether each trace, 1 in the middle, has a point whose window could ring that high there."""
    distances = np.abs(np.arange(-_WIDEST, _WIDEST + 1)) / np.clip(widths, 1, 4)[:, None]
    ringing = _LOBE / np.maximum(1, distances / _LOBE_REACH) ** 2
    return (np.abs(traces) * ringing > 1).any(axis=1)


def _fall(flanks: Array, half: Array) -> Array:
    """Return how far each flank (peak, distance) runs down to `half`; NaN if it rises before."""
    ends = (flanks[:, 1:] <= half[:, None]) | (np.diff(flanks) > 0)
    rows, last = np.arange(len(flanks)), ends.argmax(axis=1)
    above, below = flanks[rows, last], flanks[rows, last + 1]
    reached = below <= half
    return np.where(reached, last + (above - half) / np.where(reached, above - below, 1), np.nan)
