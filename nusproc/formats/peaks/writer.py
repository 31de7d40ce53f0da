"""Peak tables with error bars and probabilities: NMRPipe's .tab, Sparky's list and CSV."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from nusproc.errors import UsageError
from nusproc.formats.text.csv_cells import as_text
from nusproc.model import Axis, Peak

_SUFFIXES = {".tab": "tab", ".list": "sparky", ".peaks": "sparky", ".csv": "csv"}
_LETTERS = "XYZA"
_NULL = -666  # NMRPipe's mark for a missing number

# A peak in each plane of a series; ordinary data have one plane.
_Row = Sequence[Peak]


@dataclass(frozen=True)
class _Column:
    name: str
    format: str
    values: Sequence[object]


def style_of(path: Path) -> str:
    """Return the kind of table that a file name asks for: tab, sparky or csv."""
    if (style := _SUFFIXES.get(Path(path).suffix.lower())) is None:
        raise UsageError(
            f"{path}: the name does not say what kind of peak table to write. End it in .tab "
            "(NMRPipe), .list (Sparky) or .csv."
        )
    return style


def write_peaks(path: Path, peaks: Sequence[Peak], axes: Sequence[Axis], style: str) -> None:
    """Write the peaks of a spectrum with these axes, which are in the order of its array.

    Of a series, each peak must be listed for all planes in turn. It then takes up one row.
    """
    planes = axes[0].size if axes[0].mode == "series" else 1
    frequency = [axis for axis in reversed(axes) if axis.mode != "series"]
    rows = [peaks[start : start + planes] for start in range(0, len(peaks), planes)]
    Path(path).write_text(_WRITERS[style](rows, frequency, planes), "utf-8", newline="\n")


def _tab(rows: list[_Row], axes: list[Axis], planes: int) -> str:
    """Points count from 1. A series is given as nlinLS does, by ratios to the strongest plane."""
    tops = [max(row, key=lambda peak: abs(peak.height)) for row in rows]
    columns = [_Column("INDEX", "%5d", range(1, len(rows) + 1))]
    by_axis = [_tab_axis(tops, k, axis) for k, axis in enumerate(axes)]
    columns += [column for alike in zip(*by_axis, strict=True) for column in alike]
    columns += [
        _Column("HEIGHT", "%+e", [peak.height for peak in tops]),
        _Column("DHEIGHT", "%+e", [_error(peak, _NULL) for peak in tops]),
        _Column("TYPE", "%d", [1] * len(tops)),
        _Column("ASS", "%s", [_word(peak.label) or "*" for peak in tops]),
        _Column("DOUBTFUL", "%d", [peak.doubtful for peak in tops]),
    ]
    for plane in range(planes if planes > 1 else 0):
        pairs = [(row[plane], top.height or 1.0) for row, top in zip(rows, tops, strict=True)]
        ratios = [peak.height / top for peak, top in pairs]
        errors = [_error(peak, _NULL * abs(top)) / abs(top) for peak, top in pairs]
        columns += [
            _Column(f"Z_A{plane}", "%8.5f", ratios),
            _Column(f"DZ_A{plane}", "%8.5f", errors),
        ]
    if _rated(rows):
        columns.append(_Column("PROBABILITY", "%6.4f", [peak.probability for peak in tops]))
    template = " ".join(column.format for column in columns)
    head = [
        "REMARK DHEIGHT is the standard error of HEIGHT. DOUBTFUL is 1 for a possible artefact.",
        *(
            f"DATA  {letter}_AXIS {_word(axis.label) or letter} 1 {axis.size} "
            f"{axis.ppm()[0]:.3f}ppm {axis.ppm()[-1]:.3f}ppm"
            for letter, axis in zip(_LETTERS, axes, strict=False)
        ),
        "",
        "VARS   " + " ".join(column.name for column in columns),
        "FORMAT " + template,
        "",
        f"NULLVALUE {_NULL}",
        "NULLSTRING *",
        "",
    ]
    body = [template % row for row in zip(*(column.values for column in columns), strict=True)]
    return "\n".join([*head, *body, ""])


def _tab_axis(peaks: list[Peak], k: int, axis: Axis) -> list[_Column]:
    letter, first = _LETTERS[k], axis.ppm()[0]
    shifts = [peak.ppm[k] for peak in peaks]
    hertz = [peak.width_hz[k] if peak.width_hz else 0.0 for peak in peaks]
    places = [1 + (first - shift) / axis.ppm_per_point for shift in shifts]
    widths = [width * axis.size / axis.width_hz for width in hertz]
    spans = list(zip(places, widths, strict=True))
    return [
        _Column(f"{letter}_AXIS", "%9.3f", places),
        _Column(f"{letter}_PPM", "%9.4f", shifts),
        _Column(f"{letter}_HZ", "%10.3f", [shift * axis.observe_mhz for shift in shifts]),
        _Column(f"{letter}W", "%7.3f", widths),
        _Column(f"{letter}W_HZ", "%8.3f", hertz),
        _Column(f"{letter}1", "%4d", [max(1, round(at - w / 2)) for at, w in spans]),
        _Column(f"{letter}3", "%4d", [min(axis.size, round(at + w / 2)) for at, w in spans]),
    ]


def _sparky(rows: list[_Row], axes: list[Axis], planes: int) -> str:
    """The direct axis comes last, as in the UCSF file. The rest of a line is the peak's note."""
    order = range(len(axes) - 1, -1, -1)
    names = ["Assignment", *(f"w{k + 1}" for k in range(len(axes))), "Data Height", "Error"]
    names += [f"{what}{n}" for n in range(2, planes + 1) for what in ("Height", "Error")]
    rated = _rated(rows)
    table = [[*names, *["Probability"] * rated, "Note"]]
    for row in rows:
        peak = row[0]
        # Sparky reads an assignment only if it has a part for every axis.
        named = _word(peak.label).count("-") == len(axes) - 1
        cells = [_word(peak.label) if named else "-".join("?" * len(axes))]
        cells += [f"{peak.ppm[k]:.4f}" for k in order]
        cells += [*_heights(row, "-"), *([f"{peak.probability:.4f}"] if rated else [])]
        table.append([*cells, "doubtful" if peak.doubtful else ""])
    lines = [" ".join(f"{cell:>13}" for cell in cells).rstrip() for cells in table]
    return "\n".join([lines[0], "", *lines[1:], ""])


