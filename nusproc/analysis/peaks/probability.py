"""The probability that a maximum is a resonance of its own.

A maximum can be false in three ways, which are taken to be independent. Nothing is there but noise
or a ridge; it is a ripple on the top or flank of a taller peak; or it is that peak's ringing. The
first two are judged by a signal-to-noise ratio z. The chance that errors explain it has the tail of
Weibull's law, exp(-(z / scale)^power), as the maxima of a random field have.

The scales and powers are maximum-likelihood fits to thinned real spectra, and the same for
all data. `python -m benchmarks.peaks` checks them on runs that had no part in the fit.
"""

import numpy as np

from nusproc.analysis.peaks.evidence import Evidence
from nusproc.model import Array

_HEIGHT_LAW = 0.65, 1.38
_RISE_LAW = 1.6, 2.13
_FREE_WEIGHT, _WHOLLY_FREE = 0.2, 4.0
_NEAR_MISS = 0.39  # errors by which noise may have filled the dip between two true peaks
_MISFIT = 0.043  # of the tallest peak: what a misfit of strong lines can leave anywhere
_MOST_MISFIT = 2.2  # standard errors
_RINGING_LAW = 1.3, 8.0


def probabilities(evidence: Evidence) -> Array:
    """Return the probability of each maximum.

    Errors have more places to make a maximum in with every indirect axis, so the tests against
    them count once for each.
    """
    indirect_axes = max(1, evidence.tops.shape[1] - 1)
    clear = (_present(evidence) * _separate(evidence)) ** indirect_axes
    return clear * _not_ringing(evidence) * ~evidence.excluded


def _present(evidence: Evidence) -> Array:
    """A line of the usual shape must stand out from the local error, t1 noise included.

    The typical error keeps a column whose own is small by chance from vouching for its noise.
    """
    errors = np.maximum(evidence.errors, 1e-3 * evidence.typical_error)
    misfit = 1 / np.hypot(1 / (_MISFIT * evidence.heights[0]), 1 / (_MOST_MISFIT * errors))
    noise = np.hypot(np.hypot(errors, evidence.typical_error), misfit)
    return _weibull(evidence.matched / noise, *_HEIGHT_LAW)


def _separate(evidence: Evidence) -> Array:
    """The dip towards a taller maximum must be deeper than noise would make it.

    Both sides of a dip share much of a column's t1 noise, so that counts only in part. Columns err
    separately, which puts most ripples on tails along the direct axis. A maximum that stands free
    along that axis therefore needs less of a dip.
    """
    typical = evidence.typical_error
    noise = typical * np.sqrt(np.maximum(evidence.column_errors / typical, 0.25))
    free = _FREE_WEIGHT * np.minimum(evidence.direct_rise / noise, _WHOLLY_FREE)
    return _weibull(evidence.rise / noise + free + _NEAR_MISS, *_RISE_LAW)


def _not_ringing(evidence: Evidence) -> Array:
    """The odds are even somewhat above the predicted wiggle, and change steeply from there."""
    even, power = _RINGING_LAW
    return 1 / (1 + (even * evidence.ringing / evidence.heights) ** power)


def _weibull(ratios: Array, scale: float, power: float) -> Array:
    return -np.expm1(-((ratios.clip(0, 100 * scale) / scale) ** power))
