"""Work that the dock waits for, done on another thread so that QGIS goes on."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable
from typing import Any

from qgis.core import QgsMessageLog
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ...processing_provider.desktop import numba_is_allowed
from ..common.errors import AlmmError, Cancelled
from ..common.progress import Progress
from ..common.translation import tr
from ..workflows.desktop import allow_numba

_PATIENCE_SECONDS = 3.0  # on unloading. Only the compiling of a kernel, or a stalled server, takes longer to stop


class _Task(Progress):
    def __init__(self, work: Callable[[Progress], Any], done: Callable[[Any], None]) -> None:
        self.work, self.done = work, done
        self.remarks: list[str] = []
        self.is_dropped = False
        self.result: Any = None
        self.failure = ""

    def info(self, message: str) -> None:
        self.remarks.append(message)

    warn = info

    def is_cancelled(self) -> bool:
        return self.is_dropped


class Worker(QObject):
    """It does one thing at a time. A new request cancels those before it, and their answers are dropped."""

    changed = pyqtSignal()  # of `is_busy`
    remarked = pyqtSignal(str)  # what a finished task logged
    failed = pyqtSignal(str)
    _ended = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self._running: _Task | None = None
        self._waiting: _Task | None = None
        self._thread: threading.Thread | None = None
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def is_busy(self) -> bool:
        return any(task and not task.is_dropped for task in (self._running, self._waiting))

    def ask(self, work: Callable[[Progress], Any], done: Callable[[Any], None], *, cancel: bool = True) -> None:
        """`done` gets the result of `work`, on the main thread. Without `cancel`, work that has begun is finished."""
        if cancel:
            self.cancel()
        self._waiting = _Task(work, done)
        self._start_next()

    def cancel(self) -> None:
        self._waiting = None
        if self._running:
            self._running.is_dropped = True
        self.changed.emit()

    def shut_down(self) -> None:
        self.cancel()
        if self._thread:
            self._thread.join(_PATIENCE_SECONDS)

    def _start_next(self) -> None:
        if self._waiting and not self._running:
            allow_numba(numba_is_allowed())
            self._running, self._waiting = self._waiting, None
            self._thread = threading.Thread(target=self._run, args=[self._running], name="almm-dock", daemon=True)
            self._thread.start()
        self.changed.emit()

    def _run(self, task: _Task) -> None:
        try:
            task.result = task.work(task)
        except Cancelled:
            task.is_dropped = True
        except AlmmError as error:
            task.failure = str(error)
        except Exception as error:  # or the dock would wait for ever
            QgsMessageLog.logMessage(traceback.format_exc(), "ALMM")
            task.failure = tr("That failed ({cause}). The log messages under ALMM have the details.", cause=error)
        self._ended.emit(task)

    def _deliver(self, task: _Task) -> None:
        self._running = None
        self._start_next()
        if task.is_dropped:
            return
        if task.failure:
            self.failed.emit(task.failure)
        else:
            if task.remarks:
                self.remarked.emit(" ".join(task.remarks))
            task.done(task.result)
