"""What the lines of one data set have in common, and so what a weak one is taken to look like."""

from dataclasses import dataclass

import numpy as np

from nusproc.model import Array


@dataclass(frozen=True, eq=False)
class Shape:
    """The usual line, exp(-rate t - bend t^2 + i (w (t + delay) + p0)), on each axis.

    Times are in increments and angles in radians. `p0` is None if the lines share no phase.
    Otherwise their amplitudes are real.
    """

    rate: Array
    bend: Array
    p0: Array | None = None
    delay: Array | float = 0.0

    @property
    def phased(self) -> bool:
        """Whether amplitudes are real."""
        return self.p0 is not None

    def phase_at(self, frequency: Array) -> Array:
        """Return the phase at the first increment of lines at these (line, axis) frequencies."""
        if self.p0 is None:
            return np.zeros_like(frequency)
        return self.p0 + 2 * np.pi * frequency * self.delay
