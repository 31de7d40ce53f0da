"""Peak lists: NMRPipe's .tab, Sparky's list, and tables from spreadsheets."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

import numpy as np

from nusproc.errors import DataError
from nusproc.formats.limits import MAX_LINE_LENGTH, MAX_LIST_BYTES, MAX_PEAK_LINES, require_at_most
from nusproc.formats.text.decode import quoted, read_text
from nusproc.model import Axis, Peak

Row = tuple[int, list[str]]

# Names of the columns of shifts, from the most explicit to the least.
_SHIFTS = tuple(
    map(
        re.compile,
        (
            r"(?!.*(?:width|lw|err)).*ppm.*",
            r"w[1-4]",
            r"(?:position|pos|shift)[ _]?f?[1-4]|f[1-4]",
            r"[0-9]*[hcnpf][0-9]*|h[nab]|nh|c[oab]|[xyza]",
        ),
    )
)
_WIDTH = re.compile(r"[xyza]w_hz|lw[1-4].*|.*width.*hz.*")
_HEIGHTS = ("height", "data_height", "data height", "intensity", "amplitude", "volume", "vol")
_LABELS = ("ass", "assignment", "label", "name", "peak")
_UNASSIGNED = re.compile(r"[?*-]*|none|\(null\)", re.IGNORECASE)
_MAX_TITLE_LINES = 20


@dataclass(frozen=True)
class _Columns:
    """Where a row holds what. `shifts` and `widths` begin with the direct axis."""

    shifts: list[int]
    widths: list[int]
    height: int | None = None
    label: int | None = None
    doubtful: int | None = None
    rate: int | None = None


def read_peaks(path: Path, axes: Sequence[Axis] | None = None) -> list[Peak]:
    """Read a peak list. Its shifts come back with the direct axis first.

    That is X in a .tab, the last w in Sparky's list, and the first column elsewhere. With `axes`,
    direct first, a list in another order is recognised by the ranges that its shifts fall in.
    """
    path = Path(path)
    names, rows = _table(path, read_text(path, "peak list", MAX_LIST_BYTES))
    if not rows:
        raise DataError(
            f"{path} holds no peaks. Give an NMRPipe .tab, a Sparky list or a CSV file."
        )
    frequency = [axis for axis in axes or () if axis.mode != "series"]
    columns = _named(names) if names else _unnamed(rows[0][1], len(frequency))
    found = len(columns.shifts)
    if not 1 <= found <= 5:
        raise DataError(
            f"{path}: found {found} columns of chemical shifts. Name one for each dimension, as "
            "X_PPM and Y_PPM, or w1 and w2."
        )
    peaks = [_peak(path, row, columns) for row in rows]
    if not axes:
        return peaks
    if found not in (len(frequency), len(axes)):
        raise DataError(
            f"{path} lists peaks in {found} dimension(s), but the data have {len(frequency)}. "
            "Check that the list belongs to them."
        )
    return _matched(peaks, frequency)


def _table(path: Path, text: str) -> tuple[list[str], list[Row]]:
    """Split the text into lower-case column names, if there are any, and numbered rows."""
    require_at_most(text.count("\n"), MAX_PEAK_LINES, path, "lines")
    require_at_most(max(map(len, text.split("\n"))), MAX_LINE_LENGTH, path, "characters in a line")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    for _, line in lines:
        if line.lstrip().startswith("VARS "):
            rows = [(n, row.split()) for n, row in lines if row.lstrip()[:1].isdigit()]
            return line.lower().split()[1:], rows
    lines = [
        (n, line)
        for n, line in lines
        if not re.match(r"\s*#(?![,;\t])|sep=|```|(?i:total)\b", line)
    ]
    try:
        return _below_header(lines) or ([], _without_header(lines))
    except csv.Error as error:
        raise DataError(f"{path} is not a table of peaks ({error}). Check the file.") from None


def _below_header(lines: list[tuple[int, str]]) -> tuple[list[str], list[Row]] | None:
    """Find the line that names the shifts. Its delimiter holds for the rows below it."""
    for place, (_, header) in enumerate(lines[:_MAX_TITLE_LINES]):
        for delimiter in ("\t", ";", "|", ",", None):
            names = [cell.lower() for cell in _cells(header, delimiter)]
            if len(_named(names).shifts) > 1 and all(_number(name) is None for name in names):
                below = lines[place + 1 :]
                return names, [(n, _cells(line, delimiter)) for n, line in below if line != header]
    return None


def _without_header(lines: list[tuple[int, str]]) -> list[Row]:
    last = lines[-1][1].strip() if lines else ""
    delimiter = next((mark for mark in "\t;|" if mark in last), None)
    if delimiter is None and "," in last and not re.search(r"\d,\d+ +-?\d+,\d", last):
        delimiter = ","
    rows = [(n, _cells(line, delimiter)) for n, line in lines]
    while rows and all(_number(cell) is None for cell in rows[0][1]):
        rows = rows[1:] if len(rows) > 1 and rows[0][0] < _MAX_TITLE_LINES else []
    return rows


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
    # Sparky's headings hold blanks: "Data Height", "lw1 (hz)".
    return re.sub(r"(?i)(?<=data) (?=height)| (?=\((?:hz|ppm)\))", "_", line).split()


def _named(names: list[str]) -> _Columns:
    def matching(pattern: re.Pattern[str]) -> list[int]:
        return [k for k, name in enumerate(names) if len(name) < 60 and pattern.fullmatch(name)]

    def first_of(choices: tuple[str, ...]) -> int | None:
        plain = [re.split(r" *[\[(]", name[:60])[0] for name in names]
        return next((plain.index(choice) for choice in choices if choice in plain), None)

    shifts = next(filter(None, map(matching, _SHIFTS)), [])
    widths = matching(_WIDTH)
    if all(re.match(r"w[1-4]", names[k]) for k in shifts):
        shifts, widths = (
            sorted(ks, key=names.__getitem__, reverse=True) for ks in (shifts, widths)
        )
    elif all(re.fullmatch(r"[xyza](?:_ppm)?", names[k]) for k in shifts):
        shifts, widths = (
            sorted(ks, key=lambda k: "xyza".find(names[k][0])) for ks in (shifts, widths)
        )
    widths = widths if len(widths) == len(shifts) else []
    doubtful = first_of(("doubtful", "note"))
    rate = first_of(("rate_per_s", "rate"))
    return _Columns(shifts, widths, first_of(_HEIGHTS), first_of(_LABELS), doubtful, rate)


def _unnamed(cells: list[str], axes: int) -> _Columns:
    """Without a header, a leading assignment marks Sparky's order. A height may follow."""
    labelled = _number(cells[0]) is None
    numeric = [k for k, cell in enumerate(cells) if _number(cell) is not None]
    shifts, rest = numeric[: axes or None], numeric[axes or len(numeric) :]
    label = 0 if labelled else None
    return _Columns(shifts[::-1] if labelled else shifts, [], rest[0] if rest else None, label)


