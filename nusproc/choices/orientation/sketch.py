"""Where the strong peaks lie, from a coarse magnitude spectrum that needs no phase."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nusproc.choices.draft import Draft
from nusproc.experiments.identify import NARROW_HZ
from nusproc.model import Array, Axis, Quadrature, Window
from nusproc.processing.baseline import power
from nusproc.processing.direct import DirectProcessing
from nusproc.processing.outliers import silence_loud_lines
from nusproc.processing.quadrature import apply_signs, to_columns
from nusproc.processing.transform import Step, Transform

# So many seconds of the FID show a 1H multiplet as one line.
_LONGEST = 0.04
# By the number of indirect axes: the most increments of each, and the most columns.
_INCREMENTS = {1: 128, 2: 40, 3: 16}
_COLUMNS = {1: 160, 2: 96, 3: 48}
_LEAST_LINES = 64
_MOST_PEAKS = 150
_WATER_PPM = 0.35
# It starts low, which shortens the tails of magnitude lines and suits antiphase signals too.
_WINDOW = Window(0.15, 0.98, 2)


@dataclass(frozen=True)
class Turn:
    """A change of an axis's signs. Mirroring and swapping its halves commute."""

    negate: bool = False
    alternate: bool = False

    def __call__(self, offsets: Array) -> Array:
        """Return where peaks move to, in widths from the carrier."""
        return wrapped((-offsets if self.negate else offsets) + 0.5 * self.alternate)


AS_READ = Turn()


@dataclass(frozen=True)
class Finding:
    """The turns that the evidence allows, the best first, and what is wrong with the axis as read.

    It is `certain` if the evidence leaves no room for another turn than the best.
    """

    turns: tuple[Turn, ...]
    cause: str = ""
    certain: bool = False


def turns_of(axis: Axis) -> tuple[Turn, ...]:
    """Return the ways in which an axis may be read. Alternation only mirrors a real signal."""
    swapped = (Turn(False, True), Turn(True, True))
    return (AS_READ, Turn(True), *(() if axis.quadrature is Quadrature.REAL else swapped))


def holds_shifts(draft: Draft, k: int) -> bool:
    """Whether axis k holds plain chemical shifts, and not couplings or sums of shifts."""
    wide = draft.experiment.axes[k].width_hz > NARROW_HZ
    return wide and not (draft.kind.double_quantum or draft.kind.j_resolved)


def wrapped(offsets: Array) -> Array:
    """Fold offsets, in widths, into the spectrum."""
    return (offsets + 0.5) % 1 - 0.5


@dataclass(frozen=True, eq=False)
class Sketch:
    """Peaks, tallest first. `offsets` (peak, axis) are in widths downfield of the carrier.

    `twins` (peak, axis) is the height at a peak's mirror image, as a share of its own, and `blur`
    the width of a line on each axis. Axis 0 is the direct one.
    """

    axes: tuple[Axis, ...]
    offsets: Array
    heights: Array
    twins: Array
    blur: Array

    def width(self, k: int) -> float:
        """Return the width of axis k in ppm."""
        return self.axes[k].width_hz / self.axes[k].observe_mhz

    def ppm(self, k: int, turn: Turn = AS_READ) -> Array:
        """Return the shift of each peak on axis k."""
        return self.axes[k].carrier_ppm + turn(self.offsets[:, k]) * self.width(k)

    def apart(self, *axes: int) -> "Sketch":
        """Return the tallest of the peaks that coincide on these axes, so that each counts once."""
        places = self.offsets[:, axes] / self.blur[list(axes)]
        close = (np.abs(places[:, None] - places) < 1).all(axis=2)
        kept = ~np.tril(close, -1).any(axis=1)
        return Sketch(
            self.axes, self.offsets[kept], self.heights[kept], self.twins[kept], self.blur
        )

    def turned(self, k: int, turn: Turn) -> "Sketch":
        """Return the peaks after a change of signs on axis k."""
        offsets = self.offsets.copy()
        offsets[:, k] = turn(offsets[:, k])
        return replace(self, offsets=offsets)


def sketch(draft: Draft) -> Sketch:
    """Return the peaks of the strongest plane. The draft keeps them while data and signs stay."""
    experiment = draft.experiment
    signs = [(axis.alternate, axis.negate) for axis in experiment.axes]
    key = (experiment.read, experiment.schedule, draft.on_water, *signs)
    if key not in draft.sketches:
        draft.sketches[key] = _find_peaks(draft)
    return replace(draft.sketches[key], axes=experiment.axes)


