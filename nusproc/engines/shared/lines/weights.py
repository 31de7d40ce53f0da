"""How far each measured line is to be trusted, where the noise is uneven.

Beside the thermal noise there is t1 noise, which grows with the signal. There is also the crowd of
peaks that are too weak to find: they are all in step at the first increment, and cancel soon after.
"""

import numpy as np

from nusproc.model import Array

_GROWING = np.linspace(0, 0.8, 9)  # shares of the noise that may follow the signal
_CROWDS = (3, 10, 30, 100)  # variances at the first increment, over the noise
_FIRST_CROWD = 30


def first_weights(points: Array) -> Array:
    """Return the weights to start from. A crowd that is not allowed for turns into false peaks."""
    return ((1 + _FIRST_CROWD * _early(points)) ** -0.5).astype(np.float32)


def line_weights(data: Array, residual: Array, noise: Array, points: Array) -> Array:
    """Return the likeliest weights, given (signal, line, vector) and each vector's variance."""
    misfit, signal = (
        (np.square(np.abs(part)) / noise).mean(axis=(0, 2)) for part in (residual, data - residual)
    )
    growing = np.outer(_GROWING, signal / (signal.mean() + 1e-30) - 1)
    variances = (1 + growing[:, None] + np.outer(_CROWDS, _early(points))).reshape(-1, len(points))
    cost = np.log(variances).mean(axis=1) + np.log((misfit / variances).mean(axis=1) + 1e-30)
    return (variances[cost.argmin()] ** -0.5).astype(np.float32)


def _early(points: Array) -> Array:
    return (1.0 + np.square(points).sum(axis=1)) ** -1.5
