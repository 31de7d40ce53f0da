"""How closely a spectrum matches a reference on the same grid.

A peak is a point of the reference above the peak level that nothing within two points exceeds in
size. Both spectra are read a plane or a peak at a time, so they may be mapped from disk.
"""

import itertools
import math
from dataclasses import dataclass, field, fields

import numpy as np

from nusproc.analysis.peaks import find_maxima, peak_level
from nusproc.analysis.views import trace_through
from nusproc.model import Array

WEAK = 0.25  # of the tallest peak
FOOT = 0.1  # of a peak's height: where its volume ends
WIDEST = 32  # points on either side of a peak that its volume may take in


@dataclass(frozen=True, eq=False)
class PeakMatch:
    """The reference's peaks in both spectra.

    `heights` and `volumes` are (reference or result, peak); the indices are (peak, array axis).
    """

    indices: Array
    heights: Array
    volumes: Array
    false_indices: Array
    false_heights: Array

    @property
    def weak(self) -> Array:
        """Whether each peak is under a quarter of the tallest."""
        size = np.abs(self.heights[0])
        return size < WEAK * size.max(initial=0)

    @property
    def lost(self) -> Array:
        """Whether each peak has less than half its height."""
        return self.heights[1] / self.heights[0] < 0.5

    @property
    def volume_errors(self) -> Array:
        """|v - v'| / |v| of each peak, with each spectrum's volumes normalised to their sum."""
        totals = np.abs(self.volumes).sum(axis=1, keepdims=True)
        true, found = self.volumes / np.where(totals > 0, totals, 1)
        return np.abs(found - true) / np.abs(true)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The figures of merit. One that has too few peaks to go on is NaN.

    `rlne` is the relative l2 error of all points, and `error` that of the points where the
    reference exceeds half of `level`. `best_scale` is the factor on the result that would make
    `error` least. `r2` is the squared correlation of peak heights, and `volume_error` the mean
    normalised volume error. `false` counts maxima above `level` where the reference is empty.
    """

    rlne: float
    error: float
    r2: float
    weak_r2: float
    volume_error: float
    weak_volume_error: float
    false: int
    lost: int
    peaks: int
    weak_peaks: int
    level: float
    best_scale: float
    match: PeakMatch = field(repr=False)

    def figures(self) -> dict[str, float]:
        """Return every figure by its name."""
        return {one.name: getattr(self, one.name) for one in fields(self) if one.name != "match"}


def compare(
    result: Array,
    reference: Array,
    level: float | None = None,
    scale: float = 1.0,
    series: bool = False,
) -> Comparison:
    """Compare `scale` times a real spectrum with a reference of the same shape.

    With `series`, the first array axis counts planes, each of which has peaks of its own.
    """
    if result.shape != reference.shape:
        raise ValueError(f"The shapes differ: {result.shape} and {reference.shape}.")
    level = level or peak_level(reference)
    rlne, error, best_scale = _errors(result, reference, level, scale)
    match = _match(result, reference, level, scale, series)
    weak, volume_errors = match.weak, match.volume_errors
    return Comparison(
        rlne=rlne,
        error=error,
        r2=_squared_correlation(*match.heights),
        weak_r2=_squared_correlation(*match.heights[:, weak]),
        volume_error=_ratio(volume_errors.sum(), len(weak)),
        weak_volume_error=_ratio(volume_errors[weak].sum(), weak.sum()),
        false=len(match.false_indices),
        lost=int(match.lost.sum()),
        peaks=len(weak),
        weak_peaks=int(weak.sum()),
        level=level,
        best_scale=best_scale,
        match=match,
    )


def _ratio(numerator: float, denominator: float) -> float:
    return float(numerator / denominator) if denominator else math.nan


def _errors(result: Array, reference: Array, level: float, scale: float) -> tuple[float, ...]:
    sums = np.zeros(6)
    for index in np.ndindex(reference.shape[:-2]):
        found, true = scale * np.asarray(result[index], float), np.asarray(reference[index], float)
        signal = np.abs(true) > level / 2
        miss = found - true
        sums[:2] += np.vdot(miss, miss), np.vdot(true, true)
        miss, found, true = miss[signal], found[signal], true[signal]
        sums[2:] += miss @ miss, true @ true, found @ true, found @ found
    rlne, error, best_scale = (_ratio(*pair) for pair in sums.reshape(3, 2))
    return math.sqrt(rlne), math.sqrt(error), best_scale


def _squared_correlation(true: Array, found: Array) -> float:
    # Any two points lie on a line.
    if len(true) < 3 or np.ptp(true) == 0:
        return math.nan
    return float(np.corrcoef(true, found)[0, 1] ** 2) if np.ptp(found) else 0.0


def _match(result: Array, reference: Array, level: float, scale: float, series: bool) -> PeakMatch:
    if not series:
        result, reference = result[None], reference[None]
    peaks, false, volumes = [], [], []
    for plane, (found, true) in enumerate(zip(result, reference, strict=True)):
        indices = _tops(true, level)
        volumes += [_volumes(found, true, tuple(index)) for index in indices]
        peaks.append(np.insert(indices, 0, plane, axis=1))
        maxima = _tops(found, level / abs(scale))
        false.append(np.insert(maxima[_nearby(true, maxima, 1) < level / 2], 0, plane, axis=1))
    at, false_at = np.concatenate(peaks), np.concatenate(false)
    factors = np.array([[1.0], [scale]])
    return PeakMatch(
        indices=at if series else at[:, 1:],
        heights=factors * [reference[*at.T], result[*at.T]],
        volumes=factors * np.reshape(volumes, (-1, 2)).T,
        false_indices=false_at if series else false_at[:, 1:],
        false_heights=scale * result[*false_at.T].astype(float),
    )


def _tops(data: Array, level: float) -> Array:
    """Return the maxima and minima that no neighbour of either sign exceeds in size."""
    indices = find_maxima(data, level)
    return indices[np.abs(data[*indices.T]) >= _nearby(data, indices, 2)]


def _nearby(data: Array, indices: Array, reach: int) -> Array:
    """Return the largest size within `reach` points of each index."""
    largest = np.zeros(len(indices))
    for offset in itertools.product(range(-reach, reach + 1), repeat=data.ndim):
        others = np.clip(indices + offset, 0, np.array(data.shape) - 1)
        largest = np.maximum(largest, np.abs(data[*others.T]))
    return largest


def _volumes(result: Array, reference: Array, top: tuple[int, ...]) -> tuple[float, float]:
    """Sum both spectra over the points that the reference's peak covers.

    Its box ends on each axis at its foot, or at the valley before a neighbour.
    """
    height = float(reference[top])
    box = []
    for axis, centre in enumerate(top):
        trace = trace_through(reference, top, axis)
        before, after = (_flank(trace[centre::step][: WIDEST + 1] / height) for step in (-1, 1))
        box.append(slice(centre - before, centre + after + 1))
    true, found = reference[*box], result[*box]
    share = true / height
    own = (share >= FOOT) & (share <= 1)
    return float(true[own].sum(dtype=float)), float(found[own].sum(dtype=float))


def _flank(shares: Array) -> int:
    falling = (shares[1:] >= FOOT) & (shares[1:] <= shares[:-1])
    return int(np.append(falling, False).argmin())
