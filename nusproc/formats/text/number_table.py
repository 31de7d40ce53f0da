"""A table of numbers, however it was typed or exported: the text of a schedule."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nusproc.errors import DataError
from nusproc.formats.limits import MAX_LIST_BYTES, MAX_SCHEDULE_LINES, require_at_most
from nusproc.formats.text.decode import quoted, read_text
from nusproc.model import Array

# A semicolon separates columns, but opens a comment at the start of a line or before a word.
_COMMENT = re.compile(r"(?:[#!%]|```|//|\$\$|^;|;(?= ?[^\W\d])).*", re.MULTILINE)
_SEPARATORS = str.maketrans(dict.fromkeys(",;|\"'()[]", " "))
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_MAX_HEADER_LINES = 20


@dataclass(frozen=True, eq=False)
class NumberTable:
    """A file's numbers as (row, column), with the line of the file that each row stands on."""

    path: Path
    values: Array
    line_numbers: list[int]
    notes: tuple[str, ...] = ()


def read_number_table(path: Path, columns: int | None = None) -> NumberTable:
    """Read a file of numbers.

    Comments, blank lines and a header are skipped. `columns`, where the caller knows it, settles
    whether "12,0" is one number or two, and whether a single row is a list.
    """
    text = read_text(path, "schedule", MAX_LIST_BYTES)
    lines = _COMMENT.sub("", text).translate(_SEPARATORS).split("\n")
    numbers = [number for number, line in enumerate(lines, 1) if line and not line.isspace()]
    require_at_most(len(numbers), MAX_SCHEDULE_LINES, path, "lines")
    rows = [lines[number - 1] for number in numbers]
    start = _header_length(rows)
    if start == len(rows):
        raise DataError(f"{path}: the schedule holds no numbers. Give one line for each increment.")
    try:
        table = np.loadtxt(rows[start:], ndmin=2, comments=None)
    except ValueError:
        raise DataError(f"{path}: {_first_fault(rows[start:], numbers[start:])}") from None
    # Schedules open with the origin. If this one does not, the "header" may be that line, spoilt.
    if start and set(table[0]) not in ({0}, {1}) and {"0", "0.0"} & set(rows[start - 1].split()):
        raise DataError(f"{path}: {_first_fault(rows[start - 1 :], numbers[start - 1 :])}")
    order = "; its columns count in their order (--column-order changes it)" * (table.shape[1] > 1)
    notes = (f"{path.name}: skipped the header {quoted(rows[0])}{order}.",) if start else ()
    numbers = numbers[start:]
    if _has_decimal_commas(table, text, columns):
        table = table[:, ::2]
    if len(table) == 1 and columns == 1:
        table, numbers = table.T, numbers * table.size
        require_at_most(len(table), MAX_SCHEDULE_LINES, path, "increments")
    return NumberTable(path, table, numbers, notes)


def _header_length(rows: list[str]) -> int:
    """Count the leading rows of words. A row that opens with a digit is data, even if mistyped."""
    for index, row in enumerate(rows[:_MAX_HEADER_LINES]):
        words = row.split(maxsplit=8)[:8]
        is_label = re.match(r"[0-9]+[A-Z]", words[0])  # 15N, 13C, 2D
        if _NUMBER.fullmatch(words[0]) and not re.search(r"[^\W\d]{3}", row[:200]):
            return index
        if len(words) == 1 and words[0][0].isdigit() and not is_label:
            return index
    numbered = (k for k, row in enumerate(rows[:_MAX_HEADER_LINES]) if row.lstrip()[0].isdigit())
    return next(numbered, len(rows) if len(rows) <= _MAX_HEADER_LINES else 0)


def _first_fault(rows: list[str], numbers: list[int]) -> str:
    width = len(rows[0].split())
    plain = re.compile(rf"\s*[0-9]+(?:\s+[0-9]+){{{width - 1}}}\s*")
    for number, row in zip(numbers, rows, strict=True):
        if plain.fullmatch(row):
            continue
        words = row.split()
        for word in words:
            if not _NUMBER.fullmatch(word):
                return (
                    f"line {number} holds {quoted(word)}, which is not a number. "
                    "Correct the line, or mark it as a comment with #."
                )
        if len(words) != width:
            return (
                f"line {number} has {len(words)} numbers but line {numbers[0]} has {width}. "
                "Every line needs one increment for each indirect dimension."
            )
    return "the schedule is not a table of numbers. Save it as plain text."


def _has_decimal_commas(table: Array, text: str, columns: int | None) -> bool:
    width = table.shape[1]
    return width != columns and width % 2 == 0 and ",0" in text and not table[:, 1::2].any()
