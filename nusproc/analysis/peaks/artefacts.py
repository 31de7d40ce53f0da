"""What else makes maxima: the ringing of taller peaks, ridges, water, and the ends of an axis."""

from collections.abc import Sequence

import numpy as np

from nusproc.analysis.peaks.shapes import WIDEST
from nusproc.experiments.nuclei import nuclei_of
from nusproc.model import Array, Axis
from nusproc.processing.windows import window_weights

_LOBE = 0.07  # the first side lobe of a cosine window, over its peak
_LOBE_REACH = 2.0  # its distance in line widths; further lobes fall as the square
_DIP = 0.1  # the dip beside a line that is some 15 degrees out of phase, or badly predicted
_FINER = 8  # samples of a window's transform to each point of the spectrum
_WATER_PPM = (4.4, 5.1)
_WATER_REACH = 0.15  # ppm
_DISTANCES = np.abs(np.arange(-WIDEST, WIDEST + 1))


def ringing(traces: Array, axis: Axis, width: float) -> Array:
    """Return the tallest wiggle that the taller crests of each trace could cause in its middle.

    `width` is that of a typical line, in points.
    """
    falling = 1 / np.maximum(1, _DISTANCES / (_LOBE_REACH * width)) ** 2
    lobes = _window_lobes(axis)
    lobes = _LOBE * falling if lobes is None else lobes
    shares = np.where(traces > 0, lobes, np.maximum(lobes, _DIP * falling))
    sizes = np.abs(traces)
    padded = np.pad(sizes, ((0, 0), (1, 1)))
    crests = (sizes > 1) & (sizes > padded[:, :-2]) & (sizes >= padded[:, 2:])
    return (sizes * shares * crests).sum(axis=1)


def _window_lobes(axis: Axis) -> Array | None:
    """Return the envelope of the side lobes of an undamped line, if the window is known."""
    history = axis.history
    if not history or not history.window or not 1 < history.time_size <= history.transform_size:
        return None
    whole_hz = axis.width_hz * history.transform_size / axis.size
    with np.errstate(over="ignore", invalid="ignore"):
        weights = window_weights(history.window, history.time_size, whole_hz).astype(float)
    if not np.isfinite(weights).all() or not weights.any():
        return None
    weights[0] /= 2
    line = np.abs(np.fft.rfft(weights, _FINER * history.transform_size).real) / weights.sum()
    line[: np.argmax(np.append(np.diff(line) > 0, True))] = 0  # the main lobe
    envelope = np.maximum.accumulate(line[::-1])[::-1]
    # The tallest point of a lobe, and of its peak, may each lie half a point off.
    return envelope[(_FINER * (_DISTANCES - 1)).clip(0, len(envelope) - 1)]


def ridge(traces: Array, centres: Array, size: int) -> Array:
    """Return the noise along each trace, from the quietest quarter of its points."""
    along = centres[:, None] + np.arange(-WIDEST, WIDEST + 1)
    inside = (along >= 0) & (along < size)
    sizes = np.sort(np.where(inside, np.abs(traces), np.inf), axis=1)
    return sizes[np.arange(len(sizes)), inside.sum(axis=1) // 4] / 0.32


def is_water(tops: Array, axes: Sequence[Axis], widths: Array) -> Array:
    """Mark the maxima at a 1H carrier that is set on water, unless they could be a solute's.

    Water has no shift on the other axes, so it lies at their carriers or their ends. Beside a 15N
    axis, all that lies at its shift is taken for water.
    """
    direct, nuclei = axes[-1], nuclei_of(axes[::-1])
    if nuclei[0] != "1H" or not _WATER_PPM[0] < direct.carrier_ppm < _WATER_PPM[1]:
        return np.zeros(len(tops), bool)
    water = np.abs(direct.ppm()[tops[:, -1]] - direct.carrier_ppm) < _WATER_REACH
    if "15N" in nuclei[1:]:
        return water
    for places, axis, width in zip(tops.T, axes[:-1], widths, strict=False):
        half = (axis.history.transform_size if axis.history else axis.size) / 2
        away = np.abs(places - (axis.centre or 0))
        water &= np.minimum(away, np.abs(half - away)) <= width
    return water


def wraps_round(data: Array, tops: Array, axes: Sequence[Axis]) -> Array:
    """Mark the maxima at an end of a whole indirect axis whose peak tops at the other end."""
    wrapped = np.zeros(len(tops), bool)
    for k, axis in enumerate(axes[:-1]):
        ends = np.flatnonzero(np.isin(tops[:, k], (0, axis.size - 1)))
        if len(ends) and axis.history and axis.history.transform_size == axis.size:
            opposite = tops[ends]
            opposite[:, k] = axis.size - 1 - opposite[:, k]
            wrapped[ends] |= np.abs(data[*opposite.T]) > np.abs(data[*tops[ends].T])
    return wrapped
