"""Turns Processing's parameter values into the plain ones that workflows take."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThread

from ..almm_plugin.common.errors import AlmmError
from ..almm_plugin.common.progress import Progress
from ..almm_plugin.common.translation import shown, tr
from ..almm_plugin.formats.rasters.view_files import behind_blend
from .input_layers import (
    features_of,
    file_of,
    library_of,
    plain,
    raster_of_layer,
    raster_of_source,
    shows_its_file,
    wkt_of,
)
from .main_thread import Unanswered, on_main_thread
from .results.grouping import subject_of_layer

LAYER_SUFFIX = "_LAYER"  # of the parameter that offers a loaded layer in place of a library file
_EXTENT = re.compile(r"((?:[^,\[]*,){3}[^\[]*?)\s*(?:\[(.*)\])?\s*", re.DOTALL)
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)", re.IGNORECASE | re.ASCII)


def is_path(value: object) -> bool:
    """Whether `value` is a path, as opposed to a layer or a layer's name."""
    if not isinstance(value, str):
        return False
    return value.startswith("/vsi") or os.path.isabs(value) or os.path.exists(value.partition("|option:")[0])


def is_text_table(value: object) -> bool:
    """Whether `value` is the path of a table that ALMM reads itself: QGIS cannot open all, and finds no coordinates."""
    return isinstance(value, str) and value.lower().endswith((".csv", ".tsv", ".txt")) and os.path.isfile(value)


def read_values(
    algorithm: Any, parameters: dict[str, Any], context: Any, progress: Progress, *, outputs: bool
) -> dict[str, Any]:
    """The inputs or the outputs, by the parameters' names in lower case. Those that are unset are left out."""
    reader, values = _Reader(algorithm, parameters, context, progress), {}
    for definition in algorithm.parameterDefinitions():
        value = reader.read(definition) if definition.isDestination() == outputs else None
        if value is None or value == "":
            continue
        key = definition.name().removesuffix(LAYER_SUFFIX).lower()
        if key in values:
            raise AlmmError(tr("{name} is given both as a file and as a layer. Clear one of them.", name=key.upper()))
        values[key] = value
    return values


def subject_of(algorithm: Any, parameters: dict[str, Any], context: Any) -> str:
    """What the user calls the image, product or library that a run works on."""
    for name in ("ABUNDANCES", "INPUT", "PRODUCT", "ENDMEMBERS"):
        given, project = plain(parameters.get(name)), context.project()
        if isinstance(given, str) and project is not None:
            given = project.mapLayer(given) or given
        if algorithm.parameterDefinition(name) is not None and given:
            if isinstance(given, QgsMapLayer):
                return _on_its_thread(given, partial(subject_of_layer, given, project))
            return Path(behind_blend(given.partition("|")[0].partition("?")[0])).stem if isinstance(given, str) else ""
    return ""


