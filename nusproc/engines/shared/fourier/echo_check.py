"""Whether the data bear out the phases that they came with.

The virtual echo is worse than the FID once the phase is some degrees off. The sparsest spectrum of
the FID needs no phase, and shows it: each line is an absorption times exp(i * phase error).
"""

import math

import numpy as np

from nusproc.engines.shared.fourier.model import FourierModel, by_row, fit_weighted, tallest
from nusproc.model import Array, Columns

_MOST_ROWS = 64
_MOST_VALUES = 1 << 19
_ROUNDS = 8


def phase_errors(model: FourierModel, rows: Array, delays: list[float | None]) -> list[float]:
    """Return the degrees by which each axis is off, for phased rows (row, line, component).

    `model` is that of the FID. Peaks of either sign count as phased. The two halves of the
    spectrum are judged apart, so that a wrong first-order phase does not cancel.
    """
    sizes = [axis.size for axis in model.axes]
    spectrum = _sparse_spectrum(model, rows.reshape(len(rows), -1))
    errors = []
    for k, (size, delay) in enumerate(zip(sizes, delays, strict=True), 1):
        real, imaginary = np.moveaxis(spectrum, k, 0).reshape(2, size, -1)
        power = np.vecdot(real, real), np.vecdot(imaginary, imaginary)
        squares = power[0] - power[1] + 2j * np.vecdot(real, imaginary)
        squares = squares * np.exp(-4j * np.pi * np.fft.fftfreq(size) * (delay or 0))
        halves = np.array([half.sum() for half in np.array_split(squares, 2)])
        total = np.abs(halves).sum() or math.nan
        errors.append(math.degrees(np.abs(halves) @ np.abs(np.angle(halves)) / total / 2))
    return errors


def strong_rows(data: Columns, model: FourierModel) -> Array:
    """Return rows from all over the strongest quarter, on one scale: solvent must not decide."""
    row_values = math.prod(axis.parts * axis.size for axis in model.axes)
    count = min(_MOST_ROWS, max(1, _MOST_VALUES // row_values))
    heights = np.maximum(data.max(axis=(2, 3)), -data.min(axis=(2, 3)))
    order = np.argsort(-heights.ravel(), kind="stable")[: math.ceil(np.count_nonzero(heights) / 4)]
    step = math.ceil(len(order) / count)
    chosen = np.unravel_index(order[step // 2 :: step], heights.shape)
    return data[chosen] / heights[chosen][:, None, None]


def _sparse_spectrum(model: FourierModel, values: Array) -> Array:
    """Reweight a few times, which is enough to separate the strong peaks."""
    spectrum, dual = model.spectrum(values), None
    ridge = np.full(len(values), 0.02 * model.density, np.float32)
    for _ in range(_ROUNDS):
        weights = model.power(spectrum)
        weights /= by_row(tallest(weights) ** 2, weights)
        weights **= 0.75
        dual, _ = fit_weighted(model, values, weights, ridge, 0.01, 10, dual)
        spectrum = model.scale(model.spectrum(dual), weights)
    return spectrum
