"""Which way up a spectrum is shown. The phases of the peaks leave that open."""

import numpy as np

from nusproc.choices.draft import Draft
from nusproc.choices.phasing.voters import shifts
from nusproc.experiments.catalogue import UNKNOWN
from nusproc.experiments.nuclei import homonuclear
from nusproc.model import Array
from nusproc.processing.autophase import Tops

# 1H ppm, 13C ppm, and how strongly a peak there speaks for CH or CH3 (+) or for CH2 (-).
_GROUPS = (
    ((6.2, 11.0), (100, 210), 3.0),  # aromatic and aldehyde CH
    ((5.0, 6.2), (120, 150), 2.0),  # olefinic CH; the carbon of =CH2 lies below 120 ppm
    ((4.2, 6.0), (88, 104), 1.0),  # anomeric CH
    ((3.0, 5.5), (70, 88), 0.7),  # CH on oxygen
    ((3.2, 4.1), (50, 58), 0.7),  # methoxy groups and alpha carbons
    ((-1.0, 2.6), (0, 18), 2.0),  # methyl groups
    ((-1.0, 1.1), (18, 30), 1.5),
    ((1.1, 2.6), (18, 22), 0.5),
    ((1.3, 3.0), (23, 45), -0.7),  # chains and rings
    ((3.3, 4.6), (60, 67), -0.5),  # CH2 on oxygen
)
_CLEAR_VOTE = 1.0


def negative_share(heights: Array) -> float:
    """Return the share of the signal that is negative."""
    return float(np.abs(heights[heights < 0]).sum() / (np.abs(heights).sum() or 1))


def upside_down(draft: Draft, tops: Tops, heights: Array, chosen: bool) -> bool:
    """Whether to invert a spectrum whose peaks have these heights.

    A sign that was `chosen` is kept, unless it turns a whole heteronuclear spectrum over.
    """
    direct, *indirect = draft.experiment.axes
    # No one tall line decides.
    votes = np.sign(heights) * np.sqrt(tops.weight)
    negative = negative_share(votes)
    if chosen:
        hetero = not any(homonuclear(axis, direct) for axis in indirect)
        return hetero and not draft.kind.edited and negative_share(heights) > 0.9
    mixed = 0.1 < negative < 0.9
    if (diagonal := _on_diagonal(draft, tops)).any():
        inverted, made = negative_share(heights[diagonal]) > 0.5, "the diagonal was"
    elif (mixed or draft.kind.edited) and abs(vote := _ch_vote(draft, tops, votes)) > _CLEAR_VOTE:
        inverted, made = vote < 0, "those at the shifts of CH and CH3 groups were"
    else:
        inverted, made, mixed = negative > 0.5, "most signal was", 0.2 < negative < 0.8
    if mixed and not direct.transformed:
        draft.notes.append(
            f"There are peaks of both signs, and {made} made positive. Adding 180 to "
            "--direct-p0 inverts the spectrum."
        )
    return inverted


def _on_diagonal(draft: Draft, tops: Tops) -> Array:
    """Mark the diagonal peaks. In an unknown experiment they have to hold much of the signal."""
    direct, *indirect = draft.experiment.axes
    marked = np.zeros(len(tops.height), bool)
    for k, axis in enumerate(indirect, 1):
        if homonuclear(axis, direct):
            apart = np.abs(shifts(draft, tops, k) - shifts(draft, tops, 0))
            marked |= apart < 0.01 * axis.width_hz / axis.observe_mhz
    return marked & (draft.kind.diagonal or tops.height[marked].sum() > 0.3 * tops.height.sum())


def _ch_vote(draft: Draft, tops: Tops, votes: Array) -> float:
    """Return how strongly the shifts say that CH and CH3 are up in an edited 13C HSQC.

    Editing is often a switch that the program's name does not show.
    """
    kind = draft.kind
    possible = (
        kind.edited or kind.name == UNKNOWN.name or (kind.one_bond and not kind.constant_time)
    )
    if not possible or tuple(draft.nuclei) != ("1H", "13C"):
        return 0.0
    proton, carbon = shifts(draft, tops, 0), shifts(draft, tops, 1)
    return sum(
        odds
        * float(
            votes[(proton > h[0]) & (proton <= h[1]) & (carbon > c[0]) & (carbon <= c[1])].sum()
        )
        for h, c, odds in _GROUPS
    )
