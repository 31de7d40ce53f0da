"""Where a residual still holds resonances: a matched filter over all frequencies."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from nusproc.engines.shared.lines.shape import Shape
from nusproc.model import Array
from nusproc.processing.hypercomplex import signal_signs, to_components

_OVERSAMPLING = {1: 2.0, 2: 2.0, 3: 1.5}  # by the number of axes
_OVERSAMPLING_IN_PHASE = {2: 3.0, 3: 2.0}  # absorption lines are narrower
_WIDTH_STEP = 6.0
_LONGEST_PRODUCT = 100  # up to this length, a matrix product beats the FFT
_WEAKEST = 0.03  # of the strongest find; anything below may be its side lobe, and can wait


def fast_size(least: float) -> int:
    """Return the smallest even length from `least` up that is a power of two times 1, 3 or 5."""
    return min(odd * 2 ** max(1, math.ceil(math.log2(least / odd))) for odd in (1, 3, 5))


def chance_level(vectors: float, span: Array, count: float) -> float:
    """Return the strength that pure noise reaches at about `count` frequencies.

    A strength is the mean of so many exponential variables, whose cube root is nearly normal.
    """
    chance = min(count / np.prod(2.0 * span), 0.1)
    tail = -2 * math.log(chance)
    normal = math.sqrt(tail - math.log(2 * math.pi * tail))
    spread = 1 / (9 * vectors)
    return (1 - spread + normal * math.sqrt(spread)) ** 3


def search(
    residual: Array, points: Array, usual: Shape, threshold: float, weights: Array | float = 1.0
) -> tuple[Array, Array, Array]:
    """Return the frequencies (find, axis), decay rates and strengths of the finds, best first.

    `residual` (signal, line, vector) has unit variance, so that noise has a mean strength of 1.
    The strongest maximum is returned even if it is under the threshold.
    """
    found = []
    for rate, shape in _filters(points.max(axis=0) + 1, usual):
        decay = points @ rate + np.square(points) @ usual.bend
        envelope = np.exp(decay.min() - decay) * weights
        if usual.phased:
            strength = _power_in_phase(residual, points, envelope, shape, usual)
        else:
            strength = _matched_power(residual, points, envelope, shape)
        top = float(strength.max())
        places, heights = _maxima(strength, min(max(threshold, _WEAKEST * top), top))
        found.append(((places / shape + 0.5) % 1 - 0.5, np.tile(rate, (len(places), 1)), heights))
    frequencies, rates, heights = (np.concatenate(part) for part in zip(*found, strict=True))
    top = heights.max(initial=0)
    order = np.argsort(-heights, kind="stable")
    order = order[heights[order] >= min(max(threshold, _WEAKEST * top), top)]
    return frequencies[order], rates[order], heights[order]


def _filters(span: Array, usual: Shape) -> Iterator[tuple[Array, tuple[int, ...]]]:
    """Yield decay rates with their frequency grids: the usual line, then ever broader ones.

    With several axes, a broad filter mistakes clusters of peaks for one, and widths vary less.
    """
    if usual.phased:
        factor = _OVERSAMPLING_IN_PHASE[len(span)]
        yield usual.rate, tuple(8 * math.ceil(factor * n / 8) for n in span)
        return
    yield usual.rate, tuple(fast_size(_OVERSAMPLING[len(span)] * n) for n in span)
    width = _WIDTH_STEP
    while len(span) == 1 and span[0] > 4 * width:
        shape = tuple(fast_size(n * _WIDTH_STEP / width) for n in span)
        yield np.maximum(usual.rate, np.minimum(width / span, 1)), shape
        width *= _WIDTH_STEP


def _matched_power(
    residual: Array, points: Array, envelope: Array, shape: tuple[int, ...]
) -> Array:
    """Return the mean over signals and vectors of |a^H r|^2, for atoms a of norm 1."""
    power = np.zeros(shape, np.float32)
    inside = (points < shape).all(axis=1)
    if not inside.any():
        return power
    points, (signals, _, vectors) = points[inside], residual.shape
    envelope = envelope[inside]
    envelope *= math.sqrt(power.size / (signals * vectors)) / np.linalg.norm(envelope)
    for signs, values in zip(signal_signs(len(shape)), residual, strict=True):
        signal = np.zeros(points.max(axis=0) + 1, np.complex64)
        for vector in values[inside].T:
            signal[*points.T] = vector * envelope
            power += np.square(np.abs(_spectrum(signal, signs, shape)))
    return power


def _power_in_phase(
    residual: Array, points: Array, envelope: Array, shape: tuple[int, ...], usual: Shape
) -> Array:
    """Return the mean over vectors of the squared absorption spectrum, in units of its noise."""
    signals, _, vectors = residual.shape
    span, axes = points.max(axis=0) + 1, len(shape)
    scale = math.sqrt(2 * signals / vectors) / np.linalg.norm(envelope)
    components = to_components(residual.T * (envelope * scale).astype(np.float32)[:, None])
    sine = np.arange(2**axes)[:, None] >> np.arange(axes) & 1
    places = tuple(np.moveaxis(2 * points[:, None] + sine, -1, 0))
    p0, delays = usual.phase_at(np.zeros(axes)), np.broadcast_to(usual.delay, axes)
    tables = [*map(_absorption, shape, span.tolist(), p0.tolist(), delays.tolist())]
    power, expanded = np.zeros(shape, np.float32), np.zeros(2 * span, np.float32)
    for vector in components:
        expanded[places] = vector
        spectrum = expanded
        for table in tables[::-1]:  # Each pass transforms the last axis and makes it the first.
            *others, length = spectrum.shape
            spectrum = (table @ spectrum.reshape(-1, length).T).reshape(-1, *others)
        power += np.square(spectrum, out=spectrum)
    return power


@lru_cache(32)
def _absorption(size: int, length: int, p0: float, delay: float) -> Array:
    """Return (frequency, time and component): the cosine and sine parts of a line in phase."""
    angles = 2 * np.pi * np.outer(np.fft.fftfreq(size), np.arange(length) + delay) + p0
    return np.exp(1j * angles).astype(np.complex64).view(np.float32)


def _spectrum(signal: Array, signs: Array, shape: tuple[int, ...]) -> Array:
    """Return the unitary transform of a signal filled with zeros, mirrored where the sign is -1."""
    for sign, size in zip(signs[::-1], shape[::-1], strict=True):
        # Each pass transforms the last axis and makes it the first.
        *others, length = signal.shape
        if length <= _LONGEST_PRODUCT:
            product = _dft(int(sign), size, length) @ signal.reshape(-1, length).T
            signal = product.reshape(-1, *others)
        else:
            transform = np.fft.fft if sign > 0 else np.fft.ifft
            signal = np.moveaxis(transform(signal, size, norm="ortho"), -1, 0)
    return signal


@lru_cache(32)
def _dft(sign: int, size: int, length: int) -> Array:
    angles = -2 * np.pi * sign / size * np.outer(np.arange(size), np.arange(length))
    return (np.exp(1j * angles) / math.sqrt(size)).astype(np.complex64)


def _maxima(values: Array, least: float) -> tuple[Array, Array]:
    """Return the places, between the grid points, and the heights of a periodic array's maxima."""
    index = np.stack(np.unravel_index(np.flatnonzero(values >= least), values.shape), axis=1)
    heights, places = values[*index.T], index.astype(float)
    highest = heights > 0
    for axis, step in enumerate(np.eye(values.ndim, dtype=int)):
        before, after = (values[*((index + side * step) % values.shape).T] for side in (-1, 1))
        highest &= (heights >= before) & (heights >= after)
        places[:, axis] += (after - before) / np.maximum(4 * heights - 2 * (before + after), 1e-20)
    return places[highest], heights[highest]