def _find_peaks(draft: Draft) -> Sketch:
    """Transform the early increments, with zeros in the gaps, and pick the strongest columns."""
    experiment = draft.experiment
    lengths = _early_lengths(experiment.schedule.points)
    spectra, points, direct_blur = _direct_spectra(draft, lengths)
    spectra = silence_loud_lines(spectra, points)
    ppm = replace(experiment.direct, size=spectra.shape[-1]).ppm()
    profile = power(spectra)
    quiet = np.quantile(profile, 0.1)
    if draft.on_water:
        profile[np.abs(ppm - experiment.direct.carrier_ppm) < _WATER_PPM] = 0
    chosen = np.sort(np.argsort(-profile)[: _COLUMNS[len(lengths)]])
    heights = _magnitudes(draft, spectra[..., chosen], points, lengths)
    rates = [1 + (axis.quadrature is Quadrature.REAL) for axis in experiment.indirect]
    blur = np.array([direct_blur, *(2 * np.array(rates) / lengths)])
    # Gaps in the schedule raise the floor with artefacts, which only the tallest peaks outgrow.
    gaps = len(points) < lengths.prod()
    share, clear = (0.65, 2.4) if gaps else (0.25, 3.2)
    flat = heights.reshape(len(heights), -1)
    # The magnitude of noise scatters more where it has only two parts.
    floor = (clear + 0.7 * experiment.shares_unit) * np.median(flat, axis=1)
    floor = np.maximum(floor, np.maximum(share * flat.max(axis=1), 0.005 * flat.max()))
    floor[profile[chosen] <= gaps * 1.5 * quiet] = np.inf
    column, *places = _peaks(heights, chosen, blur[1:], floor)

    span = experiment.direct.width_hz / experiment.direct.observe_mhz
    offsets = [(ppm[chosen[column]] - experiment.direct.carrier_ppm) / span]
    twins, tops = [np.zeros(len(column))], heights[(column, *places)]
    for k, size in enumerate(heights.shape[1:]):
        offsets.append(0.5 - places[k] / size)
        image = (*places[:k], -places[k] % size, *places[k + 1 :])
        twins.append(heights[(column, *image)] / tops)
    return Sketch(experiment.axes, np.transpose(offsets), tops, np.transpose(twins), blur)


def _early_lengths(points: Array) -> Array:
    span = points.max(axis=0) + 1
    lengths = np.minimum(span, _INCREMENTS[len(span)])
    while (points < lengths).all(axis=1).sum() < min(len(points), _LEAST_LINES * len(span)):
        lengths = np.minimum(span, lengths + 1 + lengths // 4)
    return lengths


def _direct_spectra(draft: Draft, lengths: Array) -> tuple[Array, Array, float]:
    """Return the early lines after a short direct transform, their points, and a line's width."""
    experiment, survey, axis = draft.experiment, draft.survey, draft.experiment.direct
    plane = survey.strongest
    length = max(64, int(_LONGEST * axis.width_hz))
    used = axis.size if axis.transformed else min(axis.size, length + math.ceil(axis.group_delay))
    points = experiment.schedule.points
    early: Array = np.asarray((points < lengths).all(axis=1))
    if survey.whole:
        rows = survey.rows[early, plane : plane + 1, :, :used]
    else:
        blocks = [lines for lines in experiment.line_blocks(axis.size) if early[lines].any()]
        rows = np.concatenate(
            [experiment.read(lines)[early[lines], plane : plane + 1, :, :used] for lines in blocks]
        )
    if axis.transformed:
        return rows, points[early], 2 / min(length, used)
    # A signal that rises from zero leaves no ripples beside a strong line.
    echo = Window(0, 1, 2, exponential_hz=1 / length)
    step = Step(64 * math.ceil(1.5 * used / 64), echo, delay=axis.group_delay, quick=True)
    return DirectProcessing(axis, step)(rows), points[early], 2 / min(length, used)


def _magnitudes(draft: Draft, spectra: Array, points: Array, lengths: Array) -> Array:
    """Return (column, *indirect axes)."""
    experiment = draft.experiment
    both = np.iscomplexobj(spectra) and not experiment.shares_unit
    columns = to_columns(spectra, experiment.indirect, imaginary=both)
    columns = apply_signs(columns, points, experiment.indirect)
    signal = np.zeros((*columns.shape[:2], *lengths, columns.shape[-1]), np.float32)
    signal[(slice(None), slice(None), *points.T)] = columns
    steps = []
    for axis, length in zip(experiment.indirect, lengths, strict=True):
        real = axis.quadrature is Quadrature.REAL
        size = 16 * math.ceil(length * (2 if len(lengths) == 1 else 1.2) / (1 + real) / 16)
        steps.append(Step(size, _WINDOW, real=real, magnitude=True, quick=True))
    heights = Transform(tuple(steps), both)(signal)[:, 0]
    return heights.transpose(0, *range(len(lengths), 0, -1))


def _peaks(heights: Array, chosen: Array, blur: Array, floor: Array) -> tuple[Array, ...]:
    """Return the indices of the maxima above their column's floor, the tallest first."""
    indirect = tuple(range(1, heights.ndim))
    top = np.ones(heights.shape, bool)
    for k, size in enumerate(heights.shape[1:], 1):
        top &= (heights > np.roll(heights, 1, k)) & (heights >= np.roll(heights, -1, k))
        # Axial peaks lie at the carrier or on the edge, whichever way the axis is read.
        axial = np.abs(wrapped(2 * np.arange(size) / size)) / 2 < min(0.03, blur[k - 1])
        top[(slice(None),) * k + (axial,)] = False
    adjacent = np.expand_dims(np.diff(chosen) == 1, indirect)
    top[1:] &= (heights[1:] > heights[:-1]) | ~adjacent
    top[:-1] &= (heights[:-1] >= heights[1:]) | ~adjacent
    # Beside a strong peak, these are its tails.
    top &= heights > 0.05 * heights.max(axis=0)
    found = np.nonzero(top & (heights > np.expand_dims(floor, indirect)))
    tallest = np.argsort(-heights[found])[:_MOST_PEAKS]
    return tuple(index[tallest] for index in found)
