"""The legend of a blend: its classes and their colours. QGIS's own would list red, green and blue.

It is borrowed from a hidden layer that lists those classes. That way QGIS makes and owns the
legend's nodes. Without the plugin the blend draws all the same, under QGIS's own legend.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from qgis.core import QgsMapLayerLegend, QgsProject, QgsRasterLayer, QgsRasterRenderer
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QColor

from ...almm_plugin.formats.rasters.style import LEGEND


def classes_of(layer: Any) -> list[tuple[str, str]]:
    """The names and the colours in a blend; none for any other layer."""
    with suppress(TypeError, ValueError):
        if isinstance(layer, QgsRasterLayer):
            return [(str(name), str(colour)) for name, colour in json.loads(layer.customProperty(LEGEND))]
    return []


def show_legend(layer: Any) -> None:
    if not (classes := classes_of(layer)):
        return
    legend = QgsMapLayerLegend.defaultRasterLegend(layer)
    if layer.renderer() is not None and len(classes) + 1 in layer.renderer().usesBands():  # or the user restyled it
        palette, swatches = QgsRasterLayer(), _Swatches(classes)
        palette.setRenderer(swatches)
        sip.transferto(swatches, swatches)  # its Python half lives until QGIS deletes the other
        legend = QgsMapLayerLegend.defaultRasterLegend(palette)
        palette.setParent(legend)
        sip.transferto(palette, None)
    layer.setLegend(legend)


def install_legends() -> None:
    QgsProject.instance().layersAdded.connect(_follow)
    _follow(QgsProject.instance().mapLayers().values())


def remove_legends() -> None:
    QgsProject.instance().layersAdded.disconnect(_follow)
    for layer in QgsProject.instance().mapLayers().values():
        with suppress(TypeError):  # it was never connected
            layer.rendererChanged.disconnect(_renew_all)


def _follow(layers: Iterable[Any]) -> None:
    for layer in filter(classes_of, layers):
        show_legend(layer)
        layer.rendererChanged.connect(_renew_all)


def _renew_all() -> None:
    for layer in QgsProject.instance().mapLayers().values():
        show_legend(layer)


class _Swatches(QgsRasterRenderer):
    """It never draws. QGIS's own renderers would head the list with a band number."""

    def __init__(self, classes: list[tuple[str, str]]) -> None:
        super().__init__(None, "almm-swatches")
        self._classes = classes

    def legendSymbologyItems(self) -> list[tuple[str, Any]]:
        return [(name, QColor(colour)) for name, colour in self._classes]
