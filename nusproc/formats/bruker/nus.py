"""Whether a ser follows a schedule, whether that schedule is its own, and the order of its FIDs."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from nusproc.errors import DataError
from nusproc.formats.bruker.folder import Folder
from nusproc.formats.bruker.uniform import full_layout
from nusproc.formats.limits import MAX_FIDS, MAX_PLANES, require_at_most
from nusproc.formats.raw.fids import FidFile
from nusproc.formats.raw.layout import Layout, fid_numbers, missing_schedule, wrong_schedule
from nusproc.formats.schedule import ScheduleFile, merge_repeats, read_schedule
from nusproc.formats.text.number_table import NumberTable, read_number_table
from nusproc.model import Array, ReadOptions

_NAMES = ("nuslist", "nuslist.txt", "vclist")


def read_nus(
    folder: Folder, fids: FidFile, options: ReadOptions, notes: list[str]
) -> tuple[Layout, Path] | None:
    """Return the layout and the schedule's file, or None if the data are uniform."""
    found = [folder.path / name for name in _NAMES if (folder.path / name).is_file()]
    if options.index_base is None and _is_marked(folder) and _is_own(folder, options.schedule):
        options = replace(options, index_base=0)  # as TopSpin ran it, even if it holds no 0
    if options.schedule is not None:
        return _layout(folder, fids, Path(options.schedule), options, notes), Path(options.schedule)
    if _is_marked(folder):
        if not found or found[0].name == "vclist":
            raise missing_schedule(folder.path, "nuslist")
        return _layout(folder, fids, found[0], options, notes), found[0]
    for path in found:
        if path.name == "vclist" and folder.series_axes:
            continue
        if layout := _home_made(folder, fids, path, options, notes):
            return layout, path
    if options.size is None and _has_home_made_sizes(folder):
        sizes = " and ".join(str(dimension.td) for dimension in folder.indirect)
        raise DataError(
            f"{folder.path} has the sizes of home-made NUS (TD {sizes}), but no schedule that "
            "fits. Give it with --schedule, or give --size if the data are uniform."
        )
    return None


def fids_needed(folder: Folder, options: ReadOptions) -> int:
    """Return the FIDs that one experiment takes by its schedule, or 0 if none can be read."""
    own = (folder.path / name for name in _NAMES if name != "vclist")
    path = options.schedule or next(filter(Path.is_file, own), None)
    try:
        table = _table(Path(path), len(folder.frequency_axes)).values if path else np.empty((0, 0))
        planes = 1 if table.shape[1] == len(folder.indirect) else _planes(folder)
    except DataError:
        return 0
    return len(table) * planes * math.prod(dimension.fids for dimension in folder.indirect)


def _is_marked(folder: Folder) -> bool:
    return folder.acqus.integer("FnTYPE", 0) == 2


def _is_own(folder: Folder, schedule: Path | None) -> bool:
    return schedule is None or Path(schedule).resolve() == (folder.path / "nuslist").resolve()


def _has_home_made_sizes(folder: Folder) -> bool:
    """Home-made 3D and 4D loop over a point's components inside, and over the points outside."""
    if len(folder.indirect) == 1 or folder.series_axes:
        return False
    *inner, outer = (folder.indirect[k].td for k in folder.loops)
    components = 2 ** len(folder.indirect)
    return math.prod(inner) == components and (outer % 2 == 1 or outer > 8 * components)


def _home_made(
    folder: Folder, fids: FidFile, path: Path, options: ReadOptions, notes: list[str]
) -> Layout | None:
    """Use a list that lies beside unmarked data only if it accounts for exactly their FIDs."""
    # Before TopSpin had FnTYPE, nothing but a home-made experiment left a nuslist in a folder.
    certain = path.name != "vclist" and "FnTYPE" not in folder.acqus
    try:
        whole = _layout(folder, fids, path, replace(options, count=None, size=None), [])
        fits = whole.rows.size in (fids.count, *_stated_fids(folder)) or whole.rows.max() >= (
            whole.rows.size
        )
    except DataError:
        if certain and options.count is None:
            raise
        fits = False
    else:
        fits = fits and (certain or not _looks_uniform(whole, fids))
    if not fits and not certain:
        if path.name != "vclist":
            notes.append(
                f"{path.name} was ignored: the data are not marked as NUS, and it does not fit "
                "them (--schedule insists on it)."
            )
        return None
    notes.append(f"The data are not marked as NUS, but {path.name} fits them, and is used.")
    return _layout(folder, fids, path, options, notes)


