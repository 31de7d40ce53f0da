"""Phases from the tails of lines.

Dispersion falls off more slowly than absorption, so the area under the absolute value of a trace is
least at the right phase, whatever the signs of its lines and however they overlap.
"""

from dataclasses import dataclass

import numpy as np

from nusproc.model import Array, Phase
from nusproc.processing.autophase import Angles
from nusproc.processing.ranks import middle

_TURNS = np.radians(np.arange(0, 180, 4.0))
# The area of a lone, clean line changes by this much with the phase, which it then gives this well.
_FULL_CONTRAST, _FULL_ERROR = 0.4, np.radians(1.5)


@dataclass(frozen=True, eq=False)
class Traces:
    """Unphased complex `values` (peak, point) at each `position` on one axis, and their weights."""

    values: Array
    position: Array
    weight: Array

    def tails(self, phase: Phase) -> float:
        """Return the area of the phased traces, as a share of their magnitude's."""
        areas = self._areas(phase.p1, np.radians([phase.p0]))[0]
        return float(np.average(areas, weights=self.weight))

    def contrast(self, p1: float) -> float:
        """Return by how much the area of a trace changes with its phase."""
        return float(np.average(np.ptp(self._areas(p1, _TURNS[::5]), axis=0), weights=self.weight))

    def angles(self, p1: float) -> Angles:
        """Return the phase of each trace. `p1` need only be right enough to hold across one."""
        areas = self._areas(p1, _TURNS)
        least, peaks = areas.argmin(axis=0), np.arange(areas.shape[1])
        before, at, after = (areas[(least + k) % len(_TURNS), peaks] for k in (-1, 0, 1))
        between = 0.5 * (before - after) / np.maximum(before - 2 * at + after, 1e-9)
        power = np.square(np.abs(self.values)) + 1e-30
        centre = np.average(self.position, axis=1, weights=power)
        angle = -(least + between) * _TURNS[1] - np.radians(p1 * centre)
        sharp = np.clip(np.ptp(areas, axis=0) / _FULL_CONTRAST, 0.01, 1)
        weight = self.weight * sharp**2
        return Angles(
            centre, angle, weight * self.weight.max() / weight.max(), _FULL_ERROR / sharp**2
        )

    def _areas(self, p1: float, turns: Array) -> Array:
        """Return (turn, peak). The level of a trace is left out, as the baseline is corrected."""
        values = (self.values * np.exp(1j * np.radians(p1 * self.position))).astype(np.complex64)
        real = (np.exp(1j * turns).astype(np.complex64)[:, None, None] * values).real
        level = middle(real)[..., None]
        return np.abs(real - level).sum(axis=-1) / (np.abs(values).sum(axis=-1) + 1e-30)
