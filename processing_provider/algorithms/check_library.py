"""`almm:checklibrary`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common import parameters
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import ENDMEMBERS, AlmmAlgorithm


class CheckLibrary(AlmmAlgorithm):
    NAME, GROUP = "checklibrary", ENDMEMBERS

    def displayName(self) -> str:
        return tr("Check a library")

    def method(self, values: dict[str, Any]) -> str:
        return tr("library check")

    def shortDescription(self) -> str:
        return tr("Finds the spectra of a library that look mislabelled, mixed or duplicated.")

    def details(self) -> list[str]:
        return [
            tr(
                "The report plots every spectrum by class, with the suspects marked. The cleaned library is written "
                "without them; look at the plots, since a rare but real material can be among them."
            ),
            tr("Where classes overlap, as trees and grass do, only gross faults are found."),
        ]

    def tags(self) -> list[str]:
        return tr("spectral library,endmember,quality,outlier,mislabelled,duplicate,prune,clean").split(",")

    def declare(self) -> list[Any]:
        return [
            *shared.endmembers(),
            make.raster(
                "INPUT",
                tr("Image"),
                tr("With an image, the spectra are compared as it would see them, on its usable bands."),
                optional=True,
            ),
            make.number(
                parameters.MAX_PER_CLASS,
                tr("Most spectra per class"),
                tr("Keeps so many that span the class, which makes unmixing faster. 0 keeps all."),
            ),
            *make.advanced(*shared.selection(writes_maps=False)),
            make.library_output("OUTPUT", tr("Cleaned library"), tr("The library without its suspect spectra.")),
            make.report_output(tr("The suspects, and a plot of every spectrum by class."), on=True),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.check_library import LibraryCheckJob, run_library_check

        return run_library_check(LibraryCheckJob(**values), progress)
