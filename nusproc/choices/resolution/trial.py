"""The strongest lines of an experiment, on which windows and prediction are tried out."""

import math
from dataclasses import dataclass

import numpy as np

from nusproc.choices.draft import WATER_PPM, Draft
from nusproc.engines.shared.job import plan_job
from nusproc.model import Array, Window
from nusproc.processing.baseline import power
from nusproc.processing.fourier import phase_ramp
from nusproc.processing.hypercomplex import to_signals
from nusproc.processing.prediction import predict, to_traces
from nusproc.processing.presence import Noise, chance, periodogram, presence
from nusproc.processing.quadrature import apply_signs, to_columns
from nusproc.processing.ranks import middle
from nusproc.processing.windows import window_weights

# By the number of indirect axes: how many places along the direct axis are tried, if there are
# gaps to fill. Otherwise it is twice as many.
_TOPS = {1: 8, 2: 5, 3: 3}
_MOST_PLANES = 4
_FINE = 8
_PEAK_FOOT = 0.05
_NOISE_PEAK = 3.0  # the tallest magnitude in a trace of noise, over the median one


@dataclass(frozen=True)
class HeldOut:
    """What happens to the peaks when the last `points` are held out.

    `error` is their relative l2 error once those are predicted, and includes noise. The others do
    not: `missed` is the largest error in a typical trace as a share of its tallest peak, and
    `lost` is the same with zeros in place of the prediction. `bare` is the `error` with zeros.
    """

    points: int
    error: float
    missed: float
    lost: float
    bare: float


