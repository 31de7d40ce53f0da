"""Writing a NUS copy of a measured Varian folder."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from nusproc.formats.raw.layout import Layout
from nusproc.formats.schedule import write_schedule
from nusproc.formats.varian.reader import (
    BLOCK_HEADER,
    FILE_HEADER,
    SCHEDULE_NAME,
    Varian,
    loop_name,
)


def write_thinned(path: Path, source: Varian, layout: Layout) -> None:
    """Write a folder that holds the FIDs of `layout`, bit for bit, one in each block."""
    fids, procpar = source.fids, source.procpar
    with fids.path.open("rb") as file:
        *_, version, status, _ = FILE_HEADER.unpack(file.read(FILE_HEADER.size))
    count, length = layout.rows.size, fids.fid_bytes
    sizes = (2 * fids.points, fids.dtype.itemsize, length, length + BLOCK_HEADER.size)
    scans = min(int(abs(procpar.number("nt", 1))), 2**31 - 1)
    path.mkdir()
    with (path / "fid").open("wb") as file:
        file.write(FILE_HEADER.pack(count, 1, *sizes, version, status, 1))
        rows = (row for numbers in layout.rows for row in fids.raw(np.sort(numbers, axis=None)))
        for index, row in enumerate(rows, 1):
            file.write(BLOCK_HEADER.pack(0, status, index % 2**15, 0, scans) + row.tobytes())
    changes: dict[str, int | str] = {"sampling": "sparse", "arraydim": count, "celem": count}
    for number, size in zip(source.numbers, layout.grid, strict=True):
        name = loop_name("ni", number)
        changes |= {name: len(layout.lines) if number == source.numbers[0] else 1}
        changes |= {f"{name}max": size}
    (path / "procpar").write_text(procpar.edited(changes), "latin-1", "replace", newline="\n")
    write_schedule(path / SCHEDULE_NAME, layout.lines, "varian")
