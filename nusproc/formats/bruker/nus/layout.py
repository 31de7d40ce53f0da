"""The order of the FIDs in a ser that follows a schedule, and whether the two fit."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from nusproc.errors import DataError
from nusproc.formats.bruker.folder import Folder
from nusproc.formats.bruker.nus.stated import (
    is_marked,
    one_member,
    read_list,
    schedule_of,
    stated_fids,
    stated_grid,
    stated_planes,
)
from nusproc.formats.bruker.uniform import full_layout
from nusproc.formats.limits import MAX_FIDS, require_at_most
from nusproc.formats.raw.fids import FidFile
from nusproc.formats.raw.layout import Layout, fid_numbers, wrong_schedule
from nusproc.formats.schedule import ScheduleFile, merge_repeats, read_schedule
from nusproc.formats.text.number_table import NumberTable
from nusproc.model import Array, ReadOptions


def nus_layout(
    folder: Folder, fids: FidFile, path: Path, options: ReadOptions, notes: list[str]
) -> Layout:
    """Return the place of each FID that the schedule at `path` names."""
    planes, table = stated_planes(folder), read_list(path, len(folder.frequency_axes))
    lists_series = len(folder.series_axes) == 1 and table.values.shape[1] == len(folder.indirect)
    if lists_series and len(options.column_order or folder.indirect) == len(folder.indirect):
        return _listed_series(folder, fids, table, options, notes)
    table = one_member(table, folder.members)
    schedule, total = schedule_of(folder, table, options, notes), len(table.values)
    sine_steps, plane_step, line_step = nus_steps(folder, planes, total, options, notes)
    needed = total * planes * 2 ** len(sine_steps)
    require_at_most(needed, MAX_FIDS, path, "FIDs")
    if fids.acquired > needed and (expanded := _expanded(folder, fids, schedule, planes)):
        return expanded
    _check_fit(folder, fids, path, schedule, needed, options)
    starts = np.arange(len(schedule.lines)) * line_step
    return Layout(
        schedule.lines, fid_numbers(starts, planes, plane_step, sine_steps), schedule.grid
    )


def nus_steps(
    folder: Folder, planes: int, lines: int, options: ReadOptions, notes: list[str]
) -> tuple[list[int], int, int]:
    """Return the steps, in FIDs, to each sine part, to the next plane and to the next line."""
    paired = [k for k in folder.loops if folder.indirect[k].fids == 2]
    if options.reverse_components:
        paired.reverse()
    sine_steps = [2 ** paired.index(k) for k in sorted(paired)]
    if planes == 1:
        return sine_steps, 0, 2 ** len(paired)
    inner = folder.loops[0] in folder.series_axes
    notes.append(f"By AQSEQ, the series was taken as the {'inner' if inner else 'outer'} loop.")
    if inner:
        return [step * planes for step in sine_steps], 1, planes * 2 ** len(paired)
    return sine_steps, lines * 2 ** len(paired), 2 ** len(paired)


def _listed_series(
    folder: Folder, fids: FidFile, table: NumberTable, options: ReadOptions, notes: list[str]
) -> Layout:
    """Lay out a schedule that has a column for the series too, and so a line for every plane."""
    (place,), path = folder.series_axes, table.path
    grid = list(options.size or stated_grid(folder))
    grid.insert(place, stated_planes(folder))
    size = tuple(grid) if options.size else None
    order = options.column_order or _series_column_at(place, table.values, grid[place])
    schedule = read_schedule(table, replace(options, size=size, column_order=order), tuple(grid))
    notes += [*schedule.notes, f"Column {order[place] + 1} of {path.name} was taken as the series."]
    sine_steps, _, step = nus_steps(folder, 1, 0, options, notes)
    _check_fit(folder, fids, path, schedule, len(schedule.lines) * step, options)
    points, owner = merge_repeats(np.delete(schedule.lines, place, axis=1))
    grid = list(schedule.grid)
    planes = grid.pop(place)
    require_at_most(len(points) * planes * step, MAX_FIDS, path, "FIDs")
    rows = np.full((len(points), planes, step), MAX_FIDS)
    listed = fid_numbers(np.arange(len(owner)) * step, 1, 0, sine_steps)
    rows[owner, schedule.lines[:, place]] = listed[:, 0]
    if (rows == MAX_FIDS).any():
        raise DataError(
            f"{path} samples the planes of the series at different increments, but they are "
            "reconstructed together. Split the series into 2D experiments."
        )
    return Layout(points, rows, tuple(grid))


def _series_column_at(place: int, values: Array, planes: int) -> tuple[int, ...]:
    """Return the order of columns that puts the one that counts through the planes at `place`."""
    columns = list(range(values.shape[1]))
    counting = [c for c in columns if len(set(values[:, c])) == planes == np.ptp(values[:, c]) + 1]
    columns.insert(place, columns.pop(counting[0] if counting and place not in counting else place))
    return tuple(columns)


def _expanded(folder: Folder, fids: FidFile, schedule: ScheduleFile, planes: int) -> Layout | None:
    """Recognise a ser that was already sorted onto the grid, with zeros in the gaps."""
    grids = iter(schedule.grid)
    filled = [
        planes if k in folder.series_axes else next(grids) * dimension.fids
        for k, dimension in enumerate(folder.indirect)
    ]
    for sizes in (filled, [dimension.td for dimension in folder.indirect]):
        if math.prod(sizes) != fids.count:
            continue
        full = full_layout(folder, sizes)
        if (schedule.lines < full.grid).all():
            points = schedule.schedule.points
            layout = full.keeping(np.ravel_multi_index(tuple(points.T), full.grid, order="F"))
            if np.count_nonzero(~fids.blank[layout.rows]) == np.count_nonzero(~fids.blank):
                grid = tuple(np.maximum(schedule.grid, full.grid).tolist())
                return replace(layout, grid=grid, uniform=False)
    return None


def _check_fit(
    folder: Folder,
    fids: FidFile,
    path: Path,
    schedule: ScheduleFile,
    needed: int,
    options: ReadOptions,
) -> None:
    """Refuse a schedule of another length than the data, unless the run merely stopped early."""
    if options.count is not None:
        return
    lines, stated, given = len(schedule.lines), stated_fids(folder), options.schedule is not None
    held = fids.acquired / (needed // lines)
    if fids.cut or needed in (fids.acquired, fids.count):
        return
    if fids.acquired > needed:
        remedy = "Give the schedule that these data were acquired with, and check --modes"
        if fids.acquired % needed == 0:
            remedy += f" and --interleaved (is it {fids.acquired // needed}?)"
        if not is_marked(folder) and given:
            remedy += "; fully sampled data are thinned by `nusproc undersample`"
    elif needed in stated or not (given or _ran_to_the_end(folder, schedule, held)):
        return
    else:
        remedy = (
            f"Give the right schedule or, if the run stopped early, --count {max(int(held), 1)}"
        )
    raise wrong_schedule(path, lines, fids, held, remedy)


def _ran_to_the_end(folder: Folder, schedule: ScheduleFile, held: float) -> bool:
    """Tell whether the percentage asked of TopSpin explains the data, and not the schedule."""
    asked = folder.acqus.number("NusAMOUNT", 0) / 100 * math.prod(schedule.grid)
    return is_marked(folder) and abs(asked - held) < 1 and abs(asked - len(schedule.lines)) >= 1
