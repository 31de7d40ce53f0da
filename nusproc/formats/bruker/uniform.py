"""The order of FIDs in a uniformly sampled ser."""

import math

from nusproc.errors import DataError
from nusproc.formats.bruker.folder import Folder
from nusproc.formats.limits import MAX_FIDS, MAX_PLANES, check_grid, require_at_most
from nusproc.formats.raw.fids import FidFile
from nusproc.formats.raw.layout import Layout, uniform_layout
from nusproc.model import ReadOptions

# Values of FnTYPE. By points, all FIDs of one point of the grid are adjacent, as under NUS.
_BY_POINTS, _PROJECTIONS = 1, 3


def refuse_projections(folder: Folder) -> None:
    """Refuse data whose indirect times were stepped together, and so lie on no grid."""
    if folder.acqus.integer("FnTYPE", 0) == _PROJECTIONS:
        raise DataError(
            f"{folder.acqus.path}: FnTYPE is 3, so this is projection spectroscopy, whose times "
            "lie on no grid. Process the projections with the software that set them up."
        )


def read_uniform(folder: Folder, fids: FidFile, options: ReadOptions) -> tuple[Layout, int]:
    """Return the layout of what the file can hold, and the number of lines that were planned."""
    sizes = [dimension.td for dimension in folder.indirect]
    check_sizes(folder, sizes)
    outer = [k for k in folder.loops if sizes[k] > 1 or k in folder.frequency_axes][-1]
    inner = math.prod(sizes) // sizes[outer]
    planned = max(sizes[outer], folder.indirect[outer].planned_td)
    if fids.acquired > inner * planned and options.count is None and options.size is None:
        raise DataError(
            f"{fids.path} holds {fids.acquired} FIDs, but the parameter files describe "
            f"{inner * planned}. Check that they belong together; --count uses the leading ones."
        )
    # The status TD lags behind a running acquisition, and a stopped one leaves rows of zeros.
    written, room = -(-fids.acquired // inner), fids.count // inner
    planned = max(planned, room)
    lines = math.prod(
        (planned if k == outer else sizes[k]) // folder.indirect[k].fids
        for k in folder.frequency_axes
    )
    stated = min(sizes[outer], room) if outer in folder.frequency_axes else planned
    sizes[outer] = max(written, stated, folder.indirect[outer].fids)
    if math.prod(sizes) > 64 * max(fids.count, 4096):
        raise DataError(
            f"{fids.path} holds {fids.count} FIDs, a tiny part of the {math.prod(sizes)} that the "
            "parameter files describe. Wait for the acquisition, or check the files."
        )
    return full_layout(folder, sizes), lines


def check_sizes(folder: Folder, sizes: list[int]) -> None:
    """Refuse real sizes, one for each axis of the folder, that are beyond the limits."""
    grid = tuple(max(sizes[k] // folder.indirect[k].fids, 1) for k in folder.frequency_axes)
    check_grid(grid, folder.path)
    planes = math.prod(sizes[k] for k in folder.series_axes)
    require_at_most(planes, MAX_PLANES, folder.path, "planes")


def loop_steps(folder: Folder, sizes: list[int]) -> tuple[dict[int, int], dict[int, int]]:
    """Return the steps, in FIDs, to each axis's next increment, and to its sine part."""
    steps, sine_steps, step = {}, {}, 1
    if folder.acqus.integer("FnTYPE", 0) == _BY_POINTS:
        for k in folder.loops:
            sine_steps[k] = step
            step *= folder.indirect[k].fids
        for k in folder.loops:
            steps[k] = step
            step *= sizes[k] // folder.indirect[k].fids
    else:
        for k in folder.loops:
            steps[k], sine_steps[k] = step * folder.indirect[k].fids, step
            step *= sizes[k]
    return steps, sine_steps


def full_layout(folder: Folder, sizes: list[int]) -> Layout:
    """Return the layout of nested loops with these real sizes, one for each axis of the folder."""
    check_sizes(folder, sizes)
    require_at_most(math.prod(sizes), MAX_FIDS, folder.path, "FIDs")
    steps, sine_steps = loop_steps(folder, sizes)
    series = [k for k in folder.series_axes if sizes[k] > 1]
    if len(series) > 1 and steps[series[1]] != steps[series[0]] * sizes[series[0]]:
        raise DataError(f"{folder.path} has two separate series axes. Check --modes.")
    axes = {k: folder.indirect[k].fids for k in folder.frequency_axes}
    grid = tuple(sizes[k] // fids for k, fids in axes.items())
    check_grid(grid, folder.path)
    return uniform_layout(
        grid,
        [steps[k] for k in axes],
        [sine_steps[k] for k, fids in axes.items() if fids == 2],
        math.prod(sizes[k] for k in series),
        min((steps[k] for k in series), default=0),
    )
