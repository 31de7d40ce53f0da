"""From the variances of the atoms to the covariance of the measured points, and back.

An amplitude has variance gamma in phase and `leak` times gamma in quadrature. With c the Fourier
transform of one family's gamma and d its decay, the measured points y have

    E[y_m conj(y_n)] = (1 + leak) sum d(t_m + t_n) c(t_m - t_n)
    E[y_m y_n]       = (1 - leak) sum d(t_m + t_n) c(t_m + t_n + 2 delay)

so that one FFT a family and a look-up take the place of a product with the whole dictionary.
Real matrices list the cosine parts of all lines first, then the sine parts.
"""

from itertools import pairwise

import numpy as np

from nusproc.engines.joint.dictionary import Dictionary
from nusproc.model import Array


class Covariance:
    """The look-up tables of one schedule. Arrays have the group of columns on their first axis."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._families, times = dictionary.families, dictionary.times
        self._lines, self._atoms = len(times), dictionary.size
        sizes = np.array([family.size for family in self._families])[:, None]
        rates = np.array([family.rate for family in self._families])[:, None]
        edges = np.cumsum([0, *(sizes[:, 0] // 2 + 1)])
        self._halves = [slice(*pair) for pair in pairwise(edges)]
        self._table_size = int(edges[-1])

        later, earlier = np.tril_indices(len(times))
        sums = times[later] + times[earlier]
        decay = np.exp(-np.minimum(rates * sums, 60))
        self._lookups = []
        for lags in (times[later] - times[earlier], sums + dictionary.half_dwells):
            # A real FFT holds conj(c) for the first half of the lags, and c mirrors itself.
            wrapped = lags % sizes
            mirrored = wrapped > sizes // 2
            place = edges[:-1, None] + np.where(mirrored, sizes - wrapped, wrapped)
            index = np.concatenate([2 * place, 2 * place + 1], axis=1)
            weight = np.concatenate([decay, np.where(mirrored, decay, -decay)], axis=1)
            self._lookups.append((index, weight))

        size, sine = 2 * len(times), len(times)
        rows = np.concatenate([later, later + sine, later + sine, earlier + sine])
        columns = np.concatenate([earlier, earlier + sine, earlier, later])
        self._entries = rows * size + columns
        self._source = np.empty(size * size, np.intp)
        self._source[self._entries] = self._source[columns * size + rows] = np.arange(len(rows))
        self._count = np.tile(np.where(later == earlier, 0.5, 1.0), 2)[:, None]

    def matrices(self, gamma: Array, leak: Array, noise: Array) -> Array:
        """Return the real covariances (group, 2 line, 2 line), given the noise variances."""
        table = np.empty((len(gamma), self._table_size), complex)
        for family, half in zip(self._families, self._halves, strict=True):
            np.fft.rfft(gamma[:, family.atoms].astype(float), out=table[:, half])
        values = np.ascontiguousarray(table.view(float).T)
        proper, pseudo = (
            np.einsum("fp,fpg->pg", weight, values[index]).reshape(2, -1, len(gamma))
            for index, weight in self._lookups
        )
        proper *= (1 + leak) / 2
        pseudo *= (1 - leak) / 2
        blocks = np.empty((4, *proper.shape[1:]))
        np.add(pseudo, proper, out=blocks[::2])
        np.subtract(proper[0], pseudo[0], out=blocks[1])
        np.subtract(pseudo[1], proper[1], out=blocks[3])
        flat = np.ascontiguousarray(blocks.reshape(-1, len(gamma)).T).take(self._source, axis=1)
        flat[:, :: 2 * self._lines + 1] += noise[:, None]
        return flat.reshape(len(gamma), 2 * self._lines, -1)

    def sensitivities(self, inverses: Array) -> tuple[Array, Array]:
        """Return a^T K^-1 a as float32 (group, atom), for the atoms in phase and in quadrature."""
        groups = len(inverses)
        blocks = inverses.reshape(groups, -1).T[self._entries].reshape(4, -1, groups)
        proper = np.concatenate([blocks[0] + blocks[1], blocks[2] - blocks[3]]) * self._count
        pseudo = np.concatenate([blocks[0] - blocks[1], blocks[2] + blocks[3]]) * self._count
        even, odd = (
            self._transform(part, *lookup)
            for part, lookup in zip((proper, pseudo), self._lookups, strict=True)
        )
        return (even + odd).astype(np.float32), (even - odd).astype(np.float32)

    def _transform(self, pairs: Array, index: Array, weight: Array) -> Array:
        """Sum the pairs of lines by lag, and transform each family to frequency."""
        pairs = np.ascontiguousarray(pairs.T)
        flat, length = index.ravel(), 2 * self._table_size
        table = np.array([np.bincount(flat, (weight * row).ravel(), length) for row in pairs])
        table = table.view(complex)
        result = np.empty((len(pairs), self._atoms))
        for family, half in zip(self._families, self._halves, strict=True):
            part = table[:, half]
            part[:, 1:-1] /= 2
            np.fft.irfft(part, norm="forward", out=result[:, family.atoms])
        return result


def invert(matrices: Array) -> Array:
    """Return the inverses of a stack of positive definite matrices, through Cholesky factors."""
    factor = _invert_lower(np.linalg.cholesky(matrices))
    return factor.swapaxes(1, 2) @ factor


def _invert_lower(lower: Array) -> Array:
    """Invert triangular matrices in place. NumPy has no stacked routine for that."""
    size = lower.shape[-1]
    if size > 32:
        half = size // 2
        first, second = _invert_lower(lower[:, :half, :half]), _invert_lower(lower[:, half:, half:])
        np.matmul(second, -lower[:, half:, :half] @ first, out=lower[:, half:, :half])
        return lower
    reciprocal = 1 / np.einsum("gii->gi", lower)
    scaled = lower * -reciprocal[:, :, None]
    np.einsum("gii->gi", lower)[:] = reciprocal
    for row in range(1, size):
        rows = slice(row, row + 1)
        np.matmul(scaled[:, rows, :row], lower[:, :row, :row], out=lower[:, rows, :row])
    return lower
