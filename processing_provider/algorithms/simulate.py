"""`almm:simulate`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common import parameters
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import EVALUATION, AlmmAlgorithm


class Simulate(AlmmAlgorithm):
    NAME, GROUP = "simulate", EVALUATION

    def displayName(self) -> str:
        return tr("Simulate a scene")

    def method(self, values: dict[str, Any]) -> str:
        return tr("Simulated scene")

    def shortDescription(self) -> str:
        return tr("Makes a hyperspectral scene whose abundances are known.")

    def details(self) -> list[str]:
        return [
            tr(
                "It follows the paper's recipe: smooth random abundances, a smooth scale for each endmember, and "
                "noise on the endmembers and again on the pixels."
            )
        ]

    def tags(self) -> list[str]:
        return tr("hyperspectral,simulation,synthetic,test data,mixture,noise").split(",")

    def declare(self) -> list[Any]:
        return [
            *make.library(
                "LIBRARY",
                tr("Spectral library"),
                tr("Spectra to draw the endmembers from. Left empty, plausible ones are generated."),
            ),
            make.number(
                parameters.SIMULATED_ENDMEMBERS,
                tr("Number of endmembers"),
                tr("How many materials to mix. The paper has 5."),
            ),
            make.number(parameters.SIZE, tr("Size in pixels"), tr("The side of the square scene. The paper has 200.")),
            make.number(
                parameters.SNR, tr("Signal-to-noise ratio in dB"), tr("5 is very noisy and 40 clean. The paper has 25.")
            ),
            *make.advanced(
                make.choice(
                    parameters.NOISE,
                    tr("Noise of the pixels"),
                    tr(
                        "White noise follows the SNR. A mixture draws each Gaussian's mean and variance from 0 to "
                        "0.01 in reflectance."
                    ),
                    {
                        "white": tr("White"),
                        "mixture1": tr("One random Gaussian"),
                        "mixture2": tr("Mixture of two Gaussians"),
                        "mixture3": tr("Mixture of three Gaussians"),
                    },
                ),
                make.number(
                    parameters.SCALE_MIN,
                    tr("Lowest scale"),
                    tr("The darkest that an endmember gets, as a factor above 0. The paper has 0.75."),
                ),
                make.number(
                    parameters.SCALE_MAX,
                    tr("Highest scale"),
                    tr("The brightest that an endmember gets, as a factor. The paper has 1.25."),
                ),
                shared.seed(),
            ),
            make.raster_output("OUTPUT", tr("Simulated image"), tr("The cube, with its wavelengths.")),
            make.raster_output(
                "OUTPUT_ABUNDANCES", tr("True abundances"), tr("One band per endmember, to evaluate against.")
            ),
            make.library_output(
                "OUTPUT_ENDMEMBERS", tr("True endmembers"), tr("The spectra that were mixed, before scaling and noise.")
            ),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.simulate import SimulationJob, run_simulation

        return run_simulation(SimulationJob(**values), progress)
