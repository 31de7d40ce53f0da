"""Which peaks have a say in the phases. Artefacts have phases and signs of their own."""

import numpy as np

from nusproc.choices.draft import Draft
from nusproc.choices.phasing.first_look import early_lengths
from nusproc.experiments.catalogue import aqueous
from nusproc.model import Array
from nusproc.processing.autophase import Tops

_WATER_PPM = (4.5, 5.0)
# An axial peak lies within so many points of the first look from where it belongs.
_AXIAL_POINTS = 1.5
# Suspects keep their say unless another peak has this share of the clearest one's height.
_OTHERS = 0.05


def voters(draft: Draft, tops: Tops) -> Tops:
    """Return the peaks without ridges, and, if others remain, without axial peaks and water."""
    tops = tops[tops.clear > 1]
    for suspects in (_on_edge, _water, _unmodulated):
        sound = ~suspects(draft, tops)
        enough = max(1.5, _OTHERS * tops.clear.max(initial=0))
        if (tops.clear[sound] > enough).any():
            tops = tops[sound]
    return tops


def shifts(draft: Draft, tops: Tops, k: int) -> Array:
    """Return the ppm of the peaks on one axis."""
    axis = draft.experiment.axes[k]
    centre = 0.5 if axis.centre is None else axis.centre / axis.size
    return axis.carrier_ppm + (centre - tops.position[:, k]) * axis.width_hz / axis.observe_mhz


def _on_edge(draft: Draft, tops: Tops) -> Array:
    """Sign alternation moves what does not evolve to the edge, and drift spreads it from there."""
    reach = np.clip(_AXIAL_POINTS / early_lengths(draft), 0.02, 0.05)
    return (np.abs(tops.position[:, 1:] - 0.5) - (0.5 - reach)).max(axis=1) > 0


def _unmodulated(draft: Draft, tops: Tops) -> Array:
    """Without alternation it stays in the middle of the axis."""
    reach = np.minimum(0.3 / early_lengths(draft), 0.01)
    return (np.abs(tops.position[:, 1:] - 0.5) - reach).min(axis=1) < 0


def _water(draft: Draft, tops: Tops) -> Array:
    """The first look leaves out water at the carrier. This is for a carrier elsewhere."""
    ppm = shifts(draft, tops, 0)
    wet = draft.nuclei[0] == "1H" and aqueous(draft.experiment.solvent)
    return (ppm > _WATER_PPM[0]) & (ppm < _WATER_PPM[1]) & wet
