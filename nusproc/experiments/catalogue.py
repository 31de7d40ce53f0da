"""The kinds of experiment that are known by the name of their pulse program. A kind is a row."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """What processing has to know of an experiment. `pattern` is sought in the program's name.

    Every flag is False where it is not known to hold.
    """

    name: str
    pattern: str
    direct_magnitude: bool = False  # couplings leave the direct dimension no absorption mode
    magnitude: bool = False  # no dimension has one
    arrayed: bool = False  # a series of 1D spectra
    diagonal: bool = False  # peaks lie where two axes of one nucleus have the same shift
    double_quantum: bool = False  # an indirect axis shows sums of shifts
    j_resolved: bool = False  # an indirect axis shows couplings around 0 Hz, and no shifts
    one_bond: bool = False  # a peak joins a proton and the heteronucleus that it is bound to
    edited: bool = False  # CH2 has the opposite sign to CH and CH3
    antiphase: bool = False  # the lines of a multiplet have opposite signs
    constant_time: bool = False  # the signal does not decay along an indirect axis
    interleaved: int = 0  # the number of experiments that usually share the file; 0 if unknown


UNKNOWN = Kind("unknown", "")
# The first row that fits wins.
KINDS = (
    Kind("1D relaxation series", r"t1ir|^cpmg|^satrec|(?<![a-z])[rt]1rho", arrayed=True),
    Kind("DOSY", r"^(d?ste|led)(bp)?gp|^diff|(?<![a-z])dosy", arrayed=True),
    Kind("1D series", r"^zg2d|^stddiff|(?<![a-z])([cd]est|kinetic|nutation)", arrayed=True),
    Kind("in-phase HSQMBC", r"(clip|pip).*(hmbc|h2bc)|sqmbc"),
    Kind("HMBC", r"hmbc|h2bc|cigar|(?<!in)adeq|^inv4.*lr", direct_magnitude=True),
    Kind("J-resolved", r"jres", j_resolved=True),
    Kind("INADEQUATE", r"inad", double_quantum=True, antiphase=True),
    Kind("heteronuclear NOE", r"(hsqc|^invi|^tr)noe(?!sy)|hetnoe", one_bond=True, interleaved=2),
    Kind("IPAP HSQC", r"ipap|hsqc.*gpia", one_bond=True, interleaved=2),
    Kind("NOESY-HSQC", r"^g?noesy.*(h[sm]qc|tr)", diagonal=True),
    Kind("TOCSY-HSQC", r"^g?(tocsy|dipsi|mlev).*(h[sm]qc|tr)", diagonal=True),
    Kind("HSQC-TOCSY", r"h[sm]qc.*(to[cx]sy|[nr]oesy)|^hsqc(di|.*ml)"),
    Kind("edited HSQC", r"hsqced", one_bond=True, edited=True),
    Kind("constant-time HSQC", r"hsqcct|ct_?hsqc", one_bond=True, constant_time=True),
    Kind("HSQC", r"hsqc|^invi", one_bond=True),
    Kind("HMQC", r"hmqc|^inv4", one_bond=True),
    Kind("TROSY", r"^(b_)?trosy", one_bond=True),
    Kind("DQF-COSY", r"cosy.*(df|ph)|dqf?.?cosy", diagonal=True, antiphase=True),
    Kind("COSY", r"cosy", diagonal=True),
    Kind("TOCSY", r"tocsy|^mlev|^dipsi", diagonal=True),
    Kind("HOESY", r"hoesy"),
    Kind("NOESY", r"noesy|exsy", diagonal=True),
    Kind("ROESY", r"roesy", diagonal=True),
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
