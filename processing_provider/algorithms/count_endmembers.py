"""`almm:countendmembers`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import ENDMEMBERS, AlmmAlgorithm


class CountEndmembers(AlmmAlgorithm):
    NAME, GROUP = "countendmembers", ENDMEMBERS

    def displayName(self) -> str:
        return tr("Count endmembers (HySime)")

    def method(self, values: dict[str, Any]) -> str:
        return tr("number of endmembers")

    def shortDescription(self) -> str:
        return tr("Estimates how many materials an image holds.")

    def details(self) -> list[str]:
        return [
            tr(
                "HySime counts the spectral directions that stand out from the noise. On real scenes that includes "
                "the variability within materials, so a second, smaller number says how many are distinct enough to"
                " map."
            )
        ]

    def tags(self) -> list[str]:
        return tr("hyperspectral,endmember,hysime,dimensionality,subspace,noise").split(",")

    def declare(self) -> list[Any]:
        return [
            shared.image(),
            *make.advanced(*shared.selection(writes_maps=False), shared.seed()),
            make.report_output(tr("The eigenvalues, and the noise of each band.")),
        ]

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputNumber("COUNT", tr("HySime's count")))
        self.addOutput(QgsProcessingOutputNumber("USABLE_COUNT", tr("Endmembers distinct enough to map")))

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.count_endmembers import CountJob, run_count

        return run_count(CountJob(**values), progress)
