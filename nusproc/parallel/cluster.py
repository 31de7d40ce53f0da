"""The workers of a Dask cluster, behind the same calls as the local pool.

Tasks carry their own data, so the cluster needs nusproc but no shared file system. The scheduler
gives a lost worker's tasks to the others; this module sees to it that no wait is endless.
"""

import logging
import math
import os
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from nusproc import __version__
from nusproc.errors import ResourceError, UsageError
from nusproc.parallel.resources import ONE_THREAD
from nusproc.parallel.worker import answer, pack, unpack

CONNECT_SECONDS = 10.0
# How long a cluster may be without any worker, unless NUSPROC_WORKER_WAIT says otherwise.
WORKER_WAIT_SECONDS = 60.0
_POLL_SECONDS = 1.0
# These print tracebacks of failures that are reported here as one message.
_LOGGERS = ("distributed", "distributed.client")


class Cluster:
    """A connection to the Dask scheduler at `address`. Closing it leaves the cluster running."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise UsageError(
                "--scheduler needs Dask, which is not installed. Install nusproc with its dask "
                "extra, or run: pip install 'dask[distributed]'"
            ) from None
        self._address = address
        self._patience = _worker_wait()
        self._killed = distributed.KilledWorker
        self._levels = {log: log.level for log in map(logging.getLogger, _LOGGERS)}
        for log in self._levels:
            log.setLevel(logging.CRITICAL + 1)
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False
            )
        except Exception as error:
            self._restore_logging()
            raise ResourceError(
                f"No Dask scheduler answers at {address} ({_first_line(error)}). Give the address "
                "that `dask scheduler` prints, such as tcp://HOST:8786, or leave --scheduler out."
            ) from None
        self._threads, self._counted, self._last_staffed = 0, -math.inf, time.monotonic()

    @property
    def count(self) -> int:
        """The cluster's threads, which come and go; at least 1."""
        if time.monotonic() - self._counted > _POLL_SECONDS:
            with self._reporting():
                threads = self._client.sync(
                    self._client.scheduler.ncores, callback_timeout=6 * CONNECT_SECONDS
                )
            self._threads, self._counted = sum(threads.values()), time.monotonic()
        return max(1, self._threads)

    def submit(self, function: Callable[[Any], Any], task: Any) -> Any:
        """Send function(task) to the scheduler."""
        request = pack((function, task))
        with self._reporting(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(nusproc_chunk, __version__, request, pure=False)

    def result(self, ticket: Any) -> Any:
        """Wait for a task, and return its result or raise its error."""
        self._last_staffed = time.monotonic()
        while True:
            with self._reporting(), suppress(TimeoutError):
                reply = ticket.result(timeout=_POLL_SECONDS)
                break
            self._require_workers()
        ticket.release()
        return unpack(reply)

    def close(self) -> None:
        """Disconnect, upon which the scheduler drops our tasks."""
        with suppress(Exception):
            self._client.close(timeout=2)
        self._restore_logging()

    def _restore_logging(self) -> None:
        for log, level in self._levels.items():
            log.setLevel(level)

    def _require_workers(self) -> None:
        if self.count and self._threads:
            self._last_staffed = time.monotonic()
        elif time.monotonic() - self._last_staffed > self._patience:
            raise ResourceError(
                f"The Dask scheduler at {self._address} has had no workers for "
                f"{self._patience:g} s. Start some with `dask worker {self._address}`, or set "
                "NUSPROC_WORKER_WAIT to the seconds that they may spend in a queue."
            )

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Turn the cluster's own failures into one message. A task's errors travel as results."""
        try:
            yield
        except self._killed:
            raise ResourceError(
                f"The same chunk was on several Dask workers of {self._address} when they died. "
                "The usual cause is a lack of memory: give each worker more."
            ) from None
        except (Exception, CancelledError) as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise ResourceError(
                    f"The Dask scheduler at {self._address} was lost. Start it, and run again."
                ) from None
            raise ResourceError(
                f"The Dask cluster at {self._address} cannot run a chunk ({_first_line(error)}). "
                f"Install nusproc {__version__} for the scheduler and for every worker."
            ) from None


def nusproc_chunk(version: str, request: bytes) -> bytes:
    """Answer a request on a Dask worker. The dashboard shows tasks under this name."""
    from threadpoolctl import threadpool_limits

    if version != __version__:
        raise RuntimeError(f"a worker has nusproc {__version__}")
    # Never undone: the limit holds for the process, where other threads may be in mid-task.
    os.environ.update(ONE_THREAD)
    threadpool_limits(1)
    return answer(request)


def _worker_wait() -> float:
    text = os.environ.get("NUSPROC_WORKER_WAIT") or str(WORKER_WAIT_SECONDS)
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise UsageError(f"NUSPROC_WORKER_WAIT cannot be '{text}'. Give a number of seconds.")


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
