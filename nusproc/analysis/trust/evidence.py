"""What is kept of each reconstructed chunk, and what that says about the peaks in its columns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from nusproc.analysis.peaks import level_for
from nusproc.analysis.trust.holdout import mean_square, quantile
from nusproc.engines.shared.interface import Solution
from nusproc.engines.shared.job import Task
from nusproc.model import Array
from nusproc.processing.transform import Transform

_VALUES_AT_ONCE = 1 << 18
_DEVIATIONS = np.linspace(-6, 6, 241)
# The part of a normal variable's mean square that comes from values above each of those.
_TAILS = np.cumsum((_DEVIATIONS**2 * np.exp(-(_DEVIATIONS**2) / 2))[::-1])[::-1]
_TAILS /= _TAILS[0]


def observe(
    task: Task, solution: Solution, view: Transform, spectrum: Array | None = None
) -> dict[str, Array]:
    """Return what `assess` needs to know of one chunk. The first axis is the kept column.

    `profile` holds the sizes of certain ranks in the spectrum that `view` gives, which the caller
    may have already. `held_out` is the mean square of the engine's own leave-one-out residuals for
    each line, or NaN.
    """
    signal = solution.signal
    if task.problem.complete or task.engine == "zero":
        return {}
    size = math.prod(view.shape(signal.shape[1]))
    block, profile = max(1, _VALUES_AT_ONCE // size), []
    for start in range(0, len(signal), block):
        columns = slice(start, start + block)
        values = view(signal[columns]) if spectrum is None else spectrum[columns]
        profile.append(np.sort(np.abs(values).reshape(-1, size))[:, -_ranks(size)])
    held_out = np.full((len(signal), len(task.problem.points)), np.nan)
    if solution.held_out is not None:
        held_out = mean_square(solution.held_out)
    return {"profile": np.concatenate(profile), "held_out": held_out}


@dataclass(frozen=True, eq=False)
class Region:
    """The points of a spectrum that are larger than `edge`, over which its error is taken.

    Each of the `sizes` (column, rank) stands for so many `points` (rank,) of its column.
    """

    sizes: Array
    points: Array
    edge: float

    @classmethod
    def of(
        cls, profile: Array, view: Transform, planes: int, noise: Array, errors: Array
    ) -> Region:
        """Find half the peak level of the full spectrum, whose columns would have this `noise`.

        The level comes from the median size of all points. That is noise, or else the feet of
        crowded peaks, as far as they rise above the `errors` of the reconstruction.
        """
        ranks = _ranks(math.prod(view.shape(planes)))
        parts = 2 ** (view.magnitude + sum(step.magnitude for step in view.steps))
        # The median of chi-squared, by the cube-root approximation.
        usual = math.sqrt(parts * (1 - 2 / (9 * parts)) ** 3)
        feet = profile[:, np.searchsorted(ranks, ranks[-1] / 2)] - usual * errors
        medians = np.maximum(usual * noise, feet)
        tallest = float(profile.max())
        edge = min(level_for(1.4826 * quantile(medians, 0.5), tallest), tallest) / 2
        borders = np.concatenate([[0.5], (ranks[1:] + ranks[:-1]) / 2, [ranks[-1] + 0.5]])
        return cls(profile.astype(float), np.diff(borders), edge)

    @property
    def covered(self) -> Array:
        """The part of each column that lies in the region."""
        return (self.sizes > self.edge) @ self.points / self.points.sum()

    @property
    def energy(self) -> float:
        """The sum of squares over the region."""
        return float((self.sizes**2 * (self.sizes > self.edge)).sum(axis=0) @ self.points)

    def scatter(self, variance: Array) -> Array:
        """Return the squared error of each column, if its points all lack noise of this variance.

        The full spectrum's region also takes in the points that such noise lifts over the edge.
        That is how ridges and lost peaks come to count.
        """
        deviation = np.sqrt(variance)[:, None] + 1e-150
        lifted = sum(
            np.interp((self.edge - sizes) / deviation, _DEVIATIONS, _TAILS, right=0)
            for sizes in (self.sizes, -self.sizes)
        )
        return variance * (np.where(self.sizes > self.edge, 1, lifted) @ self.points)


@cache
def _ranks(size: int) -> Array:
    """Return 1, 2, 3 and so on up to `size`, thinning out to steps of a fifth."""
    steps = range(int(math.log(size, 1.2)) + 2)
    return np.array(sorted({min(size, round(1.2**step)) for step in steps}))
