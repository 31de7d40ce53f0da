"""Robust levels of many short vectors at once. Sorting is quicker there than NumPy's quantiles."""

import numpy as np

from nusproc.model import Array


def ranked(values: Array, share: float) -> Array:
    """Return the value along the last axis that has this share of the others below it."""
    return np.sort(values)[..., int(share * values.shape[-1])]


def middle(values: Array) -> Array:
    """Return the median along the last axis: of an even number, the upper of the middle two."""
    return ranked(values, 0.5)
