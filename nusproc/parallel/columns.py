"""From the FIDs of a whole experiment to the columns that an engine takes, on threads."""

import math

import numpy as np

from nusproc.model import Array, Columns, Experiment
from nusproc.parallel.machine import Machine
from nusproc.parallel.resources import require_memory
from nusproc.parallel.threads import map_on_threads
from nusproc.processing.direct import DirectProcessing
from nusproc.processing.quadrature import apply_signs, to_columns


def read_columns(experiment: Experiment, direct: DirectProcessing, machine: Machine) -> Columns:
    """Process every row, a block at a time, and return the columns with their signs applied."""
    points, indirect = experiment.schedule.points, experiment.indirect
    kept = direct.step.kept
    planes = experiment.planes * (1 + (direct.step.magnitude and not experiment.shares_unit))
    shape = (kept.stop - kept.start, planes, len(points), 2 ** len(indirect))
    require_memory(8 * math.prod(shape), f"Reading {experiment.source}")
    columns = np.empty(shape, np.float32)

    def fill(block: tuple[slice, Array]) -> int:
        lines, rows = block
        values = to_columns(direct(rows), indirect, direct.step.magnitude)
        columns[:, :, lines] = apply_signs(values, points[lines], indirect)
        return lines.stop

    blocks = ((at, experiment.read(at)) for at in experiment.line_blocks(direct.step.size))
    for done in map_on_threads(fill, blocks, machine.workers):
        machine.tell("Direct dimension", done, len(points))
    return columns
