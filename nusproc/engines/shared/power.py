"""Sums of squares along the first array axis, taken without a copy of the data."""

import numpy as np

from nusproc.model import Array, Columns


def energy(rows: Array) -> Array:
    """Return the sum of squared magnitudes of each row, in the precision given."""
    flat = rows.reshape(len(rows), -1)
    return np.vecdot(flat, flat).real


def column_power(columns: Columns) -> Array:
    """Return the mean square of each column, in double precision."""
    flat = columns.reshape(len(columns), -1)
    return np.einsum("cv,cv->c", flat, flat, dtype=float) / flat.shape[1]
