"""The kinds of experiment that are known by the name of their pulse program. A kind is a row."""

import re
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Kind:
    """What processing has to know of an experiment. `pattern` is sought in the program's name.

    Every flag is False where it is not known to hold.
    """

    name: str
    pattern: str
    direct_magnitude: bool = False  # couplings leave the direct dimension no absorption mode
    magnitude: bool = False  # no dimension has one, under echo-antiecho selection
    arrayed: bool = False  # a series of 1D spectra
    diagonal: bool = False  # peaks lie where two axes of one nucleus have the same shift
    double_quantum: bool = False  # an indirect axis shows sums of shifts
    j_resolved: bool = False  # an indirect axis shows couplings around 0 Hz, and no shifts
    one_bond: bool = False  # a peak joins a proton and the heteronucleus that it is bound to
    edited: bool = False  # CH2 has the opposite sign to CH and CH3
    antiphase: bool = False  # the lines of a multiplet have opposite signs
    constant_time: bool = False  # the signal does not decay along an indirect axis
    interleaved: int = 0  # the number of experiments that usually share the file; 0 if unknown
    chunks: bool = False  # the rows are pieces of one FID, to be joined end to end
    reason: str = field(default="", compare=False)  # the evidence, as a phrase

    @property
    def description(self) -> dict[str, object]:
        """The name, the evidence and the flags that hold, for JSON."""
        traits = [name for name, value in vars(self).items() if value is True]
        return {"name": self.name, "reason": self.reason or None, "traits": traits}


UNKNOWN = Kind("unknown", "")
# In Bruker's library an HSQC is invi and an HMQC inv4 before 2001; "tr" stands for TROSY.
_HSQC = r"(h[sm]qc|trosy|inv[4i])"
_BACKBONE = (
    r"hn_?c[oa]|cbca_?(co_?)?nh|hbha_?(cbca)?_?(co_?)?nh|hn_?h[ab]"
    r"|(?<![a-z])(tr|g)?(h_?)?cc?_?co_?nh|(?<![a-z])g?hnn"
)
_RELAXATION = (
    r"(h[sm]qc|^invi|^tr)_?(t[12]|tr(?!osy)|rex)|cpmg|[cd]est|[rt]1rho|(n15|15n)_?[rt][12]"
)
# The first row that fits wins, so a special case stands before its family.
KINDS = (
    Kind("1D relaxation series", r"t1ir|^cpmg|^satrec|invrec|(?<![a-z])[rt]1rho", arrayed=True),
    Kind(
        "DOSY",
        r"(?<![a-z])(d?ste|led)(bp)?gp|^diff|(?<![a-z])dosy|^d(bpp|gcs)ste|oneshot|xste",
        arrayed=True,
    ),
    Kind("1D series", r"^zg2d|^stddiff|(?<![a-z])([cd]est|kinetic|nutation)", arrayed=True),
    Kind("J-resolved", r"j[-_]?res|(?<![a-z])(homo?|het)?2dj|(?<!u)serf", j_resolved=True),
    Kind(
        "pure-shift interferogram",
        r"^(?!.*h[sm]qc).*(psyche|pure_?shift|zangger|^reset|^push|^ps1d|(?<![a-z])(if)?zs|1dzs)",
        chunks=True,
    ),
    Kind("in-phase HSQMBC", r"(clip|pip).*(hmbc|h2bc)|sqmbc"),
    Kind("ADEQUATE", r"(?<!in)adeq(?!.*rd|uatead)", direct_magnitude=True, double_quantum=True),
    Kind("refocused ADEQUATE", r"(?<!in)adeq", direct_magnitude=True),
    Kind("H2BC", r"h2bc", direct_magnitude=True),
    Kind("HMBC", r"hmbc|cigar|impeach|^inv4.*lr", direct_magnitude=True),
    Kind("INADEQUATE", r"inad", double_quantum=True, antiphase=True),
    Kind("double-quantum COSY", r"^dqs(?!q)", double_quantum=True, antiphase=True),
    Kind("DQ-SQ correlation", r"dq_?sq|sq_?dq|baba|spc5|(post|pc)_?c?7", double_quantum=True),
    Kind("heteronuclear NOE", r"(hsqc|^invi|^tr)noe(?!sy)|het_?noe", one_bond=True, interleaved=2),
    Kind("IPAP HSQC", r"ipap|hsqc.*gpia", one_bond=True, interleaved=2),
    Kind("HSQC-NOESY-HSQC", rf"{_HSQC}.*[nr]oesy.*{_HSQC}"),
    Kind("NOESY-HSQC", rf"[nr]oesy.*{_HSQC}|^noesy(i[4i]|tr)", diagonal=True, one_bond=True),
    Kind("TOCSY-HSQC", rf"(tocsy|dipsi|mlev).*({_HSQC}|tr.*3d)", diagonal=True, one_bond=True),
    Kind("HSQC-NOESY", r"h[sm]qc.*[nr]oesy|^h[sm]qc(et)?(gp)?[nr]o(?!e)"),
    Kind("HSQC-TOCSY", r"h[sm]qc.*(tocsy|toxy|cosy|dipsi)|^(h[sm]qc|inv[4i])(di|[a-z]*ml)"),
    Kind("HCCH", r"hcch|cch_?tocsy"),
    Kind("triple resonance", _BACKBONE),
    Kind("13C-detected correlation", r"^c_(h|c)[a-z]"),
    Kind("HOESY", r"hoesy"),
    Kind("HETCOR", r"hetcor|^hx(co|dept|inep)|coloc"),
    Kind(
        "edited HSQC",
        r"(hsqc|^invi)_?ed|(?<![a-z])(ed|me|edited|dept)[-_]?hsqc",
        one_bond=True,
        edited=True,
    ),
    Kind(
        "constant-time HSQC",
        r"hsqc[-_]?ct|(?<![a-z])ct[-_]?[cn]?hsqc",
        one_bond=True,
        constant_time=True,
    ),
    Kind("relaxation series", _RELAXATION),
    Kind("TROSY", r"trosy", one_bond=True),
    Kind("sensitivity-enhanced HSQC", r"hsqc[a-z0-9]*si|(?<![a-z])se_?hsqc", one_bond=True),
    Kind("HSQC", r"hsqc|^invi", one_bond=True),
    Kind("SOFAST-HMQC", r"sfhmqc|sofast", one_bond=True),
    Kind("HMQC", r"hmqc|^inv4", one_bond=True),
    Kind("CLIP-COSY", r"clip[-_]?cosy|cosy[-_]?cl(?!ean)", diagonal=True),
    Kind(
        "DQF-COSY",
        r"cosy[a-z]*df(?![a-z]*qf)|cosy[a-z]*mf[a-z]*(ph|tp|st|et|ea)|[dt]qf?.?cosy|cosy.?dqf",
        diagonal=True,
        antiphase=True,
    ),
    Kind(
        "phase-sensitive COSY",
        r"cosy(gp|pr|pp|_)*(ph|tp|st)|(?<![a-z])p?e[._]?cos|^cosyps",
        diagonal=True,
        antiphase=True,
    ),
    Kind("COSY", r"cosy", diagonal=True, magnitude=True),
    Kind("TOCSY", r"tocsy|(?<![a-z])(cl)?mlev|dipsi|hohaha", diagonal=True),
    Kind("EXSY", r"exsy", diagonal=True),
    Kind("NOESY", r"noesy", diagonal=True),
    Kind("ROESY", r"roesy", diagonal=True),
    Kind("spin diffusion", r"darr|pdsd|rfdr|(?<![a-z])cord|cpspindiff", diagonal=True),
)
# Bruker's library names its programs in two-letter codes, among them the mode of a 2D.
_MODE_CODES = {"qf": "qf", "et|ea": "echo-antiecho", "tp": "tppi", "st": "states-tppi"}


