"""Spectral unmixing with the Augmented Linear Mixing Model (Hong et al. 2019), for QGIS and for Python.

On arrays, with bands first and NaN for nodata (these need numpy, and `evaluate` may need scipy):
    unmix, unmix_classic, mesma, detect, learn_dictionary, classify_sam
    count_endmembers, extract_endmembers, identify_endmembers
    evaluate, simulate

From file to file, as the Processing algorithms (these need GDAL too):
    unmix_raster, unmix_series, unmix_classic_raster, mesma_raster, detect_raster
    learn_dictionary_raster, classify_sam_raster
    count_endmembers_raster, extract_endmembers_raster, library_from_features, check_library, identify_endmembers_file
    evaluate_raster, calibrate_raster, compare_raster, simulate_raster, import_product

Bad input raises AlmmError, warnings are AlmmWarning, and the log goes to the logger "almm".

>>> import almm
>>> scene = almm.simulate(size=30)
>>> almm.unmix(scene.cube, scene.endmembers).abundances.shape
(5, 30, 30)
"""

# ruff: noqa: F403, F405
from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .almm_plugin.api import *

    __version__: str
else:
    # The API is imported on first use, so that QGIS starts without numpy.
    __all__ = [
        "AlmmError",
        "AlmmWarning",
        "Cancelled",
        "Classification",
        "Detection",
        "Dictionary",
        "Evaluation",
        "ExtractedEndmembers",
        "Library",
        "Matches",
        "MesmaResult",
        "Progress",
        "SimulatedScene",
        "Unmixing",
        "calibrate_raster",
        "check_library",
        "classify_sam",
        "classify_sam_raster",
        "compare_raster",
        "count_endmembers",
        "count_endmembers_raster",
        "detect",
        "detect_raster",
        "evaluate",
        "evaluate_raster",
        "extract_endmembers",
        "extract_endmembers_raster",
        "identify_endmembers",
        "identify_endmembers_file",
        "import_product",
        "learn_dictionary",
        "learn_dictionary_raster",
        "library_from_features",
        "mesma",
        "mesma_raster",
        "read_dictionary",
        "read_library",
        "simulate",
        "simulate_raster",
        "unmix",
        "unmix_classic",
        "unmix_classic_raster",
        "unmix_raster",
        "unmix_series",
        "write_dictionary",
        "write_library",
    ]

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module(".almm_plugin.common.version", __name__).VERSION
        if name in __all__:
            return getattr(importlib.import_module(".almm_plugin.api", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*globals(), *__all__]


def classFactory(iface: Any) -> Any:
    """QGIS calls this to load the plugin."""
    from .almm_plugin.plugin import AlmmPlugin

    return AlmmPlugin(iface)
