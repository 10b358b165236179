"""Runs two scenes at a time on this computer: preparing one takes a single core, and the other keeps the rest busy."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from ...common.progress import Progress
from ...core.numerics.blas import serial_blas
from ...core.pixels.pool import default_threads, in_order
from ..running.host import current_host, hosted_by

_POLL_SECONDS = 0.01


class SideBySide:
    """It stands where a `Cluster` would."""

    def __init__(self, threads: int) -> None:
        self._scenes = min(2, threads or default_threads())
        self.threads_per_scene = (threads or default_threads()) // self._scenes

    def each(
        self, function: Callable[[Any, Progress], Any], items: Iterable[Any], progress: Progress
    ) -> Generator[Any, None, None]:
        pool, host, stoppable = ThreadPoolExecutor(self._scenes, "almm"), current_host(), _Stoppable()
        started: list[Future[Any]] = []

        def run(item: Any) -> Any:
            with hosted_by(host), serial_blas():
                return function(item, stoppable.quietly())

        def submit(item: Any) -> Future[Any]:
            started[:] = [*(future for future in started if not future.done()), pool.submit(run, item)]
            return started[-1]

        def is_done(future: Future[Any]) -> bool:
            if not future.done():
                host.pause(_POLL_SECONDS)  # if this is QGIS's main thread, the scenes may be waiting for it
            return future.done()

        try:
            yield from (future.result() for future in in_order(items, submit, is_done, self._scenes + 1, progress))
        finally:
            stoppable.stop.set()
            while not all(future.cancel() or is_done(future) for future in started):
                pass
            pool.shutdown()


class _Stoppable(Progress):
    def __init__(self) -> None:
        self.stop = threading.Event()

    def is_cancelled(self) -> bool:
        return self.stop.is_set()
