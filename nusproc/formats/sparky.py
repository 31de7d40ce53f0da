"""Sparky's UCSF format: big-endian float32 in tiles, behind one header for each axis."""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from nusproc.errors import DataError, UsageError
from nusproc.formats.disk.output import Outputs
from nusproc.model import Array, Axis

MAGIC = b"UCSF NMR"
# Name, axes, components, encoding, version; owner and date; comment; the file's length.
_FILE = struct.Struct(">10s4B35x80s3xi44x")
# Nucleus; points, twice; points in a tile; MHz, width in Hz, ppm of the middle; flags.
_AXIS = struct.Struct(">6s2x3i3f12xB83x")
_TRANSFORMED = 0x80
_TILE_POINTS = 8192
_ISOTOPES = {"H": "1H", "C": "13C", "N": "15N", "F": "19F", "P": "31P"}


def write_ucsf(
    outputs: Outputs, path: Path, axes: Sequence[Axis], planes: Iterable[Array], title: str = ""
) -> None:
    """Write real data, given in C order in pieces of any size. `axes` end in the direct one.

    Only one layer of tiles is in memory at a time.
    """
    if not 2 <= len(axes) <= 4 or "%" in Path(path).name:
        raise UsageError(f"{path}: a UCSF spectrum is one file with 2 to 4 axes. Use .ft instead.")
    shape = [axis.size for axis in axes]
    tile = _tile(shape)
    padded = math.prod(-(-size // edge) * edge for size, edge in zip(shape, tile, strict=True))
    length = min(_FILE.size + _AXIS.size * len(axes) + 4 * padded, 2**31 - 1)
    with outputs.reserve(Path(path)).open("wb") as file:
        comment = title.encode("ascii", "replace")[:79]
        file.write(_FILE.pack(MAGIC, len(axes), 1, 0, 2, comment, length))
        for axis, edge in zip(axes, tile, strict=True):
            file.write(_axis_header(axis, edge))
        for layer in _layers(planes, shape[-3:], tile[-3:][0], math.prod(shape[:-3])):
            file.write(_tiled(layer, tile[-3:]))


def is_ucsf(path: Path) -> bool:
    """Tell whether a file begins as a UCSF spectrum does."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def read_ucsf_axes(path: Path) -> tuple[Axis, ...]:
    """Return the axes of a UCSF spectrum, ending in the direct one."""
    with path.open("rb") as file:
        head = file.read(_FILE.size + 4 * _AXIS.size)
    count = head[10] if len(head) > _FILE.size else 0
    damaged = DataError(f"{path} is a damaged UCSF file. Write or copy it again.")
    if not 2 <= count <= 4 or len(head) < _FILE.size + count * _AXIS.size:
        raise damaged
    axes = []
    for k in range(count):
        name, size, _, _, mhz, width, ppm, _ = _AXIS.unpack_from(head, _FILE.size + k * _AXIS.size)
        if not (size > 0 and mhz > 0 and width > 0 and math.isfinite(mhz + width + ppm)):
            raise damaged
        label = name.split(b"\0")[0].decode("ascii", "replace")
        axes.append(Axis(label, size, width, mhz, ppm, centre=size / 2))
    if 4 * math.prod(axis.size for axis in axes) > path.stat().st_size:
        raise damaged
    return tuple(axes)


def _tile(shape: list[int]) -> list[int]:
    """Halve the longest edge until a tile is small. A 4D is tiled cube by cube, so it streams."""
    tile = [1] * (len(shape) - 3) + shape[-3:]
    while math.prod(tile) > _TILE_POINTS:
        longest = tile.index(max(tile))
        tile[longest] = -(-tile[longest] // 2)
    return tile


def _axis_header(axis: Axis, edge: int) -> bytes:
    middle = axis.ppm()[0] - axis.ppm_per_point * axis.size / 2
    name = _nucleus(axis.label).encode("ascii", "replace")[:5]
    sizes = (axis.size, axis.size, edge)
    return _AXIS.pack(name, *sizes, axis.observe_mhz, axis.width_hz, middle, _TRANSFORMED)


def _nucleus(label: str) -> str:
    """Sparky wants isotopes, where NMRPipe's labels are free: HN, N15 and CO are 1H, 15N, 13C."""
    found = re.fullmatch(r"(?:1|13|15)?([HCNFP])(?:1|13|15|19|31)?[A-Zxyz']?", label)
    return _ISOTOPES[found[1]] if found else label


def _layers(pieces: Iterable[Array], shape: list[int], depth: int, repeats: int) -> Iterator[Array]:
    """Regroup a stream of `repeats` arrays of one shape into layers of at most `depth` slices."""
    stream, rest = iter(pieces), np.empty(0, np.float32)
    for start in list(range(0, shape[0], depth)) * repeats:
        layer = np.empty((min(depth, shape[0] - start), *shape[1:]), np.float32)
        empty = layer.reshape(-1)
        while len(empty):
            if not len(rest):
                if (piece := next(stream, None)) is None:
                    raise ValueError("fewer values than the axes describe")
                rest = np.ravel(piece)
            count = min(len(rest), len(empty))
            empty[:count] = rest[:count]
            empty, rest = empty[count:], rest[count:]
        yield layer
    if len(rest) or next(stream, None) is not None:
        raise ValueError("more values than the axes describe")


def _tiled(layer: Array, tile: list[int]) -> bytes:
    layer = np.pad(layer, [(0, -size % edge) for size, edge in zip(layer.shape, tile, strict=True)])
    split = [n for size, edge in zip(layer.shape, tile, strict=True) for n in (size // edge, edge)]
    order = [*range(0, len(split), 2), *range(1, len(split), 2)]
    return layer.reshape(split).transpose(order).astype(">f4").tobytes()