@dataclass(frozen=True, eq=False)
class Trial:
    """Complete `traces` (line, column, plane, time) along one axis, `rate` points a second."""

    traces: Array
    rate: float
    magnitude: bool
    noise: Noise

    @property
    def size(self) -> int:
        """The number of points before any prediction."""
        return self.traces.shape[-1]

    def held_out(self, window: Window, factor: float) -> HeldOut:
        """Rehearse an extension by that factor, at two thirds of its scale.

        The window then reaches a third beyond the data, where it has little weight left.
        """
        length = 4 * self.size // 3
        known = min(round(length / factor), self.size - 2)
        weights = window_weights(window, length, self.rate)[: self.size]
        residual = self._continued(known, self.size) - self.traces
        late = self.traces * (np.arange(self.size) >= known)
        whole, *parts = (_magnitudes(one * weights) for one in (self.traces, residual, late))
        tallest = whole.max(axis=1, keepdims=True)
        excess = [one.max(axis=1) - _NOISE_PEAK * middle(one) for one in parts]
        missed, lost = (float(middle(np.maximum(one, 0) / tallest[:, 0])) for one in excess)
        peaks = whole >= np.minimum(
            np.maximum(_PEAK_FOOT * tallest, _NOISE_PEAK * middle(whole)[:, None]), tallest / 2
        )
        error, bare = (
            float(np.linalg.norm(one[peaks]) / np.linalg.norm(whole[peaks])) for one in parts
        )
        return HeldOut(self.size - known, error, missed, lost, bare)

    def width(self, window: Window, factor: float = 1.0) -> float:
        """Return the width at half height of a typical line, in Hz."""
        spectra = np.fft.fft(self._weighted(window, factor), _FINE * round(factor * self.size))
        size = spectra.shape[-1]
        around = (np.abs(spectra).argmax(axis=1)[:, None] + np.arange(size)) % size
        lines = np.take_along_axis(spectra, around, axis=1)
        lines = lines / lines[:, :1]
        heights = np.abs(lines) if self.magnitude else lines.real
        heights[:, size // 2] = 0
        points = _half_way(heights) + _half_way(np.roll(heights[:, ::-1], 1, axis=1))
        return float(middle(points)) * self.rate / size

    def step(self, window: Window, factor: float = 1.0) -> float:
        """Return what is left of a typical windowed signal at its end. It becomes wiggles."""
        sizes = np.abs(self._weighted(window, factor))
        return float(middle(sizes[:, -2:].mean(axis=1) / sizes.max(axis=1)))

    def _continued(self, known: int, length: int) -> Array:
        """Predict from the first points. Each line has columns of its own, so none leaks."""
        return predict(self.traces[..., :known], length, self.noise, leakage=0.0)

    def _weighted(self, window: Window, factor: float) -> Array:
        """Return (line, time): the strongest vector of each line, extended and windowed."""
        length = round(factor * self.size)
        traces = self._continued(self.size, length) if length > self.size else self.traces
        vectors = traces.reshape(len(traces), -1, length)
        strongest = np.abs(vectors).sum(axis=2).argmax(axis=1)
        weights = window_weights(window, length, self.rate)
        weights[0] /= 2
        return vectors[np.arange(len(vectors)), strongest] * weights + 1e-20


def _half_way(heights: Array) -> Array:
    """Return where each row, which starts at 1, first falls to a half."""
    rows, below = np.arange(len(heights)), (heights < 0.5).argmax(axis=1)
    before, after = heights[rows, below - 1], heights[rows, below]
    return below - (0.5 - after) / (before - after)


def _magnitudes(traces: Array) -> Array:
    spectra = np.fft.fft(traces, 2 * traces.shape[-1])
    return np.sqrt(np.square(np.abs(spectra)).sum(axis=(1, 2))) + 1e-20


def strongest_signals(draft: Draft) -> tuple[Array, Noise]:
    """Return complex (column, plane, *grid, signal): two columns per tall peak, and the noise.

    Gaps in the sampling are filled by a quick run of the default engine.
    """
    experiment = draft.experiment
    points, grid = experiment.schedule.points, tuple(axis.size for axis in experiment.indirect)
    columns, noise = _strongest_columns(draft)
    quick = {"share": 2, "reach": 0.01, "rounds": 5 if len(grid) == 1 else 10, "phase": False}
    quick["noise"] = min(max(noise, 1e-6), 0.05)
    job = plan_job(columns, points, grid, "joint", quick)
    share = len(points) / math.prod(grid)
    # So quick a run may take noise for a line, and repeat it in all the gaps.
    return to_signals(job.solve()), Noise(columns.shape[-1] * noise**2 / share, share)


def traces_along(signals: Array, axis: int) -> Array:
    """Return (line, column, plane, time): the strongest trace of each pair of columns."""
    traces = to_traces(signals, axis)
    traces = traces.reshape(len(traces), -1, 2, *traces.shape[2:])
    rows = np.square(np.abs(traces)).sum(axis=(2, 3, 4)).argmax(axis=0)
    return traces[rows, np.arange(len(rows))]


def real_lines(traces: Array, noise: Noise) -> Array:
    """Return those of (line, column, plane, time) that rise above what noise gives by chance."""
    planes, size = traces.shape[2:]
    tallest = periodogram(traces.reshape(len(traces), -1, size), 2 * size).max(axis=1)
    return traces[presence(tallest, chance(size, planes) * noise.floor) == 1]


def _strongest_columns(draft: Draft) -> tuple[Array, float]:
    """Return the columns, of which the largest value is 1, and the noise of a value."""
    experiment, solvent = draft.experiment, draft.settings.solvent or 0.0
    axis, direct = experiment.direct, draft.axes[0]
    ppm, spectra = draft.whole_width(solvent)
    profile = power(spectra)
    low, high = draft.surroundings
    usable = (ppm >= low) & (ppm <= high)
    if solvent or draft.on_water:
        usable &= np.abs(ppm - axis.carrier_ppm) > WATER_PPM / 2
    most = _TOPS[len(experiment.indirect)] * (1 + experiment.schedule.complete)
    tops = _tops(profile * usable, most)
    chosen = np.minimum(tops[:, None] + [0, 1], len(ppm) - 1).ravel()
    rows = spectra[..., chosen]
    if not draft.survey.whole:
        look, blocks = draft.for_a_look(solvent), experiment.line_blocks(len(ppm))
        rows = np.concatenate([look(experiment.read(lines))[..., chosen] for lines in blocks])
    if not axis.transformed:
        rows = rows * phase_ramp(direct.phase, len(ppm))[chosen]
    planes = np.argsort(-np.abs(rows).sum(axis=(0, 2, 3)), kind="stable")[:_MOST_PLANES]
    scale = float(np.abs(rows).max()) or 1.0
    columns = to_columns(rows[:, planes] / scale, experiment.indirect, bool(direct.magnitude))
    quiet = np.sort(profile)[len(profile) // 5] / (1 + np.iscomplexobj(spectra))
    noise = float(np.sqrt(quiet) / scale)
    return apply_signs(columns, experiment.schedule.points, experiment.indirect), noise


def _tops(profile: Array, most: int) -> Array:
    """Return the tallest maxima, spread over the multiplets, and none of mere noise."""
    left, apart = profile.copy(), max(1, len(profile) // 256)
    floor = 2 * np.sort(profile[profile > 0])[(profile > 0).sum() // 5] if profile.any() else 0
    padded = np.pad(profile, 1)
    left[(profile < padded[:-2]) | (profile < padded[2:])] = 0
    tops = [int(left.argmax())]
    while len(tops) < most:
        left[max(0, tops[-1] - apart) : tops[-1] + apart + 1] = 0
        if left.max() <= max(floor, 1e-3 * profile[tops[min(2, len(tops) - 1)]]):
            break
        tops.append(int(left.argmax()))
    return np.array(tops)
