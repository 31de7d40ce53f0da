"""Results that arrive by column and are read by row, kept on disk when they are large."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np

from nusproc.model import Array

_ITEM = np.dtype(np.float32).itemsize
# So many columns stay in the processor's cache while they are turned into rows.
_TILE = 64


class ColumnStore:
    """A float32 array (column, *rest), in memory or in the file at `path`.

    The file is read and written piece by piece, never mapped, so it costs no resident memory.
    What an existing file holds is kept.
    """

    def __init__(self, shape: tuple[int, ...], path: Path | None = None) -> None:
        self.shape = shape
        self._length = math.prod(shape[1:])
        self._file = None
        if path is None:
            self._array = np.zeros((shape[0], self._length), np.float32)
        else:
            path.touch()
            self._file = path.open("r+b")

    def put(self, first: int, values: Array) -> None:
        """Store adjacent columns, from column `first` on."""
        flat = np.ascontiguousarray(values, np.float32).reshape(len(values), self._length)
        if self._file is None:
            self._array[first : first + len(flat)] = flat
        else:
            self._file.seek(first * self._length * _ITEM)
            self._file.write(flat.data)
            self._file.flush()

    def columns(self, which: slice) -> Array:
        """Return adjacent columns as (column, *rest)."""
        return self._read(which, slice(None)).reshape(-1, *self.shape[1:])

    def rows(self, which: slice) -> Array:
        """Return a range of the flattened `rest` as (row, column)."""
        values = self._read(slice(None), which)
        turned = np.empty(values.shape[::-1], np.float32)
        for start in range(0, len(values), _TILE):
            turned[:, start : start + _TILE] = values[start : start + _TILE].T
        return turned

    def close(self) -> None:
        """Release the file."""
        if self._file is not None:
            with suppress(OSError):  # what a full disk refused was reported by `put`
                self._file.close()

    def _read(self, columns: slice, rows: slice) -> Array:
        if self._file is None:
            return self._array[columns, rows]
        wanted, part = range(self.shape[0])[columns], range(self._length)[rows]
        values = np.zeros((len(wanted), len(part)), np.float32)
        for target, column in zip(values, wanted, strict=True):
            self._file.seek((column * self._length + part.start) * _ITEM)
            self._file.readinto(target.data)
        return values
