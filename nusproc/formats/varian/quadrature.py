"""How the two FIDs of an increment are combined: by f1coef and its kin, or as the data show."""

import math
import re

import numpy as np

from nusproc.errors import DataError
from nusproc.formats.raw.fids import FidFile
from nusproc.formats.raw.layout import Layout
from nusproc.formats.raw.parameters import Parameters
from nusproc.model import Array, Doubt, Topic

_STATES = (1, 0, 0, 0, 0, 0, -1, 0)
# Which FID is the echo depends on the sequence. The adiabatic library and BioPack agree, and the
# older gradient sequences have it the other way round.
_USUAL_DIRECTION = re.compile(r"gc?2?H[A-Z0-9]+AD|g[NC]f?h[sm]qc|gh[a-z_]*(n|nh|c[oab]+)[A-Z]?$")
_OTHER_DIRECTION = re.compile(r"gH(SQC|M[QB]C)(TOXY)?$")
# One kind of modulation must be so many times as strong as noise would make it, and as the other.
_ABOVE_NOISE, _CLEAR = 1.6, 2.0
_SOLVENT_SHARE = 0.07  # of the width, on each side of the carrier
_LINES, _POINTS, _COLUMNS = 96, 1024, 32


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


def is_n_type(procpar: Parameters, number: int) -> bool:
    """Magnitude data are N-type unless their coefficients, as in 1 0 0 -1, say otherwise."""
    values = coefficients(procpar, number)
    return len(values) != 4 or values[0] * values[3] >= values[1] * values[2]


def sample_pairs(fids: FidFile, layout: Layout, bit: int) -> Array:
    """Return spectra (FID of the pair, other component, line, column), the earliest line first.

    `bit` is the axis's place among those with two FIDs. The columns are those that vary most
    from line to line, away from the solvent.
    """
    rows = layout.rows[np.argsort(layout.lines.sum(axis=1), kind="stable")[:_LINES], 0].T
    second = np.arange(len(rows)) >> bit & 1
    rows = np.stack([rows[second == 0], rows[second == 1]])
    try:
        data = fids.read(rows.ravel())[:, :_POINTS].astype(complex)
    except DataError:  # Reported when the data are read in earnest.
        data = np.zeros((rows.size, 2), complex)
    points = data.shape[1]
    # The window's rise takes the wings off a solvent line and flattens the baseline.
    window = np.cos(np.linspace(0, np.pi / 2, points)) * np.minimum(
        np.arange(1, points + 1) / 16, 1
    )
    away = np.abs(np.fft.fftfreq(points)) > _SOLVENT_SHARE
    spectra = np.fft.fft(data * window)[:, away].reshape(*rows.shape, -1)
    return spectra[..., np.argsort(spectra.var(axis=2).sum(axis=(0, 1)))[-_COLUMNS:]]


def shown_mode(pairs: Array) -> str | None:
    """Return the mode that the pairs A, B clearly have, if any."""
    states, echoes = _constancy(pairs)
    if max(states, echoes) < _ABOVE_NOISE / math.sqrt(pairs.shape[1] * pairs.shape[2]):
        return None
    if echoes > _CLEAR * states:
        return "echo-antiecho"
    return "states" if states > _CLEAR * echoes else None


def _constancy(pairs: Array) -> tuple[float, float]:
    """Return the shares of the power that AA + BB and 2AB keep when summed over the lines.

    The first is constant for cosine and sine parts, and the second for echo and antiecho. The other
    one oscillates, as do noise and the products of different peaks. Another axis drops out with
    one pairing of its components: alike for States, crosswise for echo and antiecho.
    """
    a, b = pairs - pairs.mean(axis=2, keepdims=True)
    power = (np.abs(a) ** 2 + np.abs(b) ** 2).sum(axis=(0, 1)) + 1e-30
    partners = [np.arange(len(a)) ^ flips for flips in range(len(a))]

    def kept(products: list[Array]) -> float:
        shares = (np.abs(each.sum(axis=(0, 1))) / power for each in products)
        return max(float(np.average(share, weights=np.sqrt(power))) for share in shares)

    return kept([a * a[k] + b * b[k] for k in partners]), kept([2 * a * b[k] for k in partners])


def checked_mode(
    procpar: Parameters, number: int, pairs: Array, notes: list[str], doubts: list[Doubt]
) -> str:
    """Return the mode that the coefficients state or, where there are none, that the data show."""
    name, stated, shown = f"f{number}coef", paired_mode(procpar, number), shown_mode(pairs)
    program = procpar.text("seqfil")
    if len(coefficients(procpar, number)) == 8:
        if shown not in (None, stated):
            text = (
                f"{name} in procpar combines the FIDs as {stated}, but they look like {shown}. If "
                f"every peak has a mirror image, give --modes {shown}."
            )
            doubts.append(Doubt(Topic.READING, text))
        return stated
    if shown == "echo-antiecho":
        notes.append(
            f"{name} in procpar is empty, but the FIDs are echo and antiecho, and were combined "
            "as such (--modes changes that)."
        )
        if not _USUAL_DIRECTION.match(program):
            text = (
                f"Without {name}, nothing tells which FID is the echo, so the axis of sw{number} "
                "may be mirrored. If it is, give --negate on; if not, --negate off."
            )
            doubts.append(Doubt(Topic.AXES, text, settled_by=("negate",)))
    elif shown is None and program.startswith("g"):
        text = (
            f"{name} in procpar is empty, and the data do not show whether {program} selects by "
            "gradients. If every peak has a mirror image, give --modes echo-antiecho."
        )
        doubts.append(Doubt(Topic.READING, text))
    return shown or stated


def pair_matrix(procpar: Parameters, number: int, mode: str, pairs: Array) -> Array:
    """Return (component, FID of the pair) for conjugated FIDs.

    The eight coefficients weigh the real and imaginary parts of the two FIDs, first for the real
    and then for the imaginary part in t1.
    """
    kind = "echo-antiecho" if mode == "echo-antiecho" else "states"
    values = coefficients(procpar, number)
    if len(values) != 8 or paired_mode(procpar, number) != kind:
        values = _STATES
        if kind == "echo-antiecho":
            # The cosine part is the combination that is large at the first increment.
            first, second = pairs[:, :, 0]
            sign = 1 if np.vdot(first, second).real > 0 else -1
            turn = 1 if _OTHER_DIRECTION.match(procpar.text("seqfil")) else -1
            values = (1, 0, sign, 0, 0, turn, 0, -turn * sign)
    real, imaginary = np.reshape(values, (2, 2, 2)).transpose(2, 0, 1)
    return (real + 1j * imaginary).astype(np.complex64)
