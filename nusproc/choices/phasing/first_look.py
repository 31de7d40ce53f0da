"""A quick, coarse reconstruction that keeps every imaginary part, and the peaks found in it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nusproc.choices.draft import WATER_PPM, Draft
from nusproc.engines.shared.job import plan_job
from nusproc.experiments.nuclei import homonuclear
from nusproc.model import Array, Experiment, Quadrature, Window
from nusproc.processing.autophase import Tops, find_tops
from nusproc.processing.baseline import power
from nusproc.processing.direct import DirectProcessing
from nusproc.processing.quadrature import apply_signs, to_columns
from nusproc.processing.transform import Step, Transform

# Signals are cut this short, in seconds, so that a 1H multiplet shows as one symmetric line.
_LONGEST = 0.045
_LONGEST_OTHER = 0.1
# By the number of indirect axes: the most increments of each, columns, and least points.
_INCREMENTS = {1: 256, 2: 64, 3: 24}
_COLUMNS = {1: 200, 2: 160, 3: 40}
_LEAST_POINTS = {1: 12, 2: 100, 3: 200}
_MOST_PEAKS = 200
# Columns count down to this share of the strongest one's power.
_DEPTH, _DEPTH_BESIDE_RIDGES = 1e-4, 1e-8
# If no peak is clearer than this, broad and sharp lines get a shorter and a longer look.
FAINT, _OTHER_DURATIONS = 3.0, (0.2, 4.0)
# From so many points on, strong peaks stand clear of the artefacts of zero filling.
_ENOUGH_POINTS = 100
_VALUES_AT_ONCE = 1 << 23
QUICK = {"rounds": "5", "phase": "off"}


@dataclass(frozen=True, eq=False)
class _Sample:
    """The strongest columns: their values, their places among `size`, and the noise of a value.

    `tallest` is the place of the strongest. `duration` is the share of the usual time looked at.
    """

    columns: Array
    chosen: Array
    size: int
    noise: float
    tallest: int
    duration: float


def first_look(draft: Draft) -> Tops:
    """Return the tallest peaks of the strongest plane, direct axis first.

    The draft keeps them for as long as the data, their signs and the solvent filter stay.
    """
    experiment = draft.experiment
    signs = [(axis.alternate, axis.negate, axis.quadrature) for axis in experiment.axes]
    key = (experiment.read, experiment.schedule, draft.settings.solvent, draft.surroundings, *signs)
    if key not in draft.looks:
        draft.looks[key] = _look(draft)
    return draft.looks[key]


def _look(draft: Draft) -> Tops:
    """Look again if a ridge took the columns, or if the windows do not suit the lines."""
    sample = _sample(draft, 1.0, _DEPTH)
    tops, depth = _tops(draft, sample), _DEPTH
    beside = np.abs(tops.position[:, 0] * sample.size - sample.tallest) < 3
    if len(sample.chosen) and not (tops.clear[beside] > 1.5).any():
        depth = _DEPTH_BESIDE_RIDGES
        deeper = _sample(draft, 1.0, depth)
        tops = _tops(draft, deeper) if len(deeper.chosen) > len(sample.chosen) else tops
    if (clearest := tops.clear.max(initial=0)) < FAINT:
        others = (_tops(draft, _sample(draft, duration, depth)) for duration in _OTHER_DURATIONS)
        other = max(others, key=lambda one: one.clear.max(initial=0))
        return other if other.clear.max(initial=0) > 1.5 * max(clearest, 1) else tops
    return tops


def _tops(draft: Draft, sample: _Sample) -> Tops:
    experiment = draft.experiment
    if not len(sample.chosen):
        none = np.empty((0, 1 + len(experiment.indirect)))
        return Tops(none, none, none[:, 0], none, none[:, 0])
    tops = _find_peaks(draft, sample)
    # Noise can hide the rise of a COSY's signal.
    cosy = draft.kind.antiphase and draft.kind.diagonal and len(draft.axes) == 2
    rising = (True, True) if cosy else _starts_from_zero(experiment, sample.columns)
    for axis in np.flatnonzero(rising):
        tops = tops.antiphase(int(axis))
    # Axial peaks lie on the edge of an indirect axis, with any phase.
    tops = tops[np.abs(tops.position[:, 1:] - 0.5).max(axis=1) < 0.49]
    tops = tops[np.argsort(-tops.clear)[:_MOST_PEAKS]]
    return tops[np.argsort(-tops.height)]


def _echo_window(length: float) -> Window:
    """A signal that rises from zero has no dispersive tails to disturb its neighbours' phases."""
    return Window(0, 1, 2, exponential_hz=3 / (np.pi * length))


