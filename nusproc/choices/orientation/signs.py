"""Put a mirrored axis or a missing sign alternation right, or warn of it."""

from nusproc.choices.draft import Draft, Origin
from nusproc.choices.orientation.diagonal import (
    displacement,
    judge_by_diagonal,
    line_count,
    may_have_diagonal,
)
from nusproc.choices.orientation.sketch import AS_READ, Finding, Sketch, Turn, sketch
from nusproc.choices.orientation.spread import judge_by_shifts
from nusproc.model import Axis, Topic

# With so many lines, an experiment that has a diagonal must show it.
_LINES_FOR_A_DIAGONAL = 5


def check_signs(draft: Draft) -> None:
    """Test the direction and the alternation of each indirect axis on the peaks."""
    peaks, axes = sketch(draft), range(1, len(draft.axes))
    # Homonuclear axes come first: their shifts are evidence for the others.
    for k in sorted(axes, key=lambda k: not may_have_diagonal(draft, k)):
        finding = judge(draft, peaks, k)
        if finding and finding.turns[0] != AS_READ:
            if not _correct_or_warn(draft, k, finding):
                continue
            peaks = peaks.turned(k, finding.turns[0])
        if may_have_diagonal(draft, k):
            _check_place(draft, peaks, k)


def alternation_refuted(draft: Draft) -> bool:
    """Whether the peaks ask for the recorded alternation back, where a fresh draft has another."""
    recorded, axes = draft.experiment.axes, range(1, len(draft.axes))
    for k in axes:
        draft.apply(k)
    changed = (k for k in axes if draft.experiment.axes[k].alternate != recorded[k].alternate)
    findings = (judge(draft, sketch(draft), k) for k in changed)
    return any(finding and finding.turns[0].alternate for finding in findings)


def judge(draft: Draft, peaks: Sketch, k: int) -> Finding | None:
    """Return what the peaks say of axis k, or None if they leave it open."""
    if may_have_diagonal(draft, k):
        finding = judge_by_diagonal(draft, peaks, k)
        if finding or len(peaks.axes) == 2:
            return finding
    return judge_by_shifts(draft, peaks, k)


def _check_place(draft: Draft, peaks: Sketch, k: int) -> None:
    """Warn of a diagonal that is displaced in a way that no sign explains, or is missing."""
    found = judge_by_diagonal(draft, peaks, k) is not None
    expected = draft.kind.diagonal and len(draft.axes) == 2
    if (found or expected) and (error := displacement(peaks, k)):
        carrier = _spelled(draft, k, f"{peaks.axes[k].carrier_ppm + error:.2f}")
        draft.doubt(
            Topic.AXES,
            f"The diagonal lies {abs(error):.2f} ppm off along {draft.name(k)}: one of the two "
            f"scales is wrong. If the direct one is right, give --carrier {carrier}.",
        )
    elif expected and not found and line_count(peaks) >= _LINES_FOR_A_DIAGONAL:
        draft.doubt(
            Topic.AXES,
            f"This kind of experiment has a diagonal, but none is found however {draft.name(k)} is "
            "turned. Check that axis's --carrier, its width and --modes.",
        )


def _correct_or_warn(draft: Draft, k: int, finding: Finding) -> bool:
    """Return whether the axis was turned. A sign that the user chose never is."""
    axis, turn = draft.experiment.axes[k], finding.turns[0]
    changes = _changes(axis, turn)
    chosen = [f"--{name}" for name in changes if getattr(draft.given[k], name) is not None]
    fault = {
        Turn(negate=True): "mirrored",
        Turn(alternate=True): "shifted by half its width",
        Turn(True, True): "mirrored and shifted by half its width",
    }[turn]
    if finding.certain and not chosen:
        undo = _options(draft, k, {name: not value for name, value in changes.items()})
        draft.notes.append(
            f"As recorded, {draft.name(k)} is {fault}: {finding.cause}. That was put right; "
            f"{undo} undoes it."
        )
        draft.choose(k, Origin.DATA, **changes)
        return True
    remedies = ", or else ".join(_options(draft, k, _changes(axis, one)) for one in finding.turns)
    kept = f" Your {' and '.join(chosen)} was kept." if chosen else ""
    draft.doubt(
        Topic.AXES,
        f"{draft.name(k)} {'is' if finding.certain else 'may be'} {fault}: {finding.cause}.{kept} "
        f"Check a peak that you know, and try {remedies}.",
    )
    return False


def _changes(axis: Axis, turn: Turn) -> dict[str, bool]:
    return {name: not getattr(axis, name) for name, changed in vars(turn).items() if changed}


def _options(draft: Draft, k: int, values: dict[str, bool]) -> str:
    switches = {name: _spelled(draft, k, "on" if on else "off") for name, on in values.items()}
    return " ".join(f"--{name} {value}" for name, value in switches.items())


def _spelled(draft: Draft, k: int, value: str) -> str:
    """Spell a value for axis k as an option's list, with the other axes left open."""
    return ",".join(value if j == k else "auto" for j in range(1, len(draft.axes)))
