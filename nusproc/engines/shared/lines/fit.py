"""A few vectors as sums of the same decaying exponentials, whose poles lie on no grid.

Each round searches the residual for new resonances, solves for all amplitudes under a Gaussian
prior, moves every frequency and decay rate by a Gauss-Newton step, and drops the resonances that
noise could have made. The cost follows the number of resonances, not that of the measured points.

Data are complex signals as (signal, line, vector), with a mean power near 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from nusproc.engines.shared.lines.resonances import Regression, Resonances
from nusproc.engines.shared.lines.search import chance_level, search
from nusproc.model import Array
from nusproc.processing.hypercomplex import signal_signs

_STEPS = 8  # of Gauss-Newton, at most, for each search
_KEPT = 0.9  # of the strength that admits a resonance
# A heavy-tailed prior holds the decay rates near the usual one. One axis is sampled densely enough
# to measure them, and its widths vary most.
_PULL, _PULL_ON_ONE_AXIS, _RATE_SCATTER = 10.0, 0.5, 0.5
_FALLING, _STALLED = 0.7, 0.97  # ratios of residual power, after a step and after a round
_TWINS = 0.97  # the overlap from which two resonances count as one
_LEAST_NOISE = 1e-9  # of the mean power: what single precision resolves
_MOST_RESONANCES = 1200
_MOST_ENTRIES = 1 << 25


@dataclass(frozen=True, eq=False)
class Fit:
    """The resonances, each vector's noise variance, and whether more rounds would have helped."""

    resonances: Resonances
    noise: Array
    unfinished: bool


