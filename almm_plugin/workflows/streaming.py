"""Runs a block function over an image, with a bounded number of blocks in flight."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Protocol

from ..core.blocks import Block
from ..core.source import PixelSource
from ..errors import AlmmError
from ..progress import Progress, cancellable
from ..translation import tr
from ..windows import Tiling, Window

POLL_SECONDS = 0.1
_MOST_DEFAULT_THREADS = 8  # beyond that the disk is the limit, and each thread takes memory
_BYTES_PER_THREAD = 80 * 2**20


class BlockFunction(Protocol):
    @property
    def source(self) -> PixelSource: ...

    @property
    def output_bytes(self) -> int: ...

    def band_count(self, name: str) -> int: ...

    def tiling(self) -> Tiling: ...

    def __call__(self, window: Window) -> Block: ...


class Workers(Protocol):
    capacity: int  # blocks in flight

    def submit(self, window: Window) -> Any: ...

    def collect(self, future: Any) -> Block | None:
        """The future's block, or None after a short wait."""


def stream(function: BlockFunction, workers: Workers, consume: Callable[[Block], None], progress: Progress) -> None:
    """`consume` gets the blocks in order, on this thread."""
    tiling = function.tiling()
    windows = iter(tiling)
    pending: deque[Any] = deque()
    valid = unconverged = 0
    for done in range(len(tiling)):
        while len(pending) < workers.capacity and (window := next(windows, None)) is not None:
            pending.append(workers.submit(window))
        while (block := workers.collect(pending[0])) is None:
            progress.check()
        pending.popleft()
        consume(block)
        valid, unconverged = valid + block.valid, unconverged + block.unconverged
        del block
        progress.advance((done + 1) / len(tiling))
    if not valid:
        raise AlmmError(
            tr("The image has no valid pixel with enough bands for these endmembers. Check it and the mask.")
        )
    if unconverged:
        progress.warn(
            tr(
                "The solver did not converge in {count} of {all} pixels, which keep its last estimate. "
                "Raise MAX_ITER if the method has it, or drop endmembers that are nearly alike.",
                count=min(unconverged, valid),
                all=valid,
            )
        )


@contextmanager
def local_workers(function: BlockFunction, threads: int) -> Iterator[Workers]:
    """Threads that each read and solve whole blocks, so that reading overlaps solving. None outlives the block."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = threads or min(cores, _MOST_DEFAULT_THREADS)
    rows, columns = function.tiling().step
    window_bytes = rows * columns * (function.source.pixel_bytes + function.output_bytes)
    threads = max(1, min(threads, threads * _BYTES_PER_THREAD // window_bytes))
    workers = _Threads(function, threads)
    try:
        yield workers
    finally:
        workers.stopped.set()
        workers.pool.shutdown(cancel_futures=True)


class _Threads:
    def __init__(self, function: BlockFunction, threads: int) -> None:
        self._function = function
        self.capacity = threads + 1
        self.pool = ThreadPoolExecutor(threads, "almm")
        self.stopped = threading.Event()

    def submit(self, window: Window) -> Future[Block]:
        return self.pool.submit(self._run, window)

    def collect(self, future: Future[Block]) -> Block | None:
        return future.result() if wait([future], POLL_SECONDS).done else None

    def _run(self, window: Window) -> Block:
        with cancellable(self.stopped.is_set):
            return self._function(window)
