"""VnmrJ's procpar: for each parameter eleven attributes, its values and its allowed values."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from nusproc.errors import DataError
from nusproc.formats.limits import MAX_PARAMETER_BYTES
from nusproc.formats.text.decode import quoted, read_text

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"?|\S+', re.DOTALL)
_ATTRIBUTES = 11
_ACTIVE = 9


@dataclass(frozen=True)
class Record:
    """A parameter's values, whether it is in use, and where it stands in the text."""

    values: tuple[str, ...]
    active: bool
    span: tuple[int, int]


@dataclass(frozen=True)
class Procpar:
    """The parameters of an experiment. One that is switched off counts as absent."""

    path: Path
    source: str
    records: Mapping[str, Record]

    def values(self, name: str) -> tuple[str, ...]:
        """Return every value of a parameter: several if it is arrayed."""
        record = self.records.get(name)
        return record.values if record and record.active else ()

    def text(self, name: str) -> str:
        """Return a string, or "" if there is none."""
        return "".join(filter(str.isprintable, "".join(self.values(name)[:1])[:200])).strip()

    def number(self, name: str, default: float | None = None) -> float:
        """Return a finite number. Without a default, the parameter must be there."""
        if not self.values(name):
            if default is None:
                raise self.fault(f"{name} is missing")
            return default
        try:
            number = float(self.values(name)[0])
        except ValueError:
            number = math.nan
        if not abs(number) < 1e15:
            raise self.fault(f"{name} is {quoted(self.text(name))}, which is not a usable number")
        return number

    def positive(self, name: str) -> float:
        """Return a number that only makes sense above zero."""
        if (number := self.number(name)) < 1e-6:
            raise self.fault(f"{name} is {number:g}, but must be positive")
        return number

    def fault(self, cause: str) -> DataError:
        """Return the error for a parameter that cannot be right."""
        return DataError(f"{self.path}: {cause}. Copy the file from the spectrometer again.")

    def edited(self, changes: Mapping[str, int | str]) -> str:
        """Return the file's text with some parameters replaced or added."""
        text = self.source
        for start, end in sorted((r.span for n, r in self.records.items() if n in changes))[::-1]:
            text = text[:start] + text[end:].lstrip()
        lines = [text.rstrip()]
        for name, value in changes.items():
            if isinstance(value, str):
                lines.append(f'{name} 2 2 8 0 0 2 1 0 1 64\n1 "{value}"\n0')
            else:
                lines.append(f"{name} 7 1 1000000000 0 1 2 1 0 1 64\n1 {value}\n0")
        return "\n".join(lines) + "\n"


def read_procpar(path: Path) -> Procpar:
    """Read a procpar file."""
    text = read_text(path, "parameter file", MAX_PARAMETER_BYTES)
    records: dict[str, Record] = {}
    procpar = Procpar(path, text, records)
    tokens = _TOKEN.finditer(text)
    while head := list(islice(tokens, _ATTRIBUTES)):
        values, allowed = _counted(tokens), _counted(tokens)
        if not values or not allowed:
            raise procpar.fault(f"the file is damaged or cut off at {quoted(head[0][0])}")
        span = (head[0].start(), allowed[-1].end())
        strings = tuple(value[0].strip('"') for value in values[1:])
        records[head[0][0]] = Record(strings, head[_ACTIVE][0] != "0", span)
    return procpar


def _counted(tokens: Iterator[re.Match[str]]) -> list[re.Match[str]]:
    """Return a count and that many tokens, or nothing if they are not there."""
    count = next(tokens, None)
    if count is None or not count[0].isdecimal() or len(count[0]) > 7:
        return []
    items = list(islice(tokens, int(count[0])))
    return [count, *items] if len(items) == int(count[0]) else []
