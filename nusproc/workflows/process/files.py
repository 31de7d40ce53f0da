"""From finished columns to files: the spectrum in its formats, projections and the peak table."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from nusproc.errors import UsageError
from nusproc.formats.disk.output import Outputs
from nusproc.formats.disk.scratch import temporary_folder
from nusproc.formats.pipe import write_spectrum
from nusproc.model import Array, Axis, Spectrum
from nusproc.parallel.store import ColumnStore

_PIECE_VALUES = 1 << 23


def is_sparky(path: Path) -> bool:
    """Whether the name asks for Sparky's format, and not NMRPipe's."""
    return path.suffix.lower() == ".ucsf"


def write_store(outputs: Outputs, path: Path, store: ColumnStore, axes: Sequence[Axis]) -> None:
    """Write a spectrum in the format that its name asks for."""
    if is_sparky(path):
        from nusproc.formats.sparky import write_ucsf

        write_ucsf(outputs, path, axes, _planes(store, axes))
    else:
        write_spectrum(outputs, path, axes, _planes(store, axes))


def _planes(store: ColumnStore, axes: Sequence[Axis]) -> Iterator[Array]:
    height, width = axes[-2].size, axes[-1].size
    step = height * max(1, _PIECE_VALUES // (height * width))
    for first in range(0, math.prod(store.shape[1:]), step):
        yield from store.rows(slice(first, first + step)).reshape(-1, height, width)


def projection_paths(spectrum: Path, axes: Sequence[Axis]) -> dict[tuple[int, int], Path]:
    """Name a file beside the spectrum for each pair of axes, such as hnco.1H-15N.ft2."""
    if len(axes) < 3:
        raise UsageError("A 2D spectrum has no 2D projections. Leave out --projections.")
    labels = [re.sub(r"[^A-Za-z0-9]", "", axis.label) for axis in axes]
    letters = "xyza"[: len(axes)][::-1]
    names = [
        label if label and labels.count(label) == 1 else label + letter
        for label, letter in zip(labels, letters, strict=True)
    ]
    stem = re.sub(r"[_.-]?%\d*d", "", spectrum.stem) or "projection"
    suffix = spectrum.suffix if is_sparky(spectrum) else ".ft2"
    return {
        (rows, columns): spectrum.with_name(f"{stem}.{names[columns]}-{names[rows]}{suffix}")
        for rows, columns in combinations(range(len(axes)), 2)
    }


def write_projections(
    outputs: Outputs, paths: dict[tuple[int, int], Path], store: ColumnStore, axes: Sequence[Axis]
) -> None:
    """Write skyline projections: each point takes the value furthest from zero, with its sign."""
    shape = [axis.size for axis in axes]
    extremes = {pair: np.zeros((2, shape[pair[0]], shape[pair[1]]), np.float32) for pair in paths}
    step = max(1, _PIECE_VALUES // math.prod(shape[:-1]))
    for first in range(0, shape[-1], step):
        columns = slice(first, first + step)
        block = np.moveaxis(store.columns(columns).reshape(-1, *shape[:-1]), 0, -1)
        for pair, both in extremes.items():
            hidden = tuple(k for k in range(len(shape)) if k not in pair)
            top, bottom = both[..., columns] if pair[1] == len(shape) - 1 else both
            np.maximum(top, block.max(axis=hidden), out=top)
            np.minimum(bottom, block.min(axis=hidden), out=bottom)
    for pair, (top, bottom) in extremes.items():
        flat = ColumnStore(top.T.shape)
        flat.put(0, np.where(top >= -bottom, top, bottom).T)
        write_store(outputs, paths[pair], flat, [axes[k] for k in pair])


def write_peak_table(
    outputs: Outputs,
    path: Path,
    stores: tuple[ColumnStore, ColumnStore],
    axes: tuple[Axis, ...],
    scratch: Path | None,
) -> int:
    """Pick the peaks of a spectrum, given with its standard errors, and return their number."""
    from nusproc.analysis.peaks import find_peaks
    from nusproc.formats.peaks.writer import style_of, write_peaks

    with temporary_folder(scratch) as folder:
        spectrum, spread = (_mapped(one, axes, folder / str(k)) for k, one in enumerate(stores))
        peaks = find_peaks(spectrum, spread)
        del spectrum, spread
    write_peaks(outputs.reserve(path), peaks, axes, style_of(path))
    return len(peaks) // (axes[0].size if axes[0].mode == "series" else 1)


def _mapped(store: ColumnStore, axes: tuple[Axis, ...], path: Path) -> Spectrum:
    with path.open("wb") as file:
        for plane in _planes(store, axes):
            file.write(plane.data)
    return Spectrum(np.memmap(path, np.float32, "r", shape=tuple(a.size for a in axes)), axes)
