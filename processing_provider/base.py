"""What all algorithms share: they pass their parameters to one workflow, and its outputs back."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtGui import QIcon

from ..almm_plugin.common.errors import AlmmError, Cancelled
from ..almm_plugin.common.manual_address import manual_address
from ..almm_plugin.common.progress import Progress
from ..almm_plugin.common.translation import tr
from ..almm_plugin.common.version import PLUGIN_FOLDER
from .desktop import numba_is_allowed
from .input_layers import Rows
from .main_thread import pause
from .results.grouping import RunLayers
from .results.loading import forget_layers, group_on_load
from .results.replacing import LoadedResults
from .results.reports import note_report, wrote_report
from .values import read_values, subject_of

UNMIXING, ENDMEMBERS, EVALUATION = "unmixing", "endmembers", "evaluation"
_LAYERS = ("rasterDestination", "vectorDestination")


def icon_path(name: str) -> str:
    return str(PLUGIN_FOLDER / "icons" / f"{name}.svg")


class AlmmAlgorithm(QgsProcessingAlgorithm):
    NAME = GROUP = ""
    GIVES_IMAGE = False  # whether its one output is an image to work on, and no result

    def method(self, values: dict[str, Any]) -> str:
        """What a run's group of layers and its report are called, after the name of the image."""
        return self.displayName()

    def details(self) -> list[str]:
        """The paragraphs of the help that follow the short description."""
        raise NotImplementedError

    def declare(self) -> list[Any]:
        """The parameters, in the dialog's order."""
        raise NotImplementedError

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        """Run the workflow. Import it here: an ImportError at start-up would hide the whole provider."""
        raise NotImplementedError

    def cancelled_message(self) -> str:
        return tr("Cancelled. Nothing was written.")

    def name(self) -> str:
        return self.NAME

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return {UNMIXING: tr("Unmixing"), ENDMEMBERS: tr("Endmembers"), EVALUATION: tr("Evaluation")}[self.GROUP]

    def shortHelpString(self) -> str:
        return "\n".join([self.shortDescription(), *self.details()])

    def helpUrl(self) -> str:
        return manual_address(f"algorithms.md#almm{self.NAME}")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.GROUP)

    def createInstance(self) -> AlmmAlgorithm:
        return type(self)()

    def hasHtmlOutputs(self) -> bool:
        """After each run, the dialog announces a report if this is true."""
        return super().hasHtmlOutputs() and wrote_report(self.NAME)

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in self.declare():
            self.addParameter(parameter)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Reads the project and its layers, which only the main thread may."""
        self._inputs: dict[str, Any] = {}
        self._refusal = ""
        self._subject = subject_of(self, parameters, context)
        note_report(self.NAME, None, "")
        try:
            self._inputs = read_values(self, parameters, context, _FeedbackProgress(feedback), outputs=False)
        except AlmmError as error:  # raised here, it would reach a script as "There were errors"
            self._refusal = str(error)
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        if self._refusal:
            raise QgsProcessingException(self._refusal)
        progress, inputs, self._inputs = _FeedbackProgress(feedback), self._inputs, {}
        # Read here: of the layers to load, QGIS keeps only those that were noted in this thread's context.
        outputs = read_values(self, parameters, context, progress, outputs=True)
        loaded, class_layers = LoadedResults(context.project()), inputs.pop("class_layers", True)
        try:
            results = self._run(inputs, outputs, loaded, progress)
        except Cancelled:
            forget_layers(context, outputs)
            progress.info(self.cancelled_message())
            return {}
        except AlmmError as error:
            message = str(error)
        else:
            title = " \u2013 ".join(filter(None, [self._subject, self.method(inputs)]))
            layered = [one.name().lower() for one in self.destinationParameterDefinitions() if one.type() in _LAYERS]
            group_on_load(
                context, outputs, results, loaded.shown, RunLayers(title, layered, class_layers, self.GIVES_IMAGE)
            )
            note_report(self.NAME, results.get("output_report"), title)
            return {name.upper(): value for name, value in results.items()}
        forget_layers(context, outputs)
        # Raised out here, so that QGIS has no chain of exceptions to print.
        raise QgsProcessingException(message)

    def _run(
        self, inputs: dict[str, Any], outputs: dict[str, Any], loaded: LoadedResults, progress: Progress
    ) -> dict[str, Any]:
        from ..almm_plugin.core.numerics.backend import allow_numba
        from ..almm_plugin.workflows.running.host import Host, hosted_by

        allow_numba(numba_is_allowed())
        layers = {name: rows for name, rows in inputs.items() if isinstance(rows, Rows)}
        values = {**inputs, **outputs, **{name: rows.read(progress) for name, rows in layers.items()}}
        files = [Path(rows.file) for rows in layers.values() if rows.file]
        with hosted_by(
            Host(loaded.release, files, pause, {values[name]: rows.name for name, rows in layers.items() if rows.name})
        ):
            return self.work(values, progress)


class _FeedbackProgress(Progress):
    def __init__(self, feedback: Any) -> None:
        self._feedback = feedback or QgsProcessingFeedback()
        self._percent = 0

    def info(self, message: str) -> None:
        self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        self._feedback.pushWarning(message)

    def show(self, fraction: float) -> None:
        if int(100 * fraction) > self._percent:  # a step that starts over must not move the bar back
            self._percent = int(100 * fraction)
            self._feedback.setProgress(self._percent)

    def is_cancelled(self) -> bool:
        return self._feedback.isCanceled()
