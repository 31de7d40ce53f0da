"""Which frequencies of a trace hold a line, and which only what noise gives by chance.

A continued maximum of noise grows into a peak, and a spectrum has thousands of traces to find one
in. Nothing here is a switch, so that nearly equal data give nearly equal spectra.
"""

import math
from dataclasses import dataclass

import numpy as np

from nusproc.model import Array

_COLUMNS = 500  # in a typical spectrum. The true number would tie the result to the range kept
_CERTAIN = 1.6  # in power, over the tallest maximum that chance gives
_MOST_HIDDEN = 4.0


@dataclass(frozen=True)
class Noise:
    """The `variance` of a measured complex point, or 0 if unknown, and the `share` measured."""

    variance: float = 0.0
    share: float = 1.0

    @property
    def floor(self) -> float:
        """The variance from which a line must rise to be continued.

        A level that grew with the gaps would cut the flanks off real peaks, and leave wiggles.
        """
        return self._margin * self.variance

    def level(self, unexplained: Array) -> Array:
        """Return the variance in traces that leave so much unexplained, as t1 ridges do.

        Reconstructed points are smooth, and hide part of it.
        """
        return self._margin * unexplained * min(self.share**-2, _MOST_HIDDEN)

    @property
    def _margin(self) -> float:
        """An allowance for gaps: a line fitted to a few points may overshoot between them."""
        return 1 + (1 - self.share) / 2


UNKNOWN = Noise()


def periodogram(groups: Array, length: int) -> Array:
    """Return (group, frequency) of (group, vector, time). For noise its mean is the variance."""
    spectra = np.fft.fft(groups, length, norm="ortho")  # scaled, it stays in single precision
    return np.square(np.abs(spectra)).mean(axis=1) * (length / groups.shape[-1])


def chance(points: int, planes: int, freedom: float = math.inf) -> float:
    """Return the tallest value in the periodograms of noise, over its variance.

    A column has so many `points`. `freedom` counts the values from which the variance is known.
    """
    # Adjacent columns have much the same noise, and so may the two parts of a magnitude.
    vectors, odds = max(1, planes / 2), math.log(_COLUMNS * points)
    if math.isfinite(freedom):
        odds = freedom * vectors * math.expm1(odds / (freedom * vectors))
    return 1 + (odds - 1 + math.sqrt(odds * (vectors - 1))) / vectors


def presence(power: Array, by_chance: Array | float) -> Array:
    """Return from 0 to 1 how surely each value of a periodogram belongs to a line."""
    ratio = power / np.maximum(by_chance, 1e-30, dtype=float)
    return np.clip((ratio - 1) / (_CERTAIN - 1), 0, 1).astype(np.float32)
