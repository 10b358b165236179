"""Styles the results as QGIS loads them. Processing ignores the `.qml` beside a result, so it is loaded here."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsRasterLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtXml import QDomDocument

from ..almm_plugin.common.translation import tr
from ..almm_plugin.formats.rasters.style import fraction_style

_COMPOSITE_CLASSES, _MOST_CLASS_LAYERS = 3, 50
# QGIS keeps no Python reference to a post-processor; one that is collected silently never runs.
_waiting: list[_Styler] = []


def style_on_load(context: Any, results: dict[str, Any], class_layers: bool) -> None:
    _waiting[:] = [styler for styler in _waiting if not sip.isdeleted(styler)]
    loaded = {
        name: path
        for name, path in results.items()
        if isinstance(path, str) and context.willLoadLayerOnCompletion(path)
    }
    for name, path in loaded.items():
        is_main = name == "OUTPUT"
        _waiting.append(
            _Styler(Path(path).with_suffix(".qml"), "OUTPUT" in loaded and not is_main, class_layers and is_main)
        )
        context.layerToLoadOnCompletionDetails(path).setPostProcessor(_waiting[-1])


def forget_layers(context: Any, values: dict[str, Any]) -> None:
    """After a failure, or QGIS would load an earlier result at the same path as if it were new."""
    paths = [value for name, value in values.items() if name.startswith("output")]
    wanted = context.layersToLoadOnCompletion()
    if any(path in wanted for path in paths):
        context.setLayersToLoadOnCompletion({path: details for path, details in wanted.items() if path not in paths})


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Path, hidden: bool, class_layers: bool) -> None:
        super().__init__()
        self._style, self._hidden, self._class_layers = style, hidden, class_layers

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self in _waiting:
            _waiting.remove(self)
        if not isinstance(layer, QgsRasterLayer):
            return
        layer.loadNamedStyle(str(self._style))
        layer.triggerRepaint()
        project = context.project()
        if project is None:
            return
        if self._class_layers and _COMPOSITE_CLASSES < layer.bandCount() <= _MOST_CLASS_LAYERS:
            _add_class_layers(layer, project)
        # Later, because newer versions of QGIS add the layer to the tree after this.
        layer_id, shown = layer.id(), not self._hidden
        QTimer.singleShot(0, lambda: _show(project, layer_id, shown))


def _show(project: Any, layer_id: str, shown: bool) -> None:
    """The main result with its legend; the scale, the RMSE and the rest would cover it."""
    node = None if sip.isdeleted(project) else project.layerTreeRoot().findLayer(layer_id)
    if node is not None:
        node.setItemVisibilityChecked(shown)
        node.setExpanded(shown)


def _add_class_layers(abundances: Any, project: Any) -> None:
    from ..almm_plugin.formats.rasters.raster import Raster

    raster = Raster(abundances.source())
    raster.close()
    group = project.layerTreeRoot().insertGroup(0, tr("{layer} by class", layer=abundances.name()))
    for index, name in enumerate(raster.bands.names):
        layer, style = abundances.clone(), QDomDocument()
        style.setContent(fraction_style(index))
        layer.importNamedStyle(style)
        layer.setName(name)
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(False)
    group.setIsMutuallyExclusive(True, 0)
    group.setItemVisibilityChecked(False)
