"""Whether the receiver added a constant to the FIDs, which would make a ridge at the carrier."""

from dataclasses import replace

import numpy as np

from nusproc.choices.draft import Draft, Origin
from nusproc.errors import UsageError
from nusproc.model import Array

_FEWEST_POINTS = 32
_STANDS_OUT = 8.0  # the power at the carrier, over that beside it
_STEADY = 0.1  # of that power: how far two late parts of a constant may differ


def choose_offset(draft: Draft) -> None:
    """Subtract what the ends of the FIDs hold at the carrier, if that neither decays nor turns.

    An offset that is the same in every increment cannot be a peak, and is removed from any data.
    One that drifts is taken from each FID, but only if the receiver is of a kind that has one.
    """
    experiment, asked = draft.experiment, draft.settings.dc_offset
    possible = not experiment.direct.transformed and experiment.direct.size >= _FEWEST_POINTS
    if asked and not possible:
        raise UsageError(
            f"--dc-offset needs whole FIDs, which {experiment.source} does not hold. Leave it out."
        )
    if asked is False or not possible:
        draft.choose_for_run(Origin.DEFAULT, dc_offset=False)
        return
    probes, kinds = _probes(experiment.direct.size), _sign_kinds(draft.survey.points)
    ends = draft.survey.rows @ probes
    shared = np.zeros((2 ** len(experiment.indirect), *ends.shape[1:]), ends.dtype)
    for kind in np.flatnonzero(np.bincount(kinds)):
        alike = ends[kinds == kind]
        shared[kind] = np.median(alike.real, axis=0) + 1j * np.median(alike.imag, axis=0)
    beside = np.median(_power(ends[..., 3:]))
    rest = ends - shared[kinds]
    drifts = (asked or experiment.offset_prone) and _constant(rest, beside)
    # A peak at the carrier leaves a little in the medians, but far more in the rest.
    found = drifts or _constant(shared[kinds], max(beside, np.median(_power(rest[..., 0])) / 8))
    draft.choose_for_run(Origin.DATA, dc_offset=found)
    if not (found or asked):
        return
    all_kinds = _sign_kinds(experiment.schedule.points)

    def read(lines: slice) -> Array:
        rows = experiment.read(lines)
        return rows - (rows @ probes[:, :1] if drifts else shared[all_kinds[lines], ..., :1])

    draft.use(replace(experiment, read=read))
    if not asked:
        draft.notes.append("A DC offset was removed from the FIDs. --dc-offset off keeps it.")


def _probes(size: int) -> Array:
    """Return (point, probe): weights whose sums over a FID tell of its end.

    They give the mean of the last half, those of its two quarters, and the content of the last
    half at two frequencies on either side of the carrier. Bells keep other lines out.
    """
    quarter = size // 4
    probes = np.zeros((size, 7), complex)
    probes[-2 * quarter :, 0] = np.hanning(2 * quarter + 1)[:-1] / quarter
    probes[-2 * quarter : -quarter, 1] = probes[-quarter:, 2] = np.hanning(quarter + 1)[:-1]
    probes[:, 1:3] *= 2 / quarter
    turns = np.outer(np.arange(size) / (2 * quarter), [-3, -2, 2, 3])
    probes[:, 3:] = probes[:, :1] * np.exp(2j * np.pi * turns)
    return probes.astype(np.complex64)


def _sign_kinds(points: Array) -> Array:
    """Number the lines by the parities of their increments, with which the receiver's sign goes."""
    return points % 2 @ (1 << np.arange(points.shape[1]))


def _constant(ends: Array, beside: float) -> bool:
    level = np.median(_power(ends[..., 0]).mean(axis=(1, 2)))
    change = np.median(_power(ends[..., 1] - ends[..., 2]).mean(axis=(1, 2)))
    return bool(level > _STANDS_OUT * beside and change < _STEADY * level + 6 * beside)


def _power(values: Array) -> Array:
    return np.square(np.abs(values), dtype=float)
