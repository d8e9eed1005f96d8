"""Work on every core. Compiled code runs outside Python's lock, so threads serve."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import TypeVar

Item = TypeVar("Item")
Found = TypeVar("Found")


def _cores() -> int:
    """Those that this process may use, which under a batch scheduler are fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def until_stopped(work: Callable[[Item, Event], Found], items: Iterable[Item], threads: int = 0) -> Iterator[Found]:
    """Results in order, as they come. The event is set after an error or an interrupt, so that long work can end."""
    stop, pool = Event(), ThreadPoolExecutor(threads or _cores())
    try:
        yield from pool.map(lambda item: work(item, stop), items)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def in_threads(work: Callable[[Item], Found], items: Iterable[Item]) -> list[Found]:
    return list(until_stopped(lambda item, _: work(item), items))
