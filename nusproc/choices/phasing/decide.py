"""Which phases to use: the user's, else stored ones that the data bear out, else fitted ones."""

import numpy as np

from nusproc.choices.draft import Draft, Origin
from nusproc.choices.phasing.first_look import first_look
from nusproc.experiments.nuclei import homonuclear
from nusproc.model import Array, Phase, Quadrature, Topic
from nusproc.processing.autophase import Angles, Tops

# Corrections that differ by fewer degrees at the peaks make the same spectrum to the eye.
_SAME = 2.5
# A fit this close to a stored phase only refines it, so the operator's sign still holds.
_REFINED = 15.0
_DOUBTFUL_AGREEMENT = 0.6
_DOUBTFUL_ERROR = 15.0


def choose_phases(draft: Draft) -> None:
    """Choose a p0 and a p1 for every axis that is shown in absorption."""
    axes = draft.experiment.axes
    first = int(axes[0].transformed or draft.experiment.shares_unit)
    needed = [k for k in range(first, len(axes)) if not draft.axes[k].magnitude]
    open_axes = [k for k in needed if draft.given[k].p0 is None]
    phases = [one.phase for one in draft.given]
    for k in open_axes:
        if stored := axes[k].stored.phase:
            phases[k] = Phase(stored.p0, stored.p1 if draft.given[k].p1 is None else phases[k].p1)
    guesses = list(phases)
    if open_axes and draft.settings.phasing != "stored":
        _check_phases(draft, first_look(draft), open_axes, phases)
    for k in needed:
        origin = Origin.SPECTROMETER if axes[k].stored.phase and k in open_axes else Origin.DEFAULT
        p0, p1 = round((phases[k].p0 + 180) % 360 - 180, 1), round(phases[k].p1, 1)
        draft.choose(k, origin if phases[k] == guesses[k] else Origin.DATA, p0=p0, p1=p1)


def _check_phases(draft: Draft, tops: Tops, open_axes: list[int], phases: list[Phase]) -> None:
    """Mend `phases` on the open axes, and the draft where an axis lacks its sign alternation."""
    axes, guesses = draft.experiment.axes, list(phases)
    for k in open_axes:
        phases[k] = _choose(draft, k, tops.along(k), phases[k])
    if not len(tops.height) or any(one.magnitude for one in draft.axes):
        return
    for k in open_axes:
        unsure = k and draft.experiment.format == "NMRPipe" and not axes[k].alternate
        free = axes[k].quadrature is Quadrature.COMPLEX and draft.given[k].alternate is None
        if unsure and free and _halves_swapped(tops, phases, k):
            tops = tops.halves_swapped(k)
            phases[k] = Phase(phases[k].p0 + phases[k].p1 / 2, phases[k].p1)
            draft.choose(k, Origin.DATA, alternate=True)
            draft.doubt(
                Topic.AXES,
                f"The peaks of {draft.name(k)} change sign at the carrier, as States-TPPI "
                "data do whose header lacks the mark, so sign alternation was applied. Check the "
                "ppm values; --alternate off undoes it.",
            )
    stored = axes[0].stored.phase not in (None, Phase()) and all(
        tops.along(k).distance(guesses[k], phases[k]) < _REFINED for k in open_axes
    )
    if _upside_down(draft, tops.signed(phases), stored or draft.given[0].p0 is not None):
        phases[open_axes[0]] = _inverted(phases[open_axes[0]])


def _upside_down(draft: Draft, heights: Array, chosen: bool) -> bool:
    """A sign that the user chose is kept, unless it turns a whole heteronuclear spectrum over."""
    negative, (direct, *indirect) = _negative_share(heights), draft.experiment.axes
    if chosen:
        return negative > 0.9 and not any(homonuclear(axis, direct) for axis in indirect)
    if 0.2 < negative < 0.8 and not direct.transformed:
        draft.notes.append(
            "There are peaks of both signs, and most signal was made positive. Adding 180 to "
            "--direct-p0 inverts the spectrum."
        )
    return negative > 0.5


def _choose(draft: Draft, k: int, angles: Angles, guess: Phase) -> Phase:
    """Return the phase of one axis: the stored guess if it is as good as the fit."""
    axis, given = draft.experiment.axes[k], draft.given[k]
    option = "--direct-" if k == 0 else "--"
    doubt = f"The phase of {draft.name(k)} is doubtful"
    remedy = f"Look at the spectrum, and set {option}p0 and {option}p1 if it is wrong."
    if not len(angles.weight):
        used = "the stored one is used unchecked" if axis.stored.phase else "none is applied"
        draft.doubt(Topic.PHASE, f"{doubt}: no peak is strong enough, so {used}. {remedy}")
        return guess
    touched = axis.stored.phase not in (None, Phase())
    if given.p1 is not None:
        fitted = angles.fit_p0(given.p1)
    elif k == 0:
        fitted = angles.fit(np.arange(-450, 451, 3.0), [0.0, guess.p1], 120)
    else:
        fitted = _fit_indirect(angles)
    error, distance = angles.uncertainty(fitted), angles.distance(guess, fitted)
    kept = bool(axis.stored.phase) and distance < _SAME + error
    kept &= (k == 0 and touched) or abs(guess.p1 - fitted.p1) < 90
    if touched and not kept:
        draft.notes.append(
            f"The stored phase of {draft.name(k)} is {distance:.0f} degrees off at the peaks, so "
            "a fitted one is used. --phasing stored keeps it."
        )
    phase = guess if kept else _inverted(fitted) if angles.likeness(guess, fitted) < 0 else fitted
    if angles.agreement(phase) < _DOUBTFUL_AGREEMENT or error > _DOUBTFUL_ERROR:
        draft.doubt(Topic.PHASE, f"{doubt}: its peaks disagree. {remedy}")
    return phase


def _fit_indirect(angles: Angles) -> Phase:
    """Prefer what pulse programs aim at: a start at zero or half a dwell, and right angles."""
    usual = max(
        (angles.fit_p0(p1) for p1 in (0.0, 180.0)),
        key=lambda phase: angles.agreement(phase) - 0.02 * bool(phase.p1),
    )
    free = angles.fit(np.arange(-200, 401, 4.0), [0.0, 180.0], 120)
    error = angles.uncertainty(free)
    clear = angles.count >= 4 and angles.agreement(free) > 0.8
    if clear and angles.distance(usual, free) > 2 * _SAME + error:
        return free
    square = 90 * round(usual.p0 / 90)
    off, doubt = usual.p0 - square, 1.5 + min(error, 12)
    return Phase(square + (off - doubt**2 / off if abs(off) > doubt else 0), usual.p1)


def _halves_swapped(tops: Tops, phases: list[Phase], k: int) -> bool:
    """After a half-dwell start, a missing alternation gives each half of the axis its own sign."""
    heights, right = tops.signed(phases), tops.position[:, k] >= 0.5
    if abs(phases[k].p1 - 180) > 30 or min(right.sum(), (~right).sum()) < 3:
        return False
    return abs(_negative_share(heights[right]) - _negative_share(heights[~right])) > 0.8


def _inverted(phase: Phase) -> Phase:
    return Phase(phase.p0 + 180, phase.p1)


def _negative_share(heights: Array) -> float:
    return float(np.abs(heights[heights < 0]).sum() / (np.abs(heights).sum() or 1))
