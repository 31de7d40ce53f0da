"""Which reading of a heteronuclear axis puts the peaks where such peaks are known to lie."""

import numpy as np

from nusproc.choices.draft import Draft
from nusproc.choices.orientation.sketch import (
    AS_READ,
    Finding,
    Sketch,
    Turn,
    holds_shifts,
    turns_of,
)
from nusproc.experiments.shifts import (
    AMIDE_NH,
    BACKBONE_C,
    BESIDE_AMIDE_H,
    ONE_BOND_CH,
    REMOTE_CH,
    Spread,
)
from nusproc.model import Array

# The share of peaks that may lie anywhere: artefacts, and shifts that no table knows.
_STRAYS = 0.05
# Referencing may be off by this many ppm, at a price in the logarithm of the likelihood.
_MISREFERENCED, _PRICE = 2.7, 2.0
# Logarithms of likelihood ratios: for a warning, for a correction, and over the next best turn.
_LIKELY, _CERTAIN, _CLEAR = 6.0, 15.0, 6.0
# Fewer peaks are no protein, and no sample of its typical spread.
_LEAST_TYPICAL = 20
_LEAST_AT_EDGES = 10
# The 1H and 15N shifts of amides rise together by at least so many standard errors.
_RISING = 2.5


def judge_by_shifts(draft: Draft, peaks: Sketch, k: int) -> Finding | None:
    """Return what the known spread of shifts says of axis k, or None if it says nothing."""
    if not holds_shifts(draft, k):
        return None
    turns = turns_of(peaks.axes[k])
    spreads, cause = _spreads(draft, peaks.apart(0, k), k)
    peaks = peaks.apart(*{0, k, *(partner for _, partner in spreads)})
    if not spreads or not len(peaks.offsets):
        return _crowded_edges(peaks, k)
    scores = {turn: max(_score(peaks, k, turn, *one) for one in spreads) for turn in turns}
    best, second, *_ = ranked = sorted(turns, key=lambda turn: -scores[turn])
    gain, count = scores[best] - scores[AS_READ], _votes(peaks).sum()
    typical = all(spread.typical for spread, _ in spreads)
    if scores[best] < (-0.1 if typical else 0.1) * count:
        return None
    if gain < _LIKELY or gain < 0.12 * count:
        confirmed = best == AS_READ and scores[best] - scores[second] >= _LIKELY
        return Finding((AS_READ,), certain=True) if confirmed else None
    allowed = tuple(turn for turn in ranked if scores[best] - scores[turn] < _CLEAR)
    # To be overruled, the reading must be absurd, and not merely the less likely one.
    absurd = gain >= _CERTAIN and scores[AS_READ] < -0.5 * count
    if spreads[0][0] is AMIDE_NH and gain >= _CERTAIN and scores[best] > 0.2 * count:
        # Labelling by residue type can move the centre of the amides, but cannot tilt them.
        absurd |= _rise(peaks, k, best) > _RISING and _rise(peaks, k, AS_READ) < 0
    # Over several bonds, or in an unknown experiment, too much is possible to be sure.
    one_bond = draft.kind.one_bond and len(peaks.axes) == 2
    known = one_bond or typical
    return Finding(allowed, cause, absurd and known and len(allowed) == 1)