def _csv(rows: list[_Row], axes: list[Axis], planes: int) -> str:
    """The direct axis is x. In a series, `height` is the first plane's."""
    letters = _LETTERS.lower()[: len(axes)]
    names = ["index", "label", *(f"{letter}_ppm" for letter in letters)]
    names += [*(f"{letter}_width_hz" for letter in letters), "height", "height_error"]
    names += [f"{what}_{n}" for n in range(2, planes + 1) for what in ("height", "height_error")]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    rated = _rated(rows)
    writer.writerow([*names, "doubtful", *["probability"] * rated])
    for number, row in enumerate(rows, 1):
        peak = row[0]
        cells = [number, as_text(_word(peak.label))]
        cells += [f"{shift:.4f}" for shift in peak.ppm[: len(axes)]]
        cells += [f"{width:.2f}" for width in peak.width_hz or ()] or [""] * len(axes)
        cells += [*_heights(row, ""), int(peak.doubtful)]
        writer.writerow([*cells, *([f"{peak.probability:.4f}"] if rated else [])])
    return text.getvalue()


def _rated(rows: list[_Row]) -> bool:
    """Whether the peaks have probabilities. Their column comes after all the others' numbers."""
    return all(row[0].probability is not None for row in rows)


def _heights(row: _Row, missing: str) -> list[str]:
    values = [value for peak in row for value in (peak.height, peak.height_error)]
    return [missing if value is None else f"{value:.6e}" for value in values]


def _error(peak: Peak, missing: float) -> float:
    return missing if peak.height_error is None else peak.height_error


def _word(text: str) -> str:
    """Return a label as one word, which cannot break a row apart."""
    return re.sub(r"[\s\x00-\x1f\x7f]+", "_", text.strip())


_WRITERS: dict[str, Callable[[list[_Row], list[Axis], int], str]] = {
    "tab": _tab,
    "sparky": _sparky,
    "csv": _csv,
}
