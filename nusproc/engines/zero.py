"""Plain zero filling: the baseline that every other engine has to beat."""

import math

import numpy as np

from nusproc.engines.shared.interface import Chunk, Engine, Plan, Problem, Settings, Solution
from nusproc.model import Columns

_CHUNK_BYTES = 32 << 20


def plan(data: Columns, problem: Problem, settings: Settings) -> Plan:
    """Take as many columns at a time as fit a modest buffer."""
    _, planes, _, components = data.shape
    column_bytes = 4 * planes * components * math.prod(problem.grid)
    block = max(1, _CHUNK_BYTES // column_bytes)
    return Plan(settings, block, chunk_bytes=block * column_bytes)


def solve(chunk: Chunk, problem: Problem, settings: Settings) -> Solution:
    """Put the measured points on the grid and leave the rest at zero."""
    data = chunk.data[chunk.keep]
    signal = np.zeros((*data.shape[:2], *problem.grid, data.shape[3]), np.float32)
    signal[:, :, *problem.points.T] = data
    return Solution(signal)


ENGINE = Engine("zero", "Zeros in place of the missing points", "", plan, solve)
