"""A spectrum file becomes a picture."""

from pathlib import Path

from nusproc.analysis.selection import Selection, chosen_regions, chosen_views
from nusproc.analysis.views import (
    usual_pairs,
)
from nusproc.display.contours import Style, picture_format, plot_line, plot_spectrum
from nusproc.formats.disk.output import Outputs
from nusproc.workflows.inputs import open_spectrum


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
    regions = chosen_regions(spectrum, selection)
    peaks = []
    if peak_list:
        from nusproc.formats.peaks.reader import read_peaks

        peaks = read_peaks(peak_list, spectrum.axes[::-1])
    with Outputs(overwrite, inputs=[source, *filter(None, [peak_list])]) as outputs:
        path = outputs.reserve(output)
        if usual_pairs(spectrum, regions[0]):
            views = chosen_views(spectrum, regions, selection)
            return plot_spectrum(spectrum, path, format, style, views, peaks)
        plot_line(spectrum, path, format, style, regions)
        return None
