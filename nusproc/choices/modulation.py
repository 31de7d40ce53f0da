"""Whether a column holds a peak, or only a line that the indirect axes do not modulate."""

from __future__ import annotations

import numpy as np

from nusproc.choices.axes import homonuclear
from nusproc.model import Array, Experiment, Quadrature
from nusproc.parallel.direct import survey_points
from nusproc.processing.baseline import power
from nusproc.processing.hypercomplex import to_signals
from nusproc.processing.quadrature import apply_signs, to_columns

# The axis of a J-resolved spectrum is narrower than this, and has its singlets at the centre.
_WIDEST_COUPLING_HZ = 400


def holds_peak(experiment: Experiment, column: Array) -> bool:
    """Tell a heteronuclear correlation from water, in one column (line, plane, component).

    Water is t1 noise, or lies at the centre or the edge of such an axis, however it drifts.
    """
    points, indirect = survey_points(experiment), experiment.indirect
    strongest = int(np.argmax(np.abs(column).sum(axis=(0, 2))))
    values = to_columns(column[:, [strongest], :, None], indirect, imaginary=True)
    signals = to_signals(apply_signs(values, points, indirect))[0, ..., 0]
    grid = (points.max(axis=0) + 1) * (2 if len(indirect) < 3 else 1)
    filled = np.zeros((len(signals), *grid), np.complex64)
    filled[(slice(None), *points.T)] = signals
    powers = np.square(np.abs(np.fft.fftn(filled, axes=range(1, filled.ndim)))).sum(axis=0)
    if powers.max() <= (np.log(powers.size) + 5) * powers.mean():
        return False
    turns = np.array(np.unravel_index(powers.argmax(), powers.shape)) / grid
    off_axis = np.abs(turns - np.round(2 * turns) / 2) > np.maximum(0.02, 1.5 / grid)
    return any(
        off and not homonuclear(axis, experiment)
        for off, axis in zip(off_axis, indirect, strict=True)
    )


def looks_arrayed(experiment: Experiment, rows: Array) -> bool:
    """Whether the lines of a QF 2D only change in height, as in a series of 1D spectra."""
    axis, *more = experiment.indirect
    if more or axis.quadrature is not Quadrature.SHARED or axis.width_hz < _WIDEST_COUPLING_HZ:
        return False
    spectra = (rows if experiment.direct.transformed else np.fft.fft(rows))[:, 0, 0]
    profile = power(spectra)
    strong = spectra[:, profile > 4 * np.median(profile)].astype(complex)
    if len(strong) < 4 or not strong.size:
        return False
    # The heights of a series are real, so squaring leaves one phase even through an inversion.
    steadiness = np.abs(np.square(strong).sum(axis=0)) / np.square(np.abs(strong)).sum(axis=0)
    return bool(np.quantile(steadiness, 0.1) > 0.6)
