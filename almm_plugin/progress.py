"""The one object through which a job logs, shows progress and learns that it was cancelled."""

from __future__ import annotations

import logging
import warnings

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
