"""Sparky's UCSF format: big-endian float32 in tiles, behind one header for each axis.

nmrglue packs and unpacks the headers. The tiles are cut here, because its writer needs the whole
spectrum in memory and knows no 4D.
"""

import math
import struct
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from nusproc.errors import DataError, UsageError
from nusproc.experiments.nuclei import isotope
from nusproc.formats.disk.output import Outputs
from nusproc.formats.glue import fileio
from nusproc.formats.pieces import regrouped
from nusproc.formats.pipe.names import is_template
from nusproc.model import Array, Axis

MAGIC = b"UCSF NMR"
_FILE_BYTES, _AXIS_BYTES = 180, 128
_TILE_POINTS = 8192


def write_ucsf(
    outputs: Outputs, path: Path, axes: Sequence[Axis], planes: Iterable[Array], title: str = ""
) -> None:
    """Write real data, given in C order in pieces of any size. `axes` end in the direct one.

    Only one layer of tiles is in memory at a time.
    """
    if not 2 <= len(axes) <= 4 or is_template(Path(path)):
        raise UsageError(f"{path}: a UCSF spectrum is one file with 2 to 4 axes. Use .ft instead.")
    sparky = fileio("sparky")
    shape = [axis.size for axis in axes]
    tile = _tile(shape)
    padded = math.prod(-(-size // edge) * edge for size, edge in zip(shape, tile, strict=True))
    fields = {"ident": MAGIC.decode(), "naxis": len(axes), "ncomponents": 1, "encoding": 0}
    fields |= {"version": 2, "owner": "", "date": "", "comment": _ascii(title)[:79], "scratch": ""}
    fields["seek_pos"] = min(_FILE_BYTES + _AXIS_BYTES * len(axes) + 4 * padded, 2**31 - 1)
    (slices, *rest), depth = shape[-3:], tile[-3:][0]
    sizes = [min(depth, slices - start) * math.prod(rest) for start in range(0, slices, depth)]
    with outputs.reserve(Path(path)).open("wb") as file:
        sparky.put_fileheader(file, sparky.dic2fileheader(fields))
        for axis, edge in zip(axes, tile, strict=True):
            middle_hz = (axis.ppm()[0] - axis.ppm_per_point * axis.size / 2) * axis.observe_mhz
            # Sparky wants isotopes, where NMRPipe's labels are free.
            name = _ascii(isotope(axis.label) or axis.label)[:5]
            scale = {"label": name, "obs": axis.observe_mhz, "sw": axis.width_hz, "car": middle_hz}
            entries = sparky.create_axisdic(scale, edge, axis.size)
            sparky.put_axisheader(file, sparky.dic2axisheader(entries))
        for layer in regrouped(planes, sizes * math.prod(shape[:-3])):
            sparky.put_data(file, _tiled(layer.reshape(-1, *rest), tile[-3:]))


def is_ucsf(path: Path) -> bool:
    """Tell whether a file begins as a UCSF spectrum does."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def read_ucsf_axes(path: Path) -> tuple[Axis, ...]:
    """Return the axes of a UCSF spectrum, ending in the direct one."""
    sparky = fileio("sparky")
    damaged = DataError(f"{path} is a damaged UCSF file. Write or copy it again.")
    try:
        # Not as nmrglue's dictionaries, which cannot be made if any text is not UTF-8.
        with path.open("rb") as file:
            count = ord(sparky.get_fileheader(file)[1])
            headers = [sparky.get_axisheader(file) for _ in range(count)]
    except struct.error:
        raise damaged from None
    axes = []
    for name, _, size, _, _, mhz, width, ppm, *_ in headers:
        if not (size > 0 and mhz > 0 and width > 0 and math.isfinite(mhz + width + ppm)):
            raise damaged
        label = name.split(b"\0")[0].decode("ascii", "replace")
        axes.append(Axis(label, size, width, mhz, ppm, centre=size / 2))
    if not 2 <= count <= 4 or 4 * math.prod(axis.size for axis in axes) > path.stat().st_size:
        raise damaged
    return tuple(axes)


def _tile(shape: list[int]) -> list[int]:
    """Halve the longest edge until a tile is small. A 4D is tiled cube by cube, so it streams."""
    tile = [1] * (len(shape) - 3) + shape[-3:]
    while math.prod(tile) > _TILE_POINTS:
        longest = tile.index(max(tile))
        tile[longest] = -(-tile[longest] // 2)
    return tile


def _ascii(text: str) -> str:
    return text.encode("ascii", "replace").decode()


def _tiled(layer: Array, tile: list[int]) -> Array:
    layer = np.pad(layer, [(0, -size % edge) for size, edge in zip(layer.shape, tile, strict=True)])
    split = [n for size, edge in zip(layer.shape, tile, strict=True) for n in (size // edge, edge)]
    order = [*range(0, len(split), 2), *range(1, len(split), 2)]
    return layer.reshape(split).transpose(order)