class _Reader:
    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, progress: Progress) -> None:
        self._algorithm, self._parameters, self._context, self._progress = algorithm, parameters, context, progress

    def read(self, definition: Any) -> Any:
        name, kind = definition.name(), definition.type()
        given = plain(self._parameters.get(name))
        if (given is None or (isinstance(given, str) and not given)) and plain(definition.defaultValue()) is None:
            return None
        special = {
            "raster": self._raster,
            "multilayer": self._rasters,
            "file": self._file,
            "vector": self._library_layer,
            "source": self._features,
            "extent": self._extent,
        }
        if kind in special:
            return special[kind](name, self._as("String", name) if isinstance(given, QgsProperty) else given)
        if kind == "number":
            _demand_number(name, given)
            return self._as("Int" if definition.dataType() == definition.Type.Integer else "Double", name)
        if kind == "enum":
            return self._as("Enums" if definition.allowMultiple() else "Enum", name)
        if kind == "field" and definition.allowMultiple():
            return self._as("Strings" if hasattr(self._algorithm, "parameterAsStrings") else "Fields", name)
        if kind == "vectorDestination" and isinstance(given, str) and given.startswith("memory:"):
            return QgsProcessingUtils.generateTempFilename(f"{name}.gpkg")
        if kind in ("fileDestination", "folderDestination"):
            return self._as("FileOutput", name)
        readers = {"boolean": "Boolean", "string": "String", "field": "String"}
        return self._as(readers.get(kind, "OutputLayer"), name)

    def _as(self, kind: str, name: str) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, name, self._context)

    def _loaded(self, given: Any) -> Any:
        """The layer that `given` is, or that it names in the project. A path means the file, even if it is loaded."""
        project = self._context.project()
        if isinstance(given, str) and project is not None and not os.path.isabs(given) and not os.path.isfile(given):
            return project.mapLayer(given) or next(iter(project.mapLayersByName(given)), None)
        return given if isinstance(given, QgsMapLayer) else None

    def _raster(self, name: str, given: Any) -> Any:
        if is_path(given) and self._loaded(given) is None:
            return raster_of_source(given)
        layer = self._as("RasterLayer", name)
        if layer is None:
            return self._as("String", name)  # the workflow says why it does not open
        return _on_its_thread(layer, lambda: raster_of_layer(layer, self._progress))

    def _rasters(self, name: str, given: Any) -> list[Any]:
        if isinstance(given, (list, tuple)):  # a model puts each of its own lists into this one
            return [raster for one in given for raster in self._rasters(name, one)]
        if isinstance(given, QgsProperty):
            return self._rasters(name, given.value(self._context.expressionContext())[0])
        given = given.sink.staticValue() if isinstance(given, QgsProcessingOutputLayerDefinition) else plain(given)
        if (layer := self._loaded(given)) is not None:
            return [_on_its_thread(layer, partial(raster_of_layer, layer, self._progress))]
        path = str(given or "")
        if ";" in path and not os.path.exists(path):  # batch mode joins them
            return self._rasters(name, path.split(";"))
        return [raster_of_source(path)]

    def _file(self, name: str, given: Any) -> Any:
        layer = self._loaded(given)
        if layer is None:
            return self._as("File", name)
        return _on_its_thread(layer, lambda: library_of(layer) if isinstance(layer, QgsVectorLayer) else layer.source())

    def _library_layer(self, name: str, given: Any) -> Any:
        layer = self._as("VectorLayer", name)
        return self._as("String", name) if layer is None else _on_its_thread(layer, lambda: library_of(layer))

    def _features(self, name: str, given: Any) -> Any:
        is_defined = isinstance(given, QgsProcessingFeatureSourceDefinition)
        if is_defined:
            layer = QgsProcessingUtils.mapLayerFromString(given.source.staticValue() or "", self._context)
        elif is_text_table(given):
            return given
        else:
            layer = self._as("VectorLayer", name)

        def read() -> Any:
            is_whole = layer is not None and not is_defined and shows_its_file(layer)
            if is_whole and not layer.isSpatial() and is_text_table(file_of(layer)):
                return file_of(layer)
            source = self._as("Source", name)
            if source is None:
                raise AlmmError(
                    tr(
                        "{file} cannot be read as points or polygons. Choose a vector layer.",
                        file=self._as("String", name),
                    )
                )
            return features_of(source, file_of(layer) if layer is not None else "")

        return read() if layer is None else _on_its_thread(layer, read)

    def _extent(self, name: str, given: Any) -> str | None:
        """`xmin,xmax,ymin,ymax [CRS]`. Where the user gave no CRS, QGIS would put in the project's."""
        typed = _EXTENT.fullmatch(given) if isinstance(given, str) and self._loaded(given) is None else None
        if typed and not typed[2]:
            return typed[1].strip()
        box = self._as("Extent", name)
        if box.isNull():
            return given if isinstance(given, str) else None  # the workflow says what is wrong with it
        text = ",".join(map(repr, (box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum())))
        if type(given) in (QgsRectangle, QgsGeometry):
            return text
        crs = QgsCoordinateReferenceSystem(typed[2]) if typed else self._as("ExtentCrs", name)
        if not crs.isValid():
            return given if typed else text
        # The ids of the user's own CRSs mean nothing to GDAL.
        return f"{text} [{wkt_of(crs) if crs.authid().upper().partition(':')[0] in ('', 'USER') else crs.authid()}]"


def _demand_number(name: str, given: Any) -> None:
    """For an optional parameter QGIS takes any text, and reads one such as -0,2 as the default."""
    if isinstance(given, str) and given and not _NUMBER.fullmatch(given.strip()):
        raise AlmmError(tr("{name} is {value}. Give a number, with a decimal point.", name=name, value=shown(given)))


def _on_its_thread(layer: Any, read: Callable[[], Any]) -> Any:
    """QGIS 3.22 prepares the steps of a model on the model's thread, while the project's layers are on the main one."""
    if layer.thread() == QThread.currentThread():
        return read()
    try:
        return on_main_thread(read)
    except Unanswered:  # it is waiting, and so leaves the layer alone
        return read()
