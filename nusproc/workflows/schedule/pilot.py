"""How sparsely an experiment can be sampled, found by thinning a pilot data set."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from nusproc.analysis.pilot import (
    Advice,
    Trials,
    Yardstick,
    busiest_columns,
    counts_to_try,
    recommend,
)
from nusproc.choices.settings.values import Settings
from nusproc.engines.shared.job import plan_job
from nusproc.errors import DataError
from nusproc.model import Array, Schedule
from nusproc.parallel.executor import one_blas_thread
from nusproc.parallel.machine import Machine
from nusproc.sampling.generators import Recipe
from nusproc.sampling.thinning import nearest_lines
from nusproc.workflows.completion import complete
from nusproc.workflows.process.prepare import Prepared, prepare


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
        counts = counts_to_try(pilot, measured, trials.levels, notes)
        data = prepared.job.data
        columns = busiest_columns(
            data, prepared.transform.shape(data.shape[1]), prepared.axes[-1], notes
        )
        spectrum = partial(_spectrum, prepared, columns, replace(machine, progress=None))
        reference, own_error = spectrum(np.arange(len(measured)), validate=not uniform)
        yardstick = Yardstick(reference, own_error)
        if not yardstick.peaks:
            raise DataError(f"{pilot} shows no peak above the noise. Use a pilot with more scans.")

        def thinned(count: int, seed: int) -> Array:
            lines = nearest_lines(
                measured, replace(recipe, seed=seed).schedule(measured.grid, count)
            )
            return reference if count == len(measured) else spectrum(lines)[0]

        levels, seeds = [], range(recipe.seed, recipe.seed + trials.repeats)
        for done, count in enumerate(counts):
            machine.tell("Thinning the pilot", done, len(counts))
            levels.append(yardstick.level(count, measured.grid, (thinned(count, s) for s in seeds)))
        return Advice(
            grid=measured.grid,
            engine=prepared.settings.method.engine,
            peaks=yardstick.peaks,
            target=trials.target,
            levels=tuple(levels),
            recommended=recommend(levels, trials.target, yardstick.peaks),
            notes=tuple(notes),
            warnings=prepared.warnings,
            files=prepared.experiment.files,
        )


def _spectrum(
    prepared: Prepared, columns: slice, machine: Machine, lines: Array, validate: bool = False
) -> tuple[Array, float]:
    """Return (plane, *reversed axes, column) from some lines, and its estimated error or else 0."""
    whole, method = prepared.job, prepared.settings.method
    mask, first = whole.mask, columns.start
    with one_blas_thread():
        job = plan_job(
            whole.data[columns][:, :, lines],
            whole.problem.points[lines],
            whole.problem.grid,
            method.engine,
            method.parameters,
            whole.problem.phases,
            (lambda part: mask(slice(first + part.start, first + part.stop))) if mask else None,
        )
    with complete(job, machine, prepared.transform, validate) as done:
        error = done.trust.predicted_error if done.trust else None
        return np.moveaxis(np.array(done.store.columns(slice(None))), 0, -1), error or 0.0
