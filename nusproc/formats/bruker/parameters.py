"""Bruker's parameter files: JCAMP-DX records of the form ##$NAME= value."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace

from nusproc.formats.glue import fileio
from nusproc.formats.limits import MAX_PARAMETER_BYTES
from nusproc.formats.raw.parameters import Parameters
from nusproc.formats.text.decode import read_text

_LABEL = re.compile(r"^[ \t]*##\$?([\w.]+)[ \t]*=", re.MULTILINE)


class _AnyCase(Parameters):
    """JCAMP-DX makes no difference between upper and lower case."""

    def values(self, name: str) -> tuple[str, ...]:
        return super().values(name.upper())


class _Records(Mapping[str, tuple[str, ...]]):
    """The values of each record, decoded on demand: few of some hundreds are ever asked for."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts

    def __getitem__(self, name: str) -> tuple[str, ...]:
        return _values(self._texts[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)


def read_parameters(path: Path) -> Parameters:
    """Read acqus, procs or one of their kin."""
    text = read_text(path, "parameter file", MAX_PARAMETER_BYTES)
    _, *parts = _LABEL.split(re.sub(r"\$\$.*", "", text))
    records = _Records(dict(zip(map(str.upper, parts[::2]), parts[1::2], strict=True)))
    parameters = _AnyCase(path, records)
    if not records:
        raise parameters.fault("this is not a Bruker parameter file, or it is empty")
    # Records are in alphabetical order, so a cut file can lack any of them or end inside a number.
    # TD is the last that is needed.
    has_td = "TD" in records and (text.endswith("\n") or list(records)[-1] != "TD")
    if "END" not in records and not has_td:
        raise parameters.fault("the file is cut off before its ##END= line")
    return parameters


def _values(record: str) -> tuple[str, ...]:
    """Give nmrglue one record at a time, because it reads on until a string or array is full.

    It would swallow the records after a damaged one, and never return from a file that is cut.
    """
    first, _, rest = record.partition("\n")
    following = SimpleNamespace(readline=iter([rest]).__next__)
    try:
        _, value = fileio("bruker").parse_jcamp_line(f"##$={first.rstrip()}", following)
    except (StopIteration, ValueError):
        value = first.strip("<> \t")
    values = value if isinstance(value, list) else [value]
    return tuple(str(each).partition("\n")[0] for each in values if each is not None)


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
