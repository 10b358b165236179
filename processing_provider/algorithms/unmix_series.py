"""`almm:unmixseries`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...almm_plugin.common import parameters
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import UNMIXING, AlmmAlgorithm


class UnmixSeries(AlmmAlgorithm):
    NAME, GROUP = "unmixseries", UNMIXING

    def displayName(self) -> str:
        return tr("Unmix a series")

    def method(self, values: dict[str, Any]) -> str:
        return tr("series")

    def shortDescription(self) -> str:
        return tr("Unmixes many scenes alike, and follows the cover of each class over time.")

    def details(self) -> list[str]:
        return [
            tr(
                "It learns once, on a sample of all scenes, so that dates are comparable. Scenes may differ in grid "
                "and sensor. Dates come from the products or from the file names. With an area, the table has the "
                "cover of each polygon."
            ),
            tr(
                "A scene that cannot be read is reported, and the others go on. A second run to the same folder "
                "skips the scenes that are finished and unchanged, and treats new ones like the first."
            ),
        ]

    def tags(self) -> list[str]:
        return tr("unmixing,time series,batch,archive,mosaic,cover,change,monitoring,zonal").split(",")

    def cancelled_message(self) -> str:
        return tr("Cancelled. The finished scenes are kept, and a second run to the same folder does the rest.")

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputNumber("FAILED", tr("Number of scenes that were left out")))

    def declare(self) -> list[Any]:
        extent, area, *reading = shared.selection()
        labels = {
            "scale": tr("Scale"),
            "rmse": tr("RMSE"),
            "class": tr("Dominant class"),
            "uncertainty": tr("Standard error"),
            "variability": tr("Variability"),
        }
        return [
            make.rasters(
                "INPUTS",
                tr("Scenes"),
                tr("Rasters, or any file of each product. A path may have the wildcard *, as in archive/*.tar."),
            ),
            *shared.endmembers(),
            area,
            *make.advanced(
                make.choice(
                    parameters.SERIES_MAPS,
                    tr("More maps for each scene"),
                    tr("The abundances are always written."),
                    labels,
                    optional=True,
                ),
                shared.spatial(),
                extent,
                *reading,
                *shared.solving(),
                shared.seed(),
                shared.threads(),
                shared.scheduler(tr("Each takes whole scenes, and must also see the folder for the maps.")),
            ),
            make.folder_output(
                "OUTPUT_FOLDER", tr("Folder for the maps"), tr("Each scene's maps, named after it."), required=True
            ),
            make.table_output(
                "OUTPUT_TABLE",
                tr("Cover"),
                tr("A row for each scene, polygon and class: the date, the cover from 0 to 1, and the valid pixels."),
                on=True,
            ),
            make.report_output(tr("The cover over time, and the scenes that need a look."), on=True),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.unmix_series import SeriesJob, run_series

        return run_series(SeriesJob(**values), progress)
