"""The Fourier transform and phase correction, by NMRPipe's conventions."""

import numpy as np

from nusproc.model import Array, Phase


def fourier(signal: Array, size: int, axis: int = -1) -> Array:
    """Zero-fill to `size` and transform, unscaled. Index 0 is the highest frequency."""
    return np.fft.fftshift(np.fft.ifft(signal, size, axis, norm="forward"), axis)


def quick_fourier(signal: Array, size: int) -> Array:
    """Return `fourier` of the last axis in single precision, which NumPy keeps if it scales."""
    half = size // 2
    turns = np.arange(signal.shape[-1]) * half % size / size
    # Turning the signal saves shifting the longer spectrum.
    return np.fft.ifft(signal * (size * np.exp(-2j * np.pi * turns)).astype(np.complex64), size)


def phase_ramp(phase: Phase, size: int) -> Array:
    """Return the factors by which a phase correction multiplies a spectrum of `size` points."""
    degrees = phase.p0 + phase.p1 * np.arange(size) / size
    return np.exp(1j * np.radians(degrees)).astype(np.complex64)


def first_point_factor(phase: Phase) -> float:
    """Return the weight of the first point that leaves the baseline flat.

    It is the share of time since t = 0 that the point stands for: a half where sampling starts at
    zero, and all of it from half a dwell time on.
    """
    return float(np.clip(0.5 + abs(phase.delay), 0.5, 1.0))
