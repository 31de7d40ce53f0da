"""Linear prediction: complete indirect signals, continued beyond their last point.

Each point is a weighted sum of those before it. The weights are fitted by least squares, and are
shared by neighbouring columns and the planes of a series, which cut through the same peaks. That
steadies them, and keeps the ratios of heights in a series. Of the continuation, only the
frequencies are kept at which the measured points show a line.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nusproc.model import Array
from nusproc.processing.hypercomplex import to_components, to_signals
from nusproc.processing.presence import UNKNOWN, Noise, chance, periodogram, presence

_FEWEST_POINTS = 8
_MOST_WEIGHTS = 28
_RIDGE = 1e-3  # of the mean power. It steadies the fit to a reconstruction, which has little noise
_GROWTH = 1.7  # in power, over the measured points, from which a prediction is running away
_FAINT = 1e-4  # in power, of the strongest trace of a 3D column: mere leakage
_VALUES_AT_ONCE = 1 << 17


def extend(signal: Array, lengths: tuple[int, ...], noise: Noise = UNKNOWN) -> Array:
    """Continue (column, plane, *grid, component) to these lengths, one axis after another."""
    signals = to_signals(signal)
    for k, length in enumerate(lengths):
        if length > signals.shape[2 + k]:
            longer = predict(to_traces(signals, k), length, noise)
            signals = _from_traces(longer, signals.shape, k)
    if len(lengths) == 1:
        return np.ascontiguousarray(signals).view(np.float32)
    return to_components(signals)


def to_traces(signals: Array, axis: int) -> Array:
    """Turn complex (column, plane, *grid, signal) into (row, column, plane, time of that axis).

    The other axes are transformed and make up the rows, so that a trace holds few peaks.
    """
    if others := [k for k in range(2, signals.ndim - 1) if k != 2 + axis]:
        signals = np.fft.fftn(signals, axes=others, norm="ortho")
    traces = np.moveaxis(signals, (0, 1, 2 + axis), (-3, -2, -1))
    return traces.reshape(-1, *traces.shape[-3:])


def _from_traces(traces: Array, shape: tuple[int, ...], axis: int) -> Array:
    rows = [size for k, size in enumerate(shape[2:]) if k != axis]
    signals = np.moveaxis(traces.reshape(*rows, *traces.shape[1:]), (-3, -2, -1), (0, 1, 2 + axis))
    others = [k for k in range(2, signals.ndim - 1) if k != 2 + axis]
    return np.fft.ifftn(signals, axes=others, norm="ortho") if others else signals


def predict(
    traces: Array,
    length: int,
    noise: Noise = UNKNOWN,
    leakage: float = _FAINT,
) -> Array:
    """Continue (row, column, plane, time) to `length` points. Mere noise is followed by zeros.

    A row with less than `leakage` of the power of its column's strongest row is no line either.
    """
    rows, columns, planes, size = traces.shape
    pairs = (columns + 1) // 2
    result = np.zeros((rows, 2 * pairs, planes, length), np.complex64)
    result[:, :columns, :, :size] = traces
    groups = result.reshape(rows * pairs, 2 * planes, length)
    by_chance = chance(rows * size, planes) * noise.floor
    shown = _showing_lines(groups[..., :size], rows, by_chance, leakage) * (size >= _FEWEST_POINTS)
    busy = np.flatnonzero(shown)
    measured = groups[busy, :, :size]
    # The first pair of a row is no neighbour of the last of the row before.
    places = busy + busy // pairs
    block = max(8, _VALUES_AT_ONCE // (2 * planes * size))
    for start in range(0, len(busy), block):
        first = max(0, start - 1)
        near, own = slice(first, start + block + 1), slice(start - first, start - first + block)
        scale = np.abs(measured[near]).max(axis=(1, 2), keepdims=True)
        known = measured[near] / scale
        sure = shown[busy[near], None, None]
        products = _pooled(_lag_products(known) * sure, places[near], scale)[own]
        known, scale, weights = known[own], scale[own], _weights(products)
        future = _continued(known, products, weights, length - size)
        variance, freedom = _unexplained(known, weights)
        level = chance(rows * size, planes, freedom) * noise.level(variance)
        level = np.maximum(level, by_chance / np.square(scale[:, 0], dtype=float))
        lines = _lines_only(known, future, level) * (scale * sure[own])
        groups[busy[near][own], :, size:] = lines[..., size:]
    return result[:, :columns]


def _showing_lines(groups: Array, rows: int, by_chance: float, leakage: float) -> Array:
    """Return from 0 to 1 how plainly each (group, vector, time) rises above the common noise."""
    scale = max(float(np.abs(groups).max()), 1e-30)
    tallest = periodogram(groups / scale, 2 * groups.shape[-1]).max(axis=1)
    strongest = np.tile(tallest.reshape(rows, -1).max(axis=0), rows)
    return presence(tallest, np.maximum(by_chance / scale**2, leakage * strongest, dtype=float))


def _unexplained(known: Array, weights: Array) -> tuple[Array, int]:
    """Return (group, 1): the variance that the weights leave, and its degrees of freedom."""
    order = weights.shape[-1]
    before = sliding_window_view(known[..., :-1], order, axis=-1)
    misses = known[..., order:] - np.vecdot(weights[:, None], before)
    count = misses.shape[-1]
    # Neighbouring columns bear part of the cost of the weights.
    freedom = count - order // 2
    return np.square(np.abs(misses)).mean(axis=(1, 2))[:, None] * count / freedom, freedom


def _lines_only(known: Array, future: Array, level: Array) -> Array:
    """Join both, and shrink each frequency by the doubt that the known points hold a line there."""
    whole = np.concatenate([known, future], axis=-1)
    size, length = known.shape[-1], whole.shape[-1]
    power = periodogram(known, length)
    # A line's whole width is judged by its top.
    for _ in range(round(length / size)):
        power = np.maximum(power, np.maximum(np.roll(power, 1, axis=1), np.roll(power, -1, axis=1)))
    spectra = np.fft.fft(whole, norm="ortho")
    return np.fft.ifft(spectra * presence(power, level)[:, None], norm="ortho")


def _lag_products(known: Array) -> Array:
    """Return (group, i, j): the sum over vectors and times t of conj(x[t + i]) x[t + j].

    An entry differs from the one diagonally before it by a term at each end of the sum.
    """
    order = min(_MOST_WEIGHTS, known.shape[-1] // 3)
    count = known.shape[-1] - order
    products = np.empty((len(known), order + 1, order + 1), known.dtype)
    shifted = sliding_window_view(known, count, axis=-1)
    products[:, 0] = np.vecdot(known[:, :, None, :count], shifted).sum(axis=1)
    products[:, :, 0] = products[:, 0].conj()
    head, tail = known[..., :order], known[..., count:]
    ends = np.concatenate([tail, -head], axis=1).conj().swapaxes(1, 2)
    changes = ends @ np.concatenate([tail, head], axis=1)
    for i in range(order):
        np.add(products[:, i, :-1], changes[:, i], out=products[:, i + 1, 1:])
    return products


def _pooled(products: Array, places: Array, scale: Array) -> Array:
    """Add to each group half of its neighbours. A strong one does not get to drown it."""
    adjacent = np.float32(0.5) * (np.diff(places) == 1)[:, None, None]
    ratio = np.clip(scale[1:] / scale[:-1], 1e-6, 1e6)
    pooled = products.copy()
    pooled[:-1] += adjacent * np.minimum(ratio, 2) ** 2 * products[1:]
    pooled[1:] += adjacent * np.minimum(1 / ratio, 2) ** 2 * products[:-1]
    return pooled


def _continued(known: Array, products: Array, weights: Array, count: int) -> Array:
    """Return the next `count` points of (group, vector, time), which may not grow unchecked.

    Where they would, the weights must also predict backwards, which holds them near steady lines.
    """
    limit = _power(known[..., known.shape[-1] // 2 :]).max(axis=1, keepdims=True) + 1e-20
    with np.errstate(over="ignore", invalid="ignore"):
        future = _run(known, weights, count)
        growth = np.nan_to_num(_power(future) / limit, nan=np.inf).max(axis=1)
        if (wild := growth > _GROWTH).any():
            both = products[wild] + products[wild, ::-1, ::-1].conj()
            again = _run(known[wild], _weights(both), count)
            excess = np.maximum.accumulate(_power(again) / (_GROWTH * limit[wild]), axis=1)
            again /= np.sqrt(np.maximum(excess, 1))[:, None]
            kept = np.clip(2 - growth[wild] / _GROWTH, 0, 1)[:, None, None]
            future[wild] = kept * np.nan_to_num(future[wild]) + (1 - kept) * np.nan_to_num(again)
    return future


def _weights(products: Array) -> Array:
    """Return (group, 1, lag): the conjugates of the least-squares weights."""
    order = products.shape[-1] - 1
    normal = products[:, :order, :order].astype(complex)
    diagonal = np.einsum("gii->gi", normal)
    diagonal += _RIDGE * np.abs(diagonal).mean(axis=1, keepdims=True) + 1e-12
    weights = np.linalg.solve(normal, products[:, :order, order:]).conj().swapaxes(1, 2)
    return weights.astype(np.complex64)


def _run(known: Array, weights: Array, count: int) -> Array:
    """Apply the weights `count` times."""
    order = weights.shape[-1]
    values = np.empty((*known.shape[:2], order + count), np.complex64)
    values[..., :order] = known[..., -order:]
    for t in range(count):
        np.vecdot(weights, values[..., t : t + order], out=values[..., t + order])
    return values[..., order:]


def _power(groups: Array) -> Array:
    return np.square(np.abs(groups)).sum(axis=1)
