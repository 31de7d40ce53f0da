"""Which of the measured lines stand for a sparser schedule."""

import numpy as np

from nusproc.model import Array, Schedule
from nusproc.sampling.generators import DEFAULT_KIND, count_at, generate


def lines_of(lines: Array, schedule: Schedule) -> Array:
    """Return the first of `lines` that holds each point of the schedule, or -1."""
    held, wanted = (
        np.ravel_multi_index(tuple(p.T), schedule.grid) for p in (lines, schedule.points)
    )
    order = np.argsort(held, kind="stable")
    places = order[np.minimum(np.searchsorted(held, wanted, sorter=order), len(held) - 1)]
    return np.where(held[places] == wanted, places, -1)


def nearest_lines(measured: Schedule, wanted: Schedule) -> Array:
    """Return the rising line numbers of a distinct measured point near each wanted one."""
    keys = [np.ravel_multi_index(tuple(one.points.T), measured.grid) for one in (measured, wanted)]
    taken = np.isin(*keys)
    for point in wanted.points[~np.isin(keys[1], keys[0])]:
        distance = np.square((measured.points - point) / measured.grid).sum(axis=1)
        taken[np.where(taken, np.inf, distance).argmin()] = True
    return np.flatnonzero(taken)


def drawn_lines(grid: tuple[int, ...], percent: float, seed: int) -> Array:
    """Return the rising line numbers of a percentage of full data, whose last axis runs fastest."""
    points = generate(DEFAULT_KIND, grid, count_at(percent, grid), seed).points
    return np.sort(np.ravel_multi_index(tuple(points.T), grid))
