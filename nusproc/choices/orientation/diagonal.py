"""Which reading of a homonuclear axis puts peaks on the diagonal."""

import numpy as np

from nusproc.choices.draft import Draft
from nusproc.choices.orientation.sketch import (
    AS_READ,
    Finding,
    Sketch,
    Turn,
    holds_shifts,
    turns_of,
    wrapped,
)
from nusproc.experiments.nuclei import homonuclear
from nusproc.model import Array

# The two scales may differ by this share of the width, as when only one was calibrated.
_SLACK = 0.008


def may_have_diagonal(draft: Draft, k: int) -> bool:
    """Whether axis k shows the shifts of the detected nucleus."""
    return holds_shifts(draft, k) and homonuclear(draft.experiment.axes[k], draft.experiment.direct)


def line_count(peaks: Sketch) -> int:
    """Return the number of distinct lines of the direct dimension."""
    return len(peaks.apart(0).offsets)


def displacement(peaks: Sketch, k: int) -> float | None:
    """Return the ppm to add to axis k if most lines have a peak beside the diagonal, not on it."""
    lines, width = line_count(peaks), peaks.width(k)
    apart = peaks.axes[0].carrier_ppm - peaks.axes[k].carrier_ppm
    if lines < 5 or np.trace(_matches(peaks, k, AS_READ, apart)) > 0.4 * lines:
        return None
    errors = width * wrapped((peaks.ppm(0) - peaks.ppm(k))[:20] / width)
    hits = [np.trace(_matches(peaks, k, AS_READ, apart - error)) for error in errors]
    return float(errors[np.argmax(hits)]) if max(hits) > 0.8 * lines else None


def on_diagonal(peaks: Sketch, k: int, turn: Turn) -> tuple[float, float]:
    """Return how many lines have a diagonal peak, folded or not, and how many would by chance.

    One scale may be wrongly referenced, so the two carriers are also tried as one frequency.
    """
    apart = peaks.axes[0].carrier_ppm - peaks.axes[k].carrier_ppm
    matches = max((_matches(peaks, k, turn, each) for each in (apart, 0.0)), key=np.trace)
    hits = float(np.trace(matches))
    return hits, float(matches.sum() - hits) / max(1, len(matches) - 1)


def _matches(peaks: Sketch, k: int, turn: Turn, carriers_apart: float) -> Array:
    """Return, from 0 to 1, whether line j has a peak at the shift of line i, as (i, j)."""
    lines, scale = peaks.apart(0).offsets[:, :1], peaks.width(0) / peaks.width(k)
    beside = np.abs(lines - peaks.offsets[:, 0]) < peaks.blur[0]
    expected = lines * scale + carriers_apart / peaks.width(k)
    tolerance = _SLACK + 0.5 * max(peaks.blur[k], peaks.blur[0] * scale)
    miss = wrapped(turn(peaks.offsets[:, k]) - expected) / tolerance
    closeness = np.exp(-np.square(np.square(miss)))
    return (closeness[:, None] * beside).max(axis=2, initial=0)


def judge_by_diagonal(draft: Draft, peaks: Sketch, k: int) -> Finding | None:
    """Return what the diagonal says of axis k, or None if no reading shows one."""
    counts = {turn: on_diagonal(peaks, k, turn) for turn in turns_of(peaks.axes[k])}
    hits = {turn: found for turn, (found, _) in counts.items()}
    ranked = sorted(hits, key=lambda turn: -hits[turn])
    most, chance = counts[ranked[0]]
    # Where the catalogue promises no diagonal, a few peaks may line up by chance.
    least, share = (1.5, 0.4) if draft.kind.diagonal else (2.5, 0.6)
    if most < max(least, share * line_count(peaks)):
        return None
    # Mirrored about water, methyl shifts fall among the amides', but on any line alike.
    telling = most - chance > 0.3 * line_count(peaks)
    if not (telling or draft.kind.diagonal):
        return None
    allowed = tuple(turn for turn in ranked if hits[turn] > 0.7 * most)
    if AS_READ in allowed:
        return Finding((AS_READ,), certain=len(allowed) == 1)
    certain = (telling or len(peaks.axes) == 2) and len(allowed) == 1
    certain &= most > least + 1 and hits[AS_READ] < 0.5 * most
    return Finding(allowed, "its diagonal is out of place", certain)
