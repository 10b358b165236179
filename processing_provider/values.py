"""Turns Processing's parameter values into the plain ones that workflows take."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
)
from qgis.PyQt.QtCore import QVariant

from ..almm_plugin.common.errors import AlmmError
from ..almm_plugin.common.progress import Progress
from ..almm_plugin.common.translation import tr

LAYER_SUFFIX = "_LAYER"  # of the parameter that offers a loaded layer in place of a library file


def is_path(value: object) -> bool:
    """Whether `value` is a path, as opposed to a layer or a layer's name."""
    return isinstance(value, str) and (os.path.isabs(value) or os.path.isfile(value))


def read_values(algorithm: Any, parameters: dict[str, Any], context: Any, progress: Progress) -> dict[str, Any]:
    """By the parameters' names in lower case. Those that are unset are left out."""
    reader, values = _Reader(algorithm, parameters, context, progress), {}
    for definition in algorithm.parameterDefinitions():
        name, value = definition.name(), reader.read(definition)
        if value is None or value == "":
            continue
        key = name.removesuffix(LAYER_SUFFIX).lower()
        if key in values:
            raise AlmmError(tr("{name} is given both as a file and as a layer. Clear one of them.", name=key.upper()))
        values[key] = value
    return values


class _Reader:
    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, progress: Progress) -> None:
        self._algorithm, self._parameters, self._context, self._progress = algorithm, parameters, context, progress

    def read(self, definition: Any) -> Any:
        name, kind = definition.name(), definition.type()
        given = _plain(self._parameters.get(name))
        if (given is None or (isinstance(given, str) and not given)) and _plain(definition.defaultValue()) is None:
            return None
        if kind == "raster" and is_path(given):
            return given
        special = {"raster": self._raster, "file": self._file, "vector": self._library_layer, "source": self._features}
        if kind in special:
            return special[kind](name)
        if kind == "number":
            return self._as("Int" if definition.dataType() == definition.Type.Integer else "Double", name)
        if kind == "enum":
            return self._as("Enums" if definition.allowMultiple() else "Enum", name)
        if kind == "field" and definition.allowMultiple():
            return self._as("Strings" if hasattr(self._algorithm, "parameterAsStrings") else "Fields", name)
        if kind == "vectorDestination" and isinstance(given, str) and given.startswith("memory:"):
            return QgsProcessingUtils.generateTempFilename(f"{name}.gpkg")
        readers = {"boolean": "Boolean", "string": "String", "field": "String", "fileDestination": "FileOutput"}
        return self._as(readers.get(kind, "OutputLayer"), name)

    def _as(self, kind: str, name: str) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, name, self._context)

    def _raster(self, name: str) -> str:
        layer = self._as("RasterLayer", name)
        if layer is None:
            return self._as("String", name)  # the workflow says why it does not open
        if layer.providerType() != "gdal":
            raise AlmmError(tr("The layer {name} is not a file. Export it as GeoTIFF first.", name=layer.name()))
        if layer.dataProvider().userNoDataValues(1):
            self._progress.warn(
                tr(
                    "The extra nodata values in the properties of {name} are not used. Set nodata in the file, or use "
                    "a mask.",
                    name=layer.name(),
                )
            )
        return layer.source()

    def _file(self, name: str) -> str:
        given, project = self._parameters.get(name), self._context.project()
        if isinstance(given, str) and project is not None and not os.path.exists(given):
            given = project.mapLayer(given) or next(iter(project.mapLayersByName(given)), None)
        return self._library_source(given) if isinstance(given, QgsMapLayer) else self._as("File", name)

    def _library_layer(self, name: str) -> str:
        layer = self._as("VectorLayer", name)
        return self._as("String", name) if layer is None else self._library_source(layer)

    def _library_source(self, layer: Any) -> str:
        path, layer_name = _file_of(layer)
        if os.path.exists(path) and not layer.subsetString() and not layer.isModified():
            return f"{path}|layername={layer_name}" if layer_name and path.lower().endswith(".gpkg") else path
        # In memory, filtered or edited: save what the user sees.
        is_table = (
            sum(field.isNumeric() or field.name()[:1].isdigit() for field in layer.fields()) > len(layer.fields()) / 2
        )
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = "CSV" if is_table else "GPKG", "UTF-8"
        copy = QgsProcessingUtils.generateTempFilename(f"library.{options.driverName.lower()}")
        failed, cause, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
            layer, copy, self._context.transformContext(), options
        )
        if failed:
            raise AlmmError(
                tr("The layer {name} cannot be read ({cause}). Save it as a file.", name=layer.name(), cause=cause)
            )
        return copy

    def _features(self, name: str) -> Any:
        from ..almm_plugin.formats.vectors.features import Feature, FeatureSet

        source = self._as("Source", name)
        if source is None:
            raise AlmmError(
                tr("{file} cannot be read as points or polygons. Choose a vector layer.", file=self._as("String", name))
            )
        features = []
        for one in source.getFeatures(
            QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        ):
            self._progress.check()
            features.append(
                Feature(one.id(), bytes(one.geometry().asWkb()), [_plain(value) for value in one.attributes()])
            )
        given = self._parameters[name]
        if isinstance(given, QgsProcessingFeatureSourceDefinition):
            layer = QgsProcessingUtils.mapLayerFromString(given.source.staticValue() or "", self._context)
        else:
            layer = self._as("VectorLayer", name)
        crs = source.sourceCrs().toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)
        return FeatureSet(
            source.sourceName(), crs, source.fields().names(), features, _file_of(layer)[0] if layer else ""
        )


def _file_of(layer: Any) -> tuple[str, str]:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return _plain(parts.get("path")) or "", _plain(parts.get("layerName")) or ""


def _plain(value: Any) -> Any:
    """None for Qt's NULL."""
    return None if isinstance(value, QVariant) and value.isNull() else value
