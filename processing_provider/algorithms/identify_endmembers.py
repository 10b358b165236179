"""`almm:identifyendmembers`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common import parameters
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import ENDMEMBERS, AlmmAlgorithm


class IdentifyEndmembers(AlmmAlgorithm):
    NAME, GROUP = "identifyendmembers", ENDMEMBERS

    def displayName(self) -> str:
        return tr("Identify endmembers")

    def method(self, values: dict[str, Any]) -> str:
        return tr("identification")

    def shortDescription(self) -> str:
        return tr("Names endmembers by looking them up in a spectral library.")

    def details(self) -> list[str]:
        return [
            tr(
                "The spectral angle compares whole spectra and suits land cover. Feature fitting compares "
                "absorption bands after removing the continuum, and suits minerals."
            ),
            tr(
                "A match is accepted only if no other material fits as well. Library spectra that lack bands are "
                "compared on like terms with complete ones, and the coverage of each match is shown."
            ),
            tr(
                "Without a reference library, the names only describe each spectrum's shape, such as 'like green "
                "vegetation'."
            ),
        ]

    def tags(self) -> list[str]:
        return tr("hyperspectral,endmember,spectral library,matching,sam,sff,feature fitting,mineral,usgs").split(",")

    def declare(self) -> list[Any]:
        return [
            *make.library("ENDMEMBERS", tr("Endmembers"), tr("The spectra to name, such as extracted ones.")),
            *make.library("LIBRARY", tr("Reference library"), tr("Named spectra to look them up in.")),
            shared.class_field(),
            make.choice(
                parameters.MATCH_METHOD,
                tr("Method"),
                tr("The angle suits land cover, and feature fitting suits minerals."),
                {"angle": tr("Spectral angle"), "features": tr("Spectral feature fitting")},
            ),
            *make.advanced(
                make.number(
                    parameters.THRESHOLD,
                    tr("Threshold"),
                    tr(
                        "The largest angle in degrees (not set: 15), or the lowest fit from 0 to 1 (not set: 0.93). "
                        "An endmember without such a match keeps its name."
                    ),
                ),
                make.number(
                    parameters.N_MATCHES,
                    tr("Matches to list"),
                    tr("How many of the best matches to list for each endmember. 1 to 20."),
                ),
                make.choice(
                    parameters.KEEP,
                    tr("Spectra to write"),
                    tr(
                        "The endmembers under their new names, or the library's own spectra, as the paper does for "
                        "Cuprite."
                    ),
                    {
                        "renamed": tr("The endmembers, renamed"),
                        "best": tr("The best library spectrum for each"),
                        "all": tr("All listed library spectra that pass"),
                    },
                ),
            ),
            make.library_output("OUTPUT", tr("Named endmembers"), tr("A spectral library, ready for unmixing.")),
            make.table_output(
                "OUTPUT_MATCHES",
                tr("Matches"),
                tr("The ranked matches of each endmember, with their scores and coverage."),
            ),
            make.report_output(tr("The matches, and each endmember plotted with its best ones.")),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.identify_endmembers import IdentificationJob, run_identification

        return run_identification(IdentificationJob(**values), progress)
