"""Run work that releases the GIL on several cores. Results never depend on how many."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

ThreadMap = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def serial_map(work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    return [work(item) for item in items]


@contextmanager
def thread_map(threads: int | None = None) -> Iterator[ThreadMap]:
    """A `map` that keeps the order of its items."""
    threads = threads or core_count()
    if threads == 1:
        yield serial_map
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield lambda work, items: list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)
