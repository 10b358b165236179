"""ALMM for QGIS: the plugin's entry point and the Python API.

The API is imported on first use, so that QGIS starts without numpy, scipy or numba.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .almm_plugin.plugin import AlmmPlugin

    return AlmmPlugin()
