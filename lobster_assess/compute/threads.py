"""Work on every core. Compiled code runs outside Python's lock, so threads are enough."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Event
from typing import TypeVar

Item = TypeVar("Item")
Returned = TypeVar("Returned")
WAIT_SECONDS = 0.2


def in_threads(work: Callable[[Item], Returned], items: Iterable[Item]) -> list[Returned]:
    """Return `work(item)` for each item, in order, computed on every core."""
    return list(until_stopped(lambda item, stop: work(item), items))


def until_stopped(
    work: Callable[[Item, Event], Returned], items: Iterable[Item], threads: int = 0
) -> Iterator[Returned]:
    """Yield `work(item, stop)` for each item, in order, as the threads finish them.

    Parameters
    ----------
    work
        Its second argument is an event that is set after an error or an interrupt, so that long work can end early.
    items
        One for each call of `work`.
    threads
        How many calls run at once. With 0, there is one for each core.
    """
    stop = Event()
    pool = ThreadPoolExecutor(threads or _usable_cores())
    try:
        pending = deque(pool.submit(work, item, stop) for item in items)
        while pending:
            yield wait_for_result(pending.popleft())
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def wait_for_result(future: Future[Returned]) -> Returned:
    """Return a thread's result, waiting in short spells. On Windows, Ctrl-C cannot interrupt a wait with no timeout."""
    while not future.done():
        wait([future], timeout=WAIT_SECONDS)
    return future.result()


def _usable_cores() -> int:
    """Return how many cores this process may use, which under a batch scheduler is fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
