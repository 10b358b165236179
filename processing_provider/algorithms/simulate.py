"""`almm:simulate`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common import defaults
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import parameters as make
from .. import shared_parameters as shared
from ..base import EVALUATION, AlmmAlgorithm


class Simulate(AlmmAlgorithm):
    NAME, GROUP = "simulate", EVALUATION

    def displayName(self) -> str:
        return tr("Simulate a scene")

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
            make.integer(
                "N_ENDMEMBERS",
                tr("Number of endmembers"),
                tr("How many materials to mix. The paper has 5."),
                defaults.SIMULATED_ENDMEMBERS,
                1,
                2000,
            ),
            make.integer(
                "SIZE",
                tr("Size in pixels"),
                tr("The side of the square scene. The paper has 200."),
                defaults.SIZE,
                1,
                20_000,
            ),
            make.number(
                "SNR",
                tr("Signal-to-noise ratio in dB"),
                tr("5 is very noisy and 40 clean. The paper has 25."),
                defaults.SNR,
                -20,
                1000,
            ),
            *make.advanced(
                make.choice(
                    "NOISE",
                    tr("Noise of the pixels"),
                    tr(
                        "White noise follows the SNR. A mixture draws each Gaussian's mean and variance from 0 to "
                        "0.01 in reflectance."
                    ),
                    [
                        tr("White"),
                        tr("One random Gaussian"),
                        tr("Mixture of two Gaussians"),
                        tr("Mixture of three Gaussians"),
                    ],
                ),
                make.number(
                    "SCALE_MIN",
                    tr("Lowest scale"),
                    tr("The darkest that an endmember gets, as a factor above 0. The paper has 0.75."),
                    defaults.SCALE_MIN,
                ),
                make.number(
                    "SCALE_MAX",
                    tr("Highest scale"),
                    tr("The brightest that an endmember gets, as a factor. The paper has 1.25."),
                    defaults.SCALE_MAX,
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
