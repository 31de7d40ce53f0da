"""VnmrJ's parameters on an axis: its mode and direction, and the stored phases and window."""

import math
from dataclasses import replace

from nusproc.formats.raw.modes import QUADRATURE
from nusproc.formats.raw.parameters import Parameters
from nusproc.formats.varian.quadrature import is_n_type
from nusproc.model import Axis, Phase, Quadrature, Stored, Window


def described(axis: Axis, procpar: Parameters, number: int, mode: str = "") -> Axis:
    """Complete the direct axis (`number` 0) or the indirect axis of sw1, sw2 or sw3."""
    if number:
        quadrature = QUADRATURE[mode]
        negate = quadrature is Quadrature.SHARED and is_n_type(procpar, number)
        alternate = mode in ("states-tppi", "qseq")
        axis = replace(axis, quadrature=quadrature, mode=mode, alternate=alternate, negate=negate)
    return replace(axis, stored=_stored(procpar, str(number or ""), axis))


def _stored(procpar: Parameters, suffix: str, axis: Axis) -> Stored:
    display = procpar.text(f"dmg{suffix}")
    magnitude = display.startswith(("av", "pwr")) if display else None
    phase = None
    if not magnitude and axis.quadrature is not Quadrature.SHARED and f"rp{suffix}" in procpar:
        # VnmrJ's first-order phase pivots at the right edge, NMRPipe's at the left.
        zero, first = procpar.number(f"rp{suffix}"), procpar.number(f"lp{suffix}", 0)
        phase = Phase(zero + first, 0.0 - first)
    return Stored(phase, magnitude, _window(procpar, suffix, axis))


def _window(procpar: Parameters, suffix: str, axis: Axis) -> Window | None:
    """Translate lb, gf and sb. sb is a quarter period of the sine; a negative one squares it."""
    broadening, gaussian, bell, shift, gaussian_shift = (
        procpar.number(name + suffix, 0) for name in ("lb", "gf", "sb", "sbs", "gfs")
    )
    if gaussian_shift or not (broadening or gaussian > 1e-9 or abs(bell) > 1e-9):
        return None
    gaussian_hz = 2 * math.sqrt(math.log(2)) / (math.pi * gaussian) if gaussian > 1e-9 else 0.0
    if abs(bell) <= 1e-9:
        return Window(power=0.0, exponential_hz=broadening, gaussian_hz=gaussian_hz)
    start, end = ((t - shift) / (2 * abs(bell)) for t in (0, axis.size / axis.width_hz))
    if not 0 <= start < end < 1.05:
        return None
    return Window(start, min(end, 1.0), 2.0 if bell < 0 else 1.0, broadening, gaussian_hz)
