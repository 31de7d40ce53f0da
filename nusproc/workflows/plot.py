"""A spectrum file becomes a picture."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from nusproc.analysis.views import (
    LETTERS,
    Region,
    View,
    find_dimension,
    make_views,
    points_between,
    usual_pairs,
    whole,
)
from nusproc.display.contours import FORMATS, Style, plot_line, plot_spectrum
from nusproc.errors import DataError, UsageError
from nusproc.formats.disk.output import Outputs
from nusproc.formats.experiment import stands_for_folder
from nusproc.formats.pipe import describe, is_pipe, read_spectrum
from nusproc.formats.pipe.names import first_file
from nusproc.formats.sparky import is_ucsf
from nusproc.model import Spectrum

MOST_PANELS = 36


@dataclass(frozen=True)
class Selection:
    """The part of a spectrum to draw. An axis is named by its letter or its label.

    `ranges` and `planes` pair an axis with its two limits, or with positions along it.
    `views` are pairs of axes (across, down).
    """

    ranges: Sequence[tuple[str, tuple[float, ...]]] = ()
    planes: Sequence[tuple[str, tuple[float, ...]]] = ()
    views: Sequence[tuple[str, str]] = ()


def plot_file(
    source: Path,
    output: Path,
    selection: Selection,
    style: Style,
    peak_list: Path | None = None,
    overwrite: bool = False,
) -> float | None:
    """Draw the spectrum in `source`. Return the lowest contour level, or None for a trace."""
    format = picture_format(output)
    spectrum = open_spectrum(source)
    regions = _regions(spectrum, selection)
    peaks = []
    if peak_list:
        from nusproc.formats.peaks.reader import read_peaks

        peaks = read_peaks(peak_list, spectrum.axes[::-1])
    with Outputs(overwrite, inputs=[source, *filter(None, [peak_list])]) as outputs:
        path = outputs.reserve(output)
        if usual_pairs(spectrum, regions[0]):
            views = _views(spectrum, regions, selection)
            return plot_spectrum(spectrum, path, format, style, views, peaks)
        plot_line(spectrum, path, format, style, regions)
        return None


def display_name(source: Path) -> str:
    """Return a file's or folder's name. An experiment's bare number comes with its data set's."""
    source = source.resolve()
    return f"{source.parent.name}/{source.name}" if source.name.isdigit() else source.name


def default_output(source: Path, suffix: str) -> Path:
    """Return a name in the current folder, from a file's, a folder's or a plane series'."""
    name = display_name(source).replace("/", "_")
    stem = name if source.is_dir() else Path(name).stem
    if not source.exists():  # a plane series, whose index is dropped
        stem = re.sub(r"[._-]?%\d*d", "", stem)
    return Path((stem or "spectrum") + suffix)


def picture_format(path: Path) -> str:
    """Return the format that the file's name asks for."""
    format = path.suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise UsageError(f"{path} names no known kind of picture. End it in .png, .pdf or .svg.")
    return format


def is_spectrum(path: Path) -> bool:
    """Return whether the path is an NMRPipe file that is transformed beyond its direct axis."""
    if stands_for_folder(path):
        return False
    if not first_file(path).exists():
        raise DataError(f"{path} does not exist. Check the path.")
    _refuse_sparky(path)
    if not is_pipe(path):
        return False
    domains = [axis["domain"] for axis in describe(path)["axes"]]
    return "frequency" in (domains[1:] or domains)


def open_spectrum(path: Path) -> Spectrum:
    """Read a finished spectrum, and point a user who gives raw data to `process`."""
    if path.is_dir():
        raise DataError(f"{path} is a folder, not a spectrum. Make one with nusproc process.")
    _refuse_sparky(path)
    return read_spectrum(path)


def _refuse_sparky(path: Path) -> None:
    if is_ucsf(path):
        raise DataError(
            f"{path} is a Sparky file, and only NMRPipe spectra are read. "
            "Write one with nusproc process, under a name that does not end in .ucsf."
        )


def crop(spectrum: Spectrum, ranges: Sequence[tuple[str, tuple[float, ...]]]) -> Region:
    """Return the region within the limits that the user gave for some of the axes."""
    region = list(whole(spectrum))
    for name, limits in ranges:
        k = find_dimension(spectrum, name)
        region[k] = points_between(spectrum.axes[::-1][k], *limits)
    return tuple(region)


def _regions(spectrum: Spectrum, selection: Selection) -> list[Region]:
    choices = [[kept] for kept in crop(spectrum, selection.ranges)]
    planes: dict[int, list[slice]] = {}
    for name, positions in selection.planes:
        k = find_dimension(spectrum, name)
        planes.setdefault(k, []).extend(
            points_between(spectrum.axes[::-1][k], at, at) for at in positions
        )
    combinations = itertools.product(*(planes.get(k, kept) for k, kept in enumerate(choices)))
    regions = list(itertools.islice(combinations, MOST_PANELS + 1))
    if len(regions) > MOST_PANELS:
        raise UsageError(f"One picture holds at most {MOST_PANELS} planes. Give fewer to --plane.")
    if all(kept.stop - kept.start == 1 for kept in regions[0]):
        raise UsageError("Only one point is left to draw. Widen --ppm, or leave out a --plane.")
    return regions


def _views(spectrum: Spectrum, regions: list[Region], selection: Selection) -> list[View]:
    pairs = []
    for names in selection.views:
        across, down = (find_dimension(spectrum, name) for name in names)
        if across == down:
            raise UsageError(f"A view needs two different axes, not {LETTERS[across]} twice.")
        for k in across, down:
            if regions[0][k].stop - regions[0][k].start == 1:
                raise UsageError(
                    f"Axis {LETTERS[k]} is cut to one point, so it cannot be shown. "
                    "Choose another --view, or change --plane or --ppm."
                )
        pairs.append((across, down))
    pairs = pairs or usual_pairs(spectrum, regions[0])
    return [view for region in regions for view in make_views(spectrum, pairs, region)]
