"""What is kept of each reconstructed chunk, and what that says about the peaks in its columns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from nusproc.analysis.peaks import level_for
from nusproc.analysis.trust.holdout import bell, grid_weights, magnitudes, mean_square
from nusproc.engines.shared.interface import Solution
from nusproc.engines.shared.job import Job, Task
from nusproc.model import Array
from nusproc.processing.hypercomplex import to_signals

_VALUES_AT_ONCE = 1 << 18


def observe(task: Task, solution: Solution) -> dict[str, Array]:
    """Return what `assess` needs to know of one chunk. The first axis is the kept column.

    `energy` is that of the windowed signal, and `tallest` its greatest magnitude in the spectrum.
    `profile` holds the magnitudes of certain ranks. `held_out` is the mean square of the engine's
    own leave-one-out residuals for each line, or NaN.
    """
    problem, signal = task.problem, solution.signal
    if problem.complete or task.engine == "zero":
        return {}
    weights, window = grid_weights(problem.grid), bell(problem.grid)
    flat = signal.reshape(*signal.shape[:2], weights.size, -1)
    # Of a series, the strongest plane shows the peaks.
    measured = task.chunk.data[task.chunk.keep]
    strongest = np.square(measured, dtype=float).sum(axis=(2, 3)).argmax(axis=1)
    energy, tallest, profile = [], [], []
    block = max(1, _VALUES_AT_ONCE // flat[0].size)
    for start in range(0, len(signal), block):
        columns = np.arange(start, min(start + block, len(signal)))
        energy.append(mean_square(flat[start : start + block]) @ weights.ravel())
        first = to_signals(signal[columns, strongest[columns]])[..., 0]
        tallest.append(magnitudes(first * np.sqrt(weights)).max(axis=1))
        profile.append(np.sort(magnitudes(first * window))[:, -_ranks(weights.size)])
    held_out = np.full(measured.shape[::2], np.nan)
    if solution.held_out is not None:
        held_out = mean_square(solution.held_out)
    evidence = {"energy": energy, "tallest": tallest, "profile": profile, "held_out": [held_out]}
    return {name: np.concatenate(parts) for name, parts in evidence.items()}


@dataclass(frozen=True, eq=False)
class Occupancy:
    """For each column: the part that its peaks cover, and their parameters per measured value."""

    covered: Array
    load: Array

    @classmethod
    def above(cls, floor: float, job: Job, evidence: dict[str, Array], power: Array) -> Occupancy:
        """Find the peaks that stand out, given the typical power of what cannot be predicted."""
        grid, axes = job.problem.grid, len(job.problem.grid)
        signals = 2 ** (axes - 1)
        sigma = math.sqrt(floor * signals * float(grid_weights(grid).sum()))
        # An engine makes peaks of pure noise too, so a column must have power to show for them.
        loud = power >= min(floor * (1 + 2 * math.sqrt(2 / job.data[0].size)), power.max())
        tallest = evidence["tallest"].astype(float) * loud
        edge = min(level_for(sigma, tallest.max()), tallest.max()) / 2
        reached = (evidence["profile"] > edge).sum(axis=1)
        points = _ranks(math.prod(grid))[np.maximum(reached, 1) - 1] * (tallest >= edge)
        # A line covers three points an axis. It has an amplitude, and a complex frequency an axis.
        parameters = np.maximum(points / 3**axes, points > 0) * (1 + axes)
        load = parameters / (signals * len(job.problem.points))
        return cls(points / math.prod(grid), np.minimum(load, 1))

    @property
    def share(self) -> Array:
        """The part of each column's held-out error that lies on its peaks."""
        return self.covered + (1 - self.covered) * self.load

    @property
    def effort(self) -> float:
        """The cost of the reconstruction, in columns with peaks. Engines spend less on others."""
        return float(np.where(self.covered > 0, 1, 1 / 4).sum())


@cache
def _ranks(size: int) -> Array:
    """Return 1, 2, 3 and so on up to `size`, thinning out to steps of a fifth."""
    steps = range(int(math.log(size, 1.2)) + 2)
    return np.array(sorted({min(size, round(1.2**step)) for step in steps}))
