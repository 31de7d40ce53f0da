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

_LARGEST_BY_ROWS = 16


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

        bins, weights = (np.concatenate(part, axis=1) for part in zip(*self._lookups, strict=True))
        # The diagonal counts once, and an inverse real FFT counts all but its end bins twice.
        ends = (bins // 2 == edges[:-1, None]) | (bins // 2 == edges[1:, None] - 1)
        self._weights = weights * np.tile(np.where(later == earlier, 0.5, 1), 4) / (2 - ends)
        self._bins = bins.ravel()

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

    def sensitivities(self, inverses: Array, leak: Array) -> Array:
        """Return a^T K^-1 a in phase plus `leak` times that in quadrature, as (group, atom)."""
        blocks = inverses.reshape(len(inverses), -1).take(self._entries, axis=1)
        cc, ss, sc, cs = np.split(blocks, 4, axis=1)
        pairs = np.stack([cc + ss, sc - cs, cc - ss, sc + cs], axis=1).reshape(len(blocks), 2, -1)
        pairs *= np.stack([1 + leak, 1 - leak], axis=1)[:, :, None]
        # Sum the pairs of lines by lag, and transform each family to frequency.
        terms = (self._weights * row for row in pairs.reshape(len(pairs), -1))
        table = np.array([np.bincount(self._bins, t.ravel(), 2 * self._table_size) for t in terms])
        result = np.empty((len(pairs), self._atoms), np.float32)
        for family, half in zip(self._families, self._halves, strict=True):
            result[:, family.atoms] = np.fft.irfft(table.view(complex)[:, half], norm="forward")
        return result


def determined(matrices: Array, inverses: Array, leak: Array, noise: Array) -> list[Array]:
    """Return how many amplitudes the data determine in phase, and how many in quadrature.

    With P and Q those two sums of gamma a^T K^-1 a, the signal's covariance gives the trace
    P + leak Q against K^-1, and turned by a right angle it gives Q + leak P.
    """
    cos, sin = slice(matrices.shape[1] // 2), slice(matrices.shape[1] // 2, None)
    cc, ss, cs = (
        np.einsum("gij,gij->g", inverses[:, a, b], matrices[:, c, d])
        for a, b, c, d in [(cos, cos, sin, sin), (sin, sin, cos, cos), (cos, sin, sin, cos)]
    )
    of_noise = noise * np.einsum("gii->g", inverses)
    straight, turned = matrices.shape[1] - of_noise, cc + ss - 2 * cs - of_noise
    scale = 1 - leak.astype(float) ** 2
    return [(straight - leak * turned) / scale, leak * (turned - leak * straight) / scale]


def invert(matrices: Array) -> Array:
    """Return the inverses of a stack of positive definite matrices, through Cholesky factors."""
    factor = _invert_lower(np.linalg.cholesky(matrices))
    return factor.swapaxes(1, 2) @ factor


def _invert_lower(lower: Array) -> Array:
    """Invert triangular matrices in place. NumPy has no stacked routine for that."""
    size = lower.shape[-1]
    if size > _LARGEST_BY_ROWS:
        # Both halves go in one stack, since the calls cost more than their arithmetic.
        count, half = len(lower), (size + 1) // 2
        rest = size - half
        halves = np.zeros((2 * count, half, half))
        halves[count:, -1, -1] = 1
        halves[:count], halves[count:, :rest, :rest] = (
            lower[:, :half, :half],
            lower[:, half:, half:],
        )
        _invert_lower(halves)
        first, second = halves[:count], halves[count:, :rest, :rest]
        lower[:, half:, :half] = second @ (lower[:, half:, :half] @ -first)
        lower[:, :half, :half], lower[:, half:, half:] = first, second
        return lower
    reciprocal = 1 / np.einsum("gii->gi", lower)
    scaled = lower * -reciprocal[:, :, None]
    np.einsum("gii->gi", lower)[:] = reciprocal
    for row in range(1, size):
        rows = slice(row, row + 1)
        np.matmul(scaled[:, rows, :row], lower[:, :row, :row], out=lower[:, rows, :row])
    return lower
