"""The kinds of experiment that are known by the name of their pulse program. A kind is a row."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """What processing has to know of an experiment. `pattern` is sought in the program's name.

    With `direct_magnitude`, couplings leave the direct dimension no absorption mode. An `arrayed`
    experiment is a series of 1D spectra.
    """

    name: str
    pattern: str
    direct_magnitude: bool = False
    arrayed: bool = False


UNKNOWN = Kind("unknown", "")
# The first row that fits wins.
KINDS = (
    Kind("1D relaxation series", r"t1ir|^cpmg|^satrec|(?<![a-z])[rt]1rho", arrayed=True),
    Kind("DOSY", r"^(d?ste|led)(bp)?gp|^diff|(?<![a-z])dosy", arrayed=True),
    Kind("1D series", r"^zg2d|^stddiff|(?<![a-z])([cd]est|kinetic|nutation)", arrayed=True),
    Kind("in-phase HSQMBC", r"(clip|pip).*(hmbc|h2bc)|sqmbc"),
    Kind("HMBC", r"hmbc|h2bc|cigar|adeq", direct_magnitude=True),
)
# Bruker's library names its programs in two-letter codes, among them the mode of a 2D.
_MODE_CODES = {"qf": "qf", "et|ea": "echo-antiecho", "tp": "tppi", "st": "states-tppi"}


def recognise(program: str) -> Kind:
    """Return the kind of experiment that a pulse program's name stands for."""
    return next((kind for kind in KINDS if re.search(kind.pattern, program.lower())), UNKNOWN)


def mode_in_name(program: str) -> str | None:
    """Return the acquisition mode that a name from Bruker's library spells out."""
    stem = r"^(?:[a-z]*?(?:esy|osy|csy|qc|bc)|mlev|dipsi2|inv[4i]?)|\..*"
    codes = re.sub(stem, "", program.lower())
    return next((mode for code, mode in _MODE_CODES.items() if re.search(code, codes)), None)


def aqueous(solvent: str) -> bool:
    """Whether a sample may be in water. It may, if no solvent is named."""
    names = "[hd]2o|water|urine|plasma|serum|juice|buffer"
    return not solvent or bool(re.search(names, solvent.lower()))
