"""Phases from the tops of peaks.

At the maximum of its magnitude, a symmetric line or multiplet has the phase of its signal at t = 0.
Doubling that angle removes the sign, so negative and folded peaks count like any other. A line
through the doubled angles gives p0 and p1.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nusproc.model import Array, Phase

# Peaks further than this from the fitted phase, in radians, count for little.
_OUTLIER = np.radians(15)
# The phase error of a peak that only just stands above the noise.
_FLOOR_ERROR = np.radians(25)
# From this height on, overlap disturbs a peak's phase more than noise does.
_CLEAR_HEIGHT = 8.0
_SAME_SHIFT = 0.002
# Errors that peaks share do not average out, so all together never say more than so many.
_MOST_VOICES = 40
# Until the peaks show otherwise, they scatter by so many degrees.
_USUAL_SCATTER = 6.0
# The tallest point of a ridge of noise over its lower quartile, by the number of indirect axes.
_RIDGE = {1: 5.0, 2: 3.5, 3: 2.5}


@dataclass(frozen=True, eq=False)
class Tops:
    """Peaks of a hypercomplex spectrum.

    `position` (peak, axis) runs from 0 to 1 along each array axis, and `angle` (peak, axis) is the
    phase in radians, up to a half turn. `values` (peak, 2, 2, ...) hold real and imaginary parts.
    `height` is in units of the lowest that counts as a peak. `clear` is the same for the lowest
    that would count in its own column, which a ridge of t1 noise or of solvent raises.
    """

    position: Array
    angle: Array
    height: Array
    values: Array
    clear: Array

    def __getitem__(self, which: Array) -> Tops:
        return Tops(*(field[which] for field in vars(self).values()))

    @classmethod
    def joined(cls, several: Sequence[Tops]) -> Tops:
        """Return the peaks of several spectra as one set."""
        fields = zip(*(vars(one).values() for one in several), strict=True)
        return cls(*map(np.concatenate, fields))

    @property
    def weight(self) -> Array:
        """How much each peak counts. Noise weighs on weak peaks, and overlap on all alike."""
        tallest = np.sort(self.clear)[::-1]
        cap = max(tallest[:10].min(initial=np.inf), tallest[:3].min(initial=np.inf) / 3)
        # Where peaks are few, the tenth tallest is noise.
        cap = max(cap, min(tallest.max(initial=0), _CLEAR_HEIGHT))
        return np.minimum(self.clear / cap, 1) ** 2

    def along(self, axis: int) -> Angles:
        """Return the phases on one axis. Peaks at one shift share their errors, and their say."""
        position, weight = self.position[:, axis], self.weight
        crowd = (np.abs(position[:, None] - position) < _SAME_SHIFT) @ weight
        weight = weight / np.sqrt(np.maximum(crowd, 1))
        return Angles(position, self.angle[:, axis], weight, _FLOOR_ERROR / self.clear)

    def antiphase(self, axis: int) -> Tops:
        """Take the peaks as unresolved antiphase doublets: slopes of lines, a quarter turn off."""
        angle = self.angle + np.pi / 2 * (np.arange(self.angle.shape[1]) == axis)
        real, imaginary = np.moveaxis(self.values, axis + 1, 0)
        return replace(self, angle=angle, values=np.stack([-imaginary, real], axis + 1))

    def halves_swapped(self, axis: int) -> Tops:
        """Return the peaks as they would be after sign alternation on one axis."""
        shift = 0.5 * (np.arange(self.position.shape[1]) == axis)
        return replace(self, position=(self.position + shift) % 1)

    def signed(self, phases: Sequence[Phase]) -> Array:
        """Return the height of each peak in the real spectrum that these phases give."""
        values = self.values
        for k, phase in enumerate(phases):
            turn = np.radians(phase.p0 + phase.p1 * self.position[:, k])
            values = np.einsum("pi...,ip->p...", values, [np.cos(turn), -np.sin(turn)])
        return values


@dataclass(frozen=True, eq=False)
class Angles:
    """The phases of peaks along one axis, how much each counts, and its error from noise."""

    position: Array
    angle: Array
    weight: Array
    noise: Array

    @property
    def count(self) -> float:
        """The number of equal peaks that would say as much."""
        return float(self.weight.sum() ** 2 / (self.weight @ self.weight))

    def misfit(self, phase: Phase) -> Array:
        """Return what is left of each peak's phase after a correction, within a quarter turn."""
        left = self.angle + np.radians(phase.p0 + phase.p1 * self.position)
        return (left + np.pi / 2) % np.pi - np.pi / 2

    def agreement(self, phase: Phase) -> float:
        """Return 1 if a correction puts all peaks in absorption, and about 0 for random phases."""
        return float(np.average(np.cos(2 * self.misfit(phase)), weights=self.weight))

    def in_phase(self, phase: Phase) -> float:
        """Return the share of the peaks that a correction puts close to absorption."""
        return float(np.average(np.abs(self.misfit(phase)) < _OUTLIER, weights=self.weight))

    def likeness(self, one: Phase, other: Phase) -> float:
        """Return 1 if two corrections do the same to the peaks, and -1 if one inverts them."""
        turn = np.radians(one.p0 - other.p0 + (one.p1 - other.p1) * self.position)
        return float(np.average(np.cos(turn), weights=self.weight))

    def distance(self, one: Phase, other: Phase) -> float:
        """Return by how many degrees two corrections differ at the peaks, but for the sign."""
        return float(np.degrees(np.arccos(min(abs(self.likeness(one, other)), 1))))

    def uncertainty(self, phase: Phase) -> float:
        """Return by how many degrees a fitted phase may well be off, from the scatter of peaks.

        Part of the scatter comes from crowding and uneven line shapes, and does not average out.
        """
        misfit = np.abs(self.misfit(phase))
        scatter = 1.48 * np.quantile(misfit, 0.5, weights=self.weight, method="inverted_cdf")
        scatter = max(scatter, np.average(self.noise, weights=self.weight))
        return float(np.degrees(scatter * (0.3 + 1.5 / np.sqrt(self.count))))

    def scatter(self, phase: Phase) -> float:
        """Return the degrees by which peaks stray from a fit. A few may agree by chance."""
        misfit = np.degrees(np.abs(self.misfit(phase)))
        seen = 1.48 * np.quantile(misfit, 0.5, weights=self.weight, method="inverted_cdf")
        return float(np.sqrt((self.count * seen**2 + 3 * _USUAL_SCATTER**2) / (self.count + 3)))

    def evidence(self, p0: Array, p1: Array, scatter: float) -> Array:
        """Return the log likelihood of each correction, by a distribution that allows outliers."""
        left = self.angle + np.radians(p0[:, None] + p1[:, None] * self.position)
        variance = (np.radians(scatter) ** 2 + self.noise**2).astype(np.float32)
        weight = self.weight / self.weight.sum() * self.count / (1 + self.count / _MOST_VOICES)
        return -2 * np.log1p(np.sin(left.astype(np.float32)) ** 2 / (3 * variance)) @ weight

    def offsets(self, slopes: Array) -> Array:
        """Return the p0 that goes with each p1, by the mean of the doubled angles."""
        doubled = 2 * (self.angle + np.radians(slopes[:, None] * self.position)).astype(np.float32)
        mean = np.arctan2(np.sin(doubled) @ self.weight, np.cos(doubled) @ self.weight)
        return -np.degrees(mean) / 2

    def fit_p0(self, p1: float) -> Phase:
        """Return the best correction with the given p1."""
        return self.refined(Phase(float(self.offsets(np.array([p1]))[0]), p1), None)

    def refined(self, phase: Phase, spread: float | None) -> Phase:
        """Return a close correction that fits better, with p1 free by about `spread` degrees.

        This is reweighted least squares, in which overlapping peaks lose their say.
        """
        design = np.stack([np.ones_like(self.position), self.position], axis=1)
        design = design[:, : 1 if spread is None else 2]
        pull = np.diag([0, (np.degrees(_OUTLIER) / (spread or 1)) ** 2][: design.shape[1]])
        first = phase.p1
        for _ in range(8):
            misfit = self.misfit(phase)
            weight = self.weight / self.weight.max() / (1 + (misfit / _OUTLIER) ** 2) ** 2
            drift = np.radians([0, phase.p1 - first][: design.shape[1]])
            normal = design.T * weight @ design + pull
            step = np.degrees(np.linalg.solve(normal, design.T * weight @ misfit + pull @ drift))
            phase = Phase(float(phase.p0 - step[0]), float(phase.p1 - step[1:].sum()))
        return phase


