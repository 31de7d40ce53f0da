"""Linear prediction: complete indirect signals, continued beyond their last point.

Each point is a weighted sum of those before it. The weights are fitted by least squares, and are
shared by neighbouring columns and the planes of a series, which cut through the same peaks. That
steadies them, and keeps the ratios of heights in a series.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nusproc.model import Array
from nusproc.processing.hypercomplex import to_components, to_signals

_FEWEST_POINTS = 8
_MOST_WEIGHTS = 28
_RIDGE = 1e-3  # of the mean power. It steadies the fit to a reconstruction, which has little noise
_GROWTH = 1.7  # in power, over the measured points, from which a prediction is running away
_FAINT = 1e-4  # in power, of the strongest trace of a 3D column: mere leakage
_VALUES_AT_ONCE = 1 << 17


def extend(signal: Array, lengths: tuple[int, ...]) -> Array:
    """Continue (column, plane, *grid, component) to these lengths, one axis after another."""
    signals = to_signals(signal)
    for k, length in enumerate(lengths):
        if length > signals.shape[2 + k]:
            longer = predict(to_traces(signals, k), length)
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


def predict(traces: Array, length: int) -> Array:
    """Continue (row, column, plane, time) to `length` points. Mere noise is followed by zeros."""
    rows, columns, planes, size = traces.shape
    pairs = (columns + 1) // 2
    result = np.zeros((rows, 2 * pairs, planes, length), np.complex64)
    result[:, :columns, :, :size] = traces
    groups = result.reshape(rows * pairs, 2 * planes, length)
    presence = _presence(groups[..., :size], rows)[:, None, None] * (size >= _FEWEST_POINTS)
    busy = np.flatnonzero(presence)
    # The first pair of a row is no neighbour of the last of the row before.
    places = busy + busy // pairs
    block = max(8, _VALUES_AT_ONCE // (2 * planes * size))
    for start in range(0, len(busy), block):
        first = max(0, start - 1)
        near, own = slice(first, start + block + 1), slice(start - first, start - first + block)
        known = groups[busy[near], :, :size]
        scale = np.abs(known).max(axis=(1, 2), keepdims=True)
        known /= scale
        products = _pooled(_lag_products(known) * presence[busy[near]], places[near], scale)[own]
        future = _continued(known[own], products, length - size)
        groups[busy[near][own], :, size:] = future * (scale * presence[busy[near]])[own]
    return result[:, :columns]


def _presence(groups: Array, rows: int) -> Array:
    """Return from 0 to 1 how plainly each (group, vector, time) shows a line above its noise.

    Nothing here is a switch, so that nearly equal data give nearly equal spectra.
    """
    size = groups.shape[-1]
    scaled = groups / max(float(np.abs(groups).max()), 1e-30)
    power = np.square(np.abs(np.fft.fft(scaled, norm="ortho"))).sum(axis=1)
    tallest, typical = power.max(axis=1), np.sort(power, axis=1)[:, size // 4]
    # Adjacent columns have much the same noise, so that only the planes average it.
    vectors = groups.shape[1] / 2
    chance = (1 + np.log(size) / vectors**0.6) / (1 - 0.62 / vectors**0.5)
    strongest = np.tile(tallest.reshape(rows, -1).max(axis=0), rows)
    level = np.maximum(chance * typical, _FAINT * strongest) + 1e-30
    return np.clip(3 * tallest / level - 2.6, 0, 1).astype(np.float32)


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


def _continued(known: Array, products: Array, count: int) -> Array:
    """Return the next `count` points of (group, vector, time), which may not grow unchecked.

    Where they would, the weights must also predict backwards, which holds them near steady lines.
    """
    limit = _power(known[..., known.shape[-1] // 2 :]).max(axis=1, keepdims=True) + 1e-20
    with np.errstate(over="ignore", invalid="ignore"):
        future = _run(known, products, count)
        growth = np.nan_to_num(_power(future) / limit, nan=np.inf).max(axis=1)
        if (wild := growth > _GROWTH).any():
            both = products[wild] + products[wild, ::-1, ::-1].conj()
            again = _run(known[wild], both, count)
            excess = np.maximum.accumulate(_power(again) / (_GROWTH * limit[wild]), axis=1)
            again /= np.sqrt(np.maximum(excess, 1))[:, None]
            kept = np.clip(2 - growth[wild] / _GROWTH, 0, 1)[:, None, None]
            future[wild] = kept * np.nan_to_num(future[wild]) + (1 - kept) * np.nan_to_num(again)
    return future


def _run(known: Array, products: Array, count: int) -> Array:
    """Solve for the weights, and apply them `count` times."""
    order = products.shape[-1] - 1
    normal = products[:, :order, :order].astype(complex)
    diagonal = np.einsum("gii->gi", normal)
    diagonal += _RIDGE * np.abs(diagonal).mean(axis=1, keepdims=True) + 1e-12
    weights = np.linalg.solve(normal, products[:, :order, order:]).conj().swapaxes(1, 2)
    weights = weights.astype(np.complex64)
    values = np.empty((*known.shape[:2], order + count), np.complex64)
    values[..., :order] = known[..., -order:]
    for t in range(count):
        np.vecdot(weights, values[..., t : t + order], out=values[..., t + order])
    return values[..., order:]


def _power(groups: Array) -> Array:
    return np.square(np.abs(groups)).sum(axis=1)
