"""A real Dask scheduler and workers, each a process of its own, on the loopback interface."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from subprocess import DEVNULL, Popen
from typing import Any

_ROOT = Path(__file__).resolve().parent.parent
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_PATIENCE_SECONDS = 120


@dataclass(frozen=True)
class DaskCluster:
    """The scheduler's address, and the processes."""

    address: str
    scheduler: Popen[bytes]
    workers: list[Popen[bytes]]


@contextmanager
def dask_cluster(folder: Path, workers: int) -> Iterator[DaskCluster]:
    """Yield a cluster once all its workers have joined, and kill it afterwards."""
    from distributed import Client

    file = folder / "scheduler.json"
    with ExitStack() as stack:

        def dask(*arguments: object) -> Popen[bytes]:
            command = [sys.executable, "-m", "dask", *map(str, arguments), *_LOOPBACK]
            child = stack.enter_context(Popen(command, stdout=DEVNULL, stderr=DEVNULL, cwd=_ROOT))
            stack.callback(child.kill)
            return child

        scheduler = dask("scheduler", "--port", 0, "--scheduler-file", file)
        address = _once_true(lambda: json.loads(file.read_text())["address"])
        options = ("--nthreads", 1, "--no-nanny", "--memory-limit", 0, "--local-directory", folder)
        started = [dask("worker", address, *options) for _ in range(workers)]
        with Client(address, set_as_default=False) as client:
            _once_true(lambda: len(client.nthreads()) == workers)
        yield DaskCluster(address, scheduler, started)


def _once_true(ask: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(OSError, ValueError):
            if answer := ask():
                return answer
        time.sleep(0.02)
    raise TimeoutError("The Dask cluster did not start.")
