"""Which measured lines are spoilt: those that the other lines contradict, in most columns.

A "miss" is the mean square of a line's leave-one-out residual. A sound line misses about as its
neighbours do, however well or badly the model fits. A fault of the instrument hits every column,
while solvent, axial peaks and t1 noise are each in a few.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nusproc.analysis.damage.floors import judge_floors
from nusproc.analysis.damage.misses import Misses, filter_misses, model_misses
from nusproc.model import Array
from nusproc.processing.ranks import middle

FEWEST_LINES = 12
MOST_SPOILT = 0.25  # of the lines; beyond that, the sound ones can no longer outvote the rest
_MOST_COLUMNS = 16
_FEWEST_COLUMNS = 5
_NEIGHBOURS = 15
# A line is tried without from the first ratio of its miss to the usual one, and lost from the next.
_SUSPECT, _SPOILT = 3.0, 10.0
# This share of a line's power is a usual miss at least. Sound spectrometers are no steadier.
_UNSTEADY = 0.005
# The first increment may also hold signal too broad to show in any other.
_UNSTEADY_AT_FIRST = 0.025
_ROUNDS = 12


def strongest_columns(profile: Array) -> Array:
    """Return the tops of a power profile: the tallest, and beyond a few only those above noise."""
    padded = np.pad(profile, 1)
    tops = np.flatnonzero((profile > padded[:-2]) & (profile >= padded[2:]))
    tops = tops[np.argsort(-profile[tops], kind="stable")[:_MOST_COLUMNS]]
    loud = profile[tops] > 2 * np.median(profile)
    return tops[: max(_FEWEST_COLUMNS, int(loud.sum()))]


@dataclass(frozen=True, eq=False)
class Inspection:
    """A few strong columns (column, plane, part, line, component), measured at sorted `points`.

    The parts are the real and imaginary ones of the direct dimension. `floors` are the
    `noise_floors` of the FIDs, as (line, plane, 2). `pooled` planes are judged by their sum: the
    signal of IPAP passes to and fro between them, so neither alone is steady.
    """

    columns: Array
    points: Array
    floors: Array | None = None
    pooled: bool = False

    def spoilt(self, known: Array | None = None) -> Array:
        """Mark the spoilt lines, of which some may be `known`."""
        everything = np.ones(len(self.points), bool)
        certain = ~everything if known is None else known
        odd = ~everything
        if self.floors is not None:
            harmless = _UNSTEADY * np.median(self._power.mean(axis=2), axis=0)
            ruined, odd = judge_floors(self.floors, self.points, self._near, harmless)
            certain = certain | ruined
            # So many are odd only where the floor follows a modulated signal, as in IPAP.
            odd &= odd.mean() <= MOST_SPOILT
        if self._uniform and not (certain | odd).any():
            screened = self._ratios(filter_misses(self.columns, self.points), everything)
            if screened.max() < _SUSPECT:
                return certain
        return self._contradicted(certain, odd)

    def _contradicted(self, certain: Array, odd: Array) -> Array:
        """Leave out the worst lines until the rest agree, then take back those that agree too.

        A spoilt line also spoils the prediction of its neighbours, so only the worst go at once.
        Less is needed to condemn a line whose noise is `odd`.
        """
        out, tried, verdict = certain | odd, certain | odd, certain
        for _ in range(_ROUNDS):
            if out.mean() > 2 * MOST_SPOILT:
                break
            ratios = self._ratios(model_misses(self.columns, self.points, ~out), ~out)
            verdict = certain | (out & (ratios > np.where(odd, _SUSPECT, _SPOILT)))
            fresh = np.where(tried, 0, ratios)
            suspects = fresh > max(_SUSPECT, fresh.max() / 2)
            if not suspects.any() and (not verdict.any() or np.array_equal(verdict, out)):
                break
            out = (out if suspects.any() else verdict) | suspects
            tried |= suspects
        return verdict

    def _ratios(self, misses: Misses, sound: Array) -> Array:
        """Return each line's miss over the usual one: in the median column of its worst plane."""
        near = self._near if sound.all() else _nearest(self.points, sound)
        expected = misses.expected + 1e-300
        usual = expected * middle((misses.found / expected)[..., near])
        usual += _UNSTEADY * middle(self._power[..., near])
        usual *= self._loudness(near)
        following = near[0][near[0] > 0][:2]
        usual[..., 0] += _UNSTEADY_AT_FIRST * self._power[..., following].mean(axis=2)
        found = misses.found
        if self.pooled:
            found, usual = (one.sum(axis=1, keepdims=True) for one in (found, usual))
        return np.median(found / (usual + 1e-300), axis=0).max(axis=0)

    def _loudness(self, near: Array) -> Array | float:
        """Return how much more signal each line has than its neighbours, at the same gain.

        The lines of a multiplet come back in step now and then, and such an echo misses by more,
        in proportion. A fault that makes a line louder raises its noise too.
        """
        if self.floors is None:
            return 1.0
        floor = self.floors[..., 0].T
        gain = np.maximum(floor / (middle(floor[:, near]) + 1e-300), 1)
        return np.maximum(self._power / (middle(self._power[..., near]) + 1e-300) / gain, 1)

    @cached_property
    def _uniform(self) -> bool:
        return len(self.points) == math.prod((self.points.max(axis=0) + 1).tolist())

    @cached_property
    def _near(self) -> Array:
        return _nearest(self.points, np.ones(len(self.points), bool))

    @cached_property
    def _power(self) -> Array:
        """The mean square of (column, plane, line)."""
        return np.square(self.columns, dtype=float).mean(axis=(2, 4))


def _nearest(points: Array, among: Array) -> Array:
    """Return (line, neighbour): the marked lines whose signals have decayed about as far."""
    age = (points / (points.max(axis=0) + 1)).sum(axis=1)
    order = np.flatnonzero(among)[np.argsort(age[among], kind="stable")]
    count = min(_NEIGHBOURS * points.shape[1], len(order))
    first = np.clip(np.searchsorted(age[order], age) - count // 2, 0, len(order) - count)
    return order[first[:, None] + np.arange(count)]
