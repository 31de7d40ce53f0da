"""What a simulated sample holds: the axes of typical protein experiments, and random peaks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import RandomState

from nusproc.experiments.nuclei import FREQUENCY_RATIOS
from nusproc.model import Array, Axis, Peak


@dataclass(frozen=True)
class Region:
    """An axis's usual settings, and where a protein's peaks lie on it."""

    nucleus: str
    carrier_ppm: float
    width_ppm: float
    mean_ppm: float
    spread_ppm: float
    line_width_hz: float


AMIDE = Region("1H", 4.7, 12.0, 8.3, 0.7, 16.0)
NITROGEN = Region("15N", 118.0, 34.0, 120.0, 5.0, 8.0)
CARBONYL = Region("13C", 176.0, 14.0, 176.0, 2.0, 14.0)
ALPHA = Region("13C", 55.0, 32.0, 57.0, 4.5, 30.0)
USUAL_REGIONS = (AMIDE, NITROGEN, CARBONYL, ALPHA)
_OTHER_REGIONS = (
    Region("2H", 4.7, 12.0, 4.7, 2.0, 10.0),
    Region("19F", -120.0, 20.0, -120.0, 3.0, 30.0),
    Region("31P", 0.0, 10.0, 0.0, 1.5, 10.0),
)
_SIDE_CHAIN_SHARE, _GLYCINE_SHARE = 0.07, 0.08
_MARGIN = 0.04  # of an axis's width: peaks keep this far from its edges
NUCLEI = [n for n in FREQUENCY_RATIOS if n in {r.nucleus for r in USUAL_REGIONS + _OTHER_REGIONS}]


def observe_mhz(nucleus: str, field_mhz: float) -> float:
    """Return a nucleus's frequency. Its ratio is rounded, as in the sample data."""
    return field_mhz * round(FREQUENCY_RATIOS[nucleus], 6)


def region_of(nucleus: str, place: int) -> Region:
    """Return the settings for a nucleus on the axis at `place`, where 0 is the direct one."""
    choices = (USUAL_REGIONS[place], *USUAL_REGIONS, *_OTHER_REGIONS)
    return next(region for region in choices if region.nucleus == nucleus)


def random_peaks(axes: Sequence[Axis], count: int, seed: int) -> list[Peak]:
    """Return peaks spread as a folded protein's are, with some weak and some broad ones."""
    random = RandomState(seed)  # whose stream is the same in every version of NumPy
    regions = [region_of(axis.label, place) for place, axis in enumerate(axes)]
    shifts = np.array([random.normal(r.mean_ppm, r.spread_ppm, count) for r in regions]).T
    if regions == [AMIDE, NITROGEN]:
        _add_landmarks(shifts, random)
    for column, axis, region in zip(shifts.T, axes, regions, strict=True):
        reach = (0.5 - _MARGIN) * axis.width_hz / axis.observe_mhz
        outside = np.abs(column - axis.carrier_ppm) > reach
        if abs(region.mean_ppm - axis.carrier_ppm) > reach:
            outside[:] = True
        column[outside] = axis.carrier_ppm + random.uniform(-reach, reach, outside.sum())
    broadening = random.lognormal(0, 0.2, (count, 1)) * random.lognormal(0, 0.1, shifts.shape)
    widths = broadening * [region.line_width_hz for region in regions]
    heights = np.where(
        random.random_sample(count) < 0.15,
        random.uniform(0.1, 0.3, count),
        random.uniform(0.5, 1, count),
    )
    rows = zip(
        shifts.round(3).tolist(), heights.round(3).tolist(), widths.round(1).tolist(), strict=True
    )
    return [Peak(tuple(p), h, tuple(w), f"P{n}") for n, (p, h, w) in enumerate(rows, 1)]


def with_rates(peaks: Sequence[Peak], longest: float, seed: int) -> list[Peak]:
    """Give the peaks that have no rate one that leaves 5 to 37% of them at the longest delay."""
    rates = RandomState([seed, len(peaks)]).uniform(1, 3, len(peaks)) / longest
    return [
        replace(peak, rate=float(f"{rate:.4g}")) if peak.rate is None else peak
        for peak, rate in zip(peaks, rates, strict=True)
    ]


def _add_landmarks(shifts: Array, random: RandomState) -> None:
    """Move some peaks of a 15N HSQC to the glycines' band, and some to the NH2 groups' pairs."""
    pairs, glycines = (int(share * len(shifts)) for share in (_SIDE_CHAIN_SHARE, _GLYCINE_SHARE))
    shifts[: 2 * pairs, 0] = random.normal([7.55, 6.85] * pairs, 0.15)
    shifts[: 2 * pairs, 1] = random.normal(112.0, 1.3, pairs).repeat(2)
    shifts[2 * pairs : 2 * pairs + glycines, 1] = random.normal(108.5, 2.2, glycines)
