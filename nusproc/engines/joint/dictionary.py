"""The dictionary of one indirect axis: decaying exponentials, and fast products with them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nusproc.engines.shared.lines.search import fast_size
from nusproc.model import Array

_OVERSAMPLING = 3
_FINER_IF_USUAL = 2  # two atoms that straddle a line decay faster than it does
_STEPS_PER_RATE = 10  # a family of rate r has this many frequencies for every r / span cycles
_FAST = 10
_BINS_PER_POINT = 1.5
_EXTENDED, _FINER_TO_EXTEND = 1.3, 3
_MOST_LINES_FOR_TABLE = 64
_MOST_TABLE_ENTRIES = 1 << 18


@dataclass(frozen=True)
class Family:
    """Atoms of one decay rate (per increment), at `size` evenly spaced frequencies.

    `oddness` is 0 for the usual rate, 1 for those near it, and 2 for far faster ones.
    """

    rate: float
    size: int
    atoms: slice
    oddness: int


class Dictionary:
    """Atoms exp(-rate t + i w (t + delay)), seen at the measured `times`.

    `rates` are in units of 1 / span, and most lines have the `usual` one of them, if any.
    `half_dwells` is twice the delay of the first point. Arrays over the atoms hold one family
    after another, each in the order of an FFT.
    """

    def __init__(
        self,
        times: Array,
        span: int,
        length: int,
        rates: Sequence[float],
        half_dwells: int = 0,
        usual: float | None = None,
    ) -> None:
        self.times, self.length, self.half_dwells = times, length, half_dwells
        self.families: list[Family] = []
        self.size, self._bins = 0, math.ceil(_BINS_PER_POINT * span)
        # Beyond the last point, the error of a frequency grows unchecked.
        fineness = _FINER_TO_EXTEND if length > _EXTENDED * span else 1
        for rate in rates:
            count = span * min(_OVERSAMPLING, _STEPS_PER_RATE / max(rate, 1e-9))
            count *= max(fineness, _FINER_IF_USUAL if rate == usual else 1)
            if rate < 4:  # the sum of a family repeats; these would not have died away by then
                count = max(count, 2 * length)
            size = fast_size(max(count, 16))
            atoms = slice(self.size, self.size + size)
            oddness = 0 if usual in (None, rate) else 1 if rate < _FAST else 2
            self.families.append(Family(rate / span, size, atoms, oddness))
            self.size += size

    def correlate(self, vectors: Array) -> Array:
        """Return a^H v for every atom: (..., line) to (..., atom), in the precision given."""
        lines = len(self.times)
        small = lines <= _MOST_LINES_FOR_TABLE and lines * self.size <= _MOST_TABLE_ENTRIES
        if small:
            table = self._single_table if vectors.dtype == np.complex64 else self._table
            return (vectors.reshape(-1, lines) @ table).reshape(*vectors.shape[:-1], -1)
        result = np.zeros((*vectors.shape[:-1], self.size), vectors.dtype)
        for family in self.families:
            part = result[..., family.atoms]
            weighted = vectors * (np.exp(-family.rate * self.times) * family.size**0.5)
            turns = self.times // family.size
            for turn in np.unique(turns):
                part[..., self.times[turns == turn] % family.size] += weighted[..., turns == turn]
            # Only a scaled transform stays in single precision.
            np.fft.fft(part, norm="ortho", out=part)
        if self.half_dwells:
            result *= self._advance.conj().astype(result.dtype)
        return result

    def synthesise(self, amplitudes: Array) -> Array:
        """Return the sum of the atoms at every time: (..., atom) to complex64 (..., time)."""
        amplitudes = amplitudes.astype(np.complex64)
        if self.half_dwells:
            amplitudes *= self._advance.astype(np.complex64)
        times = np.arange(self.length)
        signal = np.zeros((*amplitudes.shape[:-1], self.length), np.complex64)
        for family in self.families:
            waves = np.fft.ifft(amplitudes[..., family.atoms])
            envelope = (family.size * np.exp(-np.minimum(family.rate * times, 50))).astype("f4")
            signal += waves.take(times, axis=-1, mode="wrap") * envelope
        return signal

    def blur(self, values: Array, weight: float) -> Array:
        """Add a part of its two neighbours in frequency to each atom's value, (group, atom)."""
        beside = np.empty_like(values)
        np.add(values[:, :-2], values[:, 2:], out=beside[:, 1:-1])
        for family in self.families:
            first, last = family.atoms.start, family.atoms.stop - 1
            beside[:, first] = values[:, last] + values[:, first + 1]
            beside[:, last] = values[:, last - 1] + values[:, first]
        beside *= weight
        beside += values
        return beside

    def gather(self, values: Array) -> Array:
        """Return the sum of the values (group, atom) within about a line's width of each atom."""
        bins = np.zeros((len(values), self._bins), values.dtype)
        for family in self.families:
            running = np.pad(values[:, family.atoms].cumsum(axis=1), [(0, 0), (1, 0)])
            edges = -(-np.arange(self._bins + 1) * family.size // self._bins)
            bins += np.diff(running.take(edges, axis=1))
        bins += np.roll(bins, 1, axis=1) + np.roll(bins, -1, axis=1)
        own = np.concatenate([np.arange(f.size) * self._bins // f.size for f in self.families])
        # The atoms of a broad family lie further apart than the bins.
        return np.maximum(bins.take(own, axis=1), self.blur(values, 1))

    def spread(self, per_family: Sequence[float]) -> Array:
        """Repeat one value for each family over its atoms."""
        return np.repeat(per_family, [family.size for family in self.families])

    @cached_property
    def energies(self) -> Array:
        """The sum of squares of every atom over the measured points."""
        return self.spread([np.exp(-2 * f.rate * self.times).sum() for f in self.families])

    @cached_property
    def frequencies(self) -> Array:
        """The frequency of every atom, in radians per increment."""
        return 2 * np.pi * np.concatenate([np.fft.fftfreq(f.size) for f in self.families])

    @cached_property
    def _advance(self) -> Array:
        return np.exp(0.5j * self.half_dwells * self.frequencies)

    @cached_property
    def _table(self) -> Array:
        """The conjugate atoms, (line, atom)."""
        parts = []
        for family in self.families:
            steps = np.arange(family.size)
            roots = np.exp(-2j * np.pi * steps / family.size)
            waves = roots[np.outer(self.times, steps) % family.size]
            parts.append(waves * np.exp(-family.rate * self.times)[:, None])
        return np.concatenate(parts, axis=1) * self._advance.conj()

    @cached_property
    def _single_table(self) -> Array:
        return self._table.astype(np.complex64)
