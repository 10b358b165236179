"""Which layer a dialog starts with. QGIS would take the active one, and after a run that is a result."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import qgis.utils
from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QThread

from .results.styling import is_class_layer

_RESULT = "ALMM_METHOD="


def default_to_image(parameter: Any) -> Any:
    return _default_to(
        parameter, lambda facts: _RESULT not in facts or (_RESULT + "simulation" in facts and "wavelength" in facts)
    )


def default_to_abundances(parameter: Any) -> Any:
    return _default_to(parameter, lambda facts: "ALMM_COLOURS=" in facts and _RESULT + "simulation" not in facts)


def _default_to(parameter: Any, suits: Callable[[str], bool]) -> Any:
    """The active layer if its metadata `suits`, or else the topmost that does."""
    desktop, project = qgis.utils.iface, QgsProject.instance()
    if desktop is None or QThread.currentThread() != project.thread():
        return parameter
    for layer in [desktop.activeLayer(), *(node.layer() for node in project.layerTreeRoot().findLayers())]:
        is_stack = isinstance(layer, QgsRasterLayer) and layer.isValid() and layer.bandCount() > 1
        if (
            is_stack
            and not is_class_layer(layer)
            and layer.providerType() == "gdal"
            and suits(layer.dataProvider().htmlMetadata())
        ):
            parameter.setGuiDefaultValueOverride(layer.id())
            break
    return parameter
