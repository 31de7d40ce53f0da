"""Writing a NUS copy of a measured Varian folder."""

from pathlib import Path

import numpy as np

from nusproc.formats.glue import fileio
from nusproc.formats.raw.layout import Layout
from nusproc.formats.schedule import write_schedule
from nusproc.formats.varian.procpar import edited_procpar, loop_name
from nusproc.formats.varian.reader import (
    BLOCK_HEADER_BYTES,
    Varian,
    file_header,
)
from nusproc.formats.varian.sampling import SCHEDULE_NAME


def write_thinned(path: Path, source: Varian, layout: Layout) -> None:
    """Write a folder that holds the FIDs of `layout`, bit for bit, one in each block."""
    fids, procpar, varian = source.fids, source.procpar, fileio("varian")
    head = file_header(fids.path)
    count, length = layout.rows.size, fids.fid_bytes
    sizes = (2 * fids.points, fids.dtype.itemsize, length, length + BLOCK_HEADER_BYTES)
    scans = min(int(abs(procpar.number("nt", 1))), 2**31 - 1)
    path.mkdir()
    with (path / "fid").open("wb") as file:
        varian.put_fileheader(file, (count, 1, *sizes, head["vers_id"], head["status"], 1))
        rows = (row for numbers in layout.rows for row in fids.raw(np.sort(numbers, axis=None)))
        for index, row in enumerate(rows, 1):
            varian.put_block(file, row, 1, (0, head["status"], index % 2**15, 0, scans, 0, 0, 0, 0))
    changes: dict[str, int | str] = {"sampling": "sparse", "arraydim": count, "celem": count}
    for number, size in zip(source.numbers, layout.grid, strict=True):
        name = loop_name("ni", number)
        changes |= {name: len(layout.lines) if number == source.numbers[0] else 1}
        changes |= {f"{name}max": size}
    text = edited_procpar(procpar.path, changes)
    (path / "procpar").write_text(text, "latin-1", "replace", newline="\n")
    write_schedule(path / SCHEDULE_NAME, layout.lines, "varian")
