"""What the noise between the peaks tells of a FID: a spike, a blank, or an odd gain."""

import math

import numpy as np

from nusproc.model import Array

_SAMPLES = 128
# Ratios of a line's floor to the usual one. That of the first line holds the tails of all peaks.
_BLANK, _QUIET, _NOISY, _LOUD, _LOUD_AT_FIRST = 1e-6, 0.36, 2.8, 6.0, 30.0


def noise_floors(spectra: Array) -> Array:
    """Return (line, plane, 2) of spectra (line, plane, component, column): the mean, and the least.

    A floor is the power between the peaks. Differences of adjacent columns are rid of the peaks'
    long tails, but not of a spike's ripple.
    """
    step = math.ceil(spectra.shape[-1] / _SAMPLES)
    rises = spectra[..., 1::step] - spectra[..., :-1:step]
    components = np.arange(rises.shape[2])
    floors = [_floor(rises)]
    # A blank echo or antiecho leaves a sine part that is i or -i times the cosine part.
    for bit in range(len(components).bit_length() - 1):
        floors.append(_floor(rises[..., ::8] + 1j * rises[:, :, components ^ (1 << bit), ::8]))
    return np.stack([floors[0].mean(axis=2), np.min(floors, axis=(0, 3))], axis=-1)


def judge_floors(floors: Array, points: Array, near: Array, harmless: Array) -> tuple[Array, Array]:
    """Mark the lines that are surely ruined, and those whose noise is odd.

    `near` (line, neighbour) are the lines to compare with. A `harmless` rise is given by plane.
    """
    mean, least = floors[..., 0], floors[..., 1]
    usual, first = np.median(mean[near], axis=1), ~points.any(axis=1, keepdims=True)
    # Without noise, the sine FID of an axis's first increment is rightly zero.
    blank = (least < _BLANK * np.median(least[near], axis=1)) & points.all(axis=1, keepdims=True)
    blank |= mean < _BLANK * usual
    loud = mean > np.where(first, _LOUD_AT_FIRST, _LOUD) * usual + harmless
    odd = (mean < _QUIET * usual) | ((mean > _NOISY * usual) & ~first)
    return (blank | loud).any(axis=1), odd.any(axis=1)


def _floor(rises: Array) -> Array:
    return np.square(np.sort(np.abs(rises))[..., rises.shape[-1] // 3], dtype=float)
