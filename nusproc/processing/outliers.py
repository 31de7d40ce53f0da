"""Keep a spike or a gain jump in one line out of the first looks at the data.

Those come before the search for spoilt increments, which needs the layout and the signs.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nusproc.model import Array

_NEIGHBOURS = 9
_SAMPLES = 64
# Ratios of power between the peaks. The first two lines hold the tails of all peaks there.
_LOUD, _LOUD_AT_FIRST = 10.0, 100.0


def silence_loud_lines(spectra: Array, points: Array) -> Array:
    """Return (line, plane, component, column) with zeros where a line is far above its neighbours.

    It is compared with the third loudest of them, so interleaved members may differ in size.
    """
    if len(points) < _NEIGHBOURS:
        return spectra
    age = points.sum(axis=1)
    order = np.argsort(age, kind="stable")
    some = np.abs(spectra[order, ..., :: 1 + spectra.shape[-1] // _SAMPLES])
    floors = np.square(np.sort(some)[..., some.shape[-1] // 2], dtype=float).max(axis=(1, 2))
    usual = np.sort(sliding_window_view(floors, _NEIGHBOURS))[:, -3]
    usual = np.pad(usual, _NEIGHBOURS // 2, "edge")
    loud = order[floors > np.where(age[order] > 1, _LOUD, _LOUD_AT_FIRST) * usual]
    if len(loud):
        spectra = spectra.copy()
        spectra[loud] = 0
    return spectra
