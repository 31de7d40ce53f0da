"""Whether a schedule belongs to its data, by a permutation test that needs no engine.

At their true times, the values of a column add up in phase at the frequency of a peak. If they add
up no better than in a random order, the times are wrong or there is no signal.
"""

import math
import random

import numpy as np

from nusproc.analysis.trust.holdout import magnitudes
from nusproc.engines.shared.interface import Problem
from nusproc.model import Array, Columns
from nusproc.processing.hypercomplex import to_signals

_ORDERS = (5, 24)  # random orders to try: at first, and if the case is not yet plain
_PLAIN = 10.0
_FEWEST_COLUMNS, _COLUMNS = 5, 32
_POINTS = 1 << 15  # transformed for each order, unless the fewest columns have more
_DECAYS = (0.0, 3.0)  # over the measured span


def strongest_tops(power: Array) -> Array:
    """Return the columns that cut through the tops of the strongest peaks, strongest first."""
    edged = np.pad(power, 1)
    tops = np.flatnonzero((power >= edged[:-2]) & (power > edged[2:]))
    return tops[np.argsort(-power[tops], kind="stable")[:_COLUMNS]]


def coherence(data: Columns, problem: Problem, tops: Array) -> float:
    """Return by how many standard deviations the schedule's order beats random ones."""
    fill = 2 if len(problem.grid) == 1 else 1
    shape = tuple(8 * math.ceil(fill * size / 8) for size in problem.span)
    # The very strongest could all be solvent, so a few are taken from all over the list.
    most = max(_FEWEST_COLUMNS, _POINTS // math.prod(shape))
    columns = data[tops[:: math.ceil(len(tops) / most)]]
    plane = np.square(columns, dtype=float).sum(axis=(0, 2, 3)).argmax()
    signals = to_signals(columns[:, plane] / np.abs(columns).max())[..., 0]
    actual = _alignment(signals, problem, shape)
    chance: list[float] = []
    shuffler, lines = random.Random(0), signals.shape[1]
    for count in _ORDERS:
        while len(chance) < count:
            order = [0, *shuffler.sample(range(1, lines), lines - 1)]
            chance.append(_alignment(signals[:, order], problem, shape))
        lead = float((actual - np.mean(chance)) / max(np.std(chance, ddof=1), 1e-6))
        if lead > _PLAIN:
            break
    return lead


def _alignment(signals: Array, problem: Problem, shape: tuple[int, ...]) -> float:
    """Return the mean logarithm of how much of a column its best single line explains."""
    age = (problem.points / problem.span).mean(axis=1)
    best = np.full(len(signals), 1e-30)
    for decay in _DECAYS[: 2 if len(shape) == 1 else 1]:
        envelope = np.exp(-decay * age)
        grid = np.zeros((len(signals), *shape), np.complex64)
        grid[:, *problem.points.T] = signals * (envelope / np.linalg.norm(envelope))
        best = np.maximum(best, magnitudes(grid).max(axis=1))
    return float(np.log(best).mean())
