"""ALMM for QGIS: the plugin's entry point and the Python API.

The API is imported on first use, so that QGIS starts without scipy or numba.
"""

from __future__ import annotations

import importlib
from typing import Any

_API = {
    "api.arrays": (
        "unmix",
        "unmix_classic",
        "learn_dictionary",
        "classify_sam",
        "count_endmembers",
        "extract_endmembers",
        "identify_endmembers",
        "evaluate",
        "simulate",
    ),
    "api.files": (
        "unmix_raster",
        "unmix_classic_raster",
        "learn_dictionary_raster",
        "classify_sam_raster",
        "compare_raster",
        "count_endmembers_raster",
        "extract_endmembers_raster",
        "library_from_features",
        "identify_endmembers_file",
        "evaluate_raster",
        "simulate_raster",
    ),
    "api.storage": ("read_library", "write_library", "read_dictionary", "write_dictionary"),
    "common.dictionary": ("Dictionary",),
    "common.errors": ("AlmmError", "AlmmWarning", "Cancelled"),
    "common.library": ("Library",),
    "common.progress": ("Progress",),
}
__all__ = [name for names in _API.values() for name in names]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module(".almm_plugin.common.version", __name__).VERSION
    for module, names in _API.items():
        if name in names:
            return getattr(importlib.import_module(f".almm_plugin.{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *__all__]


def classFactory(iface: Any) -> Any:
    from .almm_plugin.plugin import AlmmPlugin

    return AlmmPlugin()
