"""All that comes before a reconstruction: read, make every open choice, and plan."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from nusproc.choices import defaults
from nusproc.choices.axes import make_step, spectrum_axis, with_choices
from nusproc.choices.defaults import Remarks
from nusproc.choices.direct_range import choose_range, surroundings
from nusproc.choices.modulation import looks_arrayed
from nusproc.choices.phasing.choose import choose_phases
from nusproc.choices.settings import Settings
from nusproc.engines.shared.job import Job
from nusproc.errors import DataError
from nusproc.formats.series import open_inputs
from nusproc.model import Axis, Experiment, Phase, Quadrature, Spectrum
from nusproc.parallel.direct import DirectProcessing, read_columns, shares_unit, survey
from nusproc.parallel.executor import one_blas_thread
from nusproc.parallel.machine import Machine
from nusproc.parallel.resources import require_memory
from nusproc.processing.transform import Transform
from nusproc.workflows.completion import complete, make_job


@dataclass(frozen=True, eq=False)
class Prepared:
    """An experiment that is ready for its engine. `settings` leave nothing automatic.

    `axes` are those of the spectrum to come, in the order of `Spectrum`.
    """

    experiment: Experiment
    settings: Settings
    job: Job
    transform: Transform
    axes: tuple[Axis, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    seconds: dict[str, float]
    machine: Machine

    def spectrum(self, job: Job | None = None) -> Spectrum:
        """Run the job, or another on the same columns and grid, and keep the result in memory."""
        return self.run(job)[0]

    def run(
        self, job: Job | None = None, validate: bool = False
    ) -> tuple[Spectrum, tuple[str, ...]]:
        """Return `spectrum`, and the warnings of the cross-validation."""
        shape = [axis.size for axis in self.axes]
        require_memory(8 * math.prod(shape), "Holding the whole spectrum")
        with complete(job or self.job, self.machine, self.transform, validate) as done:
            return Spectrum(done.store.rows(slice(None)).reshape(shape), self.axes), done.warnings


@contextmanager
def prepare(
    inputs: Sequence[Path], settings: Settings | None = None, machine: Machine | None = None
) -> Iterator[Prepared]:
    """Open the inputs, settle the settings, process the direct dimension and plan the job."""
    settings, machine = settings or Settings(), machine or Machine()
    with open_inputs(inputs, settings.read) as experiment:
        yield prepare_experiment(experiment, settings, machine)


def prepare_experiment(experiment: Experiment, settings: Settings, machine: Machine) -> Prepared:
    """Do the work of `prepare` on an open experiment."""
    started = time.perf_counter()
    settings.method.check(len(experiment.indirect))
    experiment = with_choices(experiment, settings)
    say = Remarks(list(experiment.notes))
    with one_blas_thread():
        machine.tell("Choosing settings", 0, 1)
        settings, direct = _settle(experiment, settings, say)
        experiment = with_choices(experiment, replace(settings, reference=None))
        signed = (
            replace(choices, alternate=axis.alternate, negate=axis.negate)
            for axis, choices in zip(experiment.indirect, settings.indirect, strict=True)
        )
        settings = replace(settings, indirect=tuple(signed))
        settled = time.perf_counter()
        steps = tuple(map(make_step, experiment.indirect, settings.indirect))
        require_memory(32 * math.prod(step.size for step in steps), "One column of this spectrum")
        columns = read_columns(experiment, direct, machine)
    direct_axis = spectrum_axis(experiment.direct, direct.step)
    job = make_job(
        columns,
        experiment.schedule.points,
        tuple(axis.size for axis in experiment.indirect),
        _known_phases(experiment, settings),
        settings.method,
        direct_axis,
        experiment.indirect,
    )
    indirect = map(spectrum_axis, experiment.indirect[::-1], steps[::-1])
    return Prepared(
        experiment=experiment,
        settings=settings,
        job=job,
        transform=Transform(steps, direct.step.magnitude and not shares_unit(experiment)),
        axes=(*filter(None, [experiment.series]), *indirect, direct_axis),
        notes=tuple(say.notes),
        warnings=tuple(say.warnings),
        seconds={"choose": settled - started, "direct": time.perf_counter() - settled},
        machine=machine,
    )


def _settle(
    experiment: Experiment, settings: Settings, say: Remarks
) -> tuple[Settings, DirectProcessing]:
    """Make the open choices, each with those before it in force."""
    rows = survey(experiment)
    if not np.any(rows):
        raise DataError(f"{experiment.source} holds only zeros. Check that the acquisition ran.")
    if looks_arrayed(experiment, rows):
        say.warnings.append(
            f"No signal oscillates along the {experiment.indirect[0].label} axis. If this is a "
            "series of 1D spectra, and not a 2D, that axis of the result has no meaning."
        )
    settings = defaults.choose_shapes(experiment, settings, rows)
    make_step(experiment.direct, settings.direct)  # refuses a bad size or range before any work
    find_water = cache(partial(defaults.water_line, experiment, settings, rows))
    solvent = defaults.choose_solvent(experiment, settings, rows, find_water, say)
    settings = replace(settings, solvent=solvent)
    edges = choose_range(experiment, settings, rows, find_water, say)
    wide = replace(settings.direct, range=surroundings(experiment, edges))
    settings = choose_phases(experiment, replace(settings, direct=wide), rows, say)
    step = make_step(experiment.direct, settings.direct)
    direct = DirectProcessing(experiment.direct, step, settings.solvent or 0.0)
    order, baseline = defaults.choose_baseline(experiment, settings, direct, rows)
    settings = replace(settings, direct=replace(settings.direct, range=edges), baseline=order)
    cut = make_step(experiment.direct, settings.direct)
    return settings, replace(direct, step=cut, baseline=baseline, fitted=step.keep)


def _known_phases(experiment: Experiment, settings: Settings) -> tuple[Phase, ...] | None:
    """Return the phases that an engine may rely on: those of purely absorptive signals."""
    pairs = all(axis.quadrature is Quadrature.COMPLEX for axis in experiment.indirect)
    if not pairs or any(one.magnitude for one in (settings.direct, *settings.indirect)):
        return None
    return tuple(one.phase for one in settings.indirect)
