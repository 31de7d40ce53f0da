"""The finished chunks of a run, kept so that a run that was killed can go on from them."""

from __future__ import annotations

import math
import shutil
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from nusproc.errors import DataError, OutputError, ResourceError
from nusproc.formats.disk.output import write_failure
from nusproc.formats.disk.scratch import LOCK_NAME, locked, temporary_folder
from nusproc.model import Array
from nusproc.parallel.resources import require_disk
from nusproc.parallel.store import ColumnStore

FORMAT_VERSION = 1
# Larger results go to disk.
IN_MEMORY_BYTES = 128 << 20
# Work that took longer is kept after any failure, even though it takes room on a full disk.
WORTH_KEEPING_SECONDS = 60.0
_SEAL = "columns_and_checksum"


class Ledger:
    """Stores of equal shape, and a small record for each chunk in them, by its first column.

    With `durable`, the records are files in `folder`. One found there counts as done if the stores
    still match its checksum, so neither a power cut nor a lost file can pass for a result.
    """

    def __init__(
        self, shape: tuple[int, ...], count: int, folder: Path | None, durable: bool
    ) -> None:
        self._folder, self._durable = folder, durable
        self.stores = [ColumnStore(shape, folder and folder / f"store{k}") for k in range(count)]
        self.records = dict(self._saved(folder)) if folder and durable else {}

    def add(self, first: int, results: list[Array], record: dict[str, Array]) -> None:
        """Keep a chunk. Its record is saved last, as the mark that it is whole."""
        try:
            for store, values in zip(self.stores, results, strict=True):
                store.put(first, values)
            if self._folder and self._durable:
                seal = {_SEAL: np.array([len(results[0]), _checksum(results)], np.int64)}
                with (self._folder / "saving").open("wb") as file:
                    np.savez(file, **(record | seal))  # type: ignore[arg-type]
                (self._folder / "saving").replace(self._folder / f"{first}.npz")
        except OSError as error:
            raise write_failure(f"intermediate results in {self._folder}", error) from error
        self.records[first] = record

    def close(self) -> None:
        """Release the stores' files."""
        for store in self.stores:
            store.close()

    def _saved(self, folder: Path) -> Iterator[tuple[int, dict[str, Array]]]:
        from zipfile import BadZipFile

        for file in folder.glob("*.npz"):
            with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile):  # then it is redone
                with file.open("rb") as opened:
                    first, record = int(file.stem), dict(np.load(opened))
                count, checksum = record.pop(_SEAL).tolist()
                columns = slice(first, first + count)
                if _checksum(store.columns(columns) for store in self.stores) == checksum:
                    yield first, record


@contextmanager
def open_ledger(
    shape: tuple[int, ...],
    count: int,
    scratch: Path | None = None,
    checkpoint: tuple[Path, str] | None = None,
) -> Iterator[Ledger]:
    """Yield a ledger, and remove its files afterwards.

    `checkpoint` is a folder and the job's fingerprint. That folder stays if the run is interrupted
    or loses its workers; what a job with another fingerprint left in it is discarded.
    """
    size = 4 * count * math.prod(shape)
    with ExitStack() as stack:
        folder = None
        if checkpoint:
            folder = stack.enter_context(_resume_folder(*checkpoint))
        elif size > IN_MEMORY_BYTES:
            folder = stack.enter_context(temporary_folder(scratch))
        if folder:
            require_disk(folder, size - sum(file.stat().st_size for file in folder.iterdir()))
        ledger = Ledger(shape, count, folder, checkpoint is not None)
        stack.callback(ledger.close)
        yield ledger


@contextmanager
def _resume_folder(folder: Path, fingerprint: str) -> Iterator[Path]:
    folder.mkdir(exist_ok=True)
    with locked(folder / LOCK_NAME, wait=False) as held:
        if not held:
            raise OutputError(
                f"Another run is making the same output: it holds {folder}. "
                "Wait for it to end, or choose another name."
            )
        keep, resumed, started = False, False, time.monotonic()
        try:
            resumed = _claim(folder, fingerprint)
            yield folder
        except BaseException as error:
            costly = time.monotonic() - started > WORTH_KEEPING_SECONDS
            keep = isinstance(error, KeyboardInterrupt | ResourceError) or (
                (costly or resumed) and not isinstance(error, DataError)
            )
            raise
        finally:
            if not (keep and any(folder.glob("*.npz"))):
                shutil.rmtree(folder, ignore_errors=True)


def _claim(folder: Path, fingerprint: str) -> bool:
    """Empty the folder unless it belongs to this job, and return whether it did belong."""
    stamp, expected = folder / "job", f"format_version {FORMAT_VERSION}\n{fingerprint}\n".encode()
    if stamp.is_file() and stamp.read_bytes() == expected:
        return True
    for file in folder.iterdir():
        if file.name != LOCK_NAME:
            file.unlink()
    stamp.write_bytes(expected)
    return False


def _checksum(arrays: Iterable[Array]) -> int:
    checksum = 0
    for values in arrays:
        checksum = zlib.crc32(np.ascontiguousarray(values, np.float32).data, checksum)
    return checksum
