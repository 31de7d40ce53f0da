"""The peak list of a spectrum or a series."""

import numpy as np

from nusproc.analysis.peaks.evidence import gather
from nusproc.analysis.peaks.maxima import slabs
from nusproc.analysis.peaks.probability import probabilities
from nusproc.model import LIKELY, Array, Peak, Spectrum

_CERTAIN = 3.0  # standard errors between zero and a height that is beyond doubt


def is_doubtful(height: float, error: float) -> bool:
    """Whether a height is so near zero, for its standard error, that it may be an artefact."""
    return bool(abs(height) < _CERTAIN * error)


def find_peaks(
    spectrum: Spectrum,
    uncertainty: Spectrum | Array | None = None,
    level: float | None = None,
    min_probability: float = 0.0,
) -> list[Peak]:
    """Return the peaks of both signs, the tallest first, with positions between the points.

    A height is the spectrum's value at the peak's tallest point. Given the standard error of every
    point, peaks get error bars. Each has a probability of being a resonance of its own, and is
    `doubtful` if that is not high, or if its bar leaves room for an artefact.

    A series is picked in its strongest plane. Each peak is then listed once for every plane, under
    one label, with the plane's number (from 1) as the last entry of `ppm`.
    """
    errors = uncertainty.data if isinstance(uncertainty, Spectrum) else uncertainty
    series = spectrum.axes[0].mode == "series"
    planes, axes = _planes(spectrum.data, series), spectrum.axes[series:]
    spreads = None if errors is None else _planes(errors, series)
    chosen = int(np.argmax([_energy(plane) for plane in planes])) if series else 0
    evidence = gather(planes[chosen], axes, spreads[chosen] if spreads else None, level)
    if evidence is None:
        return []
    chances = probabilities(evidence)
    kept = chances >= min_probability
    tops, chances = evidence.tops[kept], chances[kept].tolist()
    steps = np.array([(axis.ppm_per_point, axis.width_hz / axis.size) for axis in axes]).T
    ppm = np.transpose([axis.ppm()[places] for axis, places in zip(axes, tops.T, strict=True)])
    ppm = (ppm - evidence.shifts[kept] * steps[0])[:, ::-1].tolist()
    widths = (evidence.widths[kept] * steps[1])[:, ::-1].tolist()
    heights = [plane[*tops.T].tolist() for plane in planes]
    bars = [plane[*tops.T].tolist() for plane in spreads or ()]
    return [
        Peak(
            ppm=(*ppm[k], plane + 1.0) if series else tuple(ppm[k]),
            height=heights[plane][k],
            width_hz=tuple(widths[k]),
            label=str(k + 1) if series else "",
            height_error=bars[plane][k] if bars else None,
            doubtful=chance < LIKELY
            or (bool(bars) and is_doubtful(heights[chosen][k], bars[chosen][k])),
            probability=chance,
        )
        for k, chance in enumerate(chances)
        for plane in range(len(planes))
    ]


def _planes(data: Array, series: bool) -> list[Array]:
    return [data[k] for k in range(data.shape[0])] if series else [data]


def _energy(data: Array) -> float:
    return sum(float(np.square(data[slab], dtype=float).sum()) for slab in slabs(data.shape))
