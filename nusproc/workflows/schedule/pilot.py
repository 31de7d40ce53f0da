"""How sparsely an experiment can be sampled, found by thinning a pilot data set."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nusproc.analysis.compare import compare
from nusproc.analysis.peaks import peak_level
from nusproc.choices.settings import Settings
from nusproc.engines.shared.job import Job, plan_job
from nusproc.errors import DataError, UsageError
from nusproc.model import Array, Schedule
from nusproc.parallel.executor import one_blas_thread
from nusproc.parallel.machine import Machine
from nusproc.sampling.generators import count_at
from nusproc.workflows.completion import complete
from nusproc.workflows.process.prepare import Prepared, prepare
from nusproc.workflows.schedule.choice import Recipe

DEFAULT_TARGET = 0.05
MOST_LOST = 0.05  # of the peaks, at a level that is recommended

# Percentages of the grid by the number of indirect axes, and shares of a pilot that is NUS itself.
_PERCENTAGES = {1: (5, 10, 15, 20, 25, 35, 50), 2: (1, 2, 3, 5, 10, 20), 3: (0.25, 0.5, 1, 2, 4)}
_SHARES = (0.4, 0.55, 0.7, 0.85, 1.0)
_LEAST_PEAK = 0.03  # of the tallest; smaller maxima are mostly ripples, and are not missed
_FEWEST_POINTS = 4
_SPECTRUM_POINTS = 1 << 24


@dataclass(frozen=True)
class Trials:
    """The percentages to try, the schedules at each, and the error that is acceptable."""

    levels: tuple[float, ...] = ()
    repeats: int = 2
    target: float = DEFAULT_TARGET


@dataclass(frozen=True)
class Level:
    """The outcome at one sampling level, as means over its schedules."""

    count: int
    percent: float
    error: float
    lost: float
    false: float


@dataclass(frozen=True)
class Advice:
    """What a pilot shows. `recommended` is None if no level that was tried will do."""

    grid: tuple[int, ...]
    engine: str
    peaks: int
    target: float
    levels: tuple[Level, ...]
    recommended: Level | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    files: tuple[Path, ...]


def advise(
    pilot: Path, recipe: Recipe, trials: Trials, settings: Settings, machine: Machine
) -> Advice:
    """Reconstruct the pilot from fewer points, and compare with its spectrum from all of them.

    A pilot that is NUS itself has an error of its own. That is estimated by cross-validation, and
    added in quadrature to the error at every level.
    """
    with prepare([pilot], settings, machine) as prepared:
        problem, notes = prepared.job.problem, list(prepared.notes)
        if notes or prepared.warnings:
            notes.append(
                "Processing options belong to `nusproc process`: save them there with "
                "--save-settings, and give that file to --settings."
            )
        uniform = len(problem.points) == math.prod(problem.span)
        measured = Schedule(problem.points, problem.span if uniform else problem.grid)
        counts = _counts(pilot, measured, trials.levels, notes)
        bench = _Bench(prepared, _busiest_columns(prepared, notes), replace(machine, progress=None))
        reference, own_error = bench.spectrum(np.arange(len(measured)), validate=not uniform)
        height = peak_level(reference)
        sizes = np.abs(compare(reference, reference, height, series=True).match.heights[0])
        counted = sizes >= _LEAST_PEAK * sizes.max(initial=0)
        peaks = int(counted.sum())
        if not peaks:
            raise DataError(f"{pilot} shows no peak above the noise. Use a pilot with more scans.")
        levels = []
        for done, count in enumerate(counts):
            machine.tell("Thinning the pilot", done, len(counts))
            figures = []
            for seed in range(recipe.seed, recipe.seed + trials.repeats):
                wanted = replace(recipe, seed=seed).schedule(measured.grid, count)
                lines = nearest_lines(measured, wanted)
                result = reference if count == len(measured) else bench.spectrum(lines)[0]
                found = compare(result, reference, height, series=True)
                lost = found.match.lost[counted].sum()
                figures.append((math.hypot(found.error, own_error), lost, found.false))
            percent = 100 * count / math.prod(measured.grid)
            levels.append(Level(count, percent, *np.mean(figures, axis=0).tolist()))
        return Advice(
            grid=measured.grid,
            engine=prepared.settings.method.engine,
            peaks=peaks,
            target=trials.target,
            levels=tuple(levels),
            recommended=recommend(levels, trials.target, peaks),
            notes=tuple(notes),
            warnings=prepared.warnings,
            files=prepared.experiment.files,
        )


def recommend(levels: Sequence[Level], target: float, peaks: int) -> Level | None:
    """Return the lowest of the rising levels from which all meet the target and keep the peaks."""
    best = None
    for level in reversed(levels):
        if not (level.error <= target and level.lost <= MOST_LOST * peaks):
            break
        best = level
    return best


def nearest_lines(measured: Schedule, wanted: Schedule) -> Array:
    """Return the rising line numbers of a distinct measured point near each wanted one."""
    keys = [np.ravel_multi_index(tuple(one.points.T), measured.grid) for one in (measured, wanted)]
    taken = np.isin(*keys)
    for point in wanted.points[~np.isin(keys[1], keys[0])]:
        distance = np.square((measured.points - point) / measured.grid).sum(axis=1)
        taken[np.where(taken, np.inf, distance).argmin()] = True
    return np.flatnonzero(taken)


@dataclass(frozen=True, eq=False)
class _Bench:
    """Some adjacent columns of the pilot, ready to be reconstructed from any of its lines."""

    prepared: Prepared
    columns: slice
    machine: Machine

    def spectrum(self, lines: Array, validate: bool = False) -> tuple[Array, float]:
        """Return (plane, *reversed axes, column), and its estimated error or else 0."""
        with complete(self._job(lines), self.machine, self.prepared.transform, validate) as done:
            error = done.trust.predicted_error if done.trust else None
            return np.moveaxis(np.array(done.store.columns(slice(None))), 0, -1), error or 0.0

    def _job(self, lines: Array) -> Job:
        whole, method = self.prepared.job, self.prepared.settings.method
        mask, first = whole.mask, self.columns.start
        with one_blas_thread():
            return plan_job(
                whole.data[self.columns][:, :, lines],
                whole.problem.points[lines],
                whole.problem.grid,
                method.engine,
                method.parameters,
                whole.problem.phases,
                (lambda part: mask(slice(first + part.start, first + part.stop))) if mask else None,
            )


def _counts(
    pilot: Path, measured: Schedule, levels: tuple[float, ...], notes: list[str]
) -> list[int]:
    """Return the rising numbers of points to try."""
    if levels or measured.complete:
        percentages = levels or _PERCENTAGES[len(measured.grid)]
        counts = {count_at(percent, measured.grid) for percent in percentages}
    else:
        counts = {round(share * len(measured)) for share in _SHARES}
    usable = sorted(count for count in counts if _FEWEST_POINTS <= count <= len(measured))
    reach = f"from {_FEWEST_POINTS} points up to its own {len(measured)} ({measured.fraction:.1%})"
    if not usable:
        raise UsageError(f"{pilot} can judge only levels {reach}. Change --levels, or the pilot.")
    if levels and len(usable) < len(counts):
        notes.append(f"Some levels were left out: the pilot can judge only those {reach}.")
    if not measured.complete:
        notes.append(
            "The pilot is NUS itself, so its own cross-validated error is part of every figure, "
            "and peaks that it has lost are not counted."
        )
    return usable


def _busiest_columns(prepared: Prepared, notes: list[str]) -> slice:
    """Return all columns, or of a large spectrum the run of columns that holds the most signal."""
    data = prepared.job.data
    width = max(4, _SPECTRUM_POINTS // math.prod(prepared.transform.shape(data.shape[1])))
    if width >= len(data):
        return slice(0, len(data))
    sizes = [np.abs(column).mean(dtype=float) for column in data]
    first = int(np.convolve(sizes, np.ones(width), "valid").argmax())
    high, low = prepared.axes[-1].ppm()[[first, first + width - 1]]
    notes.append(f"Only the busiest part of the pilot was used: {low:.2f} to {high:.2f} ppm.")
    return slice(first, first + width)
