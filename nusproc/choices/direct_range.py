"""How much of the direct dimension to keep, without losing a peak."""

import math

from nusproc.choices.draft import SOLVENT_PPM, WATER_PPM, Draft, Origin
from nusproc.choices.modulation import oscillating
from nusproc.choices.settings.notation import ALL_PPM
from nusproc.choices.solvent import water_line
from nusproc.model import Array
from nusproc.processing.baseline import power, standing_out

_PROTON_PPM = (-1.0, 12.0)


def choose_range(draft: Draft) -> None:
    """Leave out the empty side of an amide spectrum, and the empty edges of a 3D or 4D one."""
    if not draft.axes[0].range:
        draft.choose(0, Origin.DATA, range=_edges(draft))


def _edges(draft: Draft) -> tuple[float, float]:
    axis, amide, axes = draft.experiment.direct, draft.amide, len(draft.experiment.indirect)
    if axis.transformed or not (amide or axes > 1):
        return ALL_PPM
    ppm, peaks = _peak_columns(draft)
    if not peaks.any():
        return ALL_PPM
    margin = 0.05 * (ppm[0] - ppm[-1])
    low, high = ppm[peaks].min() - margin, ppm[peaks].max() + margin
    # Peaks too weak to show before reconstruction keep their room, but for 4D, which is too large.
    if axes < 3:
        if draft.nuclei[0] != "1H":
            return ALL_PPM
        low, high = min(low, _PROTON_PPM[0]), max(high, _PROTON_PPM[1] if axes > 1 else ppm[0])
    if amide and ppm[peaks].min() > axis.carrier_ppm + WATER_PPM:
        low = max(low, axis.carrier_ppm + WATER_PPM)
    low, high = max(low, ppm[-1]), min(high, ppm[0])
    if high - low > 0.9 * (ppm[0] - ppm[-1]):
        return ALL_PPM
    low, high = math.floor(low * 10) / 10, math.ceil(high * 10) / 10
    draft.notes.append(
        f"Only {low:g} to {high:g} ppm is kept in {axis.label}, since no peak shows outside. "
        "--direct-range all keeps everything."
    )
    return low, high


def _peak_columns(draft: Draft) -> tuple[Array, Array]:
    """Return the ppm of all columns, and mark those with a peak that is not the water line's."""
    axis, survey = draft.experiment.direct, draft.survey
    ppm, spectra = draft.whole_width(draft.settings.solvent or 0.0)
    profile, reach = power(spectra), max(4, round(120 / axis.width_hz * len(ppm)))
    peaks = standing_out(profile, spectra[..., 0].size, reach)
    if draft.on_water:
        offset, _, water = water_line(draft)
        if water:
            peaks &= (offset > WATER_PPM) | (offset >= 2 * SOLVENT_PPM) & (profile > water)
        upfield = peaks & (ppm < axis.carrier_ppm + WATER_PPM)
        # The lines of a buffer can be told from peaks in 2D, given enough increments.
        telling = len(draft.axes) == 2 and survey.whole and len(spectra) >= 32
        if draft.amide and telling and upfield.any():
            peaks[upfield] = oscillating(draft, spectra[..., upfield], surely=False)
    return ppm, peaks
