"""What can be said of a schedule before any data exist."""

import math
from dataclasses import dataclass

import numpy as np

from nusproc.model import Array, Schedule
from nusproc.sampling.generators import checked_decay

_TREND_TERMS = 4  # a cubic on each axis
_ZERO_FILLED_POINTS = 1 << 22  # the point-spread function of a larger grid is not zero filled


@dataclass(frozen=True)
class Scores:
    """The figures of a schedule. Tuples have one entry for each indirect axis.

    A gap is a run of increments of one axis that no point has, the run at its end included.
    `sidelobe` is the tallest sampling artefact as a share of the peak that causes it.
    `sensitivity` is the signal-to-noise ratio over that of uniform sampling in the same time.
    """

    count: int
    grid: tuple[int, ...]
    fraction: float
    has_origin: bool
    largest_gap: tuple[int, ...]
    mean_gap: tuple[float, ...]
    largest_hole: int
    sidelobe: float
    sensitivity: float


def score(schedule: Schedule, decay: tuple[float, ...] | None = None) -> Scores:
    """Score a schedule for a signal whose acquisition time over T2 is `decay` on each axis."""
    runs = [gaps(schedule, axis) for axis in range(len(schedule.grid))]
    return Scores(
        count=len(schedule),
        grid=schedule.grid,
        fraction=schedule.fraction,
        has_origin=_has_origin(schedule),
        largest_gap=tuple(int(run.max()) for run in runs),
        mean_gap=tuple(float(run.mean()) for run in runs),
        largest_hole=largest_hole(schedule),
        sidelobe=sidelobe(schedule),
        sensitivity=sensitivity(schedule, decay),
    )


def faults(schedule: Schedule) -> tuple[str, ...]:
    """Name the faults that no reconstruction can make up for."""
    warnings = []
    if not _has_origin(schedule):
        warnings.append("The origin, which has the most signal and fixes the phase, is left out.")
    for number, increments in enumerate(schedule.points.T, 1):
        if (period := np.gcd.reduce(increments - increments.min())) > 1:
            warnings.append(
                f"All increments of dimension {number} are a multiple of {period} apart, so each "
                f"peak cannot be told from {period - 1} alias(es). Use another schedule."
            )
    return tuple(warnings)


def gaps(schedule: Schedule, axis: int = 0) -> Array:
    """Return the increments skipped after each measured one of an axis, and before a late first."""
    edges = np.r_[-1, np.unique(schedule.points[:, axis]), schedule.grid[axis]]
    runs = np.diff(edges) - 1
    return runs if runs[0] else runs[1:]


def largest_hole(schedule: Schedule) -> int:
    """Return the most steps, diagonal ones included, from a grid point to a measured one."""
    from scipy.ndimage import distance_transform_cdt

    return int(distance_transform_cdt(_pattern(schedule) == 0, "chessboard").max())


def point_spread(schedule: Schedule) -> Array:
    """Return the magnitude spectrum that zero filling gives for one sharp line at the carrier.

    The line has height 1 and lies at index size // 2. The shape is twice the grid, or the grid
    itself where that is very large.
    """
    pattern = _pattern(schedule)
    spectrum = np.fft.fftn(pattern, _transform_shape(schedule), range(pattern.ndim))
    return np.fft.fftshift(np.abs(spectrum)) / len(schedule)


def sidelobe(schedule: Schedule) -> float:
    """Return the tallest artefact in the point-spread function.

    The smooth trend of the sampling density shapes the line itself, as a window does. It is taken
    out first, so a weighted schedule is not blamed for it and a uniform one scores 0.
    """
    trend = pattern = _pattern(schedule)
    for axis, size in enumerate(schedule.grid):
        terms = np.vander(np.linspace(-1, 1, size), min(size, _TREND_TERMS))
        basis = np.linalg.qr(terms)[0].astype(np.float32)
        trend = (trend.swapaxes(axis, -1) @ basis @ basis.T).swapaxes(axis, -1)
    artefacts = np.fft.rfftn(pattern - trend, _transform_shape(schedule), range(pattern.ndim))
    return float(np.abs(artefacts).max()) / len(schedule)


def sensitivity(schedule: Schedule, decay: tuple[float, ...] | None = None) -> float:
    """Return the mean signal at the measured points over its mean on the whole grid."""
    rates = np.divide(checked_decay(decay, schedule.grid), schedule.grid)
    means = [np.exp(-r * np.arange(n)).mean() for r, n in zip(rates, schedule.grid, strict=True)]
    return float(np.exp(-schedule.points @ rates).mean() / math.prod(means))


def _has_origin(schedule: Schedule) -> bool:
    return not schedule.points.any(axis=1).all()


def _pattern(schedule: Schedule) -> Array:
    pattern = np.zeros(schedule.grid, np.float32)
    pattern[*schedule.points.T] = 1
    return pattern


def _transform_shape(schedule: Schedule) -> tuple[int, ...]:
    doubled = tuple(2 * size for size in schedule.grid)
    return doubled if math.prod(doubled) <= _ZERO_FILLED_POINTS else schedule.grid
