"""The solver for many measured points or several axes: a list of resonances for each group."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nusproc.engines.joint.neighbours import principal_mixes
from nusproc.engines.shared.interface import Chunk, Problem, Settings, Solution
from nusproc.engines.shared.lines.fit import Fit, fit_resonances
from nusproc.engines.shared.lines.resonances import Regression
from nusproc.model import Array, Columns
from nusproc.processing.hypercomplex import to_components, to_signals

_FEWEST_MIXES, _MOST_MIXES = 3, 6
_CROWDED = 0.12  # resonances for each measured point
_WEIGHT_OF_WHOLE = 0.3
_PARTS = 3
_NARROWER = 2.5  # the reach of a whole group over that of a part


def halo(reach: float) -> int:
    """Return how many columns on either side of a group take part in its fit."""
    return round(1.5 * reach)


def solve(chunk: Chunk, problem: Problem, settings: Settings) -> Solution:
    """Find each group's resonances with its neighbours' help, then fit every column to them."""
    first, last, _ = chunk.keep.indices(len(chunk.data))
    _, planes, _, components = chunk.data.shape
    signal = np.zeros((last - first, planes, *problem.grid, components), np.float32)
    held_out, unconverged = np.zeros_like(chunk.data[chunk.keep]), 0
    for start in range(first, last, settings["share"]):
        group = range(start, min(start + settings["share"], last))
        if not chunk.data[group].any():
            continue
        for model in _models(chunk.data, group, problem, settings):
            place = slice(model.columns.start - first, model.columns.stop - first)
            model.add_to(signal[place], held_out[place], chunk.data[model.columns], problem)
            unconverged += model.fit.unfinished * len(model.columns) * (model.columns is group)
    return Solution(signal, unconverged, held_out)


@dataclass(frozen=True, eq=False)
class _Model:
    """A fit to so many `vectors` in units of `scale`, and its `weight` in these columns' result."""

    columns: range
    fit: Fit
    vectors: int
    scale: float
    weight: float

    def add_to(self, signal: Array, held_out: Array, data: Columns, problem: Problem) -> None:
        """Add the weighted reconstruction of the data, and their leave-one-out residuals."""
        found, factor = self.fit.resonances, self.weight * self.scale
        regression = Regression(found, problem.points, float(self.fit.noise.mean()))
        amplitudes, residual = regression.fit(_signals(data / self.scale))
        # The poles were fitted to these points too, though all vectors share that burden.
        burden = 1 + len(problem.grid) / (self.vectors * len(residual))
        residual *= factor / (1 - np.minimum(burden * regression.leverage(), 0.9))[..., None]
        held_out += to_components(residual.T).reshape(data.shape)
        waves = found.synthesise(factor * amplitudes, problem.points, problem.grid)
        for target, values in zip(signal.reshape(-1, *signal.shape[2:]), waves, strict=True):
            target += to_components(values)


def _models(data: Columns, group: range, problem: Problem, settings: Settings) -> Iterator[_Model]:
    """Yield the fits whose weighted sum is the group's reconstruction.

    Where the resonances use up much of the data, each part of the group goes on with those that
    it needs itself, which frees points for weak ones. The two fits err differently, so both count.
    """
    mixed = _mix(data, group, settings["reach"], settings["noise"])
    components, rounds = data.shape[3], settings["rounds"]
    scale = math.sqrt(np.square(mixed).mean() * components)
    least_noise = components * (settings["noise"] / 2 / scale) ** 2
    whole = fit_resonances(_signals(mixed / scale), problem.points, rounds, least_noise)
    crowded = len(whole.resonances) > _CROWDED * len(problem.points) and len(group) > 1
    yield _Model(group, whole, len(mixed), scale, _WEIGHT_OF_WHOLE if crowded else 1)
    if not crowded:
        return
    size = math.ceil(len(group) / _PARTS)
    for start in range(0, len(group), size):
        part = group[start : start + size]
        if data[part].any():
            mixed = _mix(data, part, settings["reach"] / _NARROWER, settings["noise"])
            vectors = _signals(mixed / scale)
            fit = fit_resonances(vectors, problem.points, rounds, least_noise, start=whole)
            yield _Model(part, fit, len(mixed), scale, 1 - _WEIGHT_OF_WHOLE)


def _mix(data: Columns, group: range, reach: float, noise: float) -> Array:
    """Condense a group and its neighbours into a few vectors (vector, line, component).

    The leading one adds up each peak's columns in step, and so shows weaker peaks than any of them.
    Every vector has the noise of one column.
    """
    start, stop = group.start, group.stop
    columns = np.arange(max(0, start - halo(reach)), min(len(data), stop + halo(reach)))
    columns = columns[data[columns].any(axis=(1, 2, 3))]
    distance = np.maximum(0, np.maximum(start - columns, columns - (stop - 1)))
    planes = data.shape[1]
    weights = np.repeat(np.exp(-distance / reach), planes)
    vectors = data[columns].reshape(len(weights), -1).astype(float)
    mixes = principal_mixes(vectors * weights[:, None], _MOST_MIXES) * weights
    mixed = mixes / np.linalg.norm(mixes, axis=1, keepdims=True) @ vectors
    power = np.square(mixed).mean(axis=1)
    wanted = power > max(3 * noise**2, 1e-4 * power[0])
    wanted[:_FEWEST_MIXES] = power[:_FEWEST_MIXES] > 1e-10 * power[0]
    return mixed[wanted].reshape(-1, *data.shape[2:])


def _signals(vectors: Array) -> Array:
    """Turn (..., line, component) into complex64 (signal, line, vector)."""
    flat = vectors.reshape(-1, *vectors.shape[-2:])
    return np.ascontiguousarray(to_signals(flat).T, np.complex64)
