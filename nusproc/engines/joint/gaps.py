"""The solver for nearly complete data: a few short gaps are bridged along one axis.

Short runs y of adjacent points, from all traces of a group of columns, have a covariance whose
inverse Q is small on the resonances and large elsewhere. The missing points are those that make
the sum of y^H Q y over all runs least. That sum is x^H B x for a whole trace x, with B banded.
"""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nusproc.engines.shared.interface import Chunk, Plan, Problem, Settings, Solution
from nusproc.errors import UsageError
from nusproc.model import Array, Columns

_MOST_MISSING = 0.03
_LONGEST_GAP = 3
_FEWEST_LINES = 96  # below this, the other solvers are quick too
_SHORTEST_AXIS, _LONGEST_AXIS = 24, 4096
_MOST_TAPS = 56
_NOISE_EDGE = 1.5
_RIDGE = 1e-10  # of the mean power: what single precision resolves
_CHUNK_VALUES = 1 << 19


def bridging_axis(problem: Problem) -> int | None:
    """Return the longest axis along which every gap is short, if the data are nearly complete."""
    lines = len(problem.points)
    if lines < max(_FEWEST_LINES, (1 - _MOST_MISSING) * math.prod(problem.grid)):
        return None
    missing = _missing(problem)
    for axis in np.argsort(problem.grid, kind="stable")[::-1].tolist():
        if _SHORTEST_AXIS <= problem.grid[axis] <= _LONGEST_AXIS:
            runs = sliding_window_view(missing, _LONGEST_GAP + 1, axis)
            if not runs.all(axis=-1).any():
                return int(axis)
    return None


def plan(data: Columns, problem: Problem, chosen: dict[str, Any], width: float) -> Plan:
    """Choose the axis, the length of a run, and the groups."""
    count, planes, _, components = data.shape
    if (axis := bridging_axis(problem)) is None:
        raise UsageError(
            f"The solver gaps of engine joint needs {_FEWEST_LINES} measured points, with at most "
            f"{_MOST_MISSING:.0%} missing and {_LONGEST_GAP} in a row. Leave out solver=gaps."
        )
    chosen["axis"] = axis
    taps = chosen["taps"] = min(_MOST_TAPS, problem.grid[axis] // 2)
    values = planes * components // 2 * math.prod(problem.grid)
    # With several axes, one column has traces enough to learn from.
    usual = int(np.clip(round(2 * width), 2, 12)) if len(problem.grid) == 1 else 1
    share = chosen["share"] = min(chosen["share"] or usual, count)
    chosen["rounds"] = chosen["rounds"] or 8
    block = share * max(1, _CHUNK_VALUES // (share * values))
    return Plan(chosen, block, 0, 16 * values * (2 * block + share * (2 * taps + 6)))


def solve(chunk: Chunk, problem: Problem, settings: Settings) -> Solution:
    """Fill the gaps of each group of columns, by one linear map for all of its planes."""
    data, axis = chunk.data[chunk.keep], settings["axis"]
    signal = np.zeros((*data.shape[:2], *problem.grid, data.shape[3]), np.float32)
    signal[:, :, *problem.points.T] = data
    held_out = np.zeros_like(signal)
    missing = np.moveaxis(_missing(problem), axis, -1).reshape(-1, problem.grid[axis])
    for start in range(0, len(data), settings["share"]):
        group = slice(start, start + settings["share"])
        if not data[group].any():
            continue
        parts, left = (_along(array[group], axis) for array in (signal, held_out))
        traces = (parts[0] + 1j * parts[1].astype(float)).reshape(-1, *missing.shape)
        residuals = _fill(traces, missing, settings["taps"], settings["rounds"])
        for target, values in ((parts, traces), (left, residuals)):
            target[...] = np.reshape([values.real, values.imag], target.shape)
    return Solution(signal, 0, held_out[:, :, *problem.points.T])


def _missing(problem: Problem) -> Array:
    missing = np.ones(problem.grid, bool)
    missing[*problem.points.T] = False
    return missing


def _along(signal: Array, axis: int) -> Array:
    """View (column, plane, *grid, component) as (cosine or sine, ..., other axes, this axis)."""
    split = signal.reshape(*signal.shape[:-1], -1, 2, 2**axis)
    return np.moveaxis(split, (-2, -3, -1, 2 + axis), (0, 1, 2, -1))


def _fill(traces: Array, missing: Array, taps: int, rounds: int) -> Array:
    """Complete traces (vector, row, time) in place. Return each point less its prediction.

    The runs that have no gap are enough to learn from. Cross-validation leaves few of those, so
    then all runs count, and filling and learning take turns.
    """
    runs = sliding_window_view(traces, taps, -1)
    whole = ~sliding_window_view(missing, taps, -1).any(axis=-1)
    enough = whole.mean() > 0.5
    known = _covariance(runs[:, whole])
    for done in range(2 if enough else rounds):
        covariance = known if enough and not done else known + _covariance(runs[:, ~whole])
        powers, vectors = np.linalg.eigh(covariance)
        # The weakest powers are all noise, and their scatter would pass for structure.
        powers = np.maximum(powers, _NOISE_EDGE * powers[taps // 4] + _RIDGE * powers.mean())
        powers += 1e-200
        band = _band(vectors / powers @ vectors.conj().T, traces.shape[-1])
        for row in np.flatnonzero(missing.any(axis=1)):
            gaps = np.flatnonzero(missing[row])
            rows = _rows(band, gaps)
            traces[:, row, gaps] -= np.linalg.solve(rows[:, gaps], rows @ traces[:, row].T).T
    padded = np.pad(traces, [(0, 0), (0, 0), (taps - 1, taps - 1)])
    products = np.einsum("vrtd,td->vrt", sliding_window_view(padded, 2 * taps - 1, -1), band)
    return products / band[:, taps - 1].real


def _covariance(runs: Array) -> Array:
    """Sum y y^H over the runs, by a real symmetric product, which takes half the time."""
    flat = np.ascontiguousarray(runs).view(float).reshape(-1, 2 * runs.shape[-1])
    real = flat.T @ flat
    return real[::2, ::2] + real[1::2, 1::2] + 1j * (real[1::2, ::2] - real[::2, 1::2])


def _band(inverse: Array, length: int) -> Array:
    """Return B as (time, lag): row t holds B[t, t - taps + 1] to B[t, t + taps - 1]."""
    taps = len(inverse)
    places = np.arange(taps)
    skewed = np.zeros((taps + 1, 2 * taps - 1), complex)
    skewed[1 + places[:, None], places - places[:, None] + taps - 1] = inverse
    sums, times = skewed.cumsum(axis=0), np.arange(length)
    # A point takes every place in a run, except near the ends of the trace.
    return sums[np.minimum(times + 1, taps)] - sums[np.maximum(times - length + taps, 0)]


def _rows(band: Array, times: Array) -> Array:
    """Return these rows of B in full."""
    length, lags = band.shape
    rows = np.zeros((len(times), length + lags - 1), complex)
    np.put_along_axis(rows, times[:, None] + np.arange(lags), band[times], axis=1)
    return rows[:, lags // 2 : lags // 2 + length]
