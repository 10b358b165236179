"""Layers and the project belong to QGIS's main thread, and algorithms run on others."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QObject, Qt, QThread, pyqtSignal

Result = TypeVar("Result")
PATIENCE_SECONDS = 10.0  # the main thread may itself be waiting for us: in a script, or while QGIS quits


class Unanswered(Exception):
    """The main thread did not get to a call."""


def on_main_thread(call: Callable[[], Result], *, or_later: bool = False) -> Result:
    """What `call` returns there. One that is unanswered is dropped, or with `or_later` stays in the queue."""
    if QThread.currentThread() == _messenger.thread():
        return call()
    future: Future[Result] = Future()
    _messenger.asked.emit((call, future))
    if not wait([future], PATIENCE_SECONDS).done and (or_later or future.cancel()):
        raise Unanswered
    return future.result()


def pause(seconds: float) -> None:
    """On the main thread, events go on meanwhile: a map that has been drawn closes its files through them."""
    time.sleep(seconds)
    if QThread.currentThread() == _messenger.thread():
        QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)


class _Messenger(QObject):
    asked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        if QCoreApplication.instance() is not None:
            self.moveToThread(QCoreApplication.instance().thread())
        self.asked.connect(self._answer, Qt.ConnectionType.QueuedConnection)

    def _answer(self, request: tuple[Callable[[], Any], Future[Any]]) -> None:
        call, future = request
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(call())
            except Exception as error:  # it is raised again on the thread that asked
                future.set_exception(error)


_messenger = _Messenger()
