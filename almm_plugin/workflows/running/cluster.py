"""Runs windows or whole scenes on Dask workers, which read them from shared storage."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any

from ...common.errors import AlmmError, Cancelled, require
from ...common.progress import Progress
from ...common.translation import shown, tr
from ...common.version import VERSION
from ...core.pixels.blocks import Block
from ...core.pixels.pool import POLL_SECONDS, in_order
from ...formats.gdal_calls import gdal
from .streaming import BlockFunction

_CONNECT_SECONDS = (1, 1, 1, 4)  # short tries first, so that Cancel is heard
_PATIENCE_SECONDS = 30  # for a cluster without workers


class Cluster:
    def __init__(self, client: Any, progress: Progress) -> None:
        self._client, self._progress = client, progress
        self._address = client.scheduler.address if client.scheduler else "?"
        self._last_seen = time.monotonic()
        self.threads = 0

    def check(self, paths: Sequence[str]) -> None:
        """Refuse workers that would fail, or give another answer."""
        with self._errors():
            while not (threads := self._worker_threads()):
                self._progress.check()
                time.sleep(POLL_SECONDS)
        self.threads = threads
        try:
            answers = self._client.run(describe_worker, list(paths))
        except Exception as error:
            raise AlmmError(
                tr(
                    "The Dask workers at {address} cannot load ALMM or GDAL ({error}). Install both on every worker.",
                    address=self._address,
                    error=error,
                )
            ) from None
        _, own_sizes = describe_worker(paths)
        for worker, (version, sizes) in answers.items():
            if version != VERSION:
                raise AlmmError(
                    tr(
                        "The Dask worker {worker} has version {other} of ALMM, and this is {own}. Install the same on "
                        "both.",
                        worker=worker,
                        other=version,
                        own=VERSION,
                    )
                )
            for path, size, own_size in zip(paths, sizes, own_sizes):
                if size != own_size:
                    raise AlmmError(
                        tr(
                            "The Dask worker {worker} cannot see {file}. Put it on storage that all machines reach by "
                            "the same path.",
                            worker=worker,
                            file=path,
                        )
                    )
        self._progress.info(tr("Dask: {workers} workers at {address}.", workers=len(answers), address=self._address))

    def blocks(self, function: BlockFunction, progress: Progress) -> Generator[Block, None, None]:
        with self._errors(), closing(self._futures(function, function.tiling(), progress)) as futures:
            yield from (future.result() for future in futures)

    def each(
        self, function: Callable[[Any, Progress], Any], items: Iterable[Any], progress: Progress
    ) -> Generator[Any, None, None]:
        """What `function` gives for each item on one thread of a worker, or the error, as of one that kills workers."""
        with self._errors(), closing(self._futures(partial(_silently, function), items, progress)) as futures:
            yield from (future.exception() if future.status == "error" else future.result() for future in futures)

    def _futures(self, function: Any, items: Iterable[Any], progress: Progress) -> Generator[Any, None, None]:
        # A task, not scattered data: the scheduler can make it again when a worker dies.
        in_flight = [self._client.submit(_unwrap, _Sealed(function), pure=False)]

        def submit(item: Any) -> Any:
            in_flight.append(self._client.submit(_apply, in_flight[0], _Sealed(item), pure=False))
            return in_flight[-1]

        try:
            for future in in_order(items, submit, self._is_done, 2 * self.threads, progress):
                in_flight.remove(future)
                yield future
        finally:
            with suppress(Exception):  # the scheduler may be the very thing that failed
                self._client.cancel(in_flight)

    def _is_done(self, future: Any) -> bool:
        deadline = time.monotonic() + POLL_SECONDS
        while future.status in ("pending", "lost"):
            if time.monotonic() > deadline:
                self._worker_threads()
                return False
            time.sleep(POLL_SECONDS / 50)
        self._last_seen = time.monotonic()
        return True

    def _worker_threads(self) -> int:
        threads = sum(self._client.nthreads().values())
        if threads:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > _PATIENCE_SECONDS:
            raise AlmmError(tr("The Dask scheduler at {address} has no workers. Start some.", address=self._address))
        return threads

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (AlmmError, Cancelled):
            raise
        except (Exception, asyncio.CancelledError) as error:
            raise AlmmError(
                tr(
                    "The Dask cluster at {address} failed ({error}). See its logs, or leave SCHEDULER empty.",
                    address=self._address,
                    error=error or type(error).__name__,
                )
            ) from None


@contextmanager
def connect(scheduler: Any, paths: Sequence[str], progress: Progress) -> Iterator[Cluster]:
    """`scheduler` is an address, or a client that stays open."""
    if not (isinstance(scheduler, str) or hasattr(scheduler, "submit")):
        raise AlmmError(tr("SCHEDULER is {value}. Give a Dask client or an address.", value=shown(scheduler)))
    client = _open_client(scheduler.strip(), progress) if isinstance(scheduler, str) else scheduler
    cluster = Cluster(client, progress)
    try:
        cluster.check(paths)
        yield cluster
    finally:
        if client is not scheduler:
            client.close()


def _open_client(address: str, progress: Progress) -> Any:
    distributed, cause = require("distributed"), ""
    for seconds in _CONNECT_SECONDS:
        progress.check()
        try:
            return distributed.Client(address, timeout=seconds, set_as_default=False)
        except Exception as error:
            cause = str(error)
    raise AlmmError(
        tr(
            "The Dask scheduler at {address} cannot be reached ({cause}). Check the address, or leave SCHEDULER empty.",
            address=address,
            cause=cause,
        )
    )


def describe_worker(paths: Sequence[str]) -> tuple[str, list[int | None]]:
    """Its name and its answer must stay as they are: other versions of ALMM call it."""
    return VERSION, [status.size if (status := gdal.VSIStatL(path)) else None for path in paths]


class _Sealed:
    """Keeps Dask from taking a dataclass apart in search of futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _silently(function: Callable[[Any, Progress], Any], item: Any) -> Any:
    return function(item, Progress().quietly())


def _unwrap(sealed: _Sealed) -> _Sealed:
    return sealed


def _apply(function: _Sealed, item: _Sealed) -> Any:
    return function.content(item.content)
