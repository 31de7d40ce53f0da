"""The table of nuclei, and which of them an axis shows."""

import re
from collections.abc import Sequence

from nusproc.model import Axis

# IUPAC's frequency of 0 ppm, as a share of that of 1H. For 2H, 13C, 15N and 31P it is against DSS.
FREQUENCY_RATIOS = {
    "1H": 1.0,
    "2H": 0.153506088,
    "13C": 0.251449530,
    "15N": 0.101329118,
    "19F": 0.94094011,
    "31P": 0.404808636,
}
_USUAL = {"H": "1H", "C": "13C", "N": "15N", "F": "19F", "P": "31P"}


def isotope(label: str) -> str | None:
    """Return the isotope that a free label names: HN, N15 and CO are 1H, 15N and 13C."""
    for name in reversed(FREQUENCY_RATIOS):
        if label.upper().startswith((name, name[-1] + name[:-1])):
            return name
    found = re.fullmatch(r"([HCNFP])(?:1|13|15)?[A-Zxyz']?", label)
    return _USUAL[found[1]] if found else None


def nuclei_of(axes: Sequence[Axis]) -> tuple[str, ...]:
    """Return the isotope of each axis of one experiment, from its label or else its frequency."""
    highest = max(axis.observe_mhz for axis in axes)
    return tuple(_nucleus(axis.label.upper(), axis.observe_mhz, highest) for axis in axes)


def homonuclear(one: Axis, other: Axis) -> bool:
    """Whether two axes have the same nucleus."""
    return abs(one.observe_mhz / other.observe_mhz - 1) < 0.01


def _nucleus(label: str, mhz: float, highest: float) -> str:
    if re.match(r".?\d", label) and (named := isotope(label)):
        return named
    if label.startswith("H") or mhz > 0.99 * highest > 350:
        return "1H"
    if mhz >= 0.99 * highest:
        return _USUAL.get(label[:1], label)
    ratios = FREQUENCY_RATIOS.items()
    return next((name for name, ratio in ratios if abs(mhz / highest / ratio - 1) < 0.01), label)
