"""`almm:compare`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common import parameters
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from ...almm_plugin.core.unmixing.registry import METHODS
from .. import builders as make
from .. import shared_parameters as shared
from ..base import EVALUATION, AlmmAlgorithm


class Compare(AlmmAlgorithm):
    NAME, GROUP = "compare", EVALUATION

    def displayName(self) -> str:
        return tr("Compare methods")

    def method(self, values: dict[str, Any]) -> str:
        return tr("comparison")

    def shortDescription(self) -> str:
        return tr("Runs several unmixing methods on one scene.")

    def details(self) -> list[str]:
        return [
            tr(
                "Each method runs with its defaults. The table has their scores and times, and the report their "
                "maps side by side. Only a reference can tell which abundances are best."
            )
        ]

    def tags(self) -> list[str]:
        return tr("unmixing,comparison,benchmark,accuracy,fcls,mesma,elmm,plmm").split(",")

    def declare(self) -> list[Any]:
        return [
            shared.image(),
            *shared.endmembers(),
            make.choice(
                METHODS,
                tr("Methods"),
                tr(
                    "The methods to run. ELMM and PLMM take the longest. ALMM is our default, and "
                    "ALMM as published follows the paper step for step."
                ),
            ),
            shared.all_spectra(parameters.COMPARE_ALL_SPECTRA),
            make.raster(
                "REFERENCE",
                tr("Reference raster"),
                tr("True fractions or classes. They give aRMSE and the overall accuracy."),
                optional=True,
            ),
            *make.advanced(*shared.selection(), shared.seed(), shared.threads()),
            make.table_output(
                "OUTPUT",
                tr("Scores"),
                tr(
                    "A row per method: aRMSE, OA in percent, rRMSE, aSAM in degrees, seconds, the percentage of pixels "
                    "solved, and the number of spectra used."
                ),
            ),
            make.report_output(tr("The scores, and the reference's and the methods' maps side by side."), on=True),
            make.folder_output(
                "OUTPUT_FOLDER", tr("Folder for the maps"), tr("Each method's abundances, as a GeoTIFF named after it.")
            ),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.compare import ComparisonJob, run_comparison

        return run_comparison(ComparisonJob(**values), progress)