def most_resonances(lines: int, signals: int) -> int:
    """Return how many resonances the measured points, time and memory allow."""
    return max(1, min(lines // 2, _MOST_RESONANCES, _MOST_ENTRIES // (lines * signals)))


def fit_resonances(
    data: Array,
    points: Array,
    rounds: int,
    least_noise: float = 0.0,
    false: float = 1.5,
    start: Fit | None = None,
) -> Fit:
    """Fit the data, admitting about `false` resonances that are only noise.

    `start` is a fit to go on from, of data on the same scale with much the same resonances.
    """
    signals, lines, vectors = data.shape
    span = points.max(axis=0) + 1
    floor = min(max(least_noise, _LEAST_NOISE), 1 / _LEAST_NOISE)
    threshold = chance_level(signals * vectors, span, false)
    most = most_resonances(lines, signals)
    if start:
        found, noise = start.resonances, np.full(vectors, start.noise.mean())
    else:
        found = Resonances(np.zeros((0, len(span))), np.zeros((0, len(span))), np.zeros(0))
        noise = np.maximum(_power(data).mean(axis=(0, 1)), floor)
    residual, gain = data, 1.0
    for done in range(rounds):
        count, before, usual_rate = len(found), float(noise.mean()), _usual_rate(found, span)
        resuming = start is not None and done == 0
        if count < most and not resuming:
            room = min(most - count, max(2, lines // 6))
            found += _discover(residual, noise, points, usual_rate, threshold, room)
        found, residual, noise = _settle(found, data, points, noise, floor, threshold, usual_rate)
        if not len(found):
            return Fit(found, noise, False)
        gain = noise.mean() / before
        if gain > _STALLED and len(found) <= 1.05 * count and not resuming:
            break
    return Fit(found, noise, bool(gain < 0.5) or most <= len(found) < lines // 2)


def _settle(
    found: Resonances,
    data: Array,
    points: Array,
    noise: Array,
    floor: float,
    threshold: float,
    usual_rate: Array,
) -> tuple[Resonances, Array, Array]:
    """Move the poles while the residual falls quickly, then drop what is under the threshold.

    Return the resonances, the residual and the noise variances.
    """
    (signals, lines, vectors), falling = data.shape, True
    for step in range(_STEPS):
        last = not falling or step == _STEPS - 1
        regression = Regression(found, points, float(noise.mean()))
        amplitudes, residual = regression.fit(data)
        wanted = _wanted(regression, amplitudes, noise, _KEPT * threshold if last else 0)
        if not wanted.all():
            regression.keep(wanted)
            amplitudes, residual = regression.fit(data)
        used = regression.freedom.sum() * (1 + points.shape[1] / (signals * vectors))
        left = _power(residual).sum(axis=1).mean(axis=0) / max(lines - used, lines / 4)
        left = np.maximum(left, floor)
        falling, noise = left.mean() < _FALLING * noise.mean(), left
        found = _refine(regression, amplitudes, residual, noise, points, usual_rate)
        if last:
            break
    return found, residual, noise


def _usual_rate(found: Resonances, span: Array) -> Array:
    """Return the median decay rate of the stronger half of the resonances, for each axis."""
    if not len(found):
        return 1 / span
    stronger = found.rate[np.argsort(found.energy)[len(found) // 2 :]]
    return np.maximum(np.sort(stronger, axis=0)[len(stronger) // 2], 0.3 / span)


def _power(values: Array) -> Array:
    return np.square(np.abs(values))


def _discover(
    residual: Array, noise: Array, points: Array, usual_rate: Array, threshold: float, room: int
) -> Resonances:
    """Return up to `room` new resonances, leaving out those that echo a stronger find."""
    frequency, rate, strength = search(residual / np.sqrt(noise), points, usual_rate, threshold)
    finds = Resonances(frequency, rate, strength.astype(float) * noise.mean())[:room]
    atoms = finds.atoms(points)[0]
    return finds[~(np.tril(np.abs(atoms @ atoms.conj().T), -1) > 0.6).any(axis=1)]


def _wanted(regression: Regression, amplitudes: Array, noise: Array, least: float) -> Array:
    """Tell which resonances reach the strength `least`, given all the others.

    Of several that can stand in for each other, only the weakest goes at a time. Of twins, the
    stronger stays and the weaker goes, because together they hardly move.
    """
    spread, size = regression.spread, (_power(amplitudes) / noise).mean(axis=(0, 2))
    strength = size / (spread * regression.freedom)
    rivals = _power(regression.inverse[0]) > 0.1 * np.outer(spread, spread)
    shielded = (rivals & (strength < strength[:, None])).any(axis=1) & (strength > 1)
    outdone = (np.abs(regression.gram).min(axis=0) > _TWINS) & (size > size[:, None])
    return ((strength >= least) | shielded | outdone.any(axis=0)) & ~outdone.any(axis=1)


def _refine(
    regression: Regression,
    amplitudes: Array,
    residual: Array,
    noise: Array,
    points: Array,
    usual_rate: Array,
) -> Resonances:
    """Update the prior variances, and move each pole by a Gauss-Newton step of its own.

    The step is damped by the overlap with other resonances, which move at the same time. A weak
    resonance says little about its decay, and is drawn to the usual one.
    """
    found, times = regression.resonances, points.astype(np.float32)
    weight = _power(regression.atoms[0]).astype(float)
    centre = weight @ points
    scatter = np.maximum(weight @ points**2 - centre**2, 1e-3)
    strength = (_power(amplitudes) / noise).sum(axis=(0, 2))
    size = np.sqrt(strength)
    crowded = size * (_power(regression.gram[0]) * np.minimum.outer(size, size)).sum(axis=1)
    curvature = (crowded + 0.5)[:, None] * scatter

    weighted = np.concatenate([residual, *(residual * time[:, None] for time in times.T)], axis=2)
    moments = regression.correlate(weighted).reshape(
        *amplitudes.shape[:2], len(times.T) + 1, amplitudes.shape[2]
    )
    moments = (moments * (amplitudes.conj() / noise)[:, :, None]).sum(axis=3)
    slope = moments[..., 1:] - centre * moments[..., :1]

    limit = 0.5 / np.sqrt(scatter)
    shift = (slope.imag * signal_signs(len(times.T))[:, None]).sum(axis=0) / curvature
    typical = _RATE_SCATTER * (usual_rate + 1 / (points.max(axis=0) + 1))
    firmness = _PULL if len(usual_rate) > 1 else _PULL_ON_ONE_AXIS
    pull = firmness / (typical**2 + (found.rate - usual_rate) ** 2)
    widening = (pull * (usual_rate - found.rate) - slope.real.sum(axis=0)) / (curvature + pull)
    # Before the first measured point, a steep decay could grow without bound.
    steepest = np.minimum(1, 3 / (points.min(axis=0).sum() + 1))
    return replace(
        found,
        frequency=found.frequency + np.clip(shift, -limit, limit) / (2 * np.pi),
        rate=np.clip(found.rate + np.clip(widening, -limit, limit), 0, steepest),
        energy=_power(amplitudes).mean(axis=(0, 2)) / regression.freedom + 1e-20,
    )
