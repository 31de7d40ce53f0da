"""Contour plots on ppm axes, which rise to the left and downwards."""

from __future__ import annotations

import io
import itertools
import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from nusproc.analysis.peaks import noise_level
from nusproc.analysis.views import (
    Region,
    View,
    axis_title,
    describe,
    make_views,
    scale,
    usual_pairs,
    whole,
)
from nusproc.display.levels import LEVEL_COUNT, NEGATIVE, POSITIVE, level_factor, lowest_level
from nusproc.display.text import printable
from nusproc.errors import UsageError
from nusproc.model import Peak, Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")
MOST_POINTS = 2048
GREY = "#555555"
LINE_COLOURS = (POSITIVE, NEGATIVE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


@dataclass(frozen=True)
class Style:
    """How a spectrum is drawn. None is automatic. `signs` is both, positive or negative."""

    title: str = ""
    level: float | None = None
    count: int = LEVEL_COUNT
    factor: float | None = None
    signs: str = "both"
    traces: bool = False
    inches: tuple[float, float] | None = None
    dpi: int = 150


def plot_spectrum(
    spectrum: Spectrum,
    path: Path | IO[bytes],
    format: str = "png",
    style: Style | None = None,
    views: Sequence[View] | None = None,
    peaks: Sequence[Peak] = (),
) -> float:
    """Draw the views, by default every projection, on one set of levels. Return the lowest."""
    style = style or Style()
    views = views or make_views(spectrum, usual_pairs(spectrum, whole(spectrum)))
    views = [view.reduced(MOST_POINTS, MOST_POINTS) for view in views]
    levels = contour_levels(views, noise_level(spectrum.data), style)
    columns = len(views) if len(views) <= 3 else math.ceil(math.sqrt(len(views)))
    rows = math.ceil(len(views) / columns)
    inches = (8, 6.4) if len(views) == 1 else (4.8 * columns, 4.2 * rows + 0.5)
    figure = new_figure(style.inches or inches, style.title)
    for number, view in enumerate(views, 1):
        panel = figure.add_subplot(rows, columns, number)
        _draw_contours(panel, view, levels, style.signs, 0.55)
        _label_axes(panel, view)
        _mark_peaks(panel, view, peaks)
        top = _draw_traces(panel, view) if style.traces else panel
        top.set_title(printable(view.caption), fontsize=9, color=GREY, parse_math=False)
    signs = {"both": "positive blue, negative orange"}.get(style.signs, f"{style.signs} only")
    steps = f" in steps of \N{MULTIPLICATION SIGN}{levels[1] / levels[0]:.3g}" if levels[1:] else ""
    key = f"Contours from {levels[0]:.3g}{steps}; {signs}"
    if any(peak.doubtful for peak in peaks):
        key += "; circled peaks are doubtful"
    figure.supxlabel(key, fontsize=7, color=GREY, x=0.99, ha="right")
    save_figure(figure, path, format, style.dpi)
    return levels[0]


def plot_line(
    spectrum: Spectrum, path: Path, format: str, style: Style, regions: Sequence[Region]
) -> None:
    """Draw regions that extend along one dimension only, one over the other."""
    along = int(np.argmax([kept.stop - kept.start for kept in regions[0]]))
    axes = spectrum.axes[::-1]
    axis = axes[along]
    figure = new_figure(style.inches or (8, 4), style.title)
    panel = figure.add_subplot()
    for region, colour in zip(regions, itertools.cycle(LINE_COLOURS)):
        place = ", ".join(describe(axes[k], kept) for k, kept in enumerate(region) if k != along)
        trace = spectrum.data[region[::-1]].ravel()
        panel.plot(scale(axis)[region[along]], trace, colour, lw=0.8, label=f" {printable(place)}")
    if len(axes) > 1:
        for text in panel.legend(fontsize=8, frameon=False).get_texts():
            text.set_parse_math(False)
    panel.margins(x=0)
    panel.xaxis.set_inverted(axis.transformed)
    panel.set_xlabel(printable(axis_title(axis)), parse_math=False)
    panel.set_ylabel("Intensity")
    save_figure(figure, path, format, style.dpi)


def thumbnail(spectrum: Spectrum, pixels: tuple[int, int] = (320, 240)) -> bytes:
    """Return a small PNG of the spectrum, or of its projection on the first two dimensions."""
    view = make_views(spectrum, [(0, 1)])[0]
    levels = contour_levels([view], noise_level(spectrum.data), Style(count=5, factor=2))
    figure = new_figure((pixels[0] / 100, pixels[1] / 100))
    panel = figure.add_subplot()
    _draw_contours(panel, view.reduced(pixels[1], pixels[0]), levels, "both", 0.6)
    panel.tick_params(labelsize=6.5, length=2, pad=1.5, colors=GREY)
    panel.locator_params(nbins=5)
    picture = io.BytesIO()
    save_figure(figure, picture, "png", 100)
    return picture.getvalue()


def picture_format(path: Path) -> str:
    """Return the format that the file's name asks for."""
    format = path.suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise UsageError(f"{path} names no known kind of picture. End it in .png, .pdf or .svg.")
    return format


def new_figure(inches: tuple[float, float], title: str = "") -> Figure:
    """Return a figure that needs no display."""
    from matplotlib.figure import Figure

    figure = Figure(inches, layout="constrained")
    if title:
        lines = textwrap.wrap(printable(title), max(10, int(9 * inches[0])), max_lines=3)
        figure.suptitle("\n".join(lines), parse_math=False)
    return figure


def save_figure(figure: Figure, path: Path | IO[bytes], format: str, dpi: int = 150) -> None:
    """Write the figure, with text that stays editable in PDF and SVG."""
    from matplotlib import rc_context

    with rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure.savefig(path, format=format, dpi=dpi)


def contour_levels(views: Sequence[View], noise: float, style: Style) -> list[float]:
    """Return the rising, positive levels that all the views share."""
    tops = [float(max(view.high.max(), -view.low.min())) for view in views]
    # The strongest view decides: an empty plane would put the level into the feet of the others.
    lowest = style.level or lowest_level(views[int(np.argmax(tops))], noise)
    factor = style.factor or level_factor(lowest, max(tops), style.count)
    return [lowest * factor**step for step in range(style.count)]


def _draw_contours(panel: Axes, view: View, levels: list[float], signs: str, width: float) -> None:
    for name, data, colour in ("negative", -view.low, NEGATIVE), ("positive", view.high, POSITIVE):
        reached = [level for level in levels if level < float(data.max())]
        if reached and signs in (name, "both") and min(data.shape) > 1:
            panel.contour(
                view.x, view.y, data, reached, colors=colour, linewidths=width, algorithm="serial"
            )
    if len(view.x) > 1:
        panel.set_xlim(view.x[0], view.x[-1])
    if len(view.y) > 1:
        panel.set_ylim(view.y[0], view.y[-1])


def _label_axes(panel: Axes, view: View) -> None:
    across, down = (printable(axis_title(view.axes[k])) for k in view.shown)
    panel.set_xlabel(across, parse_math=False)
    panel.set_ylabel(down, parse_math=False)
    panel.ticklabel_format(useOffset=False)
    panel.minorticks_on()


def _mark_peaks(panel: Axes, view: View, peaks: Sequence[Peak]) -> None:
    for peak in filter(view.holds, peaks):
        x, y = (peak.ppm[k] for k in view.shown)
        marker, size = ("o", 8) if peak.doubtful else ("x", 3.5)
        panel.plot(x, y, marker, color="black", markersize=size, fillstyle="none", mew=0.6)
        if peak.label:
            label = panel.annotate(
                printable(peak.label),
                (x, y),
                (4, 4),
                textcoords="offset points",
                fontsize=6,
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.2},
                parse_math=False,
            )
            label.set_in_layout(False)


def _draw_traces(panel: Axes, view: View) -> Axes:
    """Draw the view's skylines above it and to its right. Return the upper one."""
    top = panel.inset_axes((0, 1.01, 1, 0.13), sharex=panel)
    right = panel.inset_axes((1.01, 0, 0.11, 1), sharey=panel)
    for data, pick, colour in (view.low, np.min, NEGATIVE), (view.high, np.max, POSITIVE):
        top.plot(view.x, pick(data, axis=0), colour, lw=0.6)
        right.plot(pick(data, axis=1), view.y, colour, lw=0.6)
    top.set_axis_off()
    right.set_axis_off()
    return top