def _number(cell: str) -> float | None:
    try:
        number = float(cell.replace(",", ".").lower().removesuffix("ppm").removesuffix("hz"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _peak(path: Path, row: Row, columns: _Columns) -> Peak:
    line, cells = row

    def cell(column: int | None) -> str:
        return cells[column] if column is not None and column < len(cells) else ""

    def required(column: int | None, what: str) -> float:
        if (number := _number(cell(column))) is None:
            raise DataError(
                f"{path}: line {line} has {quoted(cell(column))} where {what} belongs. "
                "Correct the line, or mark it as a comment with #."
            )
        return number

    ppm = tuple(required(column, "a chemical shift") for column in columns.shifts)
    height = required(columns.height, "a height") if cell(columns.height).strip("-") else 1.0
    widths = tuple(_number(cell(column)) or 0.0 for column in columns.widths)
    label = "" if _UNASSIGNED.fullmatch(cell(columns.label)) else cell(columns.label)
    known = widths if min(widths, default=0) > 0 else None
    doubtful = cell(columns.doubtful) in ("1", "doubtful")
    return Peak(ppm, height, known, label, doubtful=doubtful, rate=_number(cell(columns.rate)))


def _matched(peaks: list[Peak], axes: list[Axis]) -> list[Peak]:
    """Reorder the shifts if that puts clearly more of the peaks inside the axes' ranges."""
    shifts = np.array([peak.ppm[: len(axes)] for peak in peaks])
    high, low = np.array([axis.ppm()[[0, -1]] for axis in axes]).T

    def inside(order: tuple[int, ...]) -> int:
        return int(((shifts[:, order] >= low) & (shifts[:, order] <= high)).all(axis=1).sum())

    usual = tuple(range(len(axes)))
    best = max(permutations(usual), key=inside)
    if inside(best) <= 2 * inside(usual):
        return peaks

    def ordered(values: tuple[float, ...]) -> tuple[float, ...]:
        return (*(values[k] for k in best), *values[len(best) :])

    return [
        replace(p, ppm=ordered(p.ppm), width_hz=p.width_hz and ordered(p.width_hz)) for p in peaks
    ]
