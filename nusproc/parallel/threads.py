"""Threads for the few NumPy stages that stay in the main process, such as the direct transform."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from nusproc.parallel.resources import default_workers

T = TypeVar("T")
R = TypeVar("R")

# More would wait on memory and on the interpreter's lock.
_MOST_THREADS = 4


def map_on_threads(
    function: Callable[[T], R], items: Iterable[T], workers: int | None
) -> Iterator[R]:
    """Yield function(item) in order. Items are drawn in this thread, and only a few ahead."""
    count = min(workers or default_workers(), _MOST_THREADS)
    if count == 1:
        yield from map(function, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    with ThreadPoolExecutor(count) as threads:
        pending: deque[Future[R]] = deque()
        for item in items:
            pending.append(threads.submit(function, item))
            if len(pending) > count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
