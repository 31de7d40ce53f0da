"""The solver for one axis and up to a few hundred points: every atom is weighed, exactly."""

import math

import numpy as np

from nusproc.engines.joint.dictionary import Dictionary
from nusproc.engines.joint.learning import Model, learn
from nusproc.engines.joint.neighbours import kinship, principal_mixes
from nusproc.engines.shared.interface import Chunk, Problem, Settings, Solution
from nusproc.model import Array, Columns

_FEW_LINES = 32


def halo(reach: float, share: int) -> int:
    """Return how many columns beyond a chunk still matter to it: whole groups."""
    return share * max(1, round(2.5 * reach / share))


def unit_for(data: Columns, noise: float) -> float:
    """Return the noise level to assume. Too high a level erases peaks; too low costs little."""
    return max(noise / 2, 1e-7 * float(np.abs(data).max()))


def to_groups(data: Columns, share: int, unit: float) -> Array:
    """Turn whole groups of columns into complex (group, vector, line), in units of the noise."""
    signals = (data.astype(float, order="C") / unit).view(complex)
    return signals.reshape(-1, share * data.shape[1], data.shape[2])


def solve(chunk: Chunk, problem: Problem, settings: Settings) -> Solution:
    """Learn one prior for each group of columns, and return the posterior mean of each column."""
    share, (count, planes, lines, _) = settings["share"], chunk.data.shape
    first, last, _ = chunk.keep.indices(count)
    before = -first % share
    padded = np.pad(chunk.data, [(before, -(before + count) % share), *[(0, 0)] * 3], "edge")
    unit = unit_for(chunk.data, settings["noise"])
    phased = settings["p0"] is not None
    turn = np.exp(1j * math.radians(settings["p0"])) if phased else 1.0
    groups = to_groups(padded, share, unit) * turn

    times, span, (length,) = problem.points[:, 0], settings["span"], problem.grid
    dictionary = Dictionary(times, span, length, settings["rates"], settings["half_dwells"])
    busy = np.flatnonzero(_occupied(groups, dictionary, 2 * (settings["noise"] / unit) ** 2))
    start, stop = (first + before) // share, math.ceil((last + before) / share)
    held_out = groups[start:stop].reshape(-1, share, planes, lines).astype(np.complex64)
    signal = np.zeros((*held_out.shape[:3], length), np.complex64)
    wanted = np.flatnonzero((start <= busy) & (busy < stop))
    if len(wanted):
        weights = kinship(busy * share, settings["reach"])
        mixes = 3 if planes == 1 and lines <= _FEW_LINES else 6
        model = learn(groups[busy], dictionary, weights, settings["rounds"], phased, mixes)
        rows = busy[wanted] - start
        columns = groups[busy[wanted]].reshape(-1, share, planes, lines)
        for place in range(share):
            amplitudes, held_out[rows, place] = _blend(
                model, columns[:, place], busy, wanted, (place + 0.5) / share - 0.5
            )
            signal[rows, place] = dictionary.synthesise(amplitudes)

    def restore(values: Array) -> Array:
        values *= unit / turn
        return values.view(np.float32).reshape(-1, *values.shape[2:], 2)[: last - first]

    return Solution(restore(signal), 0, restore(held_out))


def _occupied(groups: Array, dictionary: Dictionary, noise_power: float) -> Array:
    """Tell which groups are worth learning: those with a trace of signal, and their neighbours.

    With few points a weak peak leaves no clear trace, but then learning costs little.
    """
    power = np.square(np.abs(groups)).mean(axis=(1, 2))
    lines = groups.shape[2]
    if lines <= _FEW_LINES:
        return power > 0
    parts = groups.view(float)
    leading = (principal_mixes(parts, 1) @ parts).view(complex)[:, 0]
    leading /= np.maximum(np.linalg.norm(leading, axis=1, keepdims=True), 1e-300)
    strength = np.square(np.abs(dictionary.correlate(leading.astype(np.complex64))))
    energies = [np.exp(-2 * family.rate * dictionary.times).sum() for family in dictionary.families]
    strongest = lines * (strength / dictionary.spread(energies)).max(axis=1)
    found = (strongest > math.log(dictionary.size) + 1) | (power > 2 * noise_power)
    return (np.convolve(found, [1, 1, 1])[1:-1] > 0) & (power > 0)


def _blend(
    model: Model, data: Array, places: Array, own: Array, offset: float
) -> tuple[Array, Array]:
    """Apply the model to columns that lie `offset` of a group from the middle of their `own`.

    Interpolating between the two nearest groups leaves no steps along the direct axis. `places`
    says where each of the model's groups lies.
    """
    amplitudes, held_out = model.apply(data * (1 - abs(offset)), own)
    if offset:
        beside = np.clip(own + (1 if offset > 0 else -1), 0, len(places) - 1)
        beside = np.where(abs(places[beside] - places[own]) == 1, beside, own)
        more = model.apply(data * abs(offset), beside)
        amplitudes += more[0]
        held_out += more[1]
    return amplitudes, held_out
