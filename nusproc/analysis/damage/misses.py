"""How far each line is from what the other lines predict, by three models of differing cost.

Columns are (column, plane, part, line, component), at sorted points. The parts, real and imaginary
in the direct dimension, and the planes hold the same resonances, so they share a model.
"""

import math
from dataclasses import dataclass

import numpy as np

from nusproc.engines.shared.interface import Chunk
from nusproc.engines.shared.job import plan_job
from nusproc.model import Array

_TAPS = 12
_PIECE, _MARGIN = 48, 8  # lines that one model judges, and that it sees beyond them
_DECAYS = (-1.5, 3.0, 20.0)  # over the span of a piece; antiphase signals grow
_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Misses:
    """The mean square of the leave-one-out residuals, as (column, plane, line).

    `expected` is proportional to what the model expects of a sound line in that place: more at
    either end of the signal, and in a gap.
    """

    found: Array
    expected: Array


def filter_misses(columns: Array, points: Array) -> Misses:
    """Predict linearly along the last axis of a full grid, which takes milliseconds.

    With Q the inverse covariance of short runs y of points, the residual of point j in a run is
    (Q y)_j / Q_jj, and its variance 1 / Q_jj. All runs that hold a point are pooled. The ends
    are excused only the root of their variance, as this screen must rather suspect too much.
    """
    length = int(points[:, -1].max()) + 1
    taps = min(_TAPS, max(1, length // 4))
    signals = (columns[..., 0::2] + 1j * columns[..., 1::2].astype(float)).swapaxes(3, 4)
    traces = signals.reshape(len(signals), -1, length)
    residuals, weights = np.zeros_like(traces), np.zeros((len(traces), 1, length))
    for trace, residual, weight in zip(traces, residuals, weights, strict=True):
        runs = np.lib.stride_tricks.sliding_window_view(trace, taps, axis=-1)
        flat = runs.reshape(-1, taps)
        covariance = flat.conj().T @ flat
        ridge = 1e-4 * covariance.trace().real / taps + 1e-200
        inverse = np.linalg.inv(covariance + ridge * np.eye(taps))
        whitened = (flat @ inverse).reshape(runs.shape)
        for tap in range(taps):
            residual[:, tap : length - taps + 1 + tap] += whitened[..., tap]
            weight[:, tap : length - taps + 1 + tap] += inverse[tap, tap].real
    found = np.square(np.abs(residuals / weights)).reshape(signals.shape).mean(axis=(2, 3)) / 2
    return Misses(found, np.tile(weights**-0.5, len(points) // length))


def model_misses(columns: Array, points: Array, sound: Array) -> Misses:
    """Predict every line from the other `sound` ones, as a sum of decaying exponentials."""
    if points.shape[1] > 1:
        return _engine_misses(columns, points, sound)
    count, planes, parts, lines, _ = columns.shape
    signals = (columns[..., 0] + 1j * columns[..., 1].astype(float)).reshape(count, -1, lines)
    residuals, variances = np.empty_like(signals), np.empty((count, 1, lines))
    for own in np.array_split(np.arange(lines), math.ceil((lines - 2 * _MARGIN) / _PIECE) or 1):
        before, after = np.flatnonzero(sound[: own[0]]), np.flatnonzero(sound[own[-1] + 1 :])
        seen = np.concatenate([before[-_MARGIN:], own, own[-1] + 1 + after[:_MARGIN]])
        inner = np.isin(seen, own)
        left, spread = _predict(
            signals[..., seen], points[seen, 0] - points[seen[0], 0], sound[seen]
        )
        residuals[..., own], variances[:, 0, own] = left[..., inner], spread[:, inner]
    found = np.square(np.abs(residuals)).reshape(count, planes, parts, lines).mean(axis=2) / 2
    return Misses(found, variances)


def _predict(signals: Array, times: Array, sound: Array) -> tuple[Array, Array]:
    """Return the residuals of signals (column, vector, line), and their variances (column, line).

    The signals are Gaussian with the covariance K = sum_a p_a a a^H + noise, over decaying waves a.
    Each round of sparse Bayesian learning multiplies p_a by |a^H Q y| / sqrt(a^H Q a), with Q the
    inverse of K. A line that is not sound gets so much noise that it predicts no other.
    """
    scale = np.sqrt(np.square(np.abs(signals[..., sound])).mean(axis=(1, 2), keepdims=True))
    data = (signals / (scale + 1e-300)).swapaxes(1, 2)
    count, lines, _ = data.shape
    size = 1 << int(2 * times[-1]).bit_length()
    decays = np.exp(-np.outer(_DECAYS, times / times[-1]))
    envelopes = decays[:, :, None] * decays[:, None]
    lags = np.subtract.outer(times, times) % size
    order = np.argsort(lags, axis=None, kind="stable")
    occurring, starts = np.unique(lags.ravel()[order], return_index=True)
    powers, noise = np.full((count, len(decays), size), 1 / size), np.full((count, 1), 0.1)
    ignored, diagonal = np.where(sound, 0, 1e8), np.arange(lines)
    for done in range(_ROUNDS + 1):
        by_lag = np.fft.ifft(powers, norm="forward")
        covariance = np.einsum("ckij,kij->cij", by_lag[..., lags], envelopes)
        covariance[:, diagonal, diagonal] += noise + ignored
        inverse = np.linalg.inv(covariance)
        whitened, precision = inverse @ data, inverse[:, diagonal, diagonal].real
        if done == _ROUNDS:
            break
        for k, decay in enumerate(decays):
            sums = np.zeros((count, size), complex)
            weighted = (inverse * envelopes[k]).reshape(count, -1)
            sums[:, occurring] = np.add.reduceat(weighted[:, order], starts, axis=1)
            spread = np.zeros((count, data.shape[2], size), complex)
            spread[..., times] = whitened.swapaxes(1, 2) * decay
            strength = np.square(np.abs(np.fft.fft(spread))).mean(axis=1)
            powers[:, k] *= (strength / np.maximum(np.fft.fft(sums).real, 1e-30)) ** 0.75
        left = np.square(np.abs(whitened)).mean(axis=2).sum(axis=1) / precision.sum(axis=1)
        noise = np.maximum(noise * left[:, None], 1e-5)
    variances = np.maximum(1 / precision - ignored, noise)
    return (whitened / precision[..., None]).swapaxes(1, 2) * scale, variances * scale[:, 0] ** 2


def _engine_misses(columns: Array, points: Array, sound: Array) -> Misses:
    """Ask the default engine. The columns are no neighbours, so each has a model of its own."""
    count, planes, parts, lines, components = columns.shape
    data = columns.reshape(count, planes * parts, lines, components)
    # One more increment, as nothing is planned for a grid without a gap.
    grid = tuple((points.max(axis=0) + 1 + (np.arange(points.shape[1]) == 0)).tolist())
    settings = {"rounds": "4", "share": "1", "reach": "0.01", "solver": "pursuit"}
    job = plan_job(data[:, :, sound], points[sound], grid, "joint", settings)
    residuals = np.empty_like(data)
    for k, column in enumerate(job.data):
        chunk = Chunk(np.array(column[None]), slice(0, 1))
        solution = job.engine.solve(chunk, job.problem, job.plan.settings)
        residuals[k] = data[k] - solution.signal[0][:, *points.T]
        residuals[k : k + 1, :, sound] = solution.held_out
    found = np.square(residuals, dtype=float).reshape(columns.shape).mean(axis=(2, 4))
    return Misses(found, np.ones((1, 1, lines)))
