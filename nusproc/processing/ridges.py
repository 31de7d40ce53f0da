"""Baseline correction of the indirect dimensions, one vector of the spectrum at a time.

A wrong first increment lifts or bends each vector in proportion to its own peaks, which shows as
ridges through the tall ones. A polynomial is fitted to what lies between the peaks, but subtracted
only where it is plainly a baseline. Every other vector stays exactly as it was.
"""

from functools import cache

import numpy as np

from nusproc.model import Array
from nusproc.processing.ranks import middle, ranked

_SAMPLES = 128
_FEWEST_POINTS = 16
_ROUNDS = 4
_OUTLIER = 4.0  # times the scatter: where a point no longer counts
_FLAT = 0.025  # of the tallest point: the most scatter at which a baseline can be seen
_TAILS = 6.0  # how far a baseline must exceed the least that the peaks' tails amount to


def flatten(spectra: Array, order: int) -> None:
    """Correct every indirect axis of (column, plane, *axes) in place.

    The planes of a series share their weights, so they all undergo the same linear map.
    """
    for axis in range(2, spectra.ndim):
        vectors = np.moveaxis(spectra, (1, axis), (-2, -1))
        size = vectors.shape[-1]
        if size < _FEWEST_POINTS:
            continue
        stride = max(1, size // _SAMPLES)
        samples = np.ascontiguousarray(vectors[..., stride // 2 :: stride])
        left = _size(samples - middle(samples)[..., None])
        scatter = _scatter(left)
        quarters = np.stack([middle(part) for part in np.array_split(samples, 4, -1)], -1)
        lifted = _size(quarters).max(axis=-1) > scatter / 2
        clear = np.nonzero(lifted & (scatter < _FLAT * left.max(axis=-1)))
        if len(clear[0]):
            curves = _curves(size, min(order, size // _FEWEST_POINTS))
            sampled = curves[:, stride // 2 :: stride]
            terms = _fit(samples[clear], sampled, left[clear])
            fitted = terms @ sampled
            terms *= _shares(samples[clear] - fitted, fitted)[:, None, None]
            vectors[clear] -= terms.astype(np.float32) @ curves


@cache
def _curves(size: int, order: int) -> Array:
    return np.polynomial.legendre.legvander(np.linspace(-1, 1, size), order).T.astype(np.float32)


def _fit(samples: Array, curves: Array, left: Array) -> Array:
    """Return the terms (vector, plane, term) of a fit with Tukey's weights, from what is `left`."""
    count = len(curves)
    products = (curves[:, None] * curves).reshape(count**2, -1).T
    # Where peaks hide an end of the axis, this keeps the curve from swinging freely there.
    stiffness = np.diag(1e-6 + 0.02 * np.arange(count) ** 2)
    for _ in range(_ROUNDS):
        reach = _OUTLIER * _scatter(left) + 1e-7 * left.max(axis=-1) + 1e-30
        weights = np.square(1 - np.square(np.minimum(left / reach[:, None], 1)))
        normal = (weights @ products).reshape(-1, count, count) + stiffness
        terms = np.linalg.solve(normal, ((samples * weights[:, None]) @ curves.T).swapaxes(1, 2))
        terms = terms.swapaxes(1, 2)
        left = _size(samples - terms @ curves)
    return terms


def _shares(flattened: Array, baselines: Array) -> Array:
    """Return how much of each baseline to subtract: none, if noise or tails could have made it.

    A Lorentzian line of height h, with the mean m over the axis, nowhere falls below m^2 / h. That
    is signal, and the same figure is large for all peaks that are broad or crowded.
    A hump under the peaks may be signal too, so a baseline counts by its distance from them,
    and the hump counts with the peaks. The share rises gradually, to treat neighbours alike.
    """
    peaks, heights = _size(flattened), _size(baselines)
    places, power = np.linspace(0, 1, peaks.shape[-1]), np.square(peaks)
    far = np.square(places - (power @ places / (power.sum(axis=-1) + 1e-300))[:, None])
    level = np.sqrt((far * np.square(heights)).sum(axis=-1) / far.sum(axis=-1))
    mean = peaks.mean(axis=-1) + 2 * np.maximum(heights.mean(axis=-1) - level, 0)
    tails = mean**2 / (peaks.max(axis=-1) + 1e-300)
    innocent = np.maximum(_TAILS * tails, _scatter(peaks) / 2) + 1e-300
    return np.clip(level / innocent - 1, 0, 1)


def _size(values: Array) -> Array:
    """Return the root sum of squares over the planes of (..., plane, point)."""
    return np.abs(values[..., 0, :]) if values.shape[-2] == 1 else np.hypot.reduce(values, axis=-2)


def _scatter(sizes: Array) -> Array:
    """Return the standard deviation of residuals, of which over half may be peaks."""
    return ranked(sizes, 0.4) / 0.52
