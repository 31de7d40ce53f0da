"""The contour levels that a spectroscopist would choose."""

import math

import numpy as np

from nusproc.analysis.views import View
from nusproc.experiments.nuclei import homonuclear
from nusproc.model import Array

POSITIVE, NEGATIVE = "#0b5fa5", "#d55e00"  # blue and vermilion differ for every kind of eye
LEVEL_COUNT = 12

# A squared-cosine window leaves side lobes of up to 3% of a peak's height.
SHARE_OF_STRONG = 0.035
CLEAR_OF_RIDGE = 10.0
MOST_COVERED = 0.06
# The median overstates the noise of a magnitude spectrum, which follows Rayleigh's law.
MAGNITUDE_NOISE = 0.65


def lowest_level(view: View, noise: float) -> float:
    """Return a level above the noise and the feet of strong peaks, yet below the weak peaks.

    Solvent ridges and a diagonal may be thousands of times as tall as what the user looks for,
    so they have no say in what counts as a strong peak.
    """
    size = np.maximum(view.high, -view.low)
    tallest = float(size.max())
    if tallest == 0:
        return 1.0
    if view.low.min() >= 0:
        noise *= MAGNITUDE_NOISE
    # Noise reaches about sqrt(2 ln n) standard deviations once among n points.
    above_noise = noise * (math.sqrt(2 * math.log(size.size * view.depth)) + 0.5)
    typical, crest = np.quantile(size, [0.5, 0.85], axis=0)
    peaks = _local_maxima(size) & (size > above_noise)
    clear = peaks & (size > CLEAR_OF_RIDGE * typical) & ~_diagonal(view)
    strong = _strong_height(size[clear if clear.any() else peaks]) or tallest
    t1_noise = float(crest[clear.any(axis=0)].max(initial=0))
    clutter = max(min(t1_noise, 0.08 * strong), float(np.quantile(size, 1 - MOST_COVERED)))
    level = max(above_noise, SHARE_OF_STRONG * strong, min(clutter, 0.2 * strong))
    return min(level, 0.7 * tallest)


def _strong_height(heights: Array) -> float:
    """Return the median of the tallest maxima, weighted by height so that side lobes count little.

    The two tallest weigh no more than the third, since they may be an impurity or a solvent.
    """
    if not heights.size:
        return 0.0
    heights = np.sort(heights)[::-1][:30]
    weights = np.cumsum(np.minimum(heights, heights[:3].min()))
    return float(heights[np.searchsorted(weights, weights[-1] / 2)])


def _local_maxima(size: Array) -> Array:
    padded = np.pad(size, 2, mode="edge")
    rows = np.maximum.reduce([padded[k : k + len(size)] for k in range(5)])
    return size == np.maximum.reduce([rows[:, k : k + size.shape[1]] for k in range(5)])


def _diagonal(view: View) -> Array:
    """Return (y, x): true near equal ppm, if both axes show the same nucleus."""
    across, down = (view.axes[k] for k in view.shown)
    same = homonuclear(across, down)
    if not (same and across.transformed and down.transformed):
        return np.zeros(view.high.shape, bool)
    reach = 0.02 * down.size * down.ppm_per_point
    return np.abs(view.y[:, None] - view.x) < reach


def level_factor(lowest: float, tallest: float, count: int = LEVEL_COUNT) -> float:
    """Return the ratio of successive levels that takes them towards the top of the peaks."""
    return float(np.clip((max(tallest, lowest) / lowest) ** (1 / count), 1.2, 1.6))
