"""`almm:detect`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import UNMIXING, AlmmAlgorithm


class Detect(AlmmAlgorithm):
    NAME, GROUP = "detect", UNMIXING

    def displayName(self) -> str:
        return tr("Detect targets (MTMF)")

    def method(self, values: dict[str, Any]) -> str:
        return tr("targets")

    def shortDescription(self) -> str:
        return tr("Maps a few known materials without knowing what else is in the image.")

    def details(self) -> list[str]:
        return [
            tr(
                "The mixture-tuned matched filter learns the background from the whole image. It suits targets that "
                "are rare, such as a mineral or a kind of roof; for materials that cover much of the image, unmix."
            ),
            tr(
                "A target is likely where its score is high and its infeasibility is low. A high score with a high "
                "infeasibility is some other odd material."
            ),
        ]

    def tags(self) -> list[str]:
        return tr("hyperspectral,target,detection,matched filter,mtmf,partial unmixing,mineral").split(",")

    def declare(self) -> list[Any]:
        return [
            shared.image(),
            *make.library("ENDMEMBERS", tr("Targets"), tr("The spectra to look for. Those of one class are averaged.")),
            shared.class_field(),
            *make.advanced(
                *shared.selection(), shared.seed(), shared.threads(), shared.scheduler(), shared.class_layers()
            ),
            make.raster_output(
                "OUTPUT",
                tr("Score"),
                tr("One band per target: about its fraction of the pixel. The background has 0, and the target 1."),
            ),
            make.raster_output(
                "OUTPUT_INFEASIBILITY",
                tr("Infeasibility"),
                tr(
                    "One band per target: how unlike a mixture of the target and the background the pixel is. The "
                    "background has about 1, and true targets seldom have more than 4."
                ),
                on=True,
            ),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.detect import DetectionJob, run_detection

        return run_detection(DetectionJob(**values), progress)