def _length(size: float, per_second: float, longest: float) -> int:
    return max(1, int(min(size, max(32, longest * per_second))))


def _sample(draft: Draft, duration: float, depth: float) -> _Sample:
    experiment, rows = draft.experiment, draft.survey.rows
    axis, points = experiment.direct, experiment.schedule.points
    plane = draft.survey.strongest
    longest = _LONGEST if draft.nuclei[0] == "1H" else _LONGEST_OTHER
    length = _length(axis.size - axis.group_delay, axis.width_hz, longest * duration)
    used = length + math.ceil(axis.group_delay)
    step = Step(axis.size)
    if not axis.transformed:
        size = 64 * math.ceil(max(2 * length, used) / 64)
        step = Step(size, _echo_window(length), delay=axis.group_delay, quick=True)
    direct = DirectProcessing(axis, step, draft.settings.solvent or 0.0)

    def coarse(recorded: Array) -> Array:
        one = recorded[:, plane : plane + 1]
        return one if axis.transformed else step(direct.filtered(one)[..., :used])

    spectra = coarse(rows)
    profile = power(spectra)
    usable = _usable(draft, replace(axis, size=step.size).ppm())
    chosen = _strongest_columns(profile, usable, _COLUMNS[len(experiment.indirect)], depth)
    strong = spectra[..., chosen]
    if not draft.survey.whole:
        blocks = experiment.line_blocks(axis.size)
        strong = np.concatenate([coarse(experiment.read(lines))[..., chosen] for lines in blocks])
    columns = to_columns(strong, experiment.indirect, imaginary=True)
    noise = math.sqrt(
        (np.quantile(profile, 0.2) + 1e-12 * profile.max()) / (1 + np.iscomplexobj(spectra))
    )
    columns, tallest = (
        apply_signs(columns, points, experiment.indirect),
        np.argmax(profile * usable),
    )
    return _Sample(columns, chosen, step.size, noise, int(tallest), duration)


def _usable(draft: Draft, ppm: Array) -> Array:
    """Mark the columns in the kept range, away from the solvent, whose phase is its own."""
    low, high = draft.surroundings
    usable = (ppm >= low) & (ppm <= high)
    if draft.settings.solvent or draft.on_water:
        reach = WATER_PPM if draft.settings.solvent else WATER_PPM / 4
        usable &= np.abs(ppm - draft.experiment.direct.carrier_ppm) > reach
    return usable


def _strongest_columns(profile: Array, usable: Array, most: int, depth: float) -> Array:
    """Return the columns with most power, and their neighbours, but none of mere noise."""
    candidates = np.flatnonzero(usable)
    chosen = np.zeros(len(profile), bool)
    tallest = profile[candidates].max(initial=0)
    floor = min(max(1.2 * np.quantile(profile, 0.2), depth * tallest), 0.9 * tallest)
    for column in candidates[np.argsort(-profile[candidates])]:
        if chosen.sum() >= most or profile[column] <= floor:
            break
        chosen[max(0, column - 1) : column + 2] = True
    return np.flatnonzero(chosen)


