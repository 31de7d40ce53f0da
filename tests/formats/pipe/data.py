"""NMRPipe data put together word by word, without the product's own writer."""

import numpy as np

WORDS = {
    "sw": {2: 100, 1: 229, 3: 11, 4: 29},
    "obs": {2: 119, 1: 218, 3: 10, 4: 28},
    "car": {2: 66, 1: 67, 3: 68, 4: 69},
    "orig": {2: 101, 1: 249, 3: 12, 4: 30},
    "center": {2: 79, 1: 80, 3: 81, 4: 82},
    "quad": {2: 56, 1: 55, 3: 51, 4: 54},
    "ft": {2: 220, 1: 222, 3: 13, 4: 31},
    "sign": {2: 64, 1: 475, 3: 476, 4: 477},
    "apod": {2: 95, 1: 428, 3: 50, 4: 53},
    "tdsize": {2: 386, 1: 387, 3: 388, 4: 389},
}
SIZES = (99, 219, 15, 32)
BLOCKS = (2, 1, 3, 4)


def encode(data, order=None, words=None):
    """Return a stream. `data` has two array axes, points and parts, for each of F2, F1, F3, F4."""
    count = data.ndim // 2
    order = order or BLOCKS[:count]
    header = np.zeros(512, "<f4")
    header[[1, 2, 9, 57, 220, 256, 442]] = 4008636160.0, 2.345, count, 1, 1, 2, 1
    header[24:28] = *order, *BLOCKS[count:]
    header[[*SIZES, *WORDS["quad"].values()]] = 1
    header.view("S8")[8:12] = [b"HN", b"15N", b"13C", b"1H"]
    places = [2 * BLOCKS.index(block) for block in order]
    for k, (block, place) in enumerate(zip(order, places, strict=True)):
        size, parts = data.shape[place : place + 2]
        both = k > 1 or (k == 1 and data.shape[places[0] + 1] == 2)
        header[SIZES[k]] = size * parts if both else size
        fields = {"sw": 1000 * block, "obs": 100 * block, "car": 10 * block, "quad": parts == 1}
        for name, value in (fields | {"apod": size, "tdsize": size}).items():
            header[WORDS[name][block]] = value
    header[106] = all(data.shape[place + 1] == 1 for place in places[:2])
    header[221] = order[0] == 1 and count == 2
    for word, value in (words or {}).items():
        header[word] = value
    return header.tobytes() + data.transpose(_stored(places)).astype("<f4").tobytes()


def decode(stream):
    """Invert `encode`: return the header's words and the data."""
    words = np.frombuffer(stream, "<f4")
    header = words[:512]
    order = [int(block) for block in header[24 : 24 + int(header[9])]]
    places = [2 * BLOCKS.index(block) for block in order]
    parts = [2 - int(header[WORDS["quad"][block]]) for block in order]
    shape = np.zeros(2 * len(order), int)
    for k, place in enumerate(places):
        both = k > 1 or (k == 1 and parts[0] == 2)
        shape[place : place + 2] = header[SIZES[k]] // (parts[k] if both else 1), parts[k]
    stored = _stored(places)
    return header, words[512:].reshape(shape[stored]).transpose(np.argsort(stored))


def _stored(places):
    return [place + k for place in places[:0:-1] for k in (0, 1)] + [places[0] + 1, places[0]]


def interferogram(grid, columns=6, seed=0, noise=1e-4, delay=0.0, phase=0.0):
    """Return three peaks as (column, 1, t1, 2, t2, 2, ...)."""
    rng = np.random.default_rng(seed)
    data = 0
    for _ in range(3):
        peak = np.exp(-(((np.arange(columns) - rng.uniform(0, columns)) / 3) ** 2))[:, None]
        for size in grid:
            rate = 2j * np.pi * rng.uniform(-0.4, 0.4) - 0.7 / size
            wave = np.exp(rate * (np.arange(size) + delay) + 1j * phase)
            peak = np.multiply.outer(peak, np.stack([wave.real, wave.imag], axis=1))
        data = data + peak
    return (data + rng.normal(0, noise, data.shape)).astype(np.float32)


def schedule_for(grid, count, seed=0):
    """Return distinct points in no order, but for the origin first and the far corner second."""
    last = np.prod(grid) - 1
    flat = [0, last, *np.random.default_rng(seed).permutation(np.arange(1, last))[: count - 2]]
    return np.stack(np.unravel_index(flat, grid), axis=1)


def save_schedule(folder, points, name="nuslist"):
    np.savetxt(folder / name, points, "%d")
    return folder / name


def _at(indices):
    return (slice(None), slice(None), *(k for index in indices for k in (index, slice(None))))


def expanded(data, points):
    """Return the data with zeros off the schedule."""
    thinned = np.zeros_like(data)
    thinned[_at(points.T)] = data[_at(points.T)]
    return thinned


def lines_of(data, points):
    """Return (line, direct point, direct part, component), the first axis's part fastest."""
    rows = np.stack([data[_at(point.tolist())] for point in points])
    parts = range(rows.ndim - 1, 2, -1)
    return rows.transpose(0, 1, 2, *parts).reshape(*rows.shape[:3], -1)


def unexpanded(data, points):
    """Return the lines in the schedule's order: 2D as increments, 3D and 4D in hmsIST's layout."""
    if points.shape[1] == 1:
        return data[:, :, points[:, 0]]
    return lines_of(data, points).transpose(1, 2, 3, 0)[:, :, :, None, :, None]


def error(result, truth):
    return np.linalg.norm(result - truth) / np.linalg.norm(truth)
