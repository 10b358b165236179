"""`almm:libraryfromfeatures`."""

from __future__ import annotations

from typing import Any

from ...almm_plugin.common import parameters
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import ENDMEMBERS, AlmmAlgorithm


class LibraryFromFeatures(AlmmAlgorithm):
    NAME, GROUP = "libraryfromfeatures", ENDMEMBERS

    def displayName(self) -> str:
        return tr("Library from points or polygons")

    def shortDescription(self) -> str:
        return tr("Collects the image's spectra under labelled features.")

    def details(self) -> list[str]:
        return [
            tr(
                "Mark ten or more pure places per material, in sun and in shade. Unmixing learns from how they "
                "differ. The log lists the features that lie outside the image or on nodata."
            )
        ]

    def tags(self) -> list[str]:
        return tr("hyperspectral,endmember,spectral library,sample,training,roi,points,polygons").split(",")

    def declare(self) -> list[Any]:
        return [
            shared.image(),
            make.features("FEATURES", tr("Points or polygons"), tr("Places that hold one material each, in any CRS.")),
            make.field(
                "CLASS_FIELD",
                tr("Class field"),
                tr(
                    "The attribute that names each feature's material. Left empty, it is the one called 'class'; "
                    "without that, each feature is its own."
                ),
                "FEATURES",
            ),
            *make.advanced(
                make.number(
                    parameters.MAX_PER_FEATURE,
                    tr("Most pixels per polygon"),
                    tr(
                        "A larger polygon gives this many pixels at random, so that it does not outweigh the others. "
                        "20 to 1,000."
                    ),
                ),
                *shared.selection(writes_maps=False),
                shared.seed(),
            ),
            make.library_output(
                "OUTPUT",
                tr("Spectral library"),
                tr("One spectrum per pixel, with its class. Very large classes are sampled."),
            ),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.library_from_features import FeatureLibraryJob, run_feature_library

        return run_feature_library(FeatureLibraryJob(**values), progress)
