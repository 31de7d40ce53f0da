"""How much of the direct dimension to keep, without losing a peak."""

from __future__ import annotations

import math

import numpy as np

from nusproc.choices.axes import nucleus
from nusproc.choices.defaults import (
    SOLVENT_PPM,
    WATER_PPM,
    FindWater,
    Remarks,
    is_amide,
    on_water,
    power_profile,
    whole_width,
)
from nusproc.choices.notation import ALL_PPM
from nusproc.choices.settings import Settings
from nusproc.model import Array, Experiment
from nusproc.processing.baseline import standing_out
from nusproc.processing.fourier import fourier
from nusproc.processing.hypercomplex import to_signals
from nusproc.processing.quadrature import apply_signs, to_columns

_PROTON_PPM = (-1.0, 12.0)


def choose_range(
    experiment: Experiment, settings: Settings, rows: Array, find_water: FindWater, say: Remarks
) -> tuple[float, float]:
    """Leave out the empty side of an amide spectrum, and the empty edges of a 3D or 4D one."""
    if settings.direct.range:
        return settings.direct.range
    axis, amide, axes = experiment.direct, is_amide(experiment), len(experiment.indirect)
    if axis.transformed or not (amide or axes > 1):
        return ALL_PPM
    ppm, peaks = _peak_columns(experiment, settings, rows, find_water)
    if not peaks.any():
        return ALL_PPM
    margin = 0.05 * (ppm[0] - ppm[-1])
    low, high = ppm[peaks].min() - margin, ppm[peaks].max() + margin
    # Peaks too weak to show before reconstruction keep their room, but for 4D, which is too large.
    if axes < 3:
        if nucleus(axis, experiment) != "1H":
            return ALL_PPM
        low, high = min(low, _PROTON_PPM[0]), max(high, _PROTON_PPM[1] if axes > 1 else ppm[0])
    if amide and ppm[peaks].min() > axis.carrier_ppm + WATER_PPM:
        low = max(low, axis.carrier_ppm + WATER_PPM)
    low, high = max(low, ppm[-1]), min(high, ppm[0])
    if high - low > 0.9 * (ppm[0] - ppm[-1]):
        return ALL_PPM
    low, high = math.floor(low * 10) / 10, math.ceil(high * 10) / 10
    say.notes.append(
        f"Only {low:g} to {high:g} ppm is kept in {axis.label}, since no peak shows outside. "
        "--direct-range all keeps everything."
    )
    return low, high


def surroundings(experiment: Experiment, edges: tuple[float, float]) -> tuple[float, float]:
    """Return the range on which phase and baseline are judged, however little of it is kept.

    A narrow cut may hold few peaks and no empty column. For amides the range ends at the water.
    """
    carrier = experiment.direct.carrier_ppm
    if is_amide(experiment) and edges[0] > carrier:
        return min(edges[0], math.floor((carrier + WATER_PPM) * 10) / 10), math.inf
    return ALL_PPM


def _peak_columns(
    experiment: Experiment, settings: Settings, rows: Array, find_water: FindWater
) -> tuple[Array, Array]:
    """Return the ppm of all columns, and mark those with a peak that is not the water line's."""
    axis = experiment.direct
    ppm, profile = power_profile(experiment, settings, rows, settings.solvent or 0.0)
    reach = max(4, round(120 / axis.width_hz * len(ppm)))
    peaks = standing_out(profile, rows.size // rows.shape[-1], reach)
    if on_water(experiment):
        offset, _, water = find_water()
        if water:
            peaks &= (offset > WATER_PPM) | (offset >= 2 * SOLVENT_PPM) & (profile > water)
        upfield = peaks & (ppm < axis.carrier_ppm + WATER_PPM)
        if is_amide(experiment) and upfield.any():
            peaks[upfield] = _modulated(experiment, settings, rows, upfield)
    return ppm, peaks


def _modulated(experiment: Experiment, settings: Settings, rows: Array, wanted: Array) -> Array:
    """Mark the wanted columns, but for those that hold only t1 noise or an axial peak.

    Such are the lines of a buffer. They can be told from peaks in 2D, given enough increments.
    """
    points, (indirect, *more) = experiment.schedule.points, experiment.indirect
    if more or len(rows) < len(points) or len(points) < 32:
        return np.ones(wanted.sum(), bool)
    spectra = whole_width(experiment, settings, rows, settings.solvent or 0.0)[..., wanted]
    columns = apply_signs(to_columns(spectra, [indirect], imaginary=True), points, [indirect])
    signals = np.zeros((*columns.shape[:2], 2 * indirect.size), np.complex64)
    signals[..., points[:, 0]] = to_signals(columns)[..., 0]
    powers = np.square(np.abs(fourier(signals, signals.shape[-1]))).sum(axis=1)
    inner = powers[:, 4:-4]
    return inner.max(axis=1) > (np.log(indirect.size) + 2) * np.mean(powers, axis=1)
