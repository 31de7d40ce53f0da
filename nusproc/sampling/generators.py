"""Choose which increments to measure.

Every generator sees the grid as a path that begins at the origin and keeps neighbours together,
so that one rule serves one, two and three indirect axes. It returns places on that path.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import MT19937, RandomState

from nusproc.errors import UsageError
from nusproc.model import Array, Schedule

DEFAULT_KIND = "poisson-gap"
DEFAULT_DECAY = 2.0
MAX_DECAY = 20.0
MAX_AXES = 3
MAX_GRID_POINTS = 1 << 24

_JITTER = 0.7  # the middle share of a quantile in which its point may fall
_MAX_GAPS = 400_000  # drawn in search of the exact count, before the nearest walk is adjusted


@dataclass(frozen=True)
class Recipe:
    """How to generate a schedule of any size. `best_of` seeds are tried, from `seed` on."""

    kind: str = DEFAULT_KIND
    seed: int = 0
    decay: tuple[float, ...] | None = None
    best_of: int = 1

    def schedule(self, grid: tuple[int, ...], count: int) -> Schedule:
        """Return the schedule of the first seed."""
        return generate(self.kind, grid, count, self.seed, self.decay)


def generate(
    kind: str,
    grid: tuple[int, ...],
    count: int,
    seed: int = 0,
    decay: tuple[float, ...] | None = None,
) -> Schedule:
    """Return exactly `count` distinct points, the origin first and the first axis running fastest.

    `decay` is the acquisition time over T2 for each axis; 0 marks a constant-time axis, which is
    sampled evenly. The seed gives the same schedule with every version of NumPy.
    """
    _check(kind, grid, count, seed)
    decay = checked_decay(decay, grid)
    path = _path(grid)
    if count in (1, len(path)):
        places = np.arange(count)
    else:
        times = np.unravel_index(path, grid, order="F")
        age = sum(rate * (t + 0.5) / n for rate, t, n in zip(decay, times, grid, strict=True))
        places = KINDS[kind](np.asarray(age), count, RandomState(MT19937(seed)))
    points = np.unravel_index(np.sort(path[places]), grid, order="F")
    return Schedule(np.stack(points, axis=1), tuple(grid))


def shuffled(schedule: Schedule, seed: int = 0) -> Schedule:
    """Return the lines in a random order, but for the first: a stopped run then spans the grid."""
    order = RandomState(MT19937([seed, 1])).permutation(len(schedule) - 1) + 1
    return Schedule(schedule.points[np.r_[0, order]], schedule.grid)


def count_at(percent: float, grid: tuple[int, ...]) -> int:
    """Return the number of points nearest to a percentage of the grid, and at least one."""
    return max(1, round(math.prod(grid) * percent / 100))


def checked_decay(decay: tuple[float, ...] | None, grid: tuple[int, ...]) -> tuple[float, ...]:
    """Return the acquisition time over T2 of each axis. One value stands for all axes."""
    decay = decay or (DEFAULT_DECAY,)
    if len(decay) not in (1, len(grid)) or not all(0 <= rate <= MAX_DECAY for rate in decay):
        raise UsageError(
            f"The decay is the acquisition time over T2, from 0 to {MAX_DECAY:g}. Give one value, "
            f"or one for each of the {len(grid)} indirect dimension(s)."
        )
    return (decay * len(grid))[: len(grid)]


def _check(kind: str, grid: tuple[int, ...], count: int, seed: int) -> None:
    size, shape = math.prod(grid), " x ".join(map(str, grid))
    if kind not in KINDS:
        raise UsageError(f"There is no schedule kind '{kind}'. Choose from: {', '.join(KINDS)}.")
    if not 1 <= len(grid) <= MAX_AXES or min(grid) < 1 or size > MAX_GRID_POINTS:
        raise UsageError(
            f"Cannot sample a grid of {shape}. Give 1 to {MAX_AXES} positive sizes, "
            f"with at most {MAX_GRID_POINTS} points in all."
        )
    if not 1 <= count <= size:
        raise UsageError(f"Cannot take {count} points from a grid of {shape}. Give 1 to {size}.")
    if seed < 0:
        raise UsageError(f"The seed cannot be {seed}. Give a whole number, 0 or more.")


def _path(grid: tuple[int, ...]) -> Array:
    """Return the flat indices (first axis fastest) in Z order: cell by cell, at every scale."""
    bits = (max(grid) - 1).bit_length()
    key = np.zeros((), np.int64)
    for axis, size in enumerate(grid):
        stretched = (np.arange(size, dtype=np.int64) << bits) // size
        spread = sum((stretched >> bit & 1) << (bit * len(grid) + axis) for bit in range(bits + 1))
        key = np.add.outer(spread, key)
    return np.argsort(key.ravel(), kind="stable")


def _poisson_gap(age: Array, count: int, random: RandomState) -> Array:
    """Skip Poisson-distributed gaps, whose mean grows as a quarter sine along the decay."""
    oldest = age[0] + age[-1]
    weight = np.sin(np.pi / 2 * age / oldest) if oldest else np.ones(len(age))
    scale = _solve(lambda scale: -np.sum(1 / (1 + scale * weight)), -count)
    best: list[int] = []
    for _ in range(max(3, _MAX_GAPS // count)):
        places, place = [], 0
        while place < len(age):
            places.append(place)
            place += 1 + random.poisson(scale * weight[place])
        if not best or abs(len(places) - count) < abs(len(best) - count):
            best = places
        if len(best) == count:
            break
        scale *= math.sqrt(len(places) / count)
    preference = random.random_sample(len(age))
    preference[best] += 1
    return _most_preferred(preference, count)


def _quantile(age: Array, count: int, random: RandomState) -> Array:
    """Cut the decay's envelope into parts of equal area, and take a point near each middle."""
    envelope, steps = np.exp(-age[1:]), np.arange(count - 1)
    scale = _solve(lambda scale: np.minimum(1, scale * envelope).sum(), count - 1)
    area = np.cumsum(np.minimum(1, scale * envelope))
    places = np.searchsorted(area, steps + 0.5 + _JITTER * (random.random_sample(count - 1) - 0.5))
    # Where two parts meet in one point, the later one moves on to the next free point.
    skipped = np.minimum(np.maximum.accumulate(places - steps), len(age) - count)
    return np.r_[0, 1 + steps + skipped]


def _exponential(age: Array, count: int, random: RandomState) -> Array:
    """Draw points without replacement, with odds that follow the decay."""
    return _most_preferred(random.gumbel(size=len(age)) - age, count)


def _random(age: Array, count: int, random: RandomState) -> Array:
    """Draw points without replacement, all with the same odds."""
    return _most_preferred(random.random_sample(len(age)), count)


def _most_preferred(preference: Array, count: int) -> Array:
    """Return the origin and the places of highest preference, `count` in all."""
    return np.r_[0, 1 + np.argpartition(-preference[1:], count - 2)[: count - 1]]


def _solve(rising: Callable[[float], float], target: float) -> float:
    """Return the positive scale at which a rising function meets its target, by bisection."""
    low, high = -30.0, 90.0
    for _ in range(36):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(math.exp(middle)) < target else (low, middle)
    return math.exp(high)


# Each takes the age t / T2 of the signal at every place, and a count from 2 to all but one.
KINDS: dict[str, Callable[[Array, int, RandomState], Array]] = {
    "poisson-gap": _poisson_gap,
    "quantile": _quantile,
    "exponential": _exponential,
    "random": _random,
}
