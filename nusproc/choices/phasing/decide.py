"""Which phases to use: the user's, else stored ones that the data bear out, else fitted ones."""

from nusproc.choices.draft import Draft, Origin
from nusproc.choices.phasing.evidence import Evidence
from nusproc.choices.phasing.finished import Finished
from nusproc.choices.phasing.first_look import first_look
from nusproc.choices.phasing.sign import negative_share, upside_down
from nusproc.choices.phasing.voters import voters
from nusproc.model import Phase, Quadrature, Topic
from nusproc.processing.autophase import Tops

# A fit this close to a stored phase only refines it, so the operator's sign still holds.
_REFINED = 45.0
# From so many degrees on, a phase is plainly wrong.
_WRONG = 20.0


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
    if needed and draft.settings.phasing != "stored":
        tops = voters(draft, first_look(draft))
        finished = Finished(draft, tops)
        for k in needed:
            phases[k] = _choose(draft, k, finished, phases[k])
        if open_axes and len(tops.height) and not any(one.magnitude for one in draft.axes):
            tops = _mend_alternation(draft, tops, open_axes, phases)
            chosen = _sign_is_chosen(draft, tops, guesses, phases)
            if upside_down(draft, tops, tops.signed(phases), chosen):
                phases[open_axes[0]] = _inverted(phases[open_axes[0]])
    for k in needed:
        origin = Origin.SPECTROMETER if axes[k].stored.phase and k in open_axes else Origin.DEFAULT
        p0, p1 = round((phases[k].p0 + 180) % 360 - 180, 1), round(phases[k].p1, 1)
        draft.choose(k, origin if phases[k] == guesses[k] else Origin.DATA, p0=p0, p1=p1)


def _choose(draft: Draft, k: int, finished: Finished, guess: Phase) -> Phase:
    """Return the phase of one axis: the guess, unless the fit is better and may replace it."""
    stored, given = draft.experiment.axes[k].stored.phase, draft.given[k]
    if not len(finished.tops.height):
        if given.p0 is None:
            used = "the stored one is used unchecked" if stored else "none is applied"
            _doubt(draft, k, f"no peak is strong enough, so {used}")
        return guess
    evidence = Evidence(finished, k, guess if stored or given.p0 is not None else None)
    if given.p0 is not None:
        _check_given(draft, k, evidence, guess)
        return guess
    angles, touched = evidence.angles, _touched(draft, k)
    fitted = evidence.best if given.p1 is None else angles.fit_p0(given.p1)
    # A p1 that nobody set must not stay only because the peaks lie close together.
    tenable = stored and (guess.p1 or (touched and not k) or abs(fitted.p1) < 90)
    better = evidence.prefers(fitted, guess)
    # One doubtful phase does not replace another.
    unsure = better and touched and evidence.objection(fitted)
    if better and touched and evidence.divided(fitted, guess):
        unsure = "some peaks ask for another than the stored one"
    kept = bool(tenable and (unsure or not better))
    if touched and not kept:
        draft.notes.append(
            f"The stored phase of {draft.name(k)} is {angles.distance(guess, fitted):.0f} degrees "
            "off at the peaks, so a fitted one is used. --phasing stored keeps it."
        )
    phase = guess if kept else _nearest_sign(evidence, fitted, guess)
    if given.p1 is not None and _check_given(draft, k, evidence, phase):
        return phase
    if cause := unsure or evidence.objection(phase, stored=kept and touched):
        _doubt(draft, k, cause)
    return phase


def _check_given(draft: Draft, k: int, evidence: Evidence, phase: Phase) -> bool:
    """Warn if the data clearly disagree with the user's phase, and say whether they do."""
    best = _nearest_sign(evidence, evidence.best, phase)
    off = evidence.angles.distance(phase, best)
    if off <= _WRONG or not evidence.prefers(best, phase) or evidence.objection(best):
        return False
    option = _option(k)
    draft.doubt(
        Topic.PHASE,
        f"The phase given for {draft.name(k)} is used, but is {off:.0f} degrees off at the peaks. "
        f"The data ask for {option}p0 {(best.p0 + 180) % 360 - 180:.0f} and {option}p1 "
        f"{round(best.p1)} on this axis; without these options the phase is fitted.",
    )
    return True


def _doubt(draft: Draft, k: int, cause: str) -> None:
    draft.doubt(
        Topic.PHASE,
        f"The phase of {draft.name(k)} is doubtful: {cause}. Look at the spectrum, and set "
        f"{_option(k)}p0 and {_option(k)}p1 if it is wrong.",
    )


def _option(k: int) -> str:
    return "--" if k else "--direct-"


def _touched(draft: Draft, k: int) -> bool:
    """Whether somebody set the stored phase."""
    return draft.experiment.axes[k].stored.phase not in (None, Phase())


def _sign_is_chosen(draft: Draft, tops: Tops, guesses: list[Phase], phases: list[Phase]) -> bool:
    near = (tops.along(k).distance(guesses[k], phase) < _REFINED for k, phase in enumerate(phases))
    return draft.given[0].p0 is not None or (_touched(draft, 0) and all(near))


def _mend_alternation(draft: Draft, tops: Tops, open_axes: list[int], phases: list[Phase]) -> Tops:
    """Mend the draft and `phases` where an axis lacks its sign alternation, and move the peaks."""
    axes = draft.experiment.axes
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
    return tops


def _halves_swapped(tops: Tops, phases: list[Phase], k: int) -> bool:
    """After a half-dwell start, a missing alternation gives each half of the axis its own sign."""
    heights, right = tops.signed(phases), tops.position[:, k] >= 0.5
    if abs(phases[k].p1 - 180) > 30 or min(right.sum(), (~right).sum()) < 3:
        return False
    return abs(negative_share(heights[right]) - negative_share(heights[~right])) > 0.8


def _nearest_sign(evidence: Evidence, phase: Phase, other: Phase) -> Phase:
    return _inverted(phase) if evidence.angles.likeness(other, phase) < 0 else phase


def _inverted(phase: Phase) -> Phase:
    return Phase(phase.p0 + 180, phase.p1)
