"""The one object through which a job logs, shows progress and learns that it was cancelled."""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .errors import AlmmWarning, Cancelled


class Progress:
    """Logs to the `almm` logger and never cancels. Override the first four methods for anything else."""

    def info(self, message: str) -> None:
        logging.getLogger("almm").info("%s", message)

    def warn(self, message: str) -> None:
        warnings.warn(message, AlmmWarning, stacklevel=2)

    def show(self, fraction: float) -> None:
        """Show that `fraction` (0 to 1) of the job is done."""

    def is_cancelled(self) -> bool:
        return False

    def check(self) -> None:
        if self.is_cancelled():
            raise Cancelled

    def advance(self, fraction: float) -> None:
        """Show progress, and raise `Cancelled` if the user has asked to stop."""
        self.show(fraction)
        self.check()

    def part(self, start: float, end: float) -> Progress:
        """The progress of one step, whose 0 to 1 maps to `start` to `end` of this job."""
        return _Part(self, start, end)

    def quietly(self, prefix: str | None = None) -> Progress:
        """Without log lines. Warnings pass with `prefix` before them, or without one not at all."""
        return _Quiet(self, prefix)


class _Part(Progress):
    def __init__(self, whole: Progress, start: float, end: float) -> None:
        self._whole, self._start, self._end = whole, start, end

    def info(self, message: str) -> None:
        self._whole.info(message)

    def warn(self, message: str) -> None:
        self._whole.warn(message)

    def show(self, fraction: float) -> None:
        self._whole.show(self._start + fraction * (self._end - self._start))

    def is_cancelled(self) -> bool:
        return self._whole.is_cancelled()


class Noting(_Part):
    """Passes everything on, and keeps the warnings for a report."""

    def __init__(self, whole: Progress) -> None:
        super().__init__(whole, 0, 1)
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        super().warn(message)


class _Quiet(_Part):
    def __init__(self, whole: Progress, prefix: str | None) -> None:
        super().__init__(whole, 0, 1)
        self._prefix = prefix

    def info(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        if self._prefix is not None:
            super().warn(self._prefix + message)


_this_thread = threading.local()


@contextmanager
def cancellable(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """Let `checkpoint` on this thread ask `is_cancelled`. Solvers travel to workers, and a `Progress` cannot."""
    outer = getattr(_this_thread, "is_cancelled", None)
    _this_thread.is_cancelled = is_cancelled
    try:
        yield
    finally:
        _this_thread.is_cancelled = outer


def checkpoint() -> None:
    """Raise `Cancelled` if the job that this thread works for has been stopped."""
    is_cancelled = getattr(_this_thread, "is_cancelled", None)
    if is_cancelled is not None and is_cancelled():
        raise Cancelled
