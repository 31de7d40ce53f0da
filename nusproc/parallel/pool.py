"""A pool of worker processes in which a lost worker costs one task, which is tried again.

Workers are spawned as fresh interpreters on every system. The standard library's pools will not
do: one hangs and the other gives up when a worker is killed, both leave workers behind when the
parent is killed, and both run the caller's main script again in each worker.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from nusproc.errors import ResourceError
from nusproc.parallel.resources import ONE_THREAD
from nusproc.parallel.worker import pack, receive, send, unpack

ATTEMPTS = 3
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from nusproc.parallel.worker import serve; serve()"
)


class Pool:
    """Up to `count` processes, started when first needed, each tended by a thread of its own."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._threads = ThreadPoolExecutor(count, "nusproc-pool", _leave_interrupts_to_the_parent)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[bytes]:
        """Queue function(task) for the next free worker."""
        return self._threads.submit(self._run, pack((function, task)))

    def result(self, ticket: Future[bytes]) -> Any:
        """Wait for a task, and return its result or raise its error."""
        while not wait([ticket], timeout=0.2).done:  # Windows cannot interrupt an endless wait
            pass
        return unpack(ticket.result())

    def close(self) -> None:
        """Kill the workers. They hold nothing that needs saving."""
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        while self._processes:
            _bury(self._processes.popitem()[1])

    def _run(self, request: bytes) -> bytes:
        for _ in range(ATTEMPTS):
            process = self._own_process()
            assert process.stdin and process.stdout
            try:
                send(process.stdin, request)
                return receive(process.stdout)
            except (EOFError, OSError):
                with self._lock:
                    del self._processes[threading.get_ident()]
                status = _bury(process)
        ending = f"killed by signal {-status}" if status < 0 else f"exit status {status}"
        raise ResourceError(
            f"A worker was lost {ATTEMPTS} times on the same chunk ({ending}). The usual cause is "
            "a lack of memory: use fewer --workers, or ask for more memory."
        )

    def _own_process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise ResourceError("The workers have been stopped.")
            if (thread := threading.get_ident()) not in self._processes:
                self._processes[thread] = _spawn()
            return self._processes[thread]


def _leave_interrupts_to_the_parent() -> None:
    """Block Ctrl-C in this thread, and so in its worker from the very first instruction."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _spawn() -> subprocess.Popen[bytes]:
    try:
        process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        raise ResourceError(
            f"A worker cannot be started: {error.strerror}. Use fewer --workers; 1 starts none."
        ) from None
    if sys.platform == "linux" and process.stdout:
        import fcntl

        # Through a pipe of the usual size, a worker waits on its parent for every 64 kB.
        with suppress(OSError):
            fcntl.fcntl(process.stdout, fcntl.F_SETPIPE_SZ, 1 << 20)
    return process


def _bury(process: subprocess.Popen[bytes]) -> int:
    """End a worker, free its pipes and return its exit status."""
    process.kill()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return process.wait()
