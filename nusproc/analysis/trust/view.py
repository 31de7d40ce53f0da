"""The spectrum in which errors are judged, where the run itself leaves the time domain alone."""

import math

import numpy as np

from nusproc.analysis.trust.coherence import strongest_tops
from nusproc.engines.shared.job import Job
from nusproc.engines.shared.power import column_power
from nusproc.model import Array, Phase
from nusproc.processing.transform import Step, Transform

_POINTS = 1 << 18  # transformed to find the phases, unless the fewest columns have more
_FEWEST_COLUMNS = 4
_CLEARLY = 0.85  # a longer delay must fit better than a shorter one by this factor
_ROUND = 20.0  # degrees within which a phase is taken for the multiple of 90 that was meant


def usual_view(job: Job) -> Transform:
    """Return a squared cosine and the phases that were given, or else those that the peaks share.

    Zero filling adds points to a line but changes no share of it, so only a single axis gets any.
    """
    grid = job.problem.grid
    phases = job.problem.phases or ([Phase()] * len(grid) if job.problem.complete else _phases(job))
    fill = 2 if len(grid) == 1 else 1
    steps = (Step(fill * n, phase=phase, quick=True) for n, phase in zip(grid, phases, strict=True))
    return Transform(tuple(steps))


def _phases(job: Job) -> list[Phase]:
    """Find the phases from the tallest point of strong columns, with zeros in their gaps."""
    grid, axes = job.problem.grid, len(job.problem.grid)
    sizes = [(8, 2, 1)[axes - 1] * size for size in grid]
    tops = strongest_tops(column_power(job.data))
    tops = tops[: max(_FEWEST_COLUMNS, _POINTS // (2**axes * math.prod(sizes)))]
    if not len(tops):
        return [Phase()] * axes
    columns = job.data[tops]
    plane = np.square(columns, dtype=float).sum(axis=(0, 2, 3)).argmax()
    signal = np.zeros((len(tops), 1, *grid, columns.shape[-1]), np.float32)
    signal[:, :, *job.problem.points.T] = columns[:, plane, None] / np.abs(columns).max()
    steps = tuple(Step(size, magnitude=True, quick=True) for size in sizes)
    parts = Transform(steps).parts(signal).reshape(2**axes, len(tops), -1)
    tallest = np.square(parts).sum(axis=0).argmax(axis=1)
    values = parts[:, np.arange(len(tops)), tallest].reshape(*[2] * axes, -1)
    places = np.unravel_index(tallest, sizes[::-1])[::-1]
    return [
        _shared_phase(np.moveaxis(values, axes - 1 - axis, 0), places[axis] / sizes[axis])
        for axis in range(axes)
    ]


def _shared_phase(values: Array, places: Array) -> Phase:
    """Fit (real or imaginary, ..., peak) at these shares of the axis. Squares ignore the sign."""
    squares = np.square(values[0] + 1j * values[1]).reshape(-1, len(places)).sum(axis=0)
    squares /= np.abs(squares) + 1e-30
    sums = np.exp(2j * np.pi * np.arange(3)[:, None] * places) @ squares
    half_dwells = int((np.abs(sums) * _CLEARLY ** np.arange(3)).argmax())
    p0 = -math.degrees(np.angle(sums[half_dwells])) / 2
    usual = 90.0 * round(p0 / 90)
    return Phase(usual if abs(p0 - usual) < _ROUND else p0, 180.0 * half_dwells)
