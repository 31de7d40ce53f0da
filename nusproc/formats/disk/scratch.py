"""Locks and temporary folders that a killed process cannot leave in anybody's way.

The system releases a lock when its holder dies, however it dies. So a temporary folder whose lock
is free has no owner, and the next run that works in the same place removes it.
"""

import errno
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PREFIX, SUFFIX = ".nusproc-", ".part"
LOCK_NAME = ".nusproc-lock"
_BUSY = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)


@contextmanager
def locked(path: Path, wait: bool = True, unlockable: bool = True) -> Iterator[bool]:
    """Hold the lock file at `path`, and yield whether that was possible.

    Some cluster file systems have no locks; there, `unlockable` is the answer.
    """
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            held = _take(descriptor, unlockable) and _is_still_at(descriptor, path)
            if held or not wait:
                yield held
                return
        finally:
            os.close(descriptor)
        time.sleep(0.05)


@contextmanager
def temporary_folder(parent: Path | None = None) -> Iterator[Path]:
    """Yield a new hidden folder, in `parent` or in TMPDIR, and remove it afterwards.

    It holds one file from the start, `LOCK_NAME`.
    """
    sweep(Path(parent or tempfile.gettempdir()))
    used = False
    while not used:
        folder = Path(tempfile.mkdtemp(SUFFIX, PREFIX, parent))
        try:
            with locked(folder / LOCK_NAME, wait=False) as used:
                if used:
                    yield folder
        except FileNotFoundError:
            if used:  # otherwise another run swept the folder before it was locked
                raise
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def sweep(parent: Path) -> None:
    """Remove the temporary folders that this user's killed runs left in `parent`."""
    with suppress(OSError):
        for folder in list(parent.glob(f"{PREFIX}*{SUFFIX}")):
            with suppress(OSError):
                if folder.is_symlink() or not _is_ours(folder):
                    continue
                with locked(folder / LOCK_NAME, wait=False, unlockable=False) as ownerless:
                    if ownerless:
                        shutil.rmtree(folder, ignore_errors=True)
                if ownerless and sys.platform == "win32":  # which keeps an open file
                    shutil.rmtree(folder, ignore_errors=True)


def _take(descriptor: int, unlockable: bool) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return unlockable and error.errno not in _BUSY
    return True


def _is_still_at(descriptor: int, path: Path) -> bool:
    """A lock on a file that its last holder removed keeps nobody out."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _is_ours(folder: Path) -> bool:
    return sys.platform == "win32" or folder.stat().st_uid == os.getuid()
