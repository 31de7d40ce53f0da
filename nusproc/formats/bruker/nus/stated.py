"""What the parameters and the lists of a folder state about its sampling."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from nusproc.formats.bruker.folder import Folder
from nusproc.formats.limits import MAX_PLANES, require_at_most
from nusproc.formats.schedule import ScheduleFile, read_schedule
from nusproc.formats.text.number_table import NumberTable, read_number_table
from nusproc.model import ReadOptions


def is_marked(folder: Folder) -> bool:
    """Whether these are TopSpin's own NUS data."""
    return folder.acqus.integer("FnTYPE", 0) == 2


def stated_fids(folder: Folder) -> tuple[int, int]:
    """Return the product of the indirect TDs in the status and in the set-up files."""
    return math.prod(d.td for d in folder.indirect), math.prod(
        d.planned_td for d in folder.indirect
    )


def stated_planes(folder: Folder) -> int:
    """Return the number of members of the series, or 1."""
    series = [folder.indirect[k] for k in folder.series_axes]
    counts = [d.status.integer("NusTD", 0) * is_marked(folder) or d.td for d in series]
    planes = math.prod(max(count, 1) for count in counts)
    require_at_most(planes, MAX_PLANES, folder.path, "planes")
    return planes


def stated_grid(folder: Folder) -> tuple[int, ...]:
    """Return the grid, or zeros: NusTD is kept up to date only in TopSpin's own NUS."""
    axes = [folder.indirect[k] for k in folder.frequency_axes]
    return tuple(max(d.status.integer("NusTD", 0), 0) // d.fids * is_marked(folder) for d in axes)


def read_list(path: Path, axes: int) -> NumberTable:
    """A counter list holds one number a line: a point's increments in turn, or vplist the rest."""
    table = read_number_table(path, axes)
    if path.name != "vclist" or table.values.shape[1] > 1 or axes == 1:
        return table
    if axes == 2 and path.with_name("vplist").is_file():
        second = read_number_table(path.with_name("vplist"), 1).values
        if second.shape == table.values.shape:
            return replace(table, values=np.hstack([table.values, second]))
    if len(table.values) % axes:
        return table
    values, numbers = table.values.reshape(-1, axes), table.line_numbers[::axes]
    return replace(table, values=values, line_numbers=numbers)


def one_member(table: NumberTable, members: int) -> NumberTable:
    """The list of interleaved experiments may repeat every line for each of them."""
    once = table.values[::members]
    if members == 1 or not np.array_equal(np.repeat(once, members, axis=0), table.values):
        return table
    return replace(table, values=once, line_numbers=table.line_numbers[::members])


def schedule_of(
    folder: Folder, table: NumberTable, options: ReadOptions, notes: list[str]
) -> ScheduleFile:
    """Return the schedule in a list, with its columns in the order of the axes."""
    grid, path = stated_grid(folder), table.path
    if folder.loops[0] and len(grid) == 2 and options.column_order is None:
        extent = read_schedule(table, replace(options, size=None), axes=2).grid
        if _fit(extent[::-1], grid) > _fit(extent, grid):
            options = replace(options, column_order=(1, 0))
        first = "acqu3s" if options.column_order else "acqu2s"
        notes.append(
            f"With AQSEQ 312, column 1 of {path.name} was taken as {first} (--column-order changes "
            "that)."
        )
        if not options.reverse_components:
            notes[-1] += " acqu3s has the fastest pair of FIDs (--reverse-components changes that)."
    schedule = read_schedule(table, options, grid)
    notes += schedule.notes
    return schedule


def _fit(extent: tuple[int, ...], grid: tuple[int, ...]) -> bool:
    return all(reach <= size + 1 for reach, size in zip(extent, grid, strict=True))
