"""Runs a function over many windows at once, with a bounded number of results in flight."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from ...common.progress import Progress, cancellable
from ...common.windows import Window

POLL_SECONDS = 0.1
_MOST_DEFAULT_THREADS = 8  # beyond that the disk is the limit, and each thread takes memory
_BYTES_PER_THREAD = 48 * 2**20  # of a window; GDAL takes twice as much again to decode a compressed one

Result = TypeVar("Result")


def in_order(
    items: Iterable[Any],
    submit: Callable[[Any], Any],
    is_done: Callable[[Any], bool],
    capacity: int,
    progress: Progress,
) -> Generator[Any, None, None]:
    """The finished futures of `items`, in their order. `is_done` waits briefly before it says no."""
    remaining = iter(items)
    pending: deque[Any] = deque()
    while True:
        while len(pending) < capacity and (item := next(remaining, None)) is not None:
            pending.append(submit(item))
        if not pending:
            return
        while not is_done(pending[0]):
            progress.check()
        yield pending.popleft()


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_THREADS)


def on_threads(
    function: Callable[[Window], Result], windows: Iterable[Window], threads: int, window_bytes: int, progress: Progress
) -> Generator[Result, None, None]:
    """Each thread reads and solves whole windows, so reading overlaps solving. Closing the generator ends them."""
    threads = threads or default_threads()
    threads = max(1, min(threads, threads * _BYTES_PER_THREAD // window_bytes))
    pool, stopped = ThreadPoolExecutor(threads, "almm"), threading.Event()

    def run(window: Window) -> Result:
        with cancellable(stopped.is_set):
            return function(window)

    def is_done(future: Any) -> bool:
        return bool(wait([future], POLL_SECONDS).done)

    try:
        for future in in_order(windows, lambda window: pool.submit(run, window), is_done, threads + 1, progress):
            yield future.result()
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