def early_lengths(draft: Draft, duration: float = 1.0) -> Array:
    """Return how many increments of each axis to look at."""
    points = draft.experiment.schedule.points
    span = points.max(axis=0) + 1
    lengths = span.copy()
    for k, axis in enumerate(draft.experiment.indirect):
        rate = 1 + (axis.quadrature is Quadrature.REAL)
        most = min(span[k], _INCREMENTS[len(span)] * rate)
        longest = _LONGEST_OTHER if draft.nuclei[k + 1] == "15N" else _LONGEST
        lengths[k] = _length(most, axis.width_hz * rate, longest * duration)
    while (points < lengths).all(axis=1).sum() < min(len(points), _LEAST_POINTS[len(span)]):
        lengths = np.minimum(span, lengths + 1 + lengths // 4)
    return lengths


def _find_peaks(draft: Draft, sample: _Sample) -> Tops:
    experiment = draft.experiment
    points, axes = experiment.schedule.points, len(experiment.indirect)
    lengths = early_lengths(draft, sample.duration)
    early = (points < lengths).all(axis=1)
    fraction = early.sum() / lengths.prod()
    filled = axes == 1 and fraction < 1 and early.sum() < _ENOUGH_POINTS
    engine, parameters = ("joint", QUICK) if filled else ("zero", {})
    used = np.argsort(points[:, 0])[: early.sum() + 16] if filled else early
    grid = tuple(map(int, np.maximum(lengths, points[used].max(axis=0) + 1)))
    job = plan_job(sample.columns[:, :, used], points[used], grid, engine, parameters)
    completed = job.solve()[:, :, : lengths[0]] if filled else None

    steps, weights = [], 1 / fraction if filled else 1.0
    for k, (axis, length) in enumerate(zip(experiment.indirect, map(int, lengths), strict=True)):
        real = axis.quadrature is Quadrature.REAL
        size = length * (4 if axes == 1 else 2) // (1 + real)
        window = _echo_window(length / (1 + real))
        steps.append(Step(size, window, real=real, magnitude=True, quick=True))
        weights = weights * steps[k].weights(length)[points[early, k]]
    transform = Transform(tuple(steps), magnitude=not experiment.shares_unit)
    # The magnitude of mere noise grows with the root of the number of hypercomplex parts.
    sigmas = math.sqrt(2 ** (axes + 1)) + 2.5 + 0.5 * axes
    floor = sigmas * sample.noise * float(np.linalg.norm(weights))
    share = 0.1 if filled or fraction == 1 else 0.6

    found = []
    chosen = sample.chosen
    for block in _blocks(chosen, 2 ** (axes + 1) * math.prod(step.size for step in steps)):
        signal = job.task(block).solve().signal if completed is None else completed[block]
        tops = find_tops(_hypercomplex(transform, signal), floor, share)
        tops.position[:, 0] = (tops.position[:, 0] + chosen[block.start]) / sample.size
        found.append(tops)
    return Tops.joined(found)


def _blocks(chosen: Array, column_values: int) -> Iterator[slice]:
    """Cut runs of adjacent columns into small pieces. They overlap, as their ends hold no peak."""
    inner = max(2, _VALUES_AT_ONCE // column_values)
    for run in np.split(np.arange(len(chosen)), np.flatnonzero(np.diff(chosen) > 1) + 1):
        for start in run[: max(1, len(run) - 2) : inner]:
            yield slice(start, min(start + inner + 2, run[-1] + 1))


def _hypercomplex(transform: Transform, signal: Array) -> Array:
    """Return the spectrum as `find_tops` takes it: direct axis first, then the indirect ones."""
    axes = len(transform.steps)
    # Columns of a 2D are small, and go together. Those of a 3D go singly, to stay in the cache.
    batches = [signal] if axes == 1 else signal[:, None]
    parts = np.concatenate([transform.parts(batch) for batch in batches], axis=1)
    if not transform.magnitude:
        parts = np.stack([parts, np.zeros_like(parts)], axis=1)
    parts = parts.reshape(*[2] * (axes + 1), len(signal), *transform.shape(2)[1:])
    return parts.transpose(*range(axes, -1, -1), axes + 1, *range(2 * axes + 1, axes + 1, -1))


def _starts_from_zero(experiment: Experiment, columns: Array) -> tuple[bool, ...]:
    """Antiphase multiplets have no signal at t = 0. In a COSY they are so on both 1H axes."""
    energy = np.square(columns.astype(float)).sum(axis=(1, 3))
    energy /= energy.mean(axis=1, keepdims=True) ** 0.75 + 1e-300
    rising = []
    for increments in experiment.schedule.points.T:
        eighths = np.array_split(np.argsort(increments, kind="stable"), min(8, len(increments)))
        first, *later = (energy[:, lines].mean() for lines in eighths)
        rising.append(bool(later and first < 0.3 * max(later)))
    same = [homonuclear(axis, experiment.direct) for axis in experiment.indirect]
    return (any(up and like for up, like in zip(rising, same, strict=True)), *rising)