def _looks_uniform(layout: Layout, fids: FidFile) -> bool:
    """Tell a leftover list of the right length by the data: the true times give sharper lines."""
    if len(layout.grid) > 1 or layout.rows.max() >= fids.count or layout.rows.size > 2**13:
        return False
    spectra = np.fft.fft(fids.read(layout.rows[:, 0, 0]).astype(complex))
    spectra -= spectra.mean(axis=0)
    strongest = spectra[:, np.argsort(np.abs(spectra).sum(axis=0))[-32:]]
    strongest /= np.linalg.norm(strongest, axis=0) + 1e-30

    def sharpness(times: Array) -> float:
        signal = np.zeros((2 * max(*layout.grid, len(times)), strongest.shape[1]), complex)
        signal[times] = strongest
        return float((np.abs(np.fft.fft(signal, axis=0)).max(axis=0) ** 2).mean())

    return sharpness(np.arange(len(strongest))) > 1.3 * sharpness(layout.lines[:, 0])


def _stated_fids(folder: Folder) -> tuple[int, int]:
    """Return the product of the indirect TDs in the status and in the set-up files."""
    return math.prod(d.td for d in folder.indirect), math.prod(
        d.planned_td for d in folder.indirect
    )


def _layout(
    folder: Folder, fids: FidFile, path: Path, options: ReadOptions, notes: list[str]
) -> Layout:
    planes, table = _planes(folder), _table(path, len(folder.frequency_axes))
    lists_series = len(folder.series_axes) == 1 and table.values.shape[1] == len(folder.indirect)
    if lists_series and len(options.column_order or folder.indirect) == len(folder.indirect):
        return _listed_series(folder, fids, table, options, notes)
    table = _one_member(table, folder.members)
    schedule, total = _schedule(folder, table, options, notes), len(table.values)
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


def _table(path: Path, axes: int) -> NumberTable:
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


def _one_member(table: NumberTable, members: int) -> NumberTable:
    """The list of interleaved experiments may repeat every line for each of them."""
    once = table.values[::members]
    if members == 1 or not np.array_equal(np.repeat(once, members, axis=0), table.values):
        return table
    return replace(table, values=once, line_numbers=table.line_numbers[::members])


def _planes(folder: Folder) -> int:
    series = [folder.indirect[k] for k in folder.series_axes]
    counts = [d.status.integer("NusTD", 0) * _is_marked(folder) or d.td for d in series]
    planes = math.prod(max(count, 1) for count in counts)
    require_at_most(planes, MAX_PLANES, folder.path, "planes")
    return planes


def _stated_grid(folder: Folder) -> tuple[int, ...]:
    """NusTD is kept up to date only in TopSpin's own NUS."""
    axes = [folder.indirect[k] for k in folder.frequency_axes]
    return tuple(max(d.status.integer("NusTD", 0), 0) // d.fids * _is_marked(folder) for d in axes)


def _schedule(
    folder: Folder, table: NumberTable, options: ReadOptions, notes: list[str]
) -> ScheduleFile:
    grid, path = _stated_grid(folder), table.path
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
    grid = list(options.size or _stated_grid(folder))
    grid.insert(place, _planes(folder))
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
    lines, stated, given = len(schedule.lines), _stated_fids(folder), options.schedule is not None
    held = fids.acquired / (needed // lines)
    if fids.cut or needed in (fids.acquired, fids.count):
        return
    if fids.acquired > needed:
        remedy = "Give the schedule that these data were acquired with, and check --modes"
        if fids.acquired % needed == 0:
            remedy += f" and --interleaved (is it {fids.acquired // needed}?)"
        if not _is_marked(folder) and given:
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
    return _is_marked(folder) and abs(asked - held) < 1 and abs(asked - len(schedule.lines)) >= 1
