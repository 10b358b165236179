"""Follows a run's results into the project. Processing loads them one by one, and ignores the `.qml` beside each."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsRasterLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer

from ..main_thread import Unanswered, on_main_thread
from .grouping import RunLayers
from .styling import load_style

# QGIS keeps no Python reference to a post-processor; one that is collected silently never runs.
_waiting: list[_Arrival] = []


def group_on_load(
    context: Any, asked: Mapping[str, str], results: Mapping[str, Any], shown: Mapping[Path, str], run: RunLayers
) -> None:
    """`asked` and `results` have each output's path. Those that a layer has `shown` already do not load again."""
    _waiting[:] = [arrival for arrival in _waiting if not sip.isdeleted(arrival)]
    wanted, project = context.layersToLoadOnCompletion(), context.project()
    forget_layers(context, asked)
    for name in (name for name in asked if name in results):
        path, is_wanted = results[name], asked[name] in wanted
        run.is_wanted |= is_wanted
        if layer_id := shown.get(Path(os.path.abspath(path))):
            run.layers[name] = layer_id
        elif is_wanted:
            run.awaited += 1
            _waiting.append(_Arrival(name, path, run))
            context.addLayerToLoadOnCompletion(path, wanted[asked[name]])
            context.layerToLoadOnCompletionDetails(path).setPostProcessor(_waiting[-1])
    if run.layers and not run.awaited:
        with suppress(Unanswered):
            on_main_thread(lambda: run.arrange(project), or_later=True)


def forget_layers(context: Any, outputs: Mapping[str, str]) -> None:
    """After a failure, or QGIS would load an earlier result at the same path as if it were new."""
    paths, wanted = list(outputs.values()), context.layersToLoadOnCompletion()
    if any(path in wanted for path in paths):
        context.setLayersToLoadOnCompletion({path: details for path, details in wanted.items() if path not in paths})


class _Arrival(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, name: str, path: str, run: RunLayers) -> None:
        super().__init__()
        self._name, self._path, self._run = name, path, run

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self in _waiting:
            _waiting.remove(self)
        if isinstance(layer, QgsRasterLayer):
            load_style(layer, self._path)
        project, run = context.project(), self._run
        run.layers[self._name], run.awaited = layer.id(), run.awaited - 1
        if project is not None and not run.awaited:
            # Later, because newer versions of QGIS add the layer to the tree after this.
            QTimer.singleShot(0, lambda: run.arrange(project))
