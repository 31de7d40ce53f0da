"""Whether to filter out water, and how widely."""

import math

import numpy as np

from nusproc.choices.draft import SOLVENT_PPM, WATER_PPM, Draft, Origin
from nusproc.choices.modulation import oscillating
from nusproc.model import Array
from nusproc.processing.baseline import power


def choose_solvent(draft: Draft) -> None:
    """Choose the half-width of the filter: none, unless water at the carrier is in the way."""
    if draft.settings.solvent is not None:
        return
    axis, hertz = draft.experiment.direct, _filter_width(draft) if draft.on_water else 0.0
    draft.choose_for_run(Origin.DATA, solvent=hertz)
    if hertz:
        draft.notes.append(
            f"Water was filtered out, and with it any peak within {hertz / axis.observe_mhz:.1f} "
            f"ppm of {axis.carrier_ppm:.2f} ppm. --solvent off keeps them."
        )


def water_line(draft: Draft) -> tuple[Array, Array, float]:
    """Return each column's ppm from the carrier and its power, and the power of the water.

    There is no water if the strongest line at the carrier is a peak.
    """
    ppm, spectra = draft.whole_width(0.0)
    offset, profile = np.abs(ppm - draft.experiment.direct.carrier_ppm), power(spectra)
    near = profile * (offset < 1.5 * SOLVENT_PPM)
    top = int(near.argmax())
    peak = oscillating(draft, spectra[..., [top]], surely=True)[0]
    return offset, profile, 0.0 if peak else float(near[top])


def _filter_width(draft: Draft) -> float:
    offset, profile, water = water_line(draft)
    far = offset > WATER_PPM
    # Where peaks may lie under the water, it has to be far the strongest signal.
    if not far.any() or water <= (0.5 if draft.amide else 4) * profile[far].max():
        return 0.0
    # A filter that is narrower than the water line leaves longer tails than it removes.
    flanks = far & (offset < 2 * WATER_PPM)
    unit, rows = SOLVENT_PPM * draft.experiment.direct.observe_mhz, draft.survey.rows
    widths = [float(round(k * unit)) for k in (1, 2, 3)[: 2 + draft.amide]]
    few = rows[:: math.ceil(len(rows) / 32)]
    left = {hz: power(draft.for_a_look(hz)(few))[flanks] for hz in (*widths, 0.0)}
    tails = {hz: np.quantile(powers, 0.25) if len(powers) else 0 for hz, powers in left.items()}
    return next(hz for hz, tail in tails.items() if tail <= 1.15 * min(tails.values()))
