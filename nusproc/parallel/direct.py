"""The direct dimension: from recorded FIDs to the columns that an engine takes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nusproc.model import Array, Axis, Columns, Experiment, Quadrature
from nusproc.parallel.machine import Machine
from nusproc.parallel.resources import require_memory
from nusproc.parallel.threads import map_on_threads
from nusproc.processing.baseline import Baseline
from nusproc.processing.quadrature import apply_signs, to_columns
from nusproc.processing.solvent import remove_solvent
from nusproc.processing.transform import Step

_VALUES_AT_ONCE = 1 << 20
_SURVEY_VALUES = 1 << 21
_SURVEY_PIECES = 16


@dataclass(frozen=True)
class DirectProcessing:
    """What happens to each recorded row. An axis that is transformed already is only cut.

    The baseline spans the `fitted` points, which include those that the step keeps.
    """

    axis: Axis
    step: Step
    solvent_hz: float = 0.0
    baseline: Baseline | None = None
    fitted: tuple[int, int] | None = None

    def filtered(self, fids: Array) -> Array:
        """Return FIDs with their signs put right and the solvent removed."""
        if self.axis.negate:
            fids = fids.conj()
        if self.axis.alternate:
            fids = fids * (1 - 2 * (np.arange(fids.shape[-1]) % 2)).astype(np.float32)
        if self.solvent_hz:
            fids = remove_solvent(fids, self.solvent_hz / self.axis.width_hz, self.axis.group_delay)
        return fids

    def __call__(self, rows: Array) -> Array:
        """Turn rows (..., recorded point) into (..., column)."""
        step = replace(self.step, keep=self.fitted) if self.baseline else self.step
        rows = rows[..., step.kept] if self.axis.transformed else step(self.filtered(rows))
        if not self.baseline:
            return rows
        first, kept = step.kept.start, self.step.kept
        return self.baseline(rows)[..., kept.start - first : kept.stop - first]


def line_blocks(experiment: Experiment, size: int) -> Iterator[slice]:
    """Cut the schedule into pieces that are small when each row has `size` points."""
    block = max(1, _VALUES_AT_ONCE // (_rows_per_line(experiment) * size))
    count = len(experiment.schedule)
    return (slice(first, min(first + block, count)) for first in range(0, count, block))


def survey(experiment: Experiment) -> Array:
    """Return the rows of all lines, or of an even spread of them if they are many."""
    return np.concatenate([experiment.read(piece) for piece in _survey_pieces(experiment)])


def survey_points(experiment: Experiment) -> Array:
    """Return the increments (line, indirect axis) of the rows of `survey`."""
    points = experiment.schedule.points
    return np.concatenate([points[piece] for piece in _survey_pieces(experiment)])


def _survey_pieces(experiment: Experiment) -> list[slice]:
    count = len(experiment.schedule)
    wanted = max(1, _SURVEY_VALUES // (_rows_per_line(experiment) * experiment.direct.size))
    if wanted >= count:
        return [slice(0, count)]
    length = math.ceil(wanted / _SURVEY_PIECES)
    starts = np.linspace(0, count - length, wanted // length).astype(int)
    return [slice(start, start + length) for start in starts]


def read_columns(experiment: Experiment, direct: DirectProcessing, machine: Machine) -> Columns:
    """Process every row, a block at a time, and return the columns with their signs applied."""
    points, indirect = experiment.schedule.points, experiment.indirect
    kept = direct.step.kept
    shape = (kept.stop - kept.start, plane_count(experiment, direct.step.magnitude), len(points))
    shape_with_components = (*shape, 2 ** len(indirect))
    require_memory(8 * math.prod(shape_with_components), f"Reading {experiment.source}")
    columns = np.empty(shape_with_components, np.float32)

    def fill(block: tuple[slice, Array]) -> int:
        lines, rows = block
        values = to_columns(direct(rows), indirect, direct.step.magnitude)
        columns[:, :, lines] = apply_signs(values, points[lines], indirect)
        return lines.stop

    blocks = ((at, experiment.read(at)) for at in line_blocks(experiment, direct.step.size))
    for done in map_on_threads(fill, blocks, machine.workers):
        machine.tell("Direct dimension", done, len(points))
    return columns


def shares_unit(experiment: Experiment) -> bool:
    """Whether a QF axis takes up the imaginary part of the direct dimension."""
    return any(axis.quadrature is Quadrature.SHARED for axis in experiment.indirect)


def plane_count(experiment: Experiment, imaginary: bool) -> int:
    """Return the number of planes that an engine sees."""
    return experiment.planes * (2 if imaginary and not shares_unit(experiment) else 1)


def _rows_per_line(experiment: Experiment) -> int:
    pairs = sum(axis.quadrature is Quadrature.COMPLEX for axis in experiment.indirect)
    return experiment.planes * 2**pairs
