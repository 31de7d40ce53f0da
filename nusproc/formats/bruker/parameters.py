"""Bruker's parameter files: JCAMP-DX records of the form ##$NAME= value."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from nusproc.errors import DataError
from nusproc.formats.limits import MAX_PARAMETER_BYTES
from nusproc.formats.text.decode import quoted, read_text

# Only a record's first line is kept: arrays and long strings go on, but none of them is needed.
_RECORD = re.compile(r"^[ \t]*##\$?([\w.]+)[ \t]*=(.*)$", re.MULTILINE)


@dataclass(frozen=True)
class Parameters:
    """The records of one file, by upper-case name. A file that does not exist has none."""

    path: Path
    records: Mapping[str, str]

    def __contains__(self, name: str) -> bool:
        return bool(self.records.get(name.upper()))

    def text(self, name: str) -> str:
        """Return a string without its angle brackets, or "" if there is none."""
        value = self.records.get(name.upper(), "").strip("<> \t")
        return "".join(filter(str.isprintable, value[:200]))

    def number(self, name: str, default: float | None = None) -> float:
        """Return a finite number. Without a default, the record must be there."""
        if name not in self:
            if default is None:
                raise self.fault(f"{name} is missing")
            return default
        value = self.records[name.upper()]
        try:
            number = float(value.replace(",", "."))
        except ValueError:
            number = math.nan
        if not abs(number) < 1e15:
            raise self.fault(f"{name} is {quoted(value)}, which is not a usable number")
        return number

    def integer(self, name: str, default: int | None = None) -> int:
        """Return a whole number."""
        number = self.number(name, default)
        if number != int(number):
            raise self.fault(f"{name} is {number:g}, which is not a whole number")
        return int(number)

    def positive(self, name: str) -> float:
        """Return a number that only makes sense above zero, such as a width or a frequency."""
        number = self.number(name)
        if number < 1e-6:
            raise self.fault(f"{name} is {number:g}, but must be positive")
        return number

    def flag(self, name: str) -> bool:
        """Return a yes or no, which old versions wrote as 1 or 0."""
        return self.text(name).lower() in ("yes", "1", "true")

    def fault(self, cause: str) -> DataError:
        """Return the error for a record that cannot be right."""
        return DataError(f"{self.path}: {cause}. Copy the file from the spectrometer again.")


def read_parameters(path: Path) -> Parameters:
    """Read acqus, procs or one of their kin."""
    text = read_text(path, "parameter file", MAX_PARAMETER_BYTES)
    records = {name.upper(): value.split("$$")[0].strip() for name, value in _RECORD.findall(text)}
    parameters = Parameters(path, records)
    if not records:
        raise parameters.fault("this is not a Bruker parameter file, or it is empty")
    # Records are in alphabetical order, so a cut file can lack any of them or end inside a number.
    if "END" not in records and not _ends_after_td(text, records):
        raise parameters.fault("the file is cut off before its ##END= line")
    return parameters


def _ends_after_td(text: str, records: Mapping[str, str]) -> bool:
    """Tell whether a file without ##END= still has every record that is needed, in full."""
    return "TD" in records and (text.endswith("\n") or list(records)[-1] != "TD")


def format_parameters(records: Mapping[str, object], title: str) -> str:
    """Return the text of a parameter file. Strings get their angle brackets here."""
    lines = [f"##TITLE= {title}", "##JCAMPDX= 5.0", "##DATATYPE= Parameter Values"]
    lines += ["##ORIGIN= nusproc", "##OWNER= nusproc"]
    lines += [f"##${name}= {_spelt(value)}" for name, value in sorted(records.items())]
    return "\n".join([*lines, "##END=\n"])


def edited_parameters(path: Path, changes: Mapping[str, object]) -> str:
    """Return the text of a parameter file with some one-line records replaced or added."""
    text = read_text(path, "parameter file", MAX_PARAMETER_BYTES)
    for name, value in changes.items():
        record = f"##${name}= {_spelt(value)}"
        text, found = re.subn(rf"(?mi)^[ \t]*##\${name}[ \t]*=.*$", record, text)
        if not found:
            text = text.replace("##$", f"{record}\n##$", 1)
    return text


def _spelt(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return f"<{value}>"
    return f"{value:.15g}"
