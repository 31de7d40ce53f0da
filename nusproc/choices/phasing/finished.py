"""Traces through the peaks at the spectrum's full resolution, on which two phases can be compared.

The first look is coarse, so close lines merge in it and shift each other's phases. Here a phase is
judged as an operator would judge it: by the dispersive tails that it leaves.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from nusproc.choices.draft import Draft
from nusproc.choices.phasing.first_look import QUICK
from nusproc.engines.shared.job import plan_job
from nusproc.model import Array, Phase, Quadrature, Window
from nusproc.processing.autophase import Tops
from nusproc.processing.quadrature import apply_signs, to_columns
from nusproc.processing.tails import Traces
from nusproc.processing.transform import Step

_MOST_ROWS = 32
_LEAST_COLUMNS, _MOST_COLUMNS, _MOST_INCREMENTS = 4, 24, 1 << 17
# A trace reaches so far to each side of its peak: in hertz, and in points before zero filling.
_REACH_HZ, _REACH_POINTS = 80.0, 8
# With less contrast, the lines may be so broad that their tails lie further out.
_NARROW_LINES, _BROAD_GAIN = 0.18, 1.5


class Finished:
    """Makes the traces through some `tops`, and reconstructs their columns at most once.

    On the other axes each peak is given its own phase, so an error there does no harm.
    """

    def __init__(self, draft: Draft, tops: Tops) -> None:
        self.draft, self.tops = draft, tops

    def traces(self, k: int, p1: float) -> Traces | None:
        """Return the traces along axis k, if they can be had. `p1` weights the first point."""
        draft, weight = self.draft, self.tops.along(k).weight
        best = self._reconstructed if k else np.argsort(-weight, kind="stable")[:_MOST_ROWS]
        if draft.experiment.shares_unit or not len(best):
            return None
        kernels, step = _kernels(draft, self.tops[best]), _step(draft, k)
        signals = _along(self._columns, kernels, k) if k else _rows(draft, kernels)
        signals[:, 0] *= replace(step, phase=Phase(p1=p1)).first_point / step.first_point
        spectra = step(signals)
        centre = np.round(self.tops.position[best, k, None] * step.size).astype(int)

        def within(reach: float) -> Traces:
            half = max(1, round(min(reach, 0.5) * step.size))
            index = centre + np.arange(-half, half + 1)
            values = np.take_along_axis(spectra, index % step.size, 1)
            return Traces(values, index / step.size, weight[best])

        width = draft.experiment.axes[k].width_hz
        reach = max(_REACH_HZ / width, _REACH_POINTS / _length(draft, k))
        near = within(reach)
        if k or near.contrast(p1) > _NARROW_LINES:
            return near
        far = max(within(3 * reach), within(9 * reach), key=lambda one: one.contrast(p1))
        return far if far.contrast(p1) > _BROAD_GAIN * near.contrast(p1) else near

    @cached_property
    def _reconstructed(self) -> Array:
        """The peaks whose columns are worth completing. A large grid allows few, or none."""
        grid = math.prod(_length(self.draft, k) for k in range(1, len(self.draft.axes)))
        count = min(_MOST_COLUMNS, _MOST_INCREMENTS // grid)
        return np.argsort(-self.tops.weight, kind="stable")[: count * (count >= _LEAST_COLUMNS)]

    @cached_property
    def _columns(self) -> Array:
        """The complete signals (peak, *grid, component) at those peaks."""
        draft, experiment = self.draft, self.draft.experiment
        points, kernels = (
            experiment.schedule.points,
            _kernels(draft, self.tops[self._reconstructed]),
        )
        rows = np.concatenate([block[:, None] @ kernels[0].T for _, block in _fids(draft)])
        columns = apply_signs(to_columns(rows, experiment.indirect), points, experiment.indirect)
        grid = tuple(kernel.shape[1] for kernel in kernels[1:])
        engine = ("zero", {}) if len(points) == math.prod(grid) else ("joint", QUICK)
        return plan_job(columns, points, grid, *engine).solve()[:, 0]


def _length(draft: Draft, k: int) -> int:
    """Return the number of points that were measured, not those that are to be predicted."""
    experiment = draft.experiment
    return int(experiment.schedule.points[:, k - 1].max()) + 1 if k else experiment.direct.size


def _step(draft: Draft, k: int) -> Step:
    axis = draft.experiment.axes[k]
    size = 1 << (2 * _length(draft, k) - 1).bit_length()
    return Step(size, Window(), real=axis.quadrature is Quadrature.REAL, delay=axis.group_delay)


def _kernels(draft: Draft, tops: Tops) -> list[Array]:
    """Return (peak, point) for each axis: what turns a signal into its absorption at that peak."""
    kernels = []
    for k, axis in enumerate(draft.experiment.axes):
        step, length, position = _step(draft, k), _length(draft, k), tops.position[:, [k]]
        if axis.transformed:
            kernels.append((np.round(position * length) == np.arange(length)).astype(np.float32))
            continue
        turns = (position / (1 + step.real) - 0.5) * np.arange(length) - step.delay * position
        angle = (2 * np.pi * (turns % 1) - tops.angle[:, [k]]).astype(np.float32)
        kernels.append(step.weights(length) * (np.cos(angle) + 1j * np.sin(angle)))
    return kernels


def _fids(draft: Draft) -> Iterator[tuple[slice, Array]]:
    """Yield some lines at a time, and their rows (line, component, point) without the solvent."""
    experiment, direct = draft.experiment, draft.direct(draft.axes[0])
    for lines in experiment.line_blocks(experiment.direct.size):
        rows = experiment.read(lines)[:, draft.survey.strongest]
        yield lines, rows if experiment.direct.transformed else direct.filtered(rows)


def _rows(draft: Draft, kernels: list[Array]) -> Array:
    """Return the FID of each peak's row. Gaps in the schedule only add a little of other rows."""
    experiment, points = draft.experiment, draft.experiment.schedule.points
    parts = np.ones((len(kernels[0]), 1, len(points), 1), np.float32)
    for kernel, increments in zip(kernels[1:], points.T, strict=True):
        factor = kernel[:, None, increments, None]
        parts = np.concatenate([parts * factor.real, -parts * factor.imag], axis=-1)
    parts = apply_signs(parts, points, experiment.indirect)[:, 0]
    # A TPPI axis records no sine part.
    absent = sum(_step(draft, k).real << k - 1 for k in range(1, len(kernels)))
    parts = parts[..., np.arange(parts.shape[-1]) & absent == 0]
    return np.sum([np.tensordot(parts[:, lines], rows, 2) for lines, rows in _fids(draft)], axis=0)


def _along(columns: Array, kernels: list[Array], k: int) -> Array:
    """Return each peak's complex signal along indirect axis k."""
    signal = columns[..., None, :]
    # From the last axis down, whose cosine and sine parts are the two halves of the components.
    for j in range(len(kernels) - 1, 0, -1):
        cosine, sine = np.split(signal, 2, axis=-1)
        if j == k:
            signal = np.concatenate([cosine, sine], axis=-2)
        else:
            pairs = np.moveaxis(cosine + 1j * sine, j, 1)
            signal = np.einsum("pn...,pn->p...", pairs, kernels[j]).real
    return signal[..., 0, 0] + 1j * signal[..., 1, 0]
