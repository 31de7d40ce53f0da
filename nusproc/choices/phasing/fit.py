"""The likeliest phase of one axis, given its peaks and what spectrometers usually need.

Scores are logarithms of probabilities. A few peaks can be lined up by almost any p1, so an unusual
one has to earn its cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nusproc.model import Array, Phase
from nusproc.processing.autophase import Angles

# The direct p1 is sought up to four points of delay from zero, and from the stored one.
_SLOPES = np.arange(-1440, 1441, 6.0)
_USUAL_SLOPE, _RARE_SLOPE, _RARE_COST = 60.0, 450.0, 4.0
_INDIRECT_SLOPES = np.arange(-200, 401, 4.0)
# Pulse programs start at zero, half or one dwell time, with a right angle at the carrier.
_START_COSTS = {0.0: 0.0, 180.0: 0.5, 360.0: 4.0}
_ANY_ANGLE_COST, _ANY_START_COST = 2.5, 2.5
_LOOSE_SCATTER = 10.0
# A correction that differs by so many degrees at the peaks, and scores within so much, is a rival.
_RIVAL_DEGREES, _RIVAL_SCORE = 25.0, 1.5


@dataclass(frozen=True)
class Fit:
    """The likeliest correction. It is `ambiguous` if quite another one is nearly as likely."""

    phase: Phase
    ambiguous: bool


def fit_direct(angles: Angles, stored: Phase | None) -> Fit:
    """Return the best correction. Where the peaks leave p1 open, it is near 0 or the stored one."""
    likely = [0.0, stored.p1] if stored and stored.p1 else [0.0]
    slopes = np.concatenate([_SLOPES, *(p1 + _SLOPES[np.abs(_SLOPES) < 450] for p1 in likely[1:])])
    away = _away(slopes, likely)
    cost = 1.2 * np.log1p((away / _USUAL_SLOPE) ** 2) + _RARE_COST * (away > _RARE_SLOPE)
    return _likeliest(angles, angles.offsets(slopes), slopes, cost, refined=True)


def fit_indirect(angles: Angles) -> Fit:
    """Return the best correction, which is what pulse programs aim at unless the peaks object."""
    slopes = np.concatenate([list(_START_COSTS), _INDIRECT_SLOPES])
    other = _ANY_START_COST + np.log1p((_away(_INDIRECT_SLOPES, [0, 180]) / 90) ** 2)
    cost = np.concatenate([list(_START_COSTS.values()), other])
    free = angles.offsets(slopes)
    free[: len(_START_COSTS)] = [angles.fit_p0(p1).p0 for p1 in _START_COSTS]
    square = 90 * np.round((free + slopes / 2) / 90) - slopes / 2
    costs = np.concatenate([cost, cost + _ANY_ANGLE_COST])
    return _likeliest(angles, np.concatenate([square, free]), np.tile(slopes, 2), costs, False)


def conventional(phase: Phase) -> bool:
    """Whether an indirect phase is one that pulse programs aim at."""
    return phase.p1 in _START_COSTS and phase.p0 % 90 == 0


def _away(slopes: Array, likely: Sequence[float]) -> Array:
    return np.abs(slopes[:, None] - np.array(likely)).min(axis=1)


def _likeliest(angles: Angles, p0: Array, p1: Array, cost: Array, refined: bool) -> Fit:
    """How much the peaks say depends on their scatter about a fit that heeds costs little."""
    loose = int(np.argmax(angles.evidence(p0, p1, _LOOSE_SCATTER) - cost / 3))
    scatter = angles.scatter(angles.refined(Phase(p0[loose], p1[loose]), _USUAL_SLOPE))
    score = angles.evidence(p0, p1, scatter) - cost
    best = int(np.argmax(score))
    phase = Phase(float(p0[best]), float(p1[best]))
    close = np.flatnonzero(score > score[best] - _RIVAL_SCORE)
    ambiguous = any(angles.distance(phase, Phase(p0[i], p1[i])) > _RIVAL_DEGREES for i in close)
    return Fit(angles.refined(phase, _USUAL_SLOPE) if refined else phase, ambiguous)
