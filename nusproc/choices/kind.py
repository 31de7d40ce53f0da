"""What the data say where the pulse program does not, and what follows for J-resolved spectra."""

from dataclasses import replace

import numpy as np

from nusproc.choices.draft import WATER_PPM, Draft, Origin
from nusproc.errors import UsageError
from nusproc.experiments.catalogue import named, recognise
from nusproc.experiments.identify import NARROW_HZ, centred
from nusproc.experiments.nuclei import homonuclear
from nusproc.model import Array, Quadrature, Topic
from nusproc.processing.fourier import fourier

# A 1H coupling of some hertz has hardly evolved in the first of these stretches, and clearly so
# in the second. Both are given by their start, in seconds.
_EARLY, _LATE, _STRETCH = 0.0, 0.04, 0.016
_CLEAR = 30  # a peak has this many times the median power of its column
_LEAST_PEAKS = 3


def refine_kind(draft: Draft) -> None:
    """Recognise an unknown experiment by its data, and centre and tilt a J-resolved one."""
    direct, first, *more = draft.experiment.axes
    narrow = not more and first.width_hz < NARROW_HZ and homonuclear(direct, first)
    if draft.settings.tilt:
        _require_couplings(draft, narrow)
    if not draft.kind.pattern and not more:
        _doubt_the_mode(draft)
    if not draft.kind.pattern and not more and not direct.transformed:
        if narrow and first.quadrature is Quadrature.SHARED:
            _tell_couplings_from_chunks(draft)
        elif first.quadrature is Quadrature.COMPLEX and draft.nuclei[0] == "1H" != draft.nuclei[1]:
            _find_hmbc(draft)
    if not draft.kind.j_resolved:
        return
    draft.experiment = centred(draft.experiment, draft.kind)
    for k in range(1, len(draft.axes)):
        draft.apply(k)
    if narrow and draft.settings.tilt is None:
        tilted = direct.stored.tilted or first.stored.tilted
        draft.choose_for_run(Origin.SPECTROMETER if tilted else Origin.DEFAULT, tilt=tilted)
        draft.notes.append(
            "The J-resolved spectrum is tilted, as it was in TopSpin. --no-tilt leaves that out."
            if tilted
            else "The J-resolved multiplets are slanted; --tilt turns them upright."
        )


def _require_couplings(draft: Draft, narrow: bool) -> None:
    if not narrow:
        raise UsageError(
            f"--tilt is for homonuclear J-resolved 2D spectra, and {draft.experiment.source} has "
            f"no such axis of under {NARROW_HZ} Hz. Leave it out, or give --no-tilt."
        )
    if not draft.kind.j_resolved:
        draft.kind = replace(named("J-resolved"), reason="--tilt")


def _doubt_the_mode(draft: Draft) -> None:
    """A series may keep the mode of the experiment that it was set up from."""
    program, axis = draft.experiment.pulse_program, draft.experiment.indirect[0]
    kind = recognise(program)
    flat = kind.name == "DOSY" or (kind.chunks and "1d" in program.lower())
    if flat and not draft.settings.read.modes:
        draft.doubt(
            Topic.READING,
            f"The pulse program {program} names a {kind.name} experiment, which has no indirect "
            f"frequency axis, but the parameters say {axis.mode}. If they are right, confirm it "
            f"with --modes {axis.mode}.",
        )


def _tell_couplings_from_chunks(draft: Draft) -> None:
    """From one row to the next, pure-shift chunks advance by each line's shift.

    In a J-resolved spectrum the shifts are refocused, and a multiplet as a whole does not advance.
    """
    direct, axis = draft.experiment.axes
    order = np.argsort(draft.survey.points[:, 0])
    adjacent = np.diff(draft.survey.points[order, 0]) == 1
    if adjacent.sum() < 4:
        return
    spectra = np.fft.fft(draft.survey.rows[order, 0, 0].astype(complex))
    steps = (spectra[1:] * spectra[:-1].conj())[adjacent].sum(axis=0)
    power = np.square(np.abs(spectra)).sum(axis=0)
    strong = power > 10 * np.median(power)
    if not strong.any():
        return
    # The root keeps one tall singlet, which fits either reading, from deciding alone.
    steps = (steps / np.sqrt(power + 1e-300))[strong]
    turns = np.fft.fftfreq(direct.size)[strong] * direct.width_hz / axis.width_hz
    total = np.abs(steps).sum() + 1e-300
    still = steps.sum().real / total
    advancing = np.abs(steps @ np.exp(-2j * np.pi * turns)) / total
    if still > 0.6 and still > advancing + 0.2:
        reason = f"an axis of {axis.width_hz:.0f} Hz along which the shifts do not evolve"
        draft.kind = replace(named("J-resolved"), reason=reason)
    elif advancing > max(still, 0.1) + 0.2:  # couplings spread the lines, so it stays well below 1
        draft.doubt(
            Topic.READING,
            f"Shifts evolve along the {axis.label} axis of only {axis.width_hz:.0f} Hz, as in "
            "pure-shift chunks. If these are, the 2D has no meaning: join them with the "
            "spectrometer's pshift program.",
        )


def _find_hmbc(draft: Draft) -> None:
    """The peaks of an HMBC grow from zero during the FID. Those of an HSQC are there at once."""
    direct = draft.experiment.direct
    early, late = (_power(draft, start) for start in (_EARLY, _LATE))
    if early is None or late is None:
        return
    both = early + late
    rows, columns = both.shape
    peaks = both > _CLEAR * np.median(both, axis=0)
    peaks &= np.abs(np.arange(rows) / rows - 0.5)[:, None] < 0.48  # axial peaks lie on the edge
    if draft.on_water:
        peaks &= np.abs(replace(direct, size=columns).ppm() - direct.carrier_ppm) > WATER_PPM
    for axis, step in ((0, 1), (0, -1), (1, 1), (1, -1)):
        peaks &= both >= np.roll(both, step, axis)
    if peaks.sum() < _LEAST_PEAKS:
        return
    if np.average(late[peaks] > 2 * early[peaks], weights=np.sqrt(both[peaks])) > 0.8:
        draft.kind = replace(named("HMBC"), reason="peaks that grow from zero during the FID")


def _power(draft: Draft, start: float) -> Array | None:
    """Return the 2D power spectrum of one stretch of the FIDs, if they are that long."""
    direct, axis = draft.experiment.axes
    first = round(direct.group_delay + start * direct.width_hz)
    length = round(_STRETCH * direct.width_hz)
    if length < 8 or first + length > direct.size:
        return None
    stretch = draft.survey.rows[:, 0, :, first : first + length]
    spectra = fourier(stretch * np.hanning(length).astype(np.float32), length)
    increments = draft.survey.points[:, 0]
    size = int(increments.max()) + 1
    weights = np.hanning(size + 2)[1:-1] * (1 - 2 * axis.alternate * (np.arange(size) % 2))
    grid = np.zeros((2, length, size), np.complex64)
    for part, values in zip(grid, (spectra.real, spectra.imag), strict=True):
        part[:, increments] = (values[:, 0] + 1j * values[:, 1]).T
    power: Array = np.square(np.abs(fourier(grid * weights, size))).sum(axis=0)
    return power.T
