"""The spectrum of an indirect axis, taken from its FID or from its virtual echo.

The virtual echo continues a phased FID to negative times by its complex conjugate (Mayzel,
Kazimierczuk and Orekhov, Eq. A4). Its spectrum is the real part of the FID's: the same absorption
lines without their broad dispersion, and half as many unknowns. So the echo is never stored; the
transform keeps the real part instead. Doing so on each axis gives the N-dimensional echo (Eq. A6).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nusproc.model import Array, Phase

FIRST_ORDER_TOLERANCE = 15.0  # degrees over the spectral width

# Up to so many increments, a matrix product is faster than an FFT of the whole axis.
_MATRIX_INCREMENTS = 160
_MATRIX_VALUES = 1 << 22


def echo_delay(phase: Phase) -> float | None:
    """Return the time of the first point, 0 or 0.5 dwell times, or None if it allows no echo."""
    for delay in (0.0, 0.5):
        if abs(phase.p1 - 360 * delay) <= FIRST_ORDER_TOLERANCE:
            return delay
    return None


@dataclass(frozen=True, eq=False)
class AxisTransform:
    """Maps some increments of one axis to a spectrum of `size` points, and back.

    A `delay` of 0 or 0.5 selects the virtual echo, and None the FID. Along its array axis a signal
    holds all cosine parts, then all sine parts. A spectrum holds its real part in the FFT's order,
    then for a FID its imaginary part. The two directions are each other's transposes.
    """

    increments: Array
    size: int
    delay: float | None

    @property
    def parts(self) -> int:
        """The number of real values at one frequency."""
        return 2 if self.delay is None else 1

    def weights(self) -> Array:
        """Return the factors (cosine or sine, increment) that make the transform orthonormal.

        The point at t = 0 is its own mirror image: it counts once, and it has no sine part.
        """
        weights = np.ones((2, len(self.increments)), np.float32)
        if self.delay == 0:
            weights[:, self.increments == 0] = np.array([[math.sqrt(0.5)], [0]])
        return weights

    def to_spectrum(self, signal: Array, axis: int) -> Array:
        """Transform one array axis, with zeros for the increments that are not held."""
        if self._matrix is None:
            return self._fft(signal.swapaxes(axis, -1)).swapaxes(axis, -1)
        return _product(self._matrix.T, signal, axis)

    def to_signal(self, spectrum: Array, axis: int) -> Array:
        """Evaluate a spectrum at the increments, along one array axis."""
        if self._matrix is None:
            return self._inverse_fft(spectrum.swapaxes(axis, -1)).swapaxes(axis, -1)
        return _product(self._matrix, spectrum, axis)

    @cached_property
    def _ramp(self) -> Array:
        """The first-order phase that the delay causes, times the scale of the transform."""
        ramp = np.exp(2j * np.pi * np.fft.fftfreq(self.size) * (self.delay or 0))
        return (ramp * math.sqrt(2 / self.parts / self.size)).astype(np.complex64)

    @cached_property
    def _matrix(self) -> Array | None:
        count = len(self.increments)
        if count > _MATRIX_INCREMENTS or 2 * count * self.parts * self.size > _MATRIX_VALUES:
            return None
        roots = np.exp(2j * np.pi * np.arange(self.size) / self.size).astype(np.complex64)
        waves = roots[np.outer(self.increments, np.arange(self.size)) % self.size] * self._ramp
        waves = np.hstack([waves, 1j * waves][: self.parts])
        return np.vstack([waves.real, waves.imag])

    def _fft(self, signal: Array) -> Array:
        from scipy import fft

        fid = np.zeros((*signal.shape[:-1], self.size), np.complex64)
        fid[..., self.increments] = _joined(signal)
        spectrum = fft.fft(fid, overwrite_x=True)
        spectrum *= self._ramp.conj()
        return np.concatenate([spectrum.real, spectrum.imag][: self.parts], axis=-1)

    def _inverse_fft(self, spectrum: Array) -> Array:
        from scipy import fft

        delayed = (_joined(spectrum) if self.delay is None else spectrum) * self._ramp
        fid = fft.ifft(delayed, norm="forward", overwrite_x=True)[..., self.increments]
        return np.concatenate([fid.real, fid.imag], axis=-1)


def _joined(halves: Array) -> Array:
    """Return the complex values whose real and imaginary parts follow each other."""
    joined = np.empty((*halves.shape[:-1], halves.shape[-1] // 2), np.complex64)
    joined.real, joined.imag = np.split(halves, 2, axis=-1)
    return joined


def _product(matrix: Array, values: Array, axis: int) -> Array:
    """Apply a matrix along one array axis, without moving that axis."""
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    if after:
        result = matrix @ values.reshape(-1, values.shape[axis], math.prod(after))
    else:
        result = values.reshape(-1, values.shape[axis]) @ matrix.T
    return result.reshape(*before, len(matrix), *after)
