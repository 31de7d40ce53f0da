"""The linear map from a spectrum to the measured values, and weighted least squares with it.

A row is one plane of one column. Measured values are (row, line * component). A spectrum has one
array axis for each indirect axis, laid out as `AxisTransform` describes.
"""

import math

import numpy as np

from nusproc.engines.shared.power import energy
from nusproc.model import Array
from nusproc.processing.virtual_echo import AxisTransform


class FourierModel:
    """The map A for one schedule. Its rows are orthonormal, so A A^T = 1 on weighted values."""

    def __init__(self, points: Array, sizes: list[int], delays: list[float | None]) -> None:
        self.axes: list[AxisTransform] = []
        components = np.arange(2 ** len(sizes))
        places, weights = np.zeros((), np.intp), np.ones((), np.float32)
        for k, (size, delay) in enumerate(zip(sizes, delays, strict=True)):
            increments, rank = np.unique(points[:, k], return_inverse=True)
            self.axes.append(AxisTransform(increments, size, delay))
            place = (components >> k & 1) * len(increments) + rank[:, None]
            places = places * 2 * len(increments) + place
            weights = weights * self.axes[k].weights().ravel()[place]
        self._places = places.ravel()
        self.weights = weights.ravel()
        self.parts = math.prod(axis.parts for axis in self.axes)
        # The share of the unknowns that was measured, which is also the diagonal of A^T A.
        self.density = np.count_nonzero(self.weights) / self.parts / math.prod(sizes)

    def spectrum(self, values: Array) -> Array:
        """Return A^T values: their spectrum, with zeros for what was not measured."""
        shape = [2 * len(axis.increments) for axis in self.axes]
        result = np.zeros((len(values), math.prod(shape)), np.float32)
        result[:, self._places] = values * self.weights
        result = result.reshape(-1, *shape)
        for k, axis in reversed(list(enumerate(self.axes, 1))):
            result = axis.to_spectrum(result, k)
        return result

    def values(self, spectrum: Array) -> Array:
        """Return A spectrum: what would have been measured."""
        for k, axis in enumerate(self.axes, 1):
            spectrum = axis.to_signal(spectrum, k)
        return spectrum.reshape(len(spectrum), -1).take(self._places, axis=1) * self.weights

    def signal(self, spectrum: Array, grid: tuple[int, ...]) -> Array:
        """Return the spectrum's signal on a whole grid, as (row, *grid, component)."""
        for k, (axis, count) in enumerate(zip(self.axes, grid, strict=True), 1):
            whole = AxisTransform(np.arange(count), axis.size, axis.delay)
            spectrum = whole.to_signal(spectrum, k)
        split = spectrum.reshape(-1, *(n for count in grid for n in (2, count)))
        times = range(2, split.ndim, 2)
        order = 0, *times, *(time - 1 for time in reversed(times))
        return split.transpose(order).reshape(len(split), *grid, -1)

    def power(self, spectrum: Array) -> Array:
        """Return the squared hypercomplex magnitude at each frequency, as (row, *sizes)."""
        split = self._split(spectrum)
        indices = list(range(split.ndim))
        return np.einsum(split, indices, split, indices, indices[::2])

    def scale(self, spectrum: Array, factors: Array) -> Array:
        """Multiply a spectrum, in place where possible, by real factors (row, *sizes)."""
        split = self._split(spectrum)
        split *= np.expand_dims(factors, tuple(range(1, split.ndim, 2)))
        return split.reshape(spectrum.shape)

    def _split(self, spectrum: Array) -> Array:
        return spectrum.reshape(-1, *(n for axis in self.axes for n in (axis.parts, axis.size)))


def fit_weighted(
    model: FourierModel,
    values: Array,
    weights: Array,
    ridge: Array,
    tolerance: float,
    iterations: int,
    start: Array | None = None,
) -> tuple[Array, Array]:
    """Minimise |A s - values|^2 / ridge + sum |s|^2 / weights over s, for each row.

    Conjugate gradients solve (A W A^T + ridge) z = values, and s = W A^T z. Returns z, and which
    rows are still further from it than `tolerance` times the norm of their values.
    """

    def apply(z: Array) -> Array:
        return model.values(model.scale(model.spectrum(z), weights)) + ridge[:, None] * z

    dual = np.zeros_like(values) if start is None else start.copy()
    residual = values.copy() if start is None else values - apply(dual)
    direction: Array = residual.copy()
    rows: Array = np.arange(len(values))
    misfit, goal = energy(residual), tolerance**2 * energy(values)
    for done in range(iterations + 1):
        if not (busy := misfit > goal).all():
            state = rows, weights, ridge, residual, direction, misfit, goal
            rows, weights, ridge, residual, direction, misfit, goal = (x[busy] for x in state)
        if done == iterations or not len(rows):
            break
        image = apply(direction)
        step = (misfit / np.vecdot(direction, image))[:, None]
        dual[rows] += step * direction
        residual -= step * image
        previous, misfit = misfit, energy(residual)
        direction = residual + (misfit / previous)[:, None] * direction
    return dual, np.isin(np.arange(len(values)), rows)


def tallest(power: Array) -> Array:
    """Return the greatest magnitude in each row of squared magnitudes."""
    return np.sqrt(power.reshape(len(power), -1).max(axis=1))


def by_row(numbers: Array, like: Array) -> Array:
    """Shape one number for each row so that it broadcasts against a spectrum."""
    return numbers.reshape(-1, *[1] * (like.ndim - 1))