def find_tops(parts: Array, floor: float, share: float) -> Tops:
    """Find the peaks in a block of columns (2, ..., 2, column, *indirect axes).

    The leading axes hold the real and imaginary parts of each later one. A peak is above `floor`,
    and above `share` of the tallest in its column. Positions on the first axis are in columns.
    """
    axes = parts.ndim // 2
    size = np.sqrt(np.square(parts).sum(axis=tuple(range(axes))))
    tallest = size.max(axis=tuple(range(1, axes)), keepdims=True)
    around = size
    for axis in range(axes):
        around = np.maximum.reduce([np.roll(around, shift, axis) for shift in (-1, 0, 1)])
    found = (size == around) & (size > floor) & (size > share * tallest)
    found[[0, -1]] = False
    index = np.array(np.nonzero(found))
    values = parts[(..., *index)]
    position, angle = np.empty((2, index.shape[1], axes))
    for axis, length in enumerate(size.shape):
        unit = np.eye(axes, dtype=int)[:, [axis]]
        near = [tuple((index + k * unit) % np.array(size.shape)[:, None]) for k in (-1, 0, 1)]
        before, top, after = (np.log(size[at] + 1e-6 * size[near[1]]) for at in near)
        offset = 0.5 * (before - after) / np.minimum(before - 2 * top + after, -1e-9)
        doubled = [_doubled(parts[(..., *at)], axis) for at in near]
        step = np.where(offset > 0, doubled[2] * doubled[1].conj(), doubled[1] * doubled[0].conj())
        # The phase always rises along a peak, since its signal comes after t = 0.
        turn = np.angle(step * np.exp(-2j)) + 2
        angle[:, axis] = (np.angle(doubled[1]) + offset * turn) / 2
        position[:, axis] = (index[axis] + offset) / (length if axis else 1)
    quiet = np.quantile(size.reshape(len(size), -1), 0.25, axis=1)[index[0]]
    clear = size[found] / np.maximum(floor, _RIDGE[axes - 1] * quiet)
    return Tops(position, angle, size[found] / floor, np.moveaxis(values, -1, 0), clear)


def _doubled(values: Array, axis: int) -> Array:
    """Sum the squared complex values of one axis over the other axes' parts: (2, ..., 2, peak)."""
    real, imaginary = np.moveaxis(values.astype(float), axis, 0)
    return np.square(real + 1j * imaginary).sum(axis=tuple(range(real.ndim - 1)))
