"""Styles the results as QGIS loads them. Processing ignores the `.qml` beside a result, so it is loaded here."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsRasterLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtXml import QDomDocument

from ..almm_plugin.common.errors import AlmmError
from ..almm_plugin.common.translation import tr
from ..almm_plugin.formats.rasters.style import fraction_style
from .input_layers import file_of
from .main_thread import Unanswered, on_main_thread

_COMPOSITE_CLASSES, _MOST_CLASS_LAYERS = 3, 50
_CLASSES = "almm/classes"  # the property of a layer per class, which holds all the classes that its file had
# QGIS keeps no Python reference to a post-processor; one that is collected silently never runs.
_waiting: list[_Styler] = []


def style_on_load(
    context: Any, asked: Mapping[str, str], results: Mapping[str, Any], shown: Mapping[Path, str], class_layers: bool
) -> None:
    """`asked` and `results` have each output's path. Those that a layer has `shown` already do not load again."""
    _waiting[:] = [styler for styler in _waiting if not sip.isdeleted(styler)]
    wanted = context.layersToLoadOnCompletion()
    loaded = {name: results[name] for name, path in asked.items() if path in wanted and name in results}
    forget_layers(context, asked)
    for name, path in loaded.items():
        is_main, details = name == "output", wanted[asked[name]]
        if layer_id := shown.get(Path(os.path.abspath(path))):
            if class_layers and is_main:
                _complete(context.project(), layer_id)
        else:
            _waiting.append(_Styler(path, "output" in loaded and not is_main, class_layers and is_main))
            context.addLayerToLoadOnCompletion(path, details)
            context.layerToLoadOnCompletionDetails(path).setPostProcessor(_waiting[-1])


def forget_layers(context: Any, outputs: Mapping[str, str]) -> None:
    """After a failure, or QGIS would load an earlier result at the same path as if it were new."""
    paths, wanted = list(outputs.values()), context.layersToLoadOnCompletion()
    if any(path in wanted for path in paths):
        context.setLayersToLoadOnCompletion({path: details for path, details in wanted.items() if path not in paths})


def style_file(raster: str) -> Path:
    return Path(raster).with_suffix(".qml")


def load_style(layer: Any, raster: str) -> None:
    layer.loadNamedStyle(str(style_file(raster)))
    layer.triggerRepaint()


def is_class_layer(layer: Any) -> bool:
    return bool(layer.customProperty(_CLASSES))


def renew_class_layers(layers: Sequence[Any], project: Any) -> None:
    """Those of one file, after it was replaced by one that may have other classes."""
    names = _class_names(layers[0]) if layers else []
    if not names or all(layer.customProperty(_CLASSES) == repr(names) for layer in layers):
        return
    node = project.layerTreeRoot().findLayer(layers[0].id())
    group = project.layerTreeRoot() if node is None else node.parent()
    if _COMPOSITE_CLASSES < len(names) <= _MOST_CLASS_LAYERS:
        _fill_group(group, layers[0], names, project)
    project.removeMapLayers([layer.id() for layer in layers])
    if group.parent() is not None and not group.children():
        group.parent().removeChildNode(group)
    elif group.isMutuallyExclusive():
        is_checked = group.itemVisibilityChecked()
        group.setIsMutuallyExclusive(True, 0)
        group.setItemVisibilityChecked(is_checked)


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, path: str, hidden: bool, class_layers: bool) -> None:
        super().__init__()
        self._path, self._hidden, self._class_layers = path, hidden, class_layers

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self in _waiting:
            _waiting.remove(self)
        if not isinstance(layer, QgsRasterLayer):
            return
        load_style(layer, self._path)
        project = context.project()
        if project is None:
            return
        if self._class_layers:
            _add_class_layers(layer, project)
        # Later, because newer versions of QGIS add the layer to the tree after this.
        layer_id, shown = layer.id(), not self._hidden
        QTimer.singleShot(0, lambda: _show(project, layer_id, shown))


def _show(project: Any, layer_id: str, shown: bool) -> None:
    """The main result with its legend; the scale, the RMSE and the rest would cover it."""
    node = None if sip.isdeleted(project) else project.layerTreeRoot().findLayer(layer_id)
    if node is not None:
        node.setItemVisibilityChecked(shown)
        node.setExpanded(False)  # the panel follows only a change
        node.setExpanded(shown)


def _complete(project: Any, layer_id: str) -> None:
    def add() -> None:
        if (layer := project.mapLayer(layer_id)) is not None:
            _add_class_layers(layer, project)

    with suppress(Unanswered):
        on_main_thread(add)


def _add_class_layers(abundances: Any, project: Any) -> None:
    """Unless the composite shows all classes, or the project has these layers."""
    others = (file_of(layer) for layer in project.mapLayers().values() if is_class_layer(layer))
    if _COMPOSITE_CLASSES < abundances.bandCount() <= _MOST_CLASS_LAYERS and file_of(abundances) not in others:
        group = project.layerTreeRoot().insertGroup(0, tr("{layer} by class", layer=abundances.name()))
        _fill_group(group, abundances, _class_names(abundances), project)
        group.setIsMutuallyExclusive(True, 0)
        group.setItemVisibilityChecked(False)


def _fill_group(group: Any, abundances: Any, names: list[str], project: Any) -> None:
    for index, name in enumerate(names):
        layer, style = abundances.clone(), QDomDocument()
        style.setContent(fraction_style(index))
        layer.importNamedStyle(style)
        layer.setName(name)
        layer.setCustomProperty(_CLASSES, repr(names))
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(False)


def _class_names(abundances: Any) -> list[str]:
    from ..almm_plugin.formats.rasters.raster import Raster

    try:
        raster = Raster(file_of(abundances))
    except AlmmError:  # it has gone, and QGIS marks its layers
        return []
    raster.close()
    return list(raster.bands.names)
