"""Runs and dialogs of `almm:unmix` that the dock starts. Their results load as those of any other run do."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingFeedback
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...processing_provider.algorithms.unmix import Unmix
from ..common import parameters as known
from ..common.parameter_kinds import Choice
from ..common.progress import Progress
from ..common.translation import tr
from ..workflows.jobs.unmix import UnmixJob, run_unmix

_PREVIEW_PIXELS = 150_000
_PATIENCE_MILLISECONDS = 3000
_unfinished: list[object] = []  # what a task uses must outlive it, even if the plugin is unloaded meanwhile


class Preview(Unmix):
    def displayName(self) -> str:
        return tr("Preview of the unmixing")

    def method(self, values: dict[str, Any]) -> str:
        return tr("preview")

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        return run_unmix(UnmixJob(**values), progress, _PREVIEW_PIXELS)


def as_parameters(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Options by their Python keywords, as Processing takes them."""
    parameters = {keyword.upper(): value for keyword, value in settings.items() if value not in (None, "")}
    for name, value in parameters.items():
        if isinstance(choice := getattr(known, name, None), Choice):
            parameters[name] = choice.choices.index(value)
    return parameters


def open_dialog(parameters: Mapping[str, Any]) -> Any:
    import processing

    dialog = processing.createAlgorithmDialog("almm:unmix", dict(parameters))
    dialog.show()
    return dialog


class _Feedback(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__(False)
        self.warnings: list[str] = []
        self.errors: list[str] = []

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error)


class Runner(QObject):
    """One run at a time, as a task of QGIS."""

    changed = pyqtSignal()  # of `is_busy`
    advanced = pyqtSignal(float)  # percent
    failed = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self._task: Any = None

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    def start(self, algorithm: Unmix, parameters: dict[str, Any], done: Callable[[list[str]], None]) -> None:
        """`done` gets the run's warnings, once its results are loaded."""
        from processing.gui.Postprocessing import handleAlgorithmResults
        from processing.tools.dataobjects import createContext

        self.cancel()
        feedback = _Feedback()
        context = createContext(feedback)
        algorithm.setProvider(QgsApplication.processingRegistry().providerById("almm"))
        algorithm.initAlgorithm()
        self._task = task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
        _unfinished.append(needed := (algorithm, context, feedback, task))

        def finish(is_done: bool, results: dict[str, Any]) -> None:
            _unfinished.remove(needed)
            if task is not self._task:
                return
            self._task = None
            self.changed.emit()
            if is_done and results:
                handleAlgorithmResults(algorithm, context, feedback, parameters=results)
                done(feedback.warnings + feedback.errors)
            else:
                self.failed.emit(feedback.errors[0].strip() if feedback.errors else tr("Cancelled."))

        task.executed.connect(finish)
        task.progressChanged.connect(self.advanced)
        QgsApplication.taskManager().addTask(task)
        self.changed.emit()

    def cancel(self) -> None:
        task, self._task = self._task, None
        if task is not None and not sip.isdeleted(task):
            task.cancel()
        self.changed.emit()

    def shut_down(self) -> None:
        task = self._task
        self.cancel()
        if task is not None and not sip.isdeleted(task):
            task.waitForFinished(_PATIENCE_MILLISECONDS)
