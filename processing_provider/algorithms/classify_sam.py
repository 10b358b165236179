"""`almm:classifysam`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common import parameters
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import UNMIXING, AlmmAlgorithm


class ClassifySam(AlmmAlgorithm):
    NAME, GROUP = "classifysam", UNMIXING

    def displayName(self) -> str:
        return tr("Classify by spectral angle (SAM)")

    def method(self, values: dict[str, Any]) -> str:
        return tr("spectral angle")

    def shortDescription(self) -> str:
        return tr("Gives each pixel the class of the most similar spectrum.")

    def details(self) -> list[str]:
        return [
            tr(
                "The angle between two spectra ignores their brightness, so shade and slope matter little. Every "
                "spectrum of the library is tried."
            )
        ]

    def tags(self) -> list[str]:
        return tr("hyperspectral,classification,sam,spectral angle mapper").split(",")

    def declare(self) -> list[Any]:
        return [
            shared.image(),
            *shared.endmembers(),
            make.number(
                parameters.MAX_ANGLE,
                tr("Largest angle in degrees (0 = no limit)"),
                tr("Pixels further than this from every spectrum stay unclassified. 5 to 15 degrees is usual."),
            ),
            *make.advanced(*shared.selection(), shared.threads()),
            make.raster_output(
                "OUTPUT",
                tr("Classes"),
                tr("Class numbers from 1, with names and colours. 0 is unclassified or nodata."),
            ),
            make.raster_output(
                "OUTPUT_ANGLE", tr("Spectral angle"), tr("The angle to the most similar spectrum, in degrees.")
            ),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.classify_sam import AngleJob, run_classify

        return run_classify(AngleJob(**values), progress)
