"""Batches of Hankel matrices, H[p, q] = x[p + q], where p and q have an index for each axis.

Signals are (trace, *grid). A matrix of low rank is a pair of factors, `left` (trace, rank, row)
and `right` (trace, rank, column), and equals left.T @ right.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import as_strided

from nusproc.model import Array


@dataclass(frozen=True)
class Hankel:
    """The papers' operator R for signals on `grid`, with `widths` columns along each axis."""

    grid: tuple[int, ...]
    widths: tuple[int, ...]

    @cached_property
    def heights(self) -> tuple[int, ...]:
        """The number of rows along each axis."""
        return tuple(size - width + 1 for size, width in zip(self.grid, self.widths, strict=True))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns of the whole matrix."""
        return math.prod(self.heights), math.prod(self.widths)

    @cached_property
    def counts(self) -> Array:
        """How often each point occurs in the matrix: the diagonal of R*R, as (*grid)."""
        sides = zip(self.heights, self.widths, strict=True)
        counts = [np.convolve(np.ones(height), np.ones(width)) for height, width in sides]
        return reduce(np.multiply.outer, counts).astype(np.float32)

    def of(self, signal: Array) -> Matrices:
        """Return the signals' matrices: formed for one axis, left implicit for more."""
        if len(self.grid) == 1:
            return Formed(self.view(signal).copy())
        return Implicit(self, self.transform(signal))

    def view(self, signal: Array) -> Array:
        """Return H.T of signals with one axis, as (trace, column, row), without copying."""
        shape = (len(signal), *self.widths, *self.heights)
        return as_strided(signal, shape, (*signal.strides, signal.strides[1]), writeable=False)

    def expand(self, left: Array, right: Array) -> tuple[Array, Array]:
        """Return Z.T and R*Z, the sums of the antidiagonals, for Z = left.T @ right on one axis."""
        count, (rows, columns) = len(left), self.shape
        padded = np.zeros((count, columns, rows + columns), left.dtype)
        product = np.matmul(right.mT, left, out=padded[:, :, :rows])
        # Read with lines that are one shorter, line q is shifted by q.
        skewed = padded.reshape(count, -1)[:, :-columns].reshape(count, columns, -1)
        return product, (np.ones(columns, left.dtype) @ skewed)

    def fold(self, left: Array, right: Array) -> Array:
        """Return R*(left.T @ right): the convolutions of the factors, summed over the rank."""
        if len(self.grid) == 1:
            return self.expand(left, right)[1]
        product = self.transform(left.reshape(*left.shape[:2], *self.heights))
        product *= self.transform(right.reshape(*right.shape[:2], *self.widths))
        return self.invert(product.sum(axis=1), self.grid)

    @cached_property
    def fft_sizes(self) -> tuple[int, ...]:
        """Quick transform lengths. The grid is enough, for no p + q wraps around."""
        from scipy.fft import next_fast_len

        return tuple(next_fast_len(size) for size in self.grid)

    def transform(self, values: Array) -> Array:
        """Return the Fourier transform over the last axes, zero-filled to `fft_sizes`."""
        from scipy.fft import fft

        for axis in range(-len(self.grid), 0):  # an axis at a time, to skip lines of zeros
            values = fft(values, self.fft_sizes[axis], axis, overwrite_x=axis > -len(self.grid))
        return values

    def invert(self, product: Array, kept: tuple[int, ...]) -> Array:
        """Return the leading part of the convolution whose `transform`s were multiplied."""
        from scipy.fft import ifft

        for axis in range(-1, -len(self.grid) - 1, -1):
            product = ifft(product, axis=axis, overwrite_x=True)
            product = product.swapaxes(axis, -1)[..., : kept[axis]].swapaxes(axis, -1)
        return product


@dataclass(frozen=True, eq=False)
class Formed:
    """Any matrices, held as their transposes (trace, column, row)."""

    transposed: Array

    def left_of(self, right: Array) -> Array:
        """Return conj(right) @ H.T, which has the shape of a left factor."""
        return right.conj() @ self.transposed

    def right_of(self, left: Array) -> Array:
        """Return conj(left) @ H, which has the shape of a right factor."""
        return left.conj() @ self.transposed.mT


@dataclass(frozen=True, eq=False)
class Implicit:
    """Block Hankel matrices, held as their signals' transforms. A product is a correlation."""

    hankel: Hankel
    spectrum: Array

    def left_of(self, right: Array) -> Array:
        """Return conj(right) @ H.T."""
        return self._correlate(right, self.hankel.widths, self.hankel.heights)

    def right_of(self, left: Array) -> Array:
        """Return conj(left) @ H."""
        return self._correlate(left, self.hankel.heights, self.hankel.widths)

    def _correlate(self, factor: Array, given: tuple[int, ...], kept: tuple[int, ...]) -> Array:
        product = self.hankel.transform(factor.reshape(*factor.shape[:2], *given))
        np.conjugate(product, out=product)
        product *= self.spectrum[:, None]
        return self.hankel.invert(product, kept).reshape(*product.shape[:2], -1)


# One matrix for each trace, known by its products with a factor.
Matrices: TypeAlias = Formed | Implicit
