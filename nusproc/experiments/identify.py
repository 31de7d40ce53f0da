"""Which kind an experiment is, from its pulse program's name and text, its axes and its flags.

A name is easily wrong: programs are copied and changed. So a row of the catalogue counts only if
the axes are such as that kind has.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from nusproc.experiments.catalogue import KINDS, UNKNOWN, Kind, named
from nusproc.experiments.noah import noah_modules
from nusproc.experiments.nuclei import homonuclear, nuclei_of
from nusproc.model import Experiment, Quadrature

# An axis of couplings or of pure-shift chunks is narrower than this. One of 1H shifts is wider.
NARROW_HZ = 400
_WIDEST_HETERONUCLEAR_J_HZ = 1200
_HEADING_LINES = 8
# How Bruker's library describes the programs that it does not name in their comments.
_DESCRIPTIONS = {
    "homonuclear j-resolved": "J-resolved",
    "via dipolar coupling": "NOESY",
    "homonuclear hartman": "TOCSY",
    "2d heteronuclear noe": "HOESY",
    "correlation via double inept": "HSQC",
    "diffusion measurement": "DOSY",
}
_PLAIN_HSQCS = ("HSQC", "sensitivity-enhanced HSQC")


def identify(experiment: Experiment) -> Kind:
    """Return the kind, with its evidence as `reason`, or UNKNOWN."""
    program = experiment.pulse_program
    heading = _heading(experiment.program_text)
    for kind in _candidates(experiment, program, heading):
        if kind.pattern == UNKNOWN.pattern or _fits(kind, experiment):
            return _adapted(kind, experiment)
    return UNKNOWN


def centred(experiment: Experiment, kind: Kind) -> Experiment:
    """Put 0 Hz in the middle of an axis of couplings, which the spectrometer gives a shift."""
    if not kind.j_resolved:
        return experiment
    narrowest = min(experiment.indirect, key=lambda axis: axis.width_hz)
    axes = (replace(a, carrier_ppm=0.0) if a is narrowest else a for a in experiment.indirect)
    return replace(experiment, indirect=tuple(axes))


def _candidates(experiment: Experiment, program: str, heading: list[str]) -> Iterator[Kind]:
    """Yield what the evidence suggests, the strongest first."""
    if modules := noah_modules(program):
        yield _module(experiment, modules)
    if "noah" not in program.lower():
        yield from _rows(program, f"the name of the pulse program, {program}")
    if "noah" in " ".join([program, *heading]).lower():  # its comments name every module
        if modules := noah_modules(" ".join(heading)):
            yield _module(experiment, modules)
        return
    for line in heading:
        reason = f'the comment "{line[:60]}" in the pulse program'
        # Only a title counts: a sentence may name the experiments that this one is not.
        if len(line.split()) <= 3:
            yield from _rows("_".join(line.split()).replace("-", "_"), reason)
        for phrase, name in _DESCRIPTIONS.items():
            if phrase in line.lower():
                yield replace(named(name), reason=reason)


def _rows(name: str, reason: str) -> Iterator[Kind]:
    return (replace(k, reason=reason) for k in KINDS if re.search(k.pattern, name.lower()))


def _heading(text: str) -> list[str]:
    """Return the comments that open a program, before its first include or statement."""
    lines: list[str] = []
    for line in map(str.strip, text.splitlines()):
        if line.startswith(";$") or ".incl" in line or line[:1] not in ("", ";", "#"):
            break
        if line.startswith(";") and (words := line.strip("; \t")[:200]):
            lines.append(words)
    return lines[:_HEADING_LINES]


def _module(experiment: Experiment, modules: list[tuple[str, str]]) -> Kind:
    """Tell which module of a NOAH supersequence a split folder holds."""
    nucleus = nuclei_of(experiment.axes)[1]
    possible = {
        place: named(name) if name else UNKNOWN
        for place, (on, name) in enumerate(modules, 1)
        if not name or (on == nucleus and _fits(named(name), experiment))
    }
    if narrow := {n: kind for n, kind in possible.items() if kind.j_resolved or kind.chunks}:
        possible = narrow
    # The splitting program puts the modules of experiment 7 into 7001, 7002 and so on.
    thousands, place = divmod(experiment.acquired_as or 0, 1000)
    source = f"the NOAH program {experiment.pulse_program}"
    if thousands and possible.get(place, UNKNOWN) != UNKNOWN:
        reason = f"module {place} of {source}, as the experiment number says"
        return replace(possible[place], reason=reason)
    kinds = list(dict.fromkeys(possible.values()))
    if len(kinds) == 1 and kinds != [UNKNOWN]:
        return replace(kinds[0], reason=f"the only module of {source} that has such axes")
    if not kinds or UNKNOWN in kinds:
        return UNKNOWN
    return Kind(
        " or ".join(kind.name for kind in kinds),
        UNKNOWN.pattern,
        diagonal=all(kind.diagonal for kind in kinds),
        one_bond=all(kind.one_bond for kind in kinds),
        reason=f"the modules of {source} that have such axes",
    )


def _fits(kind: Kind, experiment: Experiment) -> bool:
    """Whether the axes are such as this kind has."""
    direct, first, *more = axes = experiment.axes
    alike = [homonuclear(one, other) for one, other in combinations(axes, 2)]
    unmodulated = not more and first.quadrature is Quadrature.SHARED
    if kind.arrayed:
        return unmodulated
    if kind.chunks:
        return unmodulated and first.width_hz < NARROW_HZ
    if kind.j_resolved:
        proton = nuclei_of(axes)[0] in ("1H", "19F")
        widest = NARROW_HZ if proton else _WIDEST_HETERONUCLEAR_J_HZ
        return any(axis.width_hz < widest for axis in experiment.indirect)
    if experiment.format == "Varian":  # whose record of the indirect nuclei is often stale
        return True
    if kind.one_bond or kind.direct_magnitude:
        return not all(alike)
    if kind.diagonal:
        return any(alike)
    return not kind.double_quantum or homonuclear(direct, first)


def _adapted(kind: Kind, experiment: Experiment) -> Kind:
    """Take in what the flags and the axes say of this one experiment."""
    flags, nuclei = experiment.program_flags, nuclei_of(experiment.axes)
    if kind.name in _PLAIN_HSQCS:
        if "EDIT" in flags and ("13C" in nuclei or experiment.format == "Varian"):
            kind = replace(named("edited HSQC"), reason=f"{kind.reason}, with editing on")
        elif "CT" in flags:
            kind = replace(named("constant-time HSQC"), reason=f"{kind.reason}, with CT on")
    if kind.diagonal and kind.one_bond:  # a plane of such a 3D has one or the other
        alike = [homonuclear(one, other) for one, other in combinations(experiment.axes, 2)]
        kind = replace(kind, diagonal=any(alike), one_bond=not all(alike))
    if kind.magnitude and experiment.indirect[0].mode not in ("echo-antiecho", "qf"):
        return replace(named("phase-sensitive COSY"), reason=f"{kind.reason}, and its mode")
    return kind
