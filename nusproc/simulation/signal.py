"""The FIDs that a Bruker spectrometer would record for a list of peaks."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import RandomState

from nusproc.model import Array, Axis, Peak, Phase, Quadrature

_FULL_SCALE = 2.0**28  # leaves int32 room for the filter's ringing and the echoes' sums


def recorded_lines(
    axes: Sequence[Axis], peaks: Sequence[Peak], points: Array, noise: float, seed: int
) -> Iterator[Array]:
    """Yield complex (FID, direct point) for each row of `points`, scaled for int32.

    A peak's `height` is its amplitude at time zero, and `noise` is a share of the largest one.
    The noise depends on the seed and the increment alone, so NUS data are a subset of full data.
    """
    heights = np.array([peak.height for peak in peaks])
    heights = heights / np.abs(heights).max()
    scale = _FULL_SCALE / (np.abs(heights).sum() + 8 * noise)
    rates = [_rates(axis, peaks, k) for k, axis in enumerate(axes)]
    direct = heights[:, None] * _direct_fids(axes[0], rates[0])
    random = RandomState()
    for point in points.tolist():
        weights = np.ones((1, len(peaks)))
        for axis, rate, increment in zip(axes[1:], rates[1:], point, strict=True):
            weights = (_modulation(axis, rate, increment)[:, None] * weights).reshape(
                -1, len(peaks)
            )
        random.seed([seed, *point])
        hiss = random.normal(0, noise, (len(weights), 2 * axes[0].size)).view(complex)
        yield scale * (weights @ direct + hiss)


def _rates(axis: Axis, peaks: Sequence[Peak], k: int) -> Array:
    """Return i w - R2 of each peak, per increment."""
    offsets = (np.array([peak.ppm[k] for peak in peaks]) - axis.carrier_ppm) * axis.observe_mhz
    widths = np.array([peak.width_hz[k] if peak.width_hz else 0.0 for peak in peaks])
    dwell = (0.5 if axis.quadrature is Quadrature.REAL else 1) / axis.width_hz
    return np.pi * (2j * offsets - widths) * dwell


def _direct_fids(axis: Axis, rates: Array) -> Array:
    """Return (peak, point) after a sharp digital filter, which delays the signal and rings.

    The phase is such that `axis.stored.phase` makes the lines absorptive.
    """
    size = 2 * (axis.size + math.ceil(axis.group_delay))
    decays = np.exp(rates[:, None] * np.arange(size))
    decays[:, 0] /= 2
    decays[:, size // 2 :] *= np.cos(np.linspace(0, np.pi / 2, size // 2)) ** 2
    delay = np.exp(-2j * np.pi * np.fft.fftfreq(size) * axis.group_delay)
    fids = np.fft.ifft(np.fft.fft(decays) * delay)[:, : axis.size]
    # Taking the delay out with a ramp from the spectrum's left edge leaves -180 degrees a point.
    correction = axis.stored.phase or Phase()
    return fids * np.exp(1j * (np.pi * axis.group_delay - math.radians(correction.p0)))


def _modulation(axis: Axis, rates: Array, increment: int) -> Array:
    """Return (FID of the increment, peak): what one indirect axis multiplies the signal by."""
    signal = np.exp(rates * increment)
    cosine, sine = signal.real, signal.imag
    match axis.mode:
        case "states":
            return np.stack([cosine, sine])
        case "states-tppi":
            return np.stack([cosine, sine]) * (-1) ** increment
        case "echo-antiecho":
            return np.stack([signal.conj(), -signal]) / 2
        case "tppi":
            return (signal * (-1j) ** (increment % 4)).real[None]
        case "qseq":
            return (sine if increment % 2 else cosine)[None]
    return signal.conj()[None]  # QF selects the echo
