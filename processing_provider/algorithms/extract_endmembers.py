"""`almm:extractendmembers`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common import parameters
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import ENDMEMBERS, AlmmAlgorithm


class ExtractEndmembers(AlmmAlgorithm):
    NAME, GROUP = "extractendmembers", ENDMEMBERS

    def displayName(self) -> str:
        return tr("Extract endmembers (VCA or minimum volume)")

    def method(self, values: dict[str, Any]) -> str:
        return tr("endmembers")

    def shortDescription(self) -> str:
        return tr("Finds the spectra of the pure materials in an image.")

    def details(self) -> list[str]:
        return [
            tr(
                "Vertex component analysis looks for the pixels that enclose all others. Each material needs some "
                "nearly pure pixels."
            ),
            tr(
                "Minimum volume needs no pure pixels, so it suits coarse images. It finds the spectra whose mixtures "
                "just enclose the pixels. Each material must be absent from a good part of the image."
            ),
            tr("Name the result with 'Identify endmembers'."),
        ]

    def tags(self) -> list[str]:
        return tr(
            "hyperspectral,endmember,vca,vertex component analysis,pure pixel,extraction,minimum volume,simplex,"
            "mixed pixels"
        ).split(",")

    def declare(self) -> list[Any]:
        return [
            shared.image(),
            shared.n_endmembers(),
            make.choice(
                parameters.EXTRACTION_METHOD,
                tr("Method"),
                tr("VCA takes the purest pixels. Minimum volume reaches beyond them, and needs no pure ones."),
                {"vca": tr("Vertex component analysis (VCA)"), "minimum_volume": tr("Minimum volume")},
                optional=True,
            ),
            *make.advanced(shared.refine(), *shared.selection(writes_maps=False), shared.seed()),
            make.library_output(
                "OUTPUT", tr("Extracted endmembers"), tr("A spectral library with one spectrum per material.")
            ),
            make.table_output(
                "OUTPUT_POINTS",
                tr("Endmember locations"),
                tr("A point on the purest pixel of each endmember. By minimum volume, it may be a mixture."),
                points=True,
            ),
            make.report_output(tr("The spectra, how alike they are, and where they were found.")),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.extract_endmembers import ExtractionJob, run_extraction

        return run_extraction(ExtractionJob(**values), progress)
