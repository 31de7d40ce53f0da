"""Which increments a Varian fid holds: the whole grid, or those of a schedule."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nusproc.errors import DataError
from nusproc.formats.limits import MAX_FIDS, check_grid, require_at_most
from nusproc.formats.raw.fids import FidFile
from nusproc.formats.raw.layout import Layout, missing_schedule, wrong_schedule
from nusproc.formats.raw.parameters import Parameters
from nusproc.formats.schedule import read_schedule
from nusproc.formats.text.number_table import read_number_table
from nusproc.formats.varian.procpar import loop_name
from nusproc.model import Array, Doubt, ReadOptions, Schedule, Topic

SCHEDULE_NAME = "sampling.sch"


@dataclass(frozen=True, eq=False)
class Loops:
    """The loops of an acquisition. `within` (plane, component) places the FIDs of an increment."""

    procpar: Parameters
    fids: FidFile
    numbers: tuple[int, ...]
    within: Array

    @property
    def counts(self) -> list[int]:
        """ni and its kin: the measured increments of each axis, or its grid."""
        return [max(int(self.procpar.number(loop_name("ni", n), 1)), 1) for n in self.numbers]

    @property
    def maxima(self) -> list[int]:
        """nimax and its kin: BioPack's grid, or 0."""
        return [
            max(int(self.procpar.number(loop_name("ni", n) + "max", 0)), 0) for n in self.numbers
        ]

    def layout(self, lines: Array, grid: tuple[int, ...], source: Path) -> Layout:
        """Return the layout of increments that were acquired in this order."""
        size = self.within.size
        require_at_most(len(lines) * size, MAX_FIDS, source, "FIDs")
        return Layout(lines, np.arange(len(lines))[:, None, None] * size + self.within, grid)


def uniform(loops: Loops, options: ReadOptions) -> tuple[Layout, int]:
    """Return the layout of the whole grid, and its number of lines."""
    fids, grid, size = loops.fids, tuple(loops.counts), loops.within.size
    check_grid(grid, loops.procpar.path)
    planned = math.prod(grid)
    too_many = fids.acquired > planned * size and options.count is None
    if too_many or planned * size > 64 * max(fids.count, 4096):
        raise DataError(
            f"{fids.path} holds {fids.acquired} FIDs, but procpar describes "
            f"{planned * size}. Check that they belong together."
        )
    layout = loops.layout(Schedule.uniform(grid).points, grid, loops.procpar.path)
    return replace(layout, uniform=True), planned


def find_schedule(
    loops: Loops, options: ReadOptions, notes: list[str], doubts: list[Doubt]
) -> Path | None:
    """Return the schedule that the acquisition followed, if it followed one."""
    if options.schedule is not None:
        return Path(options.schedule)
    procpar, folder = loops.procpar, loops.procpar.path.parent
    own = _own_schedules(folder)
    vnmrj, biopack = procpar.text("sampling").startswith("sparse"), procpar.text("SPARSE") == "y"
    if own and not (vnmrj or biopack) and (procpar.text("sampling") or procpar.text("SPARSE")):
        notes.append(
            f"{own[0].name} was ignored, as procpar says that the sampling was uniform "
            "(--schedule insists on it)."
        )
        return None
    if len(own) > 1:
        names = ", ".join(path.name for path in own[:4])
        raise DataError(f"{folder} has several schedules: {names}. Name one with --schedule.")
    gapless = all(most <= count for most, count in zip(loops.maxima, loops.counts, strict=True))
    if biopack and gapless and not vnmrj:
        if own and not (all(loops.maxima) and _is_left_over(loops, own[0])):
            return own[0]
        text = (
            "SPARSE is set in procpar, but no schedule fits and nimax is not above ni, so the "
            "data were read as uniform. If they are not, give --schedule."
        )
        if all(loops.maxima):
            notes.append(text)
        else:
            doubts.append(Doubt(Topic.READING, text))
        return None
    if (vnmrj or biopack) and not own:
        raise missing_schedule(folder, SCHEDULE_NAME)
    return own[0] if own else None


def _own_schedules(folder: Path) -> list[Path]:
    """Return VnmrJ's schedule, or else those of MddNMR's sampler."""
    for pattern in (SCHEDULE_NAME, "nls.hdr_3", "[!.]*.hdr_3"):
        if found := sorted(filter(Path.is_file, folder.glob(pattern))):
            return found
    return []


