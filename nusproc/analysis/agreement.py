"""Two spectra judged where they overlap, with what the user should know of the comparison."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nusproc.analysis.compare import Comparison, compare
from nusproc.analysis.regrid import align
from nusproc.analysis.selection import crop
from nusproc.analysis.views import crop_spectrum, scale
from nusproc.errors import DataError
from nusproc.model import Array, Spectrum


@dataclass(frozen=True)
class Criteria:
    """What is compared: the ppm `ranges` by axis, peaks above `level`, and on which scale."""

    ranges: Sequence[tuple[str, tuple[float, ...]]] = ()
    level: float | None = None
    fit_scale: bool = False


@dataclass(frozen=True)
class Judged:
    """A comparison, the factor that the spectrum was multiplied by, and the common grid."""

    comparison: Comparison
    scale: float
    reference: Spectrum
    notes: list[str]
    warnings: list[str]

    def figures(self) -> dict[str, float | None]:
        """Return the figures as the JSON file holds them, with None for those not known."""
        figures = self.comparison.figures() | {"scale": self.scale}
        return {name: None if math.isnan(value) else value for name, value in figures.items()}


def judge(result: Spectrum, reference: Spectrum, criteria: Criteria, names: str) -> Judged:
    """Compare two spectra where they overlap. `names` says which they are, for messages."""
    try:
        result, reference, notes = align(result, reference)
    except DataError as reason:
        raise DataError(f"Cannot compare {names}: {reason}") from None
    region = crop(reference, criteria.ranges)
    result, reference = crop_spectrum(result, region), crop_spectrum(reference, region)
    series = not reference.axes[0].transformed
    found = compare(result.data, reference.data, criteria.level, series=series)
    if math.isnan(found.rlne):
        raise DataError(f"Cannot compare {names}: the reference holds only zeros. Give another.")
    factor, warnings = 1.0, []
    if criteria.fit_scale and abs(found.best_scale) > 0:
        factor = found.best_scale
        found = compare(result.data, reference.data, found.level, factor, series)
    elif not 0.5 <= found.best_scale <= 2 and math.isfinite(found.best_scale):
        warnings.append(
            f"The spectrum would fit best if multiplied by {found.best_scale:.3g}. If the two come "
            "from different programs or acquisitions, add --fit-scale."
        )
    if not found.peaks:
        warnings.append(
            f"The reference has no peak above {found.level:.3g}, so only the RLNE is known. "
            "Give a lower --level."
        )
    return Judged(found, factor, reference, notes, warnings)


def peak_lists(judged: Judged) -> dict[str, list[dict[str, Any]]]:
    match = judged.comparison.match
    columns = {
        "ppm": _positions(judged.reference, match.indices),
        "reference_height": match.heights[0].tolist(),
        "height": match.heights[1].tolist(),
        "reference_volume": match.volumes[0].tolist(),
        "volume": match.volumes[1].tolist(),
        "volume_error": match.volume_errors.tolist(),
        "weak": match.weak.tolist(),
        "lost": match.lost.tolist(),
    }
    peaks = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    false = zip(_positions(judged.reference, match.false_indices), match.false_heights, strict=True)
    return {
        "peaks": sorted(peaks, key=lambda peak: -abs(peak["reference_height"])),
        "false_peaks": [{"ppm": ppm, "height": float(height)} for ppm, height in false],
    }


def _positions(spectrum: Spectrum, indices: Array) -> list[list[float]]:
    """Return the ppm of array indices, the direct dimension first."""
    ppm = [scale(axis)[indices[:, k]] for k, axis in enumerate(spectrum.axes)]
    return np.transpose(ppm[::-1]).round(5).tolist()
