"""Window functions."""

from dataclasses import dataclass, replace

import numpy as np

from nusproc.errors import UsageError
from nusproc.model import Array, Axis, Quadrature, Window


def window_weights(window: Window, size: int, width_hz: float, delay: float = 0.0) -> Array:
    """Return the weights of `size` points that are 1 / `width_hz` seconds apart.

    The window opens at point `delay`, and is mirrored before it: a digital filter spreads the
    start of the signal over those points.
    """
    steps = np.abs(np.arange(size) - delay)
    angle = window.start + (window.end - window.start) * steps / max(size - 1 - delay, 1)
    seconds = steps / width_hz
    decay = np.pi * window.exponential_hz * seconds
    decay += (np.pi * window.gaussian_hz * seconds) ** 2 / (4 * np.log(2))
    return (np.abs(np.sin(np.pi * angle)) ** window.power * np.exp(-decay)).astype(np.float32)


@dataclass(frozen=True)
class Weighting:
    """A window and a first-point factor. The Gaussian peaks at `gaussian_offset` of the axis."""

    window: Window
    first_point: float = 1.0
    gaussian_offset: float = 0.0

    def weights(self, axis: Axis) -> Array:
        """Return the factor for each increment."""
        rate = axis.width_hz * (2 if axis.quadrature is Quadrature.REAL else 1)
        gaussian = Window(power=0, gaussian_hz=self.window.gaussian_hz)
        with np.errstate(over="ignore", invalid="ignore"):
            weights = window_weights(replace(self.window, gaussian_hz=0), axis.size, rate)
            weights *= window_weights(
                gaussian, axis.size, rate, self.gaussian_offset * (axis.size - 1)
            )
        if not np.isfinite(weights).all():
            raise UsageError(f"The window for {axis.label} grows without bound. Check its values.")
        weights[0] *= self.first_point
        return weights