def recognise(program: str) -> Kind:
    """Return the kind that a pulse program's name stands for, before the axes are known."""
    return next((kind for kind in KINDS if re.search(kind.pattern, program.lower())), UNKNOWN)


def named(name: str) -> Kind:
    """Return the row of that name."""
    return next(kind for kind in KINDS if kind.name == name)


def refusal(source: object, kind: Kind) -> str:
    """Return why rows that are no increments of an evolution time make no 2D, and what to do."""
    what, remedy = "a series of 1D spectra", "Process it row by row in the spectrometer's software"
    if kind.chunks:
        what = "a pure-shift interferogram (PSYCHE or Zangger-Sterk chunks)"
        remedy = "Join the chunks into one FID with pshift in TopSpin, or its kin in VnmrJ"
    elif kind.name == "DOSY":
        what = "a DOSY (diffusion) series of 1D spectra"
        remedy = "Fit its decays with the spectrometer's DOSY processing"
    return (
        f"{source} is {what}, with no indirect frequency axis to reconstruct. {remedy}. "
        "If it has such an axis, name its mode with --modes."
    )


def mode_in_name(program: str) -> str | None:
    """Return the acquisition mode that a name from Bruker's library spells out."""
    stem = r"^(?:[a-z]*?(?:esy|osy|csy|qc|bc)|mlev|dipsi2|inv[4i]?)|\..*"
    codes = re.sub(stem, "", program.lower())
    return next((mode for code, mode in _MODE_CODES.items() if re.search(code, codes)), None)


def aqueous(solvent: str) -> bool:
    """Whether a sample may be in water. It may, if no solvent is named."""
    names = "[hd]2o|water|urine|plasma|serum|juice|buffer"
    return not solvent or bool(re.search(names, solvent.lower()))
