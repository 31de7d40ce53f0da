"""Faults that last: from some line of the acquisition on, the gain or the field is another.

The lines on either side of such a step agree among themselves, so no residual shows it.
"""

import math

import numpy as np

from nusproc.model import Array

_RUN = 6  # the fewest lines on either side of a step
_STEP, _STEP_OVER_SCATTER = math.log(1.6), 5.0
_ALIKE = 0.01  # the distance below which two spectra count as the same
_SHIFTED = 0.12  # the change of the cosine with the slope that counts as a step


def distances(spectra: Array, usual: Array) -> Array:
    """Compare each line of (line, plane, component, column) with the `usual` magnitudes.

    Return (line, 2): one less their cosine, which shows a large shift, and the cosine with their
    slope, which shows a small one. Columns where `usual` is zero do not count.
    """
    sizes = np.abs(spectra).mean(axis=(1, 2), dtype=float) * (usual > 0)
    shapes = np.stack(
        [usual, np.gradient(usual) * (np.convolve(usual == 0, [1, 1, 1], "same") == 0)]
    )
    scales = np.outer(np.linalg.norm(sizes, axis=1), np.linalg.norm(shapes, axis=1))
    return [1, 0] - sizes @ shapes.T / (scales + 1e-300)


def after_a_step(floors: Array, unlike: Array) -> Array:
    """Mark the lines, in the order read, with another noise floor or with peaks that have moved."""
    distance, slope = unlike.T
    moved = _shorter_side(distance + _ALIKE)
    if moved.any() and np.median(distance[moved]) > np.median(distance[~moved]):
        return moved
    if (moved := _shorter_side(np.exp(slope * _STEP / _SHIFTED))).any():
        return moved
    return _shorter_side(floors[..., 0].mean(axis=1) + 1e-300)


def _shorter_side(values: Array) -> Array:
    """Mark the shorter side of a step in positive values, if that is sudden, lasting and large."""
    levels, count = np.log(values), len(values)
    if count < 4 * _RUN:
        return np.zeros(count, bool)
    splits = np.arange(_RUN, count - _RUN + 1)
    sums = np.cumsum(levels - levels.mean())[splits - 1]
    split = splits[np.argmax(sums**2 / (splits * (count - splits)))]
    before, after = levels[:split], levels[split:]
    lasting = np.median(after) - np.median(before)
    sudden = (np.median(after[:3]) - np.median(before[-3:])) * np.sign(lasting)
    scatter = max(1.5 * np.median(np.abs(side - np.median(side))) for side in (before, after))
    if min(abs(lasting), sudden) < max(_STEP, _STEP_OVER_SCATTER * scatter):
        return np.zeros(count, bool)
    return (np.arange(count) < split) == (2 * split < count)
