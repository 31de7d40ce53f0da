"""The texts that say what a Bruker experiment is. They may be missing, and are never required."""

import re
from pathlib import Path

from nusproc.formats.raw.modes import SERIES
from nusproc.formats.raw.parameters import Parameters

# Programs with all their includes come to some tens of kilobytes.
_MOST_BYTES = 2**20


def read_program(folder: Path) -> str:
    """Return the text of the pulse program, from the folder or from under pdata."""
    return _first_text(folder, "pulseprogram") or _first_text(folder, "pulseprogram.precomp")


def mode_in_program(text: str) -> str | None:
    """Return the mode that the loops of a 2D's pulse program suggest.

    States-TPPI stands for States too, since the sign of a receiver phase cannot be followed.
    """
    code = re.sub(r";.*", "", text)

    def has(pattern: str) -> bool:
        return bool(re.search(pattern, code))

    if has(r"\bF1EA\b|\bigrad\s+EA\b"):
        return "echo-antiecho"
    if has(r"\bF1PH\b"):
        return "states-tppi"
    if not has(r"\b[id]d\d+\b|\bcaldel\b"):
        return SERIES if has(r"\biv[dcp]\b") else None
    if not has(r"\b[id]p\d+\b"):
        return "qf"
    return "states-tppi" if has(r"\blo\s+to\s+\w+\s+times\s+2\b") else "tppi"


def program_flags(acqus: Parameters) -> tuple[str, ...]:
    """Return the names that ZGOPTNS defines for the pulse program."""
    return tuple(re.findall(r"-D\s*(\w+)", acqus.text("ZGOPTNS")))


def experiment_number(acqus: Path) -> int | None:
    """Return the number in the path that TopSpin notes in acqus, or else the folder's."""
    text = _first_text(acqus.parent, acqus.name)
    noted = re.search(r"^\$\$ .*[/\\](\d{1,9})[/\\]acqus?\s*$", text, re.MULTILINE)
    number = noted[1] if noted else acqus.parent.name
    return int(number) if number.isdecimal() else None


def _first_text(folder: Path, name: str) -> str:
    for path in (folder / name, *sorted(folder.glob(f"pdata/*/{name}"))):
        try:
            if path.is_file():
                with path.open("rb") as file:
                    return "\n".join(file.read(_MOST_BYTES).decode("latin-1").splitlines())
        except OSError:
            continue
    return ""
