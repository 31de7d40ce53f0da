"""VnmrJ's parameters as axes: nuclei, referencing, quadrature coefficients and phases."""

import math
import re
from dataclasses import replace

import numpy as np

from nusproc.formats.raw.modes import QUADRATURE
from nusproc.formats.raw.parameters import Parameters
from nusproc.model import Array, Axis, Phase, Quadrature, Stored, Window

_NUCLEI = {"sfrq": "tn", "dfrq": "dn", "dfrq2": "dn2", "dfrq3": "dn3"}
_CHANNELS = {"d": "dfrq", "1": "dfrq", "2": "dfrq2", "3": "dfrq3"}  # letters of `axis`
_COEFFICIENTS = {"states": (1, 0, 0, 0, 0, 0, -1, 0), "echo-antiecho": (1, 0, -1, 0, 0, 1, 0, 1)}


def read_axis(procpar: Parameters, number: int, size: int, mode: str = "") -> Axis:
    """Return the direct axis (`number` 0) or the indirect axis of sw1, sw2 or sw3."""
    suffix = str(number or "")
    channel = _channel(procpar, number)
    width, carrier_mhz = procpar.positive(f"sw{suffix}"), procpar.positive(channel)
    observe = procpar.number(f"reffrq{suffix}", carrier_mhz)
    if abs(observe / carrier_mhz - 1) > 0.01:
        observe = carrier_mhz
    if f"rfl{suffix}" in procpar:  # rfp Hz lie rfl Hz from the right edge
        offset = width / 2 - procpar.number(f"rfl{suffix}") + procpar.number(f"rfp{suffix}", 0)
    else:
        offset = (carrier_mhz - observe) * 1e6
    label = re.sub(r"^([A-Za-z]+)([0-9]+)$", r"\2\1", procpar.text(_NUCLEI[channel]))
    axis = Axis(label[:8] or f"F{number}", size, width, observe, offset / observe)
    if number:
        quadrature = QUADRATURE[mode]
        negate = quadrature is Quadrature.SHARED and _is_n_type(procpar, number)
        alternate = mode in ("states-tppi", "qseq")
        axis = replace(axis, quadrature=quadrature, mode=mode, alternate=alternate, negate=negate)
    return replace(axis, stored=_stored(procpar, suffix, axis))


def coefficients(procpar: Parameters, number: int) -> tuple[float, ...]:
    """Return f1coef or its kin: how VnmrJ combines the FIDs of one increment."""
    name = f"f{number}coef"
    try:
        values = tuple(map(float, procpar.text(name).replace(",", " ").split()))
    except ValueError:
        values = (math.nan,)
    if len(values) not in (0, 4, 8) or not all(abs(value) < 1e3 for value in values):
        raise procpar.fault(f"{name} is {procpar.text(name)!r}, not 4 or 8 coefficients")
    return values


def paired_mode(procpar: Parameters, number: int) -> str:
    """Return the mode of an axis with two FIDs an increment: echo and antiecho get mixed."""
    values = coefficients(procpar, number)
    return "echo-antiecho" if any(values[:2]) and any(values[2:4]) and values[4:] else "states"


def pair_matrix(procpar: Parameters, number: int, mode: str) -> Array:
    """Return (component, FID of the pair) for conjugated FIDs.

    The eight coefficients weigh the real and imaginary parts of the two FIDs, first for the real
    and then for the imaginary part in t1.
    """
    kind = "echo-antiecho" if mode == "echo-antiecho" else "states"
    values = coefficients(procpar, number)
    if len(values) != 8 or paired_mode(procpar, number) != kind:
        values = _COEFFICIENTS[kind]
    real, imaginary = np.reshape(values, (2, 2, 2)).transpose(2, 0, 1)
    return (real + 1j * imaginary).astype(np.complex64)


def _is_n_type(procpar: Parameters, number: int) -> bool:
    """Magnitude data are N-type unless their coefficients, as in 1 0 0 -1, say otherwise."""
    values = coefficients(procpar, number)
    return len(values) != 4 or values[0] * values[3] >= values[1] * values[2]


def _channel(procpar: Parameters, number: int) -> str:
    """Return the name of the frequency that an axis was recorded on."""
    if number == 0:
        return "sfrq"
    if (source := procpar.text(f"refsource{number}")) in _NUCLEI:
        return source
    reference = procpar.number(f"reffrq{number}", 0)
    for channel in _NUCLEI:
        if abs(procpar.number(channel, 0) - reference) < 1e-3 * reference:
            return channel
    return _CHANNELS.get(procpar.text("axis")[number : number + 1], "sfrq")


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