def _is_left_over(loops: Loops, path: Path) -> bool:
    """Whether the whole grid was acquired, while the schedule has another length."""
    planned = math.prod(loops.counts)
    whole = loops.fids.acquired == planned * loops.within.size
    return whole and len(read_number_table(path, len(loops.numbers)).values) != planned


def sparse(loops: Loops, path: Path, options: ReadOptions, notes: list[str]) -> Layout:
    """Either ni counts the measured points and nimax the grid, or ni is still the grid."""
    procpar, fids, size = loops.procpar, loops.fids, loops.within.size
    own, counts = options.schedule is None, loops.counts
    if own and options.index_base is None:
        options = replace(options, index_base=0)
    table = read_number_table(path, len(loops.numbers))
    listed = _listed_axes(loops, len(options.column_order or table.values[0]), len(table.values))
    dwell = tuple(1 / procpar.positive(f"sw{loops.numbers[k]}") for k in listed)
    whole = replace(options, count=None, size=None)
    every = read_schedule(table, whole, axes=len(listed), dwell_s=dwell).lines
    lines, stated = len(every), math.prod(counts[k] for k in listed)
    repeats = math.prod(counts) // stated
    held = fids.acquired / size / repeats
    # A nimax that the schedule passes and that ni has overtaken was never in force.
    maxima = [
        0 if loops.maxima[k] <= min(counts[k], reached - 1) else loops.maxima[k]
        for k, reached in zip(listed, every.max(axis=0), strict=True)
    ]
    grid = tuple(
        most or counts[k] * (stated > lines) for k, most in zip(listed, maxima, strict=True)
    )
    flagged = procpar.text("sampling") or procpar.text("SPARSE") or any(maxima)
    if options.count is None:
        if own and flagged and held <= stated < lines:
            notes.append(
                f"{path.name} has {lines} lines, but procpar asks for {stated}: the first are used."
            )
            options = replace(options, count=stated)
        else:
            planned = lines in (stated, procpar.number("arraydim", 0) / size / repeats)
            stopped = planned or fids.cut or (own and flagged)
            if held > lines or (fids.count < lines * size * repeats and not stopped):
                early = f" or, if the run stopped early, --count {int(held)}" * (1 <= held < lines)
                raise wrong_schedule(path, lines, fids, held, f"Give the right schedule{early}")
    if len(listed) == len(counts):
        schedule = read_schedule(table, options, grid, dwell_s=dwell)
        notes += schedule.notes
        return loops.layout(schedule.lines, schedule.grid, path)
    if options.size and len(options.size) == len(counts):
        options = replace(options, size=tuple(options.size[k] for k in listed))
    schedule = read_schedule(table, options, grid, dwell_s=dwell)
    names = " and ".join(f"t{loops.numbers[k]}" for k in listed)
    notes += (*schedule.notes, f"{path.name} samples only {names}; the rest is uniform.")
    sizes = dict(enumerate(counts)) | dict(zip(listed, schedule.grid, strict=True))
    check_grid(tuple(sizes.values()), path)
    require_at_most(len(schedule.lines) * repeats * size, MAX_FIDS, path, "FIDs")
    return loops.layout(_nested(schedule.lines, listed, counts), tuple(sizes.values()), path)


def _listed_axes(loops: Loops, columns: int, lines: int) -> Sequence[int]:
    """Return the axes that a schedule's columns stand for, where procpar singles them out."""
    every, counts = range(len(loops.numbers)), loops.counts
    if columns >= len(every):
        return every
    densities = [loops.procpar.number(loop_name("CSdensity", n), 100) for n in loops.numbers]
    by_grid = [k for k in every if loops.maxima[k] > counts[k]]
    by_density = [k for k in every if 0 < densities[k] < 100]
    by_length = [
        axes
        for axes in itertools.combinations(every, columns)
        if lines * math.prod(counts[k] for k in every if k not in axes) * loops.within.size
        == loops.fids.count
    ]
    if by_grid:  # BioPack leaves CSdensity at its default.
        return by_grid if len(by_grid) == columns else every
    if len(by_density) == columns:
        return by_density
    return by_length[0] if len(by_length) == 1 else every


def _nested(lines: Array, listed: Sequence[int], counts: Sequence[int]) -> Array:
    """Put the schedule's loop among the uniform ones, in the place of its first axis."""
    order = [k for k in range(len(counts)) if k not in listed[1:]]
    steps = Schedule.uniform(tuple(len(lines) if k in listed else counts[k] for k in order)).points
    points = np.empty((len(steps), len(counts)), np.intp)
    points[:, order] = steps
    points[:, list(listed)] = lines[steps[:, order.index(listed[0])]]
    return points