def _spreads(draft: Draft, peaks: Sketch, k: int) -> tuple[list[tuple[Spread, int]], str]:
    """Return the spreads that axis k may follow, each with its partner axis, and the complaint."""
    nuclei = draft.nuclei
    protons = [j for j, nucleus in enumerate(nuclei) if nucleus == "1H"]
    protein = draft.amide and len(peaks.offsets) >= _LEAST_TYPICAL
    bonds = (ONE_BOND_CH,) if draft.kind.one_bond and len(nuclei) == 2 else (ONE_BOND_CH, REMOTE_CH)
    cause = "its peaks lie at 13C shifts that do not go with their 1H shifts"
    spreads = []
    if nuclei[k] == "15N" and protein:
        spreads = [(AMIDE_NH, 0)]
        cause = "backbone, glycine and side-chain amides are not in their usual places"
    elif nuclei[k] == "13C" and draft.amide and protons == [0]:
        spreads = [(spread, 0) for spread in BACKBONE_C if protein]
        cause = "its peaks are not at the usual shifts of a protein's carbons"
    elif nuclei[k] == "13C" and not draft.amide:
        spreads = [(spread, j) for spread in bonds for j in protons]
        if draft.on_water and not draft.kind.one_bond:  # perhaps a plane of an HNCA or its like
            spreads += [(spread, 0) for spread in BACKBONE_C]
    elif nuclei[k] == "1H" and protein:
        spreads = [(spread, 0) for spread in BESIDE_AMIDE_H]
        cause = "its peaks are not at the usual shifts of a protein's protons"
    elif nuclei == ("13C", "1H"):
        spreads = [(spread, 0) for spread in bonds]
        cause = "its peaks lie at 1H shifts that do not go with their 13C shifts"

    def applies(spread: Spread, partner: int) -> bool:
        carrier = peaks.axes[partner if nuclei[partner] == "13C" else k].carrier_ppm
        return spread.carriers[0] <= carrier <= spread.carriers[1]

    return [(spread, j) for spread, j in spreads if applies(spread, j)], cause


def _score(peaks: Sketch, k: int, turn: Turn, spread: Spread, partner: int) -> float:
    """Return the log likelihood of the shifts on axis k, given those on the partner axis.

    It is 0 for an even spread. A peak may be folded, so a narrow axis tells little.
    """
    share, *columns = np.transpose(spread.clusters)
    proton = peaks.axes[k].observe_mhz > 2 * peaks.axes[partner].observe_mhz
    given, own = (columns[2:], columns[:2]) if proton else (columns[:2], columns[2:])
    weights = share * _normal(peaks.ppm(partner), *given)
    # A peak that belongs to no cluster has no say.
    unknown = 1e-3 * (share / given[1]).max()
    total, width = weights.sum(axis=1) + unknown, peaks.width(k)
    reach = min(8, int(np.ceil(60 / width)))
    errors = np.array([0, -1, 1]) * _MISREFERENCED * spread.typical
    shifts = peaks.ppm(k, turn) + errors[: 1 + 2 * spread.typical, None]
    folded = shifts + width * np.arange(-reach, reach + 1)[:, None, None]
    density = (width * (weights * _normal(folded, *own)).sum(axis=(0, 3)) + unknown) / total
    each = np.log(_STRAYS + (1 - _STRAYS) * density)
    if not spread.typical:
        # A rare cluster is nearly as good as a common one.
        return float(np.minimum(each[0], 1) @ _votes(peaks))
    return float((each.sum(axis=1) - _PRICE * (errors != 0)).max())


def _rise(peaks: Sketch, k: int, turn: Turn) -> float:
    """Return the rank correlation of axis k with the direct one, in standard errors."""
    ranks = np.argsort(np.argsort([peaks.ppm(0), peaks.ppm(k, turn)]))
    return float(np.asarray(np.corrcoef(ranks))[0, 1] * np.sqrt(len(peaks.offsets)))


def _votes(peaks: Sketch) -> Array:
    """Weak peaks count for less: they may be artefacts, or come through several bonds."""
    return np.minimum(1, peaks.heights / (0.05 * peaks.heights[0]))


def _normal(values: Array, means: Array, deviations: Array) -> Array:
    distances = (values[..., None] - means) / deviations
    return np.exp(-0.5 * np.square(distances)) / (np.sqrt(2 * np.pi) * deviations)


def _crowded_edges(peaks: Sketch, k: int) -> Finding | None:
    """Nobody puts the carrier in a wide gap, with the peaks running over both edges."""
    offsets, swapped = peaks.offsets[:, k], Turn(alternate=True)
    if len(offsets) < _LEAST_AT_EDGES or swapped not in turns_of(peaks.axes[k]):
        return None
    outer = min(np.mean(offsets > 0.38), np.mean(offsets < -0.38))
    if outer < 0.15 or np.mean(np.abs(offsets) < 0.25) > 0.1:
        return None
    return Finding((swapped,), "its peaks crowd at both edges and leave the middle empty")
