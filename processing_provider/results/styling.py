"""The layers that show a map of fractions: one that blends all classes, and one for each class."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsRasterLayer
from qgis.PyQt.QtXml import QDomDocument

from ...almm_plugin.common.translation import tr
from ...almm_plugin.formats.rasters.style import fraction_style
from ...almm_plugin.formats.rasters.view_files import blend_path, style_path
from ..input_layers import file_of
from .legends import classes_of, show_legend

_MOST_CLASS_LAYERS = 50
_CLASS_LAYER = "almm/classes"  # the property of a layer that shows one class


def load_style(layer: Any, raster: str) -> None:
    layer.loadNamedStyle(str(style_path(raster)))
    show_legend(layer)
    layer.triggerRepaint()


def is_class_layer(layer: Any) -> bool:
    return bool(layer.customProperty(_CLASS_LAYER))


def is_blend(layer: Any, raster: str) -> bool:
    """Whether `layer` shows the blend of the file `raster`."""
    return bool(classes_of(layer)) and layer.isValid() and blend_path(raster) == Path(file_of(layer))


def blend_layer(fractions: Any) -> Any:
    """A new layer, or None if these have no blend."""
    path = blend_path(file_of(fractions))
    layer = QgsRasterLayer(str(path), tr("All classes")) if path.is_file() else None
    if layer is None or not layer.isValid():
        return None
    layer.setCrs(fractions.crs())
    show_legend(layer)
    return layer


def class_layers(blend: Any, fractions: Any) -> list[Any]:
    classes, layers = classes_of(blend), []
    for index, (name, colour) in enumerate(classes if 1 < len(classes) <= _MOST_CLASS_LAYERS else []):
        layer, style = fractions.clone(), QDomDocument()
        style.setContent(fraction_style(index, colour))
        layer.importNamedStyle(style)
        layer.setName(name)
        layer.setCustomProperty(_CLASS_LAYER, "yes")
        layers.append(layer)
    return layers
