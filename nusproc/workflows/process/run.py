"""From raw or half-processed data to a finished spectrum and its companions."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nusproc.choices.settings import Settings, command_words, options_of, save_settings
from nusproc.errors import UsageError
from nusproc.formats.disk.output import Outputs, is_device
from nusproc.formats.pipe import write_experiment
from nusproc.formats.pipe.names import first_file, is_template, plane_paths
from nusproc.formats.pipe.spectrum import check_axis_count
from nusproc.formats.series import open_inputs
from nusproc.model import Experiment
from nusproc.parallel.ledger import IN_MEMORY_BYTES
from nusproc.parallel.machine import Machine
from nusproc.parallel.resources import require_disk
from nusproc.workflows.completion import Completed, complete, resume_folder
from nusproc.workflows.process import files as spectrum_files
from nusproc.workflows.process.prepare import Prepared, prepare_experiment
from nusproc.workflows.summary import checksums, make_summary, write_summary


@dataclass(frozen=True)
class Targets:
    """The files to write. Without a name, the spectrum is named after the input.

    `fid` gets the unprocessed data in NMRPipe's format. `keep` lists further inputs of the run,
    which no output may replace.
    """

    spectrum: Path | None = None
    summary: Path | None = None
    settings: Path | None = None
    uncertainty: Path | None = None
    peaks: Path | None = None
    fid: Path | None = None
    projections: bool = False
    overwrite: bool = False
    keep: tuple[Path, ...] = ()

    def named(self) -> list[Path]:
        """Return the paths that are set."""
        return [path for path in vars(self).values() if isinstance(path, Path)]


@dataclass(frozen=True)
class Outcome:
    """What a run wrote and found. `options` are what a user would type to repeat it."""

    spectrum: Path
    summary: dict[str, Any]
    options: tuple[str, ...]

    @property
    def account(self) -> str:
        """The choices of the run, as one line of options."""
        return " ".join(self.options)


def process(
    inputs: Sequence[Path],
    targets: Targets,
    settings: Settings | None = None,
    machine: Machine | None = None,
) -> Outcome:
    """Process one experiment, or several as a series. All outputs appear together, or none."""
    started = time.perf_counter()
    settings, machine = settings or Settings(), machine or Machine()
    with open_inputs(inputs, settings.read) as experiment:
        path = targets.spectrum or _default_name(inputs[0], experiment)
        targets = replace(targets, spectrum=path)
        files = [*experiment.files, *filter(None, [settings.method.mask])]
        with Outputs(targets.overwrite, [*files, *targets.keep]) as outputs:
            _check_names(outputs, targets, experiment)
            prepared = prepare_experiment(experiment, settings, machine)
            done, notes = _run(outputs, targets, path, prepared)
            summary = make_summary(
                "process",
                prepared.job,
                done,
                prepared.axes[::-1],
                options_of(prepared.settings),
                checksums(files) if targets.summary else (),
                [*prepared.notes, *notes],
                prepared.warnings,
                prepared.seconds | {"total": time.perf_counter() - started},
                experiment.schedule.grid,
            )
            if targets.summary:
                write_summary(outputs.reserve(targets.summary), summary)
            if targets.settings:
                save_settings(outputs.reserve(targets.settings), prepared.settings)
    return Outcome(path, summary, tuple(command_words(prepared.settings)))


def _dimensions(experiment: Experiment) -> int:
    return 1 + len(experiment.indirect) + bool(experiment.series)


def _default_name(source: Path, experiment: Experiment) -> Path:
    """Return data/12 as data_12.ft2, and hsqc.zip as hsqc.ft2, in the current folder."""
    source = Path(source).absolute().resolve()
    if source.name in ("ser", "fid") or is_template(source):
        source = source.parent
    name = source.name.removesuffix(".fid") if source.is_dir() else source.stem
    if name.isdigit():
        name = f"{source.parent.name}_{name}"
    return Path(f"{name.replace('%', '_')}.ft{_dimensions(experiment)}")


def _check_names(outputs: Outputs, targets: Targets, experiment: Experiment) -> None:
    """Refuse outputs that cannot be written before any work is done."""
    paths = targets.named()
    if len({path.resolve() for path in paths}) < len(paths):
        raise UsageError("Two outputs have the same name. Give each its own.")
    check_axis_count(paths[0], _dimensions(experiment))
    for path in paths:
        outputs.check(first_file(path), parents=is_template(path))
    if targets.peaks:
        from nusproc.formats.peaks.writer import style_of

        style_of(targets.peaks)


def _run(
    outputs: Outputs, targets: Targets, path: Path, prepared: Prepared
) -> tuple[Completed, list[str]]:
    """Reconstruct, transform and write; return what was found, and notes on the files."""
    job, axes, machine = prepared.job, prepared.axes, prepared.machine
    projections = spectrum_files.projection_paths(path, axes) if targets.projections else {}
    planes = plane_paths(path, tuple(axis.size for axis in axes)) if is_template(path) else ()
    for file in (*projections.values(), *planes):
        outputs.check(file, parents=is_template(path))
    spread = None
    if targets.uncertainty or targets.peaks:
        from nusproc.analysis.trust.uncertainty import Uncertainty

        spread = Uncertainty.plan(job, prepared.transform)
    resume = None if is_device(path) else _room_to_work(targets, first_file(path), prepared)
    shape = prepared.transform.shape(job.data.shape[1])
    validate = prepared.settings.method.validate
    notes = []
    with complete(job, machine, prepared.transform, validate, resume, spread, shape) as done:
        machine.tell("Writing", 0, 1)
        spectrum_files.write_store(outputs, path, done.store, axes)
        if projections:
            spectrum_files.write_projections(outputs, projections, done.store, axes)
            notes.append(f"Projections: {', '.join(map(str, projections.values()))}.")
        if targets.uncertainty and done.spread:
            spectrum_files.write_store(outputs, targets.uncertainty, done.spread, axes)
        if targets.peaks and done.spread:
            stores, scratch = (
                (done.store, done.spread),
                resume.parent if resume else machine.scratch,
            )
            count = spectrum_files.write_peak_table(outputs, targets.peaks, stores, axes, scratch)
            notes.append(f"{count} peaks are listed in {targets.peaks}.")
        if targets.fid:
            write_experiment(outputs, targets.fid, prepared.experiment, expand=True)
    return done, notes


def _room_to_work(targets: Targets, output: Path, prepared: Prepared) -> Path | None:
    """Refuse results that cannot fit the disk. Return the resume folder, if the run merits one."""
    size = 4 * math.prod(axis.size for axis in prepared.axes)
    scratch, copies = prepared.machine.scratch, 1 + bool(targets.uncertainty)
    resume = None
    if size > IN_MEMORY_BYTES or len(prepared.job.problem.grid) > 1:
        resume = resume_folder(output, scratch)
        if not scratch and not resume.exists():
            copies += 1 + bool(targets.uncertainty or targets.peaks) + 2 * bool(targets.peaks)
    require_disk(output.parent, size * copies)
    return resume
