"""All that is measured about the maxima of a spectrum, to tell peaks from artefacts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nusproc.analysis.peaks import artefacts
from nusproc.analysis.peaks.maxima import find_maxima, median_size, peak_level
from nusproc.analysis.peaks.saddles import find_saddles
from nusproc.analysis.peaks.shapes import batches, dips, shifts_and_widths, smoothed, traces_through
from nusproc.model import Array, Axis

_LISTED = 2.0  # typical standard errors below which a maximum is not worth a look
_TYPICAL = 30  # the tallest maxima, whose widths are those of a typical peak
_LOWEST_SADDLE = 0.25  # of the level
_PROBES = 8  # places along a column, of which one at least should hold no peak


@dataclass(frozen=True, eq=False)
class Evidence:
    """The maxima above `level`, the tallest first. Arrays are (peak,) or (peak, array axis).

    `tops`, their `shifts` to the true top and `widths` are in points. The rest are sizes in the
    spectrum's units: `matched` is the height of a typical peak fitted there, `rise` the height
    over the saddle towards a taller maximum, `direct_rise` the same along the direct axis alone,
    and `ringing` the tallest wiggle expected from others. The standard error is `errors` at the
    top, `column_errors` in the same column away from peaks, and `typical_error` over the spectrum.
    Water and the far halves of folded peaks are `excluded`.
    """

    level: float
    tops: Array
    shifts: Array
    widths: Array
    heights: Array
    matched: Array
    rise: Array
    direct_rise: Array
    ringing: Array
    errors: Array
    column_errors: Array
    typical_error: float
    excluded: Array


def gather(
    data: Array, axes: Sequence[Axis], errors: Array | None, level: float | None
) -> Evidence | None:
    """Measure the maxima of one spectrum, if it has any.

    Without `errors`, the noise of the worst trace through each maximum stands for them.
    """
    typical = 0.0 if errors is None else median_size(errors)
    if level is None:
        # A reconstruction can have far less noise between its peaks than it has doubt about them.
        level = max(peak_level(data), _LISTED * typical)
    tops = find_maxima(data, level)
    if not len(tops):
        return None
    values = data[*tops.T].astype(float)
    order = np.argsort(-np.abs(values), kind="stable")
    tops, heights, signs = tops[order], np.abs(values[order]), np.sign(values[order])
    along = [_along(data, tops, heights, k, axis) for k, axis in enumerate(axes)]
    shifts, widths, ringing, ridges, falls = np.transpose(along, (1, 2, 0))
    usual = np.array([_usual_width(column, heights) for column in widths.T])
    if errors is None:
        local = quiet = np.maximum(heights * ridges.max(axis=1), level / 8)
    else:
        local, quiet = errors[*tops.T].astype(float), _column_errors(errors, tops)
    return Evidence(
        level=level,
        tops=tops,
        shifts=shifts,
        widths=widths,
        heights=heights,
        matched=signs * smoothed(data, tops, usual),
        rise=heights - find_saddles(data, tops, _LOWEST_SADDLE * level),
        direct_rise=heights * falls[:, -1],
        ringing=heights * ringing.max(axis=1),
        errors=local,
        column_errors=quiet,
        typical_error=typical or level / 8 or 1e-6 * heights[0],
        excluded=artefacts.is_water(tops, axes, usual) | artefacts.wraps_round(data, tops, axes),
    )


def _along(data: Array, tops: Array, heights: Array, dimension: int, axis: Axis) -> Array:
    """Return (5, peak): the shift, the width, and over the height the ringing, ridge and dip."""
    found, usual = np.empty((5, len(tops))), 0.0
    for batch in batches(len(tops)):
        traces, centres = traces_through(data, tops[batch], dimension), tops[batch, dimension]
        found[:2, batch] = shifts_and_widths(traces, (centres > 0) & (centres < axis.size - 1))
        usual = usual or _usual_width(found[1, batch], heights)
        found[2, batch] = artefacts.ringing(traces, axis, usual)
        found[3, batch] = artefacts.ridge(traces, centres, axis.size)
        found[4, batch] = dips(traces)
    return found


def _column_errors(errors: Array, tops: Array) -> Array:
    """Return the least standard error along the first axis, without the share of any height."""
    along = np.arange(_PROBES) * errors.shape[0] // _PROBES
    return errors[along, *(places[:, None] for places in tops.T[1:])].min(axis=1).astype(float)


def _usual_width(widths: Array, heights: Array) -> float:
    """Return the median width of the tallest maxima, and at least a point.

    They count by their heights, or a few peaks would be outvoted by their own wiggles.
    """
    known = np.flatnonzero(widths > 0)[:_TYPICAL]
    if not len(known):
        return 1.0
    known = known[np.argsort(widths[known])]
    votes = np.cumsum(heights[known])
    return max(1.0, float(widths[known[np.searchsorted(votes, votes[-1] / 2)]]))
