"""`almm:extractendmembers`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import ENDMEMBERS, AlmmAlgorithm


class ExtractEndmembers(AlmmAlgorithm):
    NAME, GROUP = "extractendmembers", ENDMEMBERS

    def displayName(self) -> str:
        return tr("Extract endmembers (VCA)")

    def shortDescription(self) -> str:
        return tr("Finds the purest spectra of an image.")

    def details(self) -> list[str]:
        return [
            tr(
                "Vertex component analysis looks for the pixels that enclose all others. Each material needs some "
                "nearly pure pixels. Name the result with 'Identify endmembers'."
            )
        ]

    def tags(self) -> list[str]:
        return tr("hyperspectral,endmember,vca,vertex component analysis,pure pixel,extraction").split(",")

    def declare(self) -> list[Any]:
        return [
            shared.image(),
            shared.n_endmembers(),
            *make.advanced(shared.refine(), *shared.selection(writes_maps=False), shared.seed()),
            make.library_output(
                "OUTPUT", tr("Extracted endmembers"), tr("A spectral library with one spectrum per material.")
            ),
            make.table_output(
                "OUTPUT_POINTS", tr("Endmember locations"), tr("A point where each endmember was found."), points=True
            ),
            make.report_output(tr("The spectra, how alike they are, and where they were found.")),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.extract_endmembers import ExtractionJob, run_extraction

        return run_extraction(ExtractionJob(**values), progress)
