"""`almm:evaluate`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import EVALUATION, AlmmAlgorithm


class Evaluate(AlmmAlgorithm):
    NAME, GROUP = "evaluate", EVALUATION

    def displayName(self) -> str:
        return tr("Evaluate abundances")

    def method(self, values: dict[str, Any]) -> str:
        return tr("evaluation")

    def shortDescription(self) -> str:
        return tr("Scores abundances against a reference.")

    def details(self) -> list[str]:
        return [
            tr(
                "Give any of these: a raster of fractions or of classes; points or polygons with classes or "
                "fractions; the image with its reconstruction."
            ),
            tr("Classes are paired by name, and otherwise by the best assignment. The log and the report say how."),
        ]

    def tags(self) -> list[str]:
        return tr("unmixing,accuracy,validation,assessment,rmse,mae,confusion matrix,reference").split(",")

    def declare(self) -> list[Any]:
        return [
            *shared.references(),
            *make.advanced(
                make.raster(
                    "INPUT",
                    tr("Image"),
                    tr("The image that was unmixed. With its reconstruction it gives rRMSE and aSAM."),
                    optional=True,
                ),
                make.raster(
                    "RECONSTRUCTION",
                    tr("Reconstruction"),
                    tr("The reconstruction that unmixing wrote for this image."),
                    optional=True,
                ),
                *shared.selection(writes_maps=False),
            ),
            make.raster_output(
                "OUTPUT_DIFFERENCE",
                tr("Difference"),
                tr("Estimate minus reference for each class. It needs a reference raster of fractions."),
            ),
            make.report_output(
                tr("The scores per class, scatter plots, the confusion matrix and the difference maps."), on=True
            ),
        ]

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputNumber("ARMSE", tr("Abundance error (aRMSE; with one class it is the MAE)")))
        self.addOutput(QgsProcessingOutputNumber("RRMSE", tr("Reconstruction error (rRMSE), in the image's units")))
        self.addOutput(QgsProcessingOutputNumber("ASAM", tr("Reconstruction angle (aSAM), in degrees")))
        self.addOutput(QgsProcessingOutputNumber("OA", tr("Overall accuracy, in percent")))

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.evaluate import EvaluationJob, run_evaluation

        return run_evaluation(EvaluationJob(**values), progress)
