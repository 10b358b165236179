"""`almm:unmix`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import UNMIXING, AlmmAlgorithm


class Unmix(AlmmAlgorithm):
    NAME, GROUP = "unmix", UNMIXING

    def displayName(self) -> str:
        return tr("Unmix (ALMM)")

    def method(self, values: dict[str, Any]) -> str:
        return "ALMM"

    def shortDescription(self) -> str:
        return tr("Maps how much of each material lies in each pixel.")

    def details(self) -> list[str]:
        return [
            tr(
                "Light, slope and the materials themselves vary. The Augmented Linear Mixing Model (Hong et al. "
                "2019) allows for that with a scale per pixel and a learned dictionary of variability."
            ),
            tr(
                "A library with several spectra per class gives the best result. With no library at all, endmembers"
                " are found in the image. The defaults suit most scenes."
            ),
        ]

    def tags(self) -> list[str]:
        return tr("hyperspectral,unmixing,abundance,fraction,cover,subpixel,mixture,sma").split(",")

    def declare(self) -> list[Any]:
        return [
            shared.image(),
            *shared.endmembers(tr("Left empty, they are extracted from the image.")),
            shared.n_endmembers(),
            shared.spatial(),
            *make.advanced(
                *shared.selection(),
                *shared.solving(),
                shared.refine(),
                shared.seed(),
                shared.threads(),
                shared.scheduler(),
                shared.class_layers(),
            ),
            *shared.abundance_outputs(),
            make.raster_output(
                "OUTPUT_UNCERTAINTY",
                tr("Standard error"),
                tr(
                    "One band per class. Give or take 1.645 of these, the abundance held the truth 87 to 95 % of the "
                    "time on our land cover cases, and half the time on powders. Wrong or lacking spectra are not "
                    "counted."
                ),
            ),
            make.raster_output(
                "OUTPUT_VARIABILITY",
                tr("Variability"),
                tr("How much of each pixel the dictionary explains (RMS), in the image's units."),
            ),
            make.raster_output(
                "OUTPUT_COEFFICIENTS",
                tr("Dictionary coefficients"),
                tr("One band for each way in which the materials vary: how much of it the pixel has."),
            ),
            shared.reconstruction_output(),
            make.library_output(
                "OUTPUT_ENDMEMBERS",
                tr("Endmembers used"),
                tr("Each class's spectrum, on the image's bands and in its units."),
            ),
            make.report_output(
                tr("The maps, the cover per class, the fit, the spectra and the error to expect."), on=True
            ),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.unmix import UnmixJob, run_unmix

        return run_unmix(UnmixJob(**values), progress)
