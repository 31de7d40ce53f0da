"""From a chunk to batches of normalised complex traces, and back.

A trace is one complex signal of one plane of one column. Each is solved on its own.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from nusproc.engines.shared.hankel.matrices import Hankel
from nusproc.engines.shared.interface import Chunk, Problem, Settings, Solution
from nusproc.model import Array
from nusproc.processing.hypercomplex import to_components, to_signals

# The Frobenius norm of each zero-filled Hankel matrix. It suits the papers' beta = 1.
NORM = 8.0
BATCH_BYTES = 24 << 20
_SINGLE_PRECISION_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Traces:
    """Zero-filled signals (trace, *grid), and the r.m.s. noise (trace) of a complex point."""

    hankel: Hankel
    measured: Array
    signal: Array
    noise: Array


# Returns the completed signals, and for each whether it hit the iteration limit.
Solver: TypeAlias = Callable[[Traces, Settings], tuple[Array, Array]]


def hankel_for(grid: tuple[int, ...], settings: Settings) -> Hankel:
    """Return the operator for signals that begin with a lead-in of unmeasured points."""
    sizes = tuple(size + round(settings["lead"] * size) for size in grid)
    widths = (
        min(max(2, round(settings["width"] * size)), longer // 2 + 1)
        for size, longer in zip(grid, sizes, strict=True)
    )
    return Hankel(sizes, tuple(widths))


def trace_bytes(hankel: Hankel, rank: int) -> int:
    """Return about how much memory a solver takes for one trace in single precision."""
    rows, columns = hankel.shape
    formed = 4 * rows * columns if len(hankel.grid) == 1 else 0
    return 8 * (formed + (6 * rank + 12) * math.prod(hankel.grid))


def solve_traces(solver: Solver, chunk: Chunk, problem: Problem, settings: Settings) -> Solution:
    """Complete the chunk's traces with the solver, as many at a time as stay in the cache."""
    signals = np.moveaxis(to_signals(chunk.data[chunk.keep]), -1, 2)
    values = signals.reshape(-1, len(problem.points))
    hankel = hankel_for(problem.grid, settings)
    lead = np.subtract(hankel.grid, problem.grid)
    on_grid = (slice(None), *(slice(first, None) for first in lead))
    result = np.zeros((len(values), *problem.grid), np.complex64)
    stalled = np.zeros(len(values), bool)
    filled = np.flatnonzero(values.any(axis=1))
    size = max(1, BATCH_BYTES // trace_bytes(hankel, settings["rank"]))
    for start in range(0, len(filled), size):
        batch = filled[start : start + size]
        traces, scale = normalise(values[batch], problem.points + lead, hankel, settings)
        solved, stalled[batch] = solver(traces, settings)
        result[batch] = (solved[on_grid].T / scale).T
    result = np.moveaxis(result.reshape(*signals.shape[:3], *problem.grid), 2, -1)
    unconverged = int(stalled.reshape(len(signals), -1).any(axis=1).sum())
    return Solution(to_components(result), unconverged)


def normalise(
    values: Array, points: Array, hankel: Hankel, settings: Settings
) -> tuple[Traces, Array]:
    """Return the traces that have `values` (trace, line) at `points`, and the factor of each."""
    measured = np.zeros(hankel.grid, bool)
    measured[*points.T] = True
    values = values.astype(complex)
    scale = NORM / norms(values * np.sqrt(hankel.counts[*points.T]))
    single = settings["tolerance"] >= _SINGLE_PRECISION_TOLERANCE
    signal = np.zeros((len(values), *hankel.grid), np.complex64 if single else complex)
    signal[:, *points.T] = values * scale[:, None]
    noise = scale * settings["noise"] * math.sqrt(2 ** len(hankel.grid))
    return Traces(hankel, measured, signal, noise), scale


def norms(signal: Array) -> Array:
    """Return the Euclidean norm of each trace."""
    flat = signal.reshape(len(signal), -1)
    return np.sqrt(np.vecdot(flat, flat).real)
