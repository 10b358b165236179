"""A result that is loaded when its file is replaced. Windows locks such a file, and elsewhere the layer goes stale."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsRasterLayer, QgsSingleBandGrayRenderer, QgsVectorLayer
from qgis.PyQt import sip

from ...almm_plugin.common.translation import tr
from ...almm_plugin.formats.rasters.view_files import style_path
from ..input_layers import file_of
from ..main_thread import Unanswered, on_main_thread
from .styling import is_class_layer, load_style

_NOWHERE = "/vsimem/almm-released"


class LoadedResults:
    """Layers let go of their files only for the moment of the renaming, so they stay in use while a job runs."""

    def __init__(self, project: Any) -> None:
        self._project = project
        self.shown: dict[Path, str] = {}  # the id of a layer that already shows each output

    @contextmanager
    def release(self, files: Sequence[Path]) -> Iterator[None]:
        """`files` are an output and its side files."""
        released: list[_Released] = []
        if self._project is not None and not sip.isdeleted(self._project) and self._project.count():
            try:
                released = on_main_thread(lambda: self._let_go(files))
            except Unanswered:
                self._project = None
        try:
            yield
        finally:
            if released:
                with suppress(Unanswered):
                    on_main_thread(lambda: self._take_back(released, files), or_later=True)

    def _let_go(self, files: Sequence[Path]) -> list[_Released]:
        layers = [layer for layer in self._project.mapLayers().values() if _shows(layer, files)]
        for layer in layers:
            if isinstance(layer, QgsVectorLayer) and layer.isEditable():
                raise PermissionError(errno.EACCES, tr("the layer {name} is being edited", name=layer.name()))
        return [_Released(layer) for layer in layers]

    def _take_back(self, released: Sequence[_Released], files: Sequence[Path]) -> None:
        remaining = [one for one in released if not sip.isdeleted(one.layer)]
        for one in remaining:
            one.reopen()
        self.shown.pop(files[0], None)
        for layer in self._project.mapLayers().values():
            if _shows(layer, files[:1]) and layer.isValid() and not is_class_layer(layer):
                self.shown[files[0]] = layer.id()


class _Released:
    def __init__(self, layer: Any) -> None:
        self.layer, self._source, self._provider = layer, layer.source(), layer.providerType()
        self._file = file_of(layer)
        self._looks = self._default_looks()
        provider = layer.dataProvider() if layer.isValid() else None
        self._crs = layer.crs() if provider and layer.crs() != provider.crs() else None
        bands = range(1, layer.bandCount() + 1) if provider and isinstance(layer, QgsRasterLayer) else ()
        self._nodata = {band: layer.dataProvider().userNoDataValues(band) for band in bands}
        self._renderer = layer.renderer().clone() if bands and layer.renderer() is not None else None
        if self._renderer is not None:  # on reopening, the legend asks for its bands, which the new file may lack
            layer.setRenderer(QgsSingleBandGrayRenderer(provider, 1))
        self._point_at(_NOWHERE)

    def reopen(self) -> None:
        """The layer keeps the style that the user gave it, unless the new result asks for another than the old one."""
        layer = self.layer
        self._point_at(self._source)
        if self._renderer is not None and (
            not layer.isValid() or max(self._renderer.usesBands(), default=0) <= layer.bandCount()
        ):
            layer.setRenderer(self._renderer)
        if isinstance(layer, QgsRasterLayer) and not is_class_layer(layer) and self._default_looks() != self._looks:
            load_style(layer, self._file)
        if self._crs is not None:
            layer.setCrs(self._crs)
        for band, ranges in self._nodata.items():
            if ranges and layer.isValid() and band <= layer.bandCount():
                layer.dataProvider().setUserNoDataValue(band, ranges)
        layer.triggerRepaint()

    def _point_at(self, source: str) -> None:
        self.layer.setDataSource(source, self.layer.name(), self._provider, QgsDataProvider.ProviderOptions())

    def _default_looks(self) -> tuple[int, bytes] | None:
        with suppress(OSError):
            if isinstance(self.layer, QgsRasterLayer) and self.layer.isValid():
                return self.layer.bandCount(), style_path(self._file).read_bytes()
        return None


def _shows(layer: Any, files: Sequence[Path]) -> bool:
    path = file_of(layer) if isinstance(layer, (QgsRasterLayer, QgsVectorLayer)) else ""
    # Names first: asking for every layer's file could stall on a network drive.
    for file in (file for file in files if file.name.casefold() == os.path.basename(path).casefold()):
        with suppress(OSError):
            if os.path.realpath(file) == os.path.realpath(path) or file.samefile(path):
                return True
    return False
