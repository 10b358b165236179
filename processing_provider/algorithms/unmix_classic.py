"""`almm:unmixclassic`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common import parameters
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from ...almm_plugin.core.unmixing.registry import METHOD
from .. import builders as make
from .. import shared_parameters as shared
from ..base import UNMIXING, AlmmAlgorithm


class UnmixClassic(AlmmAlgorithm):
    NAME, GROUP = "unmixclassic", UNMIXING

    def displayName(self) -> str:
        return tr("Unmix with a classic method")

    def method(self, values: dict[str, Any]) -> str:
        return METHOD.check(values["method"])

    def shortDescription(self) -> str:
        return tr("Unmixes with plain least squares, or with a method that the ALMM paper compares with.")

    def details(self) -> list[str]:
        return [
            tr(
                "FCLSU is plain linear unmixing, with abundances that sum to one. CLSU drops that sum, and SCLSU "
                "turns it into a scale per pixel. UCLS has no constraints, so its abundances may be negative."
            ),
            tr(
                "SUnSAL and SSUnSAL are CLSU and SCLSU that prefer few spectra per pixel, and choose among all "
                "spectra of the library. The others use each class's mean, unless told to solve with every spectrum."
            ),
            tr("ELMM has a scale for each endmember, and PLMM a small perturbation of each."),
        ]

    def tags(self) -> list[str]:
        return tr(
            "hyperspectral,unmixing,abundance,linear,least squares,fcls,ucls,nnls,sclsu,sunsal,sparse,elmm,plmm"
        ).split(",")

    def declare(self) -> list[Any]:
        return [
            shared.image(),
            *shared.endmembers(),
            make.choice(
                METHOD, tr("Method"), tr("FCLSU is the usual linear unmixing. SCLSU also copes with shade and slope.")
            ),
            shared.all_spectra(parameters.ALL_SPECTRA),
            *make.advanced(
                *shared.selection(),
                shared.mixing(),
                make.number(
                    parameters.SPARSITY,
                    tr("SUnSAL: sparsity weight"),
                    tr("Larger values give fewer spectra per pixel. No unit; 0.001 to 0.1."),
                ),
                make.number(
                    parameters.ELMM_LAMBDA,
                    tr("ELMM: weight (lambda)"),
                    tr("Ties each pixel's endmembers to scaled copies of the given ones. No unit; 0.1 to 10."),
                ),
                make.number(
                    parameters.PLMM_ALPHA,
                    tr("PLMM: abundance weight (alpha)"),
                    tr("Makes neighbouring abundances alike. No unit; 0 to 1."),
                ),
                make.number(
                    parameters.PLMM_BETA,
                    tr("PLMM: endmember weight (beta)"),
                    tr(
                        "Ties the refitted endmembers to the given ones. No unit; below 1,000 they drift, and the "
                        "classes change their meaning."
                    ),
                ),
                make.number(
                    parameters.PLMM_GAMMA,
                    tr("PLMM: perturbation weight (gamma)"),
                    tr("Larger values keep each pixel's perturbations smaller. No unit; 1 to 10."),
                ),
                shared.max_iter(
                    tr("The limit for ELMM, and for PLMM's refit of the endmembers. 100 to 5,000."),
                    parameters.CLASSIC_MAX_ITER,
                ),
                shared.seed(),
                shared.threads(),
                shared.scheduler(),
                shared.class_layers(),
            ),
            *shared.abundance_outputs(),
            shared.reconstruction_output(),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.unmix_classic import ClassicJob, run_classic

        return run_classic(ClassicJob(**values), progress)
