"""Work on every core. Compiled code runs outside Python's lock, so threads serve."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Event
from typing import TypeVar

Item = TypeVar("Item")
Found = TypeVar("Found")
WAIT_SECONDS = 0.2


def _cores() -> int:
    """Those that this process may use, which under a batch scheduler are fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def result_of(future: Future[Found]) -> Found:
    """Wait for a thread's result in short spells. On Windows, Ctrl-C cannot interrupt a wait that has no timeout."""
    while not future.done():
        wait([future], timeout=WAIT_SECONDS)
    return future.result()


def until_stopped(work: Callable[[Item, Event], Found], items: Iterable[Item], threads: int = 0) -> Iterator[Found]:
    """Results in order, as they come. The event is set after an error or an interrupt, so that long work can end."""
    stop, pool = Event(), ThreadPoolExecutor(threads or _cores())
    try:
        pending = deque(pool.submit(work, item, stop) for item in items)
        while pending:
            yield result_of(pending.popleft())
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def in_threads(work: Callable[[Item], Found], items: Iterable[Item]) -> list[Found]:
    return list(until_stopped(lambda item, _: work(item), items))
