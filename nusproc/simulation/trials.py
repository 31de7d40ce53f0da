"""Pick the best of many schedules, by reconstructing simulated signals with each of them.

Among schedules of one kind, the height of the artefacts says little about the error of a
reconstruction. It decides only on grids that are too large for trials.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import MT19937, RandomState

from nusproc.engines.shared.job import plan_job
from nusproc.model import Array, Schedule
from nusproc.sampling.generators import Recipe, checked_decay
from nusproc.sampling.scores import sensitivity, sidelobe

MAX_TRIAL_GRID = 1 << 10
_TRIAL_COLUMNS = 256
_NOISE = 0.01


def best_recipe(
    recipe: Recipe, grid: tuple[int, ...], count: int, tell: Callable[[str, int, int], None]
) -> Recipe:
    """Return the recipe that gives the best of its schedules at once. `tell` shows progress."""
    if recipe.best_of == 1:
        return recipe
    candidates = [replace(recipe, seed=recipe.seed + k, best_of=1) for k in range(recipe.best_of)]
    costs = []
    for done, candidate in enumerate(candidates):
        tell("Trying schedules", done, len(candidates))
        schedule = candidate.schedule(grid, count)
        if len(grid) == 1 and grid[0] <= MAX_TRIAL_GRID:
            costs.append(trial_error(schedule, checked_decay(recipe.decay, grid)[0]))
        else:
            costs.append(sidelobe(schedule) / sensitivity(schedule, recipe.decay))
    return candidates[int(np.argmin(costs))]


def trial_error(schedule: Schedule, decay: float) -> float:
    """Return the relative error with which `ist` recovers a fixed set of signals on one axis."""
    (size,), lines = schedule.grid, schedule.points[:, 0]
    clean, noisy = _trial_signals(size, len(schedule), decay)
    job = plan_job(noisy[:, None, lines], schedule.points, schedule.grid, "ist", {"noise": _NOISE})
    window = np.cos(np.pi / 2 * np.arange(size) / size)[:, None] ** 2
    missed = np.linalg.norm((job.solve()[:, 0] - clean) * window)
    return float(missed / np.linalg.norm(clean * window))


def _trial_signals(size: int, count: int, decay: float) -> tuple[Array, Array]:
    """Return (column, increment, component) without and with noise, as crowded as `count` bears."""
    random, times = RandomState(MT19937(0)), np.arange(size)
    signal = np.zeros((_TRIAL_COLUMNS, size), complex)
    for _ in range(min(32, math.ceil(count / 5))):
        heights, widths, frequencies = random.random_sample((3, _TRIAL_COLUMNS, 1))
        rates = 2j * np.pi * frequencies - decay * (0.25 + 1.25 * widths) / size
        signal += 20**-heights * np.exp(rates * times)
    clean = np.stack([signal.real, signal.imag], axis=-1)
    return clean, clean + random.normal(0, _NOISE, clean.shape)
