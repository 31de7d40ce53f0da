"""What thinning a pilot data set shows: the levels to try, their figures, and the advice."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nusproc.analysis.compare import compare
from nusproc.analysis.peaks import peak_level
from nusproc.errors import UsageError
from nusproc.model import Array, Axis, Schedule
from nusproc.sampling.generators import count_at

MOST_LOST = 0.05  # of the peaks, at a level that is recommended

# Percentages of the grid by the number of indirect axes, and shares of a pilot that is NUS itself.
_PERCENTAGES = {1: (5, 10, 15, 20, 25, 35, 50), 2: (1, 2, 3, 5, 10, 20), 3: (0.25, 0.5, 1, 2, 4)}
_SHARES = (0.4, 0.55, 0.7, 0.85, 1.0)
_LEAST_PEAK = 0.03  # of the tallest; smaller maxima are mostly ripples, and are not missed
_FEWEST_POINTS = 4
_SPECTRUM_POINTS = 1 << 24


@dataclass(frozen=True)
class Trials:
    """The percentages to try, the schedules at each, and the error that is acceptable."""

    levels: tuple[float, ...] = ()
    repeats: int = 2
    target: float = 0.05


@dataclass(frozen=True)
class Level:
    """The outcome at one sampling level, as means over its schedules."""

    count: int
    percent: float
    error: float
    lost: float
    false: float


@dataclass(frozen=True)
class Advice:
    """What a pilot shows. `recommended` is None if no level that was tried will do."""

    grid: tuple[int, ...]
    engine: str
    peaks: int
    target: float
    levels: tuple[Level, ...]
    recommended: Level | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    files: tuple[Path, ...]


class Yardstick:
    """The pilot's spectrum from all its points, whose `own_error` is added in quadrature."""

    def __init__(self, reference: Array, own_error: float) -> None:
        self._reference, self._own_error = reference, own_error
        self._height = peak_level(reference)
        sizes = np.abs(compare(reference, reference, self._height, series=True).match.heights[0])
        self._counted = sizes >= _LEAST_PEAK * sizes.max(initial=0)
        self.peaks = int(self._counted.sum())

    def level(self, count: int, grid: tuple[int, ...], spectra: Iterable[Array]) -> Level:
        """Return the mean figures of spectra that were each made from `count` points."""
        figures = []
        for spectrum in spectra:
            found = compare(spectrum, self._reference, self._height, series=True)
            lost = found.match.lost[self._counted].sum()
            figures.append((math.hypot(found.error, self._own_error), lost, found.false))
        return Level(count, 100 * count / math.prod(grid), *np.mean(figures, axis=0).tolist())


def recommend(levels: Sequence[Level], target: float, peaks: int) -> Level | None:
    """Return the lowest of the rising levels from which all meet the target and keep the peaks."""
    best = None
    for level in reversed(levels):
        if not (level.error <= target and level.lost <= MOST_LOST * peaks):
            break
        best = level
    return best


def counts_to_try(
    pilot: Path, measured: Schedule, levels: tuple[float, ...], notes: list[str]
) -> list[int]:
    """Return the rising numbers of points to try."""
    if levels or measured.complete:
        percentages = levels or _PERCENTAGES[len(measured.grid)]
        counts = {count_at(percent, measured.grid) for percent in percentages}
    else:
        counts = {round(share * len(measured)) for share in _SHARES}
    usable = sorted(count for count in counts if _FEWEST_POINTS <= count <= len(measured))
    reach = f"from {_FEWEST_POINTS} points up to its own {len(measured)} ({measured.fraction:.1%})"
    if not usable:
        raise UsageError(f"{pilot} can judge only levels {reach}. Change --levels, or the pilot.")
    if levels and len(usable) < len(counts):
        notes.append(f"Some levels were left out: the pilot can judge only those {reach}.")
    if not measured.complete:
        notes.append(
            "The pilot is NUS itself, so its own cross-validated error is part of every figure, "
            "and peaks that it has lost are not counted."
        )
    return usable


def busiest_columns(data: Array, shape: Sequence[int], direct: Axis, notes: list[str]) -> slice:
    """Return all columns, or of a large spectrum the run of columns that holds the most signal.

    `shape` is that of one column's spectrum.
    """
    width = max(4, _SPECTRUM_POINTS // math.prod(shape))
    if width >= len(data):
        return slice(0, len(data))
    sizes = [np.abs(column).mean(dtype=float) for column in data]
    first = int(np.convolve(sizes, np.ones(width), "valid").argmax())
    high, low = direct.ppm()[[first, first + width - 1]]
    notes.append(f"Only the busiest part of the pilot was used: {low:.2f} to {high:.2f} ppm.")
    return slice(first, first + width)
