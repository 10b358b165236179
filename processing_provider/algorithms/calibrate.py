"""`almm:calibrate`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import EVALUATION, AlmmAlgorithm


class Calibrate(AlmmAlgorithm):
    NAME, GROUP = "calibrate", EVALUATION

    def displayName(self) -> str:
        return tr("Calibrate abundances")

    def method(self, values: dict[str, Any]) -> str:
        return tr("calibrated")

    def shortDescription(self) -> str:
        return tr("Corrects an abundance map with reference plots.")

    def details(self) -> list[str]:
        return [
            tr(
                "Give either a reference raster, or points or polygons. About 50 plots with known fractions, placed at "
                "random, are enough. The map may come from any program."
            ),
            tr(
                "The log and the report give the cross-validated error before and after, and each class's cover with "
                "a confidence interval. If the plots show no clear gain, the map is written unchanged."
            ),
        ]

    def tags(self) -> list[str]:
        return tr("unmixing,calibration,bias,correction,field plots,cover,confidence interval,area estimate").split(",")

    def declare(self) -> list[Any]:
        return [
            *shared.references(),
            *make.advanced(shared.class_layers()),
            make.raster_output("OUTPUT", tr("Calibrated abundances"), tr("One band per class, from 0 to 1.")),
            make.report_output(
                tr("The cover of each class with its interval, and the errors before and after."), on=True
            ),
        ]

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputNumber("MAE_BEFORE", tr("Mean absolute error of the given map")))
        self.addOutput(QgsProcessingOutputNumber("MAE_AFTER", tr("Mean absolute error of the result, cross-validated")))

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.calibrate import CalibrationJob, run_calibration

        return run_calibration(CalibrationJob(**values), progress)
