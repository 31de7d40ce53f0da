"""Baseline correction of the direct dimension, and the search for columns that hold signal.

All rows are fitted on the same empty columns. The correction is then one linear map, so it adds
no ridges of its own and commutes with the reconstruction.
"""

from dataclasses import dataclass

import numpy as np

from nusproc.model import Array


@dataclass(frozen=True, eq=False)
class Baseline:
    """Polynomials (term, column), and the fit (column, term) that uses only empty columns."""

    curves: Array
    fit: Array
    empty: Array

    def __call__(self, rows: Array) -> Array:
        """Return rows (..., column) less their baselines."""
        flat = rows.reshape(-1, rows.shape[-1])
        return (flat - flat @ self.fit @ self.curves).reshape(rows.shape)

    @property
    def added_noise(self) -> float:
        """The most noise that the correction adds to any column, as a share of its own."""
        covariance = self.fit.T @ self.fit
        return float(np.sqrt((self.curves * (covariance @ self.curves)).sum(axis=0).max()))


def power(rows: Array) -> Array:
    """Return the mean square of each column of (..., column)."""
    flat = np.abs(rows.reshape(-1, rows.shape[-1])).astype(float)
    return np.einsum("rc,rc->c", flat, flat) / len(flat)


def widen(marked: Array, reach: int) -> Array:
    """Mark also the columns within `reach` of a marked one."""
    return np.convolve(marked, np.ones(2 * reach + 1))[reach : reach + len(marked)] > 0


def occupied(profile: Array, rows: int) -> Array:
    """Mark the columns whose `power` over so many rows stands out from that of the quiet ones."""
    return profile > np.quantile(profile, 0.2) * (1.2 + 6 * np.sqrt(2 / rows))


def standing_out(profile: Array, rows: int, reach: int) -> Array:
    """Mark the lines in a `power` profile: columns above what lies within `reach` on both sides.

    A rolling baseline is not marked, nor is a single column, which is narrower than any line.
    """
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(profile, reach, "edge"), reach + 1)
    lowest = np.quantile(windows, 0.25, axis=1)
    around = np.maximum(lowest[: len(profile)], lowest[reach:])
    above = profile > around * (1.15 + 7 / np.sqrt(rows)) + 1e-7 * profile.max()
    return np.convolve(above, np.ones(3), "same") > 1.5


def find_baseline(rows: Array, order: int) -> Baseline:
    """Find the columns of rows (row, column) that hold nothing but a polynomial and noise."""
    count = rows.shape[1]
    order = min(order, max(0, count // 8 - 1))
    curves = np.polynomial.legendre.legvander(np.linspace(-1, 1, count), order).T
    curves = curves.astype(np.float32)
    profile = power(rows)
    empty = profile <= np.median(profile)
    for _ in range(5):
        baseline = Baseline(curves, np.linalg.pinv(curves * empty), empty)
        profile = power(baseline(rows))
        empty = ~widen(occupied(profile, len(rows)), 2)
        if empty.mean() < 0.2:
            empty = profile <= np.quantile(profile, 0.2)
        if np.array_equal(empty, baseline.empty):
            break
    return baseline
