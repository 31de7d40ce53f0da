"""Whether a column holds a peak, or only a line that the indirect axes do not modulate."""

import numpy as np

from nusproc.choices.draft import Draft
from nusproc.experiments.identify import NARROW_HZ
from nusproc.experiments.nuclei import homonuclear
from nusproc.model import Array, Quadrature, Topic
from nusproc.processing.baseline import power
from nusproc.processing.hypercomplex import to_signals
from nusproc.processing.quadrature import apply_signs, to_columns


def oscillating(draft: Draft, spectra: Array, surely: bool) -> Array:
    """Mark the columns of the survey (line, plane, component, column) that may hold a peak.

    The others hold t1 noise or an axial line, as water and buffer do. `surely` asks for a clear
    heteronuclear correlation, away from the centre too, where water may lie however it drifts.
    """
    points, indirect = draft.survey.points, draft.experiment.indirect
    strongest = int(np.argmax(np.abs(spectra).sum(axis=(0, 2, 3))))
    values = to_columns(spectra[:, [strongest]], indirect, imaginary=True)
    signals = to_signals(apply_signs(values, points, indirect))[..., 0]
    grid = (points.max(axis=0) + 1) * (2 if len(indirect) < 3 else 1)
    filled = np.zeros((*signals.shape[:2], *grid), np.complex64)
    filled[(..., *points.T)] = signals
    powers = np.square(np.abs(np.fft.fftn(filled, axes=range(2, filled.ndim)))).sum(axis=1)
    powers = powers.reshape(len(powers), -1)
    turns = np.indices(grid).reshape(len(grid), -1).T / grid
    level = (np.log(powers.shape[1]) + (5 if surely else 1.3)) * powers.mean(axis=1)
    if not surely:
        return powers[:, (np.abs(turns - 0.5) * grid > 3.5).any(axis=1)].max(axis=1) > level
    off_axis = np.abs(turns - np.round(2 * turns) / 2) > np.maximum(0.02, 1.5 / grid)
    off_axis &= [not homonuclear(axis, draft.experiment.direct) for axis in indirect]
    return (powers.max(axis=1) > level) & off_axis.any(axis=1)[powers.argmax(axis=1)]


def check_modulation(draft: Draft) -> None:
    """Warn if the lines of a QF 2D only change in height, as in a series of 1D spectra."""
    direct, axis, *more = draft.experiment.axes
    if more or axis.quadrature is not Quadrature.SHARED or axis.width_hz < NARROW_HZ:
        return  # a J-resolved spectrum has its singlets at the centre
    rows = draft.survey.rows
    spectra = (rows if direct.transformed else np.fft.fft(rows))[:, 0, 0]
    profile = power(spectra)
    strong = spectra[:, profile > 4 * np.median(profile)].astype(complex)
    if len(strong) < 4 or not strong.size:
        return
    # The heights of a series are real, so squaring leaves one phase even through an inversion.
    steadiness = np.abs(np.square(strong).sum(axis=0)) / np.square(np.abs(strong)).sum(axis=0)
    if np.quantile(steadiness, 0.1) > 0.6:
        draft.doubt(
            Topic.READING,
            f"No signal oscillates along the {axis.label} axis. If this is a series of 1D "
            "spectra, and not a 2D, that axis of the result has no meaning.",
        )
