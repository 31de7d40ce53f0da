"""The pipeline filter: time-domain NMRPipe data with gaps in, the same data without gaps out."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nusproc.choices.method import Method
from nusproc.engines.shared.job import Job
from nusproc.formats.pipe.axes import read_axis, write_window
from nusproc.formats.pipe.completed import StorageOrder, completed_header
from nusproc.formats.pipe.experiment import to_experiment
from nusproc.formats.pipe.header import Header
from nusproc.formats.pipe.measured import gather
from nusproc.formats.pipe.placement import Placement
from nusproc.formats.pipe.source import Source
from nusproc.model import Array, Axis, Experiment, Quadrature, ReadOptions
from nusproc.parallel.machine import Machine
from nusproc.parallel.resources import require_memory
from nusproc.processing.quadrature import apply_signs, restore_signs, to_columns
from nusproc.workflows.completion import complete, make_job, resume_folder
from nusproc.workflows.reconstruct.ends import Connection, Ends, connect
from nusproc.workflows.reconstruct.request import Request, Treatment, place
from nusproc.workflows.summary import make_summary, write_summary

# The measured points are held as read, as columns, and sorted.
_COPIES = 3


@dataclass(frozen=True)
class _Prepared:
    """A planned job, the axes of its data (the direct one first), and what reading them showed."""

    job: Job
    axes: tuple[Axis, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def reconstruct(ends: Ends, request: Request, method: Method, machine: Machine) -> dict[str, Any]:
    """Fill the gaps, send the result on, and return the summary of the run."""
    started = time.perf_counter()
    schedule = request.read.schedule
    with connect(ends, [schedule, method.mask], schedule is None, machine.scratch) as connection:
        source = connection.source
        placement, treatments = place(source, request, method)
        header = _header(source.header, placement, treatments)
        resume = None
        if first := connection.reserve(header):
            resume = resume_folder(first, machine.scratch) if len(treatments) > 1 else None
            machine = replace(machine, scratch=machine.scratch or first.parent)
        prepared = _prepare(source, placement, treatments, method)
        order = StorageOrder(placement.roles, header.dimensions())
        finish = _finisher(prepared.axes[1 : 1 + len(treatments)], treatments, order)
        seconds = {"read": time.perf_counter() - started}
        shape = (math.prod(header.shape) // placement.roles.direct.size,)
        with complete(prepared.job, machine, finish, method.validate, resume, shape=shape) as done:
            connection.send(header, order.pieces(done.store))
        summary = make_summary(
            request.command,
            prepared.job,
            done,
            prepared.axes,
            settings={},
            notes=request.notes + prepared.notes,
            warnings=prepared.warnings,
            seconds=seconds | {"total": time.perf_counter() - started},
            grid=placement.acquired_grid,
        )
        _save(connection, summary, request.read, treatments, method)
    return summary


def _header(received: Header, placement: Placement, treatments: tuple[Treatment, ...]) -> Header:
    header = completed_header(received, placement.roles, placement.grid)
    for block, treatment in zip(placement.roles.blocks, treatments, strict=True):
        if used := treatment.weighting:
            write_window(header, block, used.window, used.first_point, used.gaussian_offset)
    return header


def _prepare(
    source: Source, placement: Placement, treatments: tuple[Treatment, ...], method: Method
) -> _Prepared:
    """Read the measured points, give their axes the signs that later stages apply, and plan."""
    values = placement.roles.direct.values * placement.roles.planes * placement.cells.size
    require_memory(_COPIES * 4 * values, f"Holding the measured points of {source.name}")
    direct = read_axis(source.header, placement.roles.direct, source.name)
    measured = gather(source, placement, keep=True)
    experiment = to_experiment(source, measured, direct)
    indirect = tuple(
        replace(
            axis,
            alternate=axis.alternate if asked.alternate is None else asked.alternate,
            negate=axis.negate if asked.negate is None else asked.negate,
        )
        for axis, asked in zip(experiment.indirect, treatments, strict=True)
    )
    job = _plan(replace(experiment, indirect=indirect), treatments, method)
    axes = (direct, *indirect, *filter(None, [experiment.series]))
    return _Prepared(job, axes, experiment.notes, measured.placement.warnings)


def _plan(experiment: Experiment, treatments: tuple[Treatment, ...], method: Method) -> Job:
    indirect, schedule = experiment.indirect, experiment.schedule
    spectra = experiment.read(slice(None))
    columns = to_columns(spectra, indirect, imaginary=np.iscomplexobj(spectra))
    columns = apply_signs(columns, schedule.points, indirect)
    # No phase correction makes the amplitudes of a TPPI or QF axis real.
    known = tuple(
        asked.phase
        for asked, axis in zip(treatments, indirect, strict=True)
        if asked.phase and axis.quadrature is Quadrature.COMPLEX
    )
    phases = known if len(known) == len(indirect) else None
    return make_job(
        columns, schedule.points, schedule.grid, phases, method, experiment.direct, indirect
    )


@dataclass(frozen=True, eq=False)
class _Finish:
    """What a worker does to completed columns: signs as received, weights, storage order."""

    indirect: tuple[Axis, ...]
    weights: tuple[Array, ...]
    order: StorageOrder

    def __call__(self, signal: Array) -> Array:
        signal = restore_signs(signal, self.indirect)
        for weights in self.weights:
            signal = signal * weights
        return self.order(signal)


def _finisher(
    indirect: tuple[Axis, ...], treatments: tuple[Treatment, ...], order: StorageOrder
) -> _Finish:
    weights = tuple(
        asked.weighting.weights(axis).reshape(-1, *[1] * (len(treatments) - k))
        for k, (asked, axis) in enumerate(zip(treatments, indirect, strict=True))
        if asked.weighting
    )
    return _Finish(indirect, weights, order)


def _save(
    connection: Connection,
    summary: dict[str, Any],
    read: ReadOptions,
    treatments: tuple[Treatment, ...],
    method: Method,
) -> None:
    """If the summary is to be written, add the checksums and the settings, and write it."""
    if connection.summary is None:
        return
    from nusproc.choices.settings import AxisChoices, Settings, options_of

    choices = tuple(
        AxisChoices(
            window=asked.weighting.window if asked.weighting else None,
            p0=asked.phase.p0 if asked.phase else None,
            p1=asked.phase.p1 if asked.phase else None,
            alternate=asked.alternate,
            negate=asked.negate,
        )
        for asked in treatments
    )
    read = replace(read, size=tuple(asked.size for asked in treatments))
    summary["settings"] = options_of(Settings(read, indirect=choices, method=method))
    summary["inputs"] = connection.checksums(filter(None, [read.schedule, method.mask]))
    write_summary(connection.summary, summary)
