"""`almm:learndictionary`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import UNMIXING, AlmmAlgorithm


class LearnDictionary(AlmmAlgorithm):
    NAME, GROUP = "learndictionary", UNMIXING

    def displayName(self) -> str:
        return tr("Learn dictionary")

    def method(self, values: dict[str, Any]) -> str:
        return tr("dictionary")

    def shortDescription(self) -> str:
        return tr("Learns how the materials vary, and saves it for other scenes.")

    def details(self) -> list[str]:
        return [
            tr(
                "Unmixing learns a dictionary by itself. Save one here to treat every scene of a time series or a "
                "mosaic alike, and give it to 'Unmix (ALMM)' with the same endmembers."
            )
        ]

    def tags(self) -> list[str]:
        return tr("hyperspectral,unmixing,dictionary,variability,training,time series").split(",")

    def declare(self) -> list[Any]:
        return [
            shared.image(),
            *shared.endmembers(tr("Left empty, they are extracted from the image.")),
            *make.advanced(
                *shared.selection(writes_maps=False),
                *shared.learning(),
                shared.n_endmembers(),
                shared.refine(),
                shared.seed(),
            ),
            make.file_output(
                "OUTPUT",
                tr("Dictionary"),
                tr("A JSON file for the 'Saved dictionary' of 'Unmix (ALMM)'."),
                tr("ALMM dictionaries") + " (*.json)",
            ),
            make.report_output(tr("The spectra, the error to expect, and the technical details of what was learned.")),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.learn_dictionary import LearningJob, run_learning

        return run_learning(LearningJob(**values), progress)
