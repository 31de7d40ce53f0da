"""Cross-validation of a few columns, chosen so that they speak for all.

To refit every column once for every fold would cost many reconstructions. A probe is a few columns
and one fold, drawn in proportion to the error that it is expected to hold.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from nusproc.analysis.trust.holdout import mean_square, quantile, refit
from nusproc.engines.shared.interface import Chunk
from nusproc.engines.shared.job import Job, Task
from nusproc.model import Array

Mapper = Callable[..., Iterator[Array]]

_WIDTH = 4  # columns in a probe, if the engine needs neighbours
_MOST_COLUMNS = 256
_MOST_CALLS = 4
_OUTLIER = 3.0
_TINY = 1e-200


@dataclass(frozen=True, eq=False)
class Sample:
    """What the probes found, with one entry for each pair of a column and a held-out line.

    `misses`, `predicted` and `measured` are mean squares of the residual, the prediction and the
    data. A sum over the entries, times `weights`, is in proportion to that over all columns and
    missing points. `probes` numbers the entries by the probe that they came from.
    """

    columns: Array
    lines: Array
    probes: Array
    weights: Array
    misses: Array
    predicted: Array
    measured: Array

    def by_probe(self, values: Array) -> Array:
        """Return the weighted mean of the entries' values in each probe."""
        return self._sums(values) / (self._sums(np.ones_like(values)) + _TINY)

    def ratio(self, expected: Array, robust: bool) -> float:
        """Return by how much the misses exceed those `expected` of each (column, line).

        Without a fold, a reconstruction now and then fails where the real one did not. If `robust`,
        no probe counts for many times the typical one.
        """
        found, due = self._sums(self.misses), self._sums(expected[self.columns, self.lines]) + _TINY
        if robust:
            found = np.minimum(found, _OUTLIER * quantile(found / due, 0.5) * due)
        return float(found.sum() / due.sum())

    def excess(self, floor: float) -> float:
        """Return the part of the misses that lies above a floor of noise."""
        return max(0.0, 1 - floor / (float(np.average(self.misses, weights=self.weights)) + _TINY))

    def shortfall(self) -> float:
        """Return the part of the misses that comes from predictions too small, beyond chance."""
        cross = self._sums(self.measured - self.misses - self.predicted) / 2
        scale = math.sqrt(self.weights @ self.misses) * math.sqrt(self.weights @ self.predicted)
        if not scale or cross.sum() <= 0:
            return 0.0
        cross /= scale
        return float(np.clip(cross.sum() ** 2 - cross @ cross, 0, 1))

    def lost(self, variance: float) -> float:
        """Return the part of the power that goes unpredicted, though it is well above the noise.

        The t1 noise of a peak is a small part of its power; a large part must be lost peaks.
        """
        parts = (self.by_probe(self.misses) - 2 * variance) / (self.by_probe(self.measured) + _TINY)
        return float(np.clip(parts, 0, 1).mean())

    def _sums(self, values: Array) -> Array:
        return np.bincount(self.probes, self.weights * values)


def probe(
    job: Job, importance: Array, folds: list[Array], weights: Array, effort: float, run: Mapper
) -> Sample:
    """Refit columns drawn by `importance`, without folds drawn by their lines' `weights`.

    The refits take up to a quarter of `effort`, which is the whole job's cost in columns.
    """
    width, margin, count, calls = _sizes(job, effort)
    chances = importance / importance.sum()
    firsts = np.clip(np.arange(len(chances)) - width // 2, 0, len(chances) - width)
    starts = firsts[_draw(chances, count)]
    reached = np.convolve(np.bincount(firsts, chances), np.ones(width))
    fold_weights = np.array([weights[fold].sum() for fold in folds])
    drawn = _draw(fold_weights, calls)[np.arange(count) % calls]

    refits, entries, inner = [], [], []
    most = max(1, job.plan.block // (width + 2 * margin))
    tally = sorted(Counter(zip(drawn.tolist(), starts.tolist(), strict=True)).items())
    pairs, repeats = map(np.array, zip(*tally, strict=True))
    for group in _groups(pairs[:, 0], most):
        fold = pairs[group[0], 0]
        windows = pairs[group, 1:] + np.arange(-margin, width + margin)
        refits.append((_task(job, windows.ravel(), margin), folds[fold]))
        inner.append(np.arange(windows.size - 2 * margin) % windows.shape[1] < width)
        columns = windows[:, margin : margin + width, None]
        stands_for = repeats[group, None, None] / (reached[columns] * fold_weights[fold])
        stands_for = stands_for * weights[folds[fold]]
        grid = np.broadcast_arrays(columns, folds[fold], group[:, None, None], stands_for)
        entries.append([values.ravel() for values in grid])
    found = [
        moments[:, counted].reshape(3, -1)
        for moments, counted in zip(run(_moments, refits), inner, strict=True)
    ]
    return Sample(*map(np.concatenate, zip(*entries, strict=True)), *np.concatenate(found, axis=1))


def _sizes(job: Job, effort: float) -> tuple[int, int, int, int]:
    """Return a probe's width and margin, the number of probes, and the number of folds to draw.

    Every fold takes a call of the engine, which has a cost of its own.
    """
    if not job.plan.halo:
        # These are the hardest columns, on which an engine spends more than on average.
        count = max(1, int(min(effort / 4, 8 + effort / 12, _MOST_COLUMNS / 3)))
        return 1, 0, count, min(count, _MOST_CALLS)
    # Columns that an engine solves as a group stay one.
    group = job.plan.settings.get("share") or 1
    width = min(group * math.ceil(_WIDTH / group), len(job.data))
    margin = group * math.ceil(job.plan.halo / 2 / group) if width < len(job.data) else 0
    count = max(1, int(min(effort / 4, _MOST_COLUMNS) / (width + 2 * margin)))
    return width, margin, count, min(math.ceil(count / 3), _MOST_CALLS)


def _draw(chances: Array, count: int) -> Array:
    """Return indices in proportion to their chances, at even steps and so without randomness."""
    running = np.cumsum(chances)
    return np.searchsorted(running, (np.arange(count) + 0.5) / count * running[-1])


def _groups(folds: Array, most: int) -> Iterator[Array]:
    """Gather the probes of each fold into tasks of at most so many."""
    for fold in sorted(set(folds.tolist())):
        members = np.flatnonzero(folds == fold)
        yield from np.split(members, range(most, len(members), most))


def _task(job: Job, columns: Array, margin: int) -> Task:
    """Return the task for these columns side by side, of which the outer ones are not kept."""
    columns = np.clip(columns, 0, len(job.data) - 1)
    keep = slice(margin, len(columns) - margin)
    mask = None
    if job.mask:
        mask = np.concatenate([job.mask(slice(column, column + 1)) for column in columns[keep]])
    chunk = Chunk(job.data[columns], keep, mask)
    return Task(job.engine.name, chunk, job.problem, job.plan.settings)


def _moments(task_and_fold: tuple[Task, Array]) -> Array:
    """Return (3, column, line): the `misses`, `predicted` and `measured` of a `Sample`."""
    task, fold = task_and_fold
    measured, (_, residuals) = task.chunk.data[task.chunk.keep][:, :, fold], refit(task, fold)
    return np.stack([mean_square(part) for part in (residuals, measured - residuals, measured)])
