"""Whether a ser follows a schedule, and whether that schedule is its own."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from nusproc.errors import DataError
from nusproc.formats.bruker.folder import Folder
from nusproc.formats.bruker.nus.layout import nus_layout
from nusproc.formats.bruker.nus.stated import (
    is_marked,
    read_list,
    stated_fids,
    stated_planes,
)
from nusproc.formats.raw.fids import FidFile
from nusproc.formats.raw.layout import Layout, missing_schedule
from nusproc.model import Array, ReadOptions

_NAMES = ("nuslist", "nuslist.txt", "vclist")


def read_nus(
    folder: Folder, fids: FidFile, options: ReadOptions, notes: list[str]
) -> tuple[Layout, Path] | None:
    """Return the layout and the schedule's file, or None if the data are uniform."""
    found = [folder.path / name for name in _NAMES if (folder.path / name).is_file()]
    if options.index_base is None and is_marked(folder) and _is_own(folder, options.schedule):
        options = replace(options, index_base=0)  # as TopSpin ran it, even if it holds no 0
    if options.schedule is not None:
        return nus_layout(folder, fids, Path(options.schedule), options, notes), Path(
            options.schedule
        )
    if is_marked(folder):
        if not found or found[0].name == "vclist":
            raise missing_schedule(folder.path, "nuslist")
        return nus_layout(folder, fids, found[0], options, notes), found[0]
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
        table = (
            read_list(Path(path), len(folder.frequency_axes)).values if path else np.empty((0, 0))
        )
        planes = 1 if table.shape[1] == len(folder.indirect) else stated_planes(folder)
    except DataError:
        return 0
    return len(table) * planes * math.prod(dimension.fids for dimension in folder.indirect)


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
        whole = nus_layout(folder, fids, path, replace(options, count=None, size=None), [])
        fits = whole.rows.size in (fids.count, *stated_fids(folder)) or whole.rows.max() >= (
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
    return nus_layout(folder, fids, path, options, notes)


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
