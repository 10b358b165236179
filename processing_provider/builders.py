"""Builders of parameters, each of which must be given its help."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
    QgsProcessingParameterVectorLayer,
)

from ..almm_plugin.common.parameter_kinds import Choice, Choices, Integer, Number, Switch
from ..almm_plugin.common.translation import tr
from .values import LAYER_SUFFIX, is_path, is_text_table

_LARGEST_INTEGER = 2**31 - 1
_DIALOG_DECIMALS = 6
_SOURCE = QgsProcessing.SourceType


def advanced(*parameters: Any) -> list[Any]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return list(parameters)


def _with_help(parameter: Any, help_text: str) -> Any:
    parameter.setHelp(help_text)
    return parameter


class _RasterInput(QgsProcessingParameterRasterLayer):
    """Accepts a path unseen. QGIS would load it as a layer, which reads much of a cube for its statistics, writes
    them beside it, and on failure gives no cause."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return is_path(value) or super().checkValueIsAcceptable(value, context)


class _RasterInputs(QgsProcessingParameterMultipleLayers):
    """Accepts anything unseen, for the same reason, and so that one bad scene does not stop the others."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return bool(value)


class _FeatureInput(QgsProcessingParameterFeatureSource):
    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return is_text_table(value) or super().checkValueIsAcceptable(value, context)


def raster(name: str, label: str, help_text: str, *, optional: bool = False) -> Any:
    return _with_help(_RasterInput(name, label, optional=optional), help_text)


def rasters(name: str, label: str, help_text: str) -> Any:
    return _with_help(_RasterInputs(name, label, _SOURCE.TypeRaster), help_text)


def features(name: str, label: str, help_text: str, *, optional: bool = False) -> Any:
    kinds = [_SOURCE.TypeVectorPoint, _SOURCE.TypeVectorPolygon]
    return _with_help(_FeatureInput(name, label, kinds, optional=optional), help_text)


def polygons(name: str, label: str, help_text: str) -> Any:
    return _with_help(_FeatureInput(name, label, [_SOURCE.TypeVectorPolygon], optional=True), help_text)


def extent(name: str, label: str, help_text: str) -> Any:
    return _with_help(QgsProcessingParameterExtent(name, label, optional=True), help_text)


def field(name: str, label: str, help_text: str, parent: str, *, several: bool = False) -> Any:
    parameter = QgsProcessingParameterField(
        name, label, parentLayerParameterName=parent, allowMultiple=several, optional=True
    )
    return _with_help(parameter, help_text)


def file(name: str, label: str, help_text: str, file_filter: str) -> Any:
    file_filter += ";;" + tr("All files") + " (*)"
    return _with_help(QgsProcessingParameterFile(name, label, optional=True, fileFilter=file_filter), help_text)


def library_filter() -> str:
    return tr("Spectral libraries") + (
        " (*.csv *.CSV *.txt *.TXT *.tsv *.xlsx *.xlsm *.sli *.SLI *.lib *.hdr *.gpkg *.geojson *.json"
        " *.asd *.ASD *.0?? *.sig *.SIG *.sed *.SED *.mat)"
    )


def library(name: str, label: str, help_text: str) -> list[Any]:
    """A file, and a loaded layer that may stand in for it."""
    formats = tr(
        "CSV, text or Excel, ENVI (.sli), GeoPackage or GeoJSON, ASD, SVC (.sig) or Spectral Evolution (.sed) files, "
        "MATLAB, USGS or ECOSTRESS text, or a folder of those."
    )
    file_filter = library_filter()
    layer = QgsProcessingParameterVectorLayer(
        name + LAYER_SUFFIX, tr("... or from a loaded layer"), [_SOURCE.TypeVector], optional=True
    )
    return [
        file(name, label, f"{help_text} {formats}", file_filter),
        _with_help(layer, tr("A spectral library that is loaded as a layer or table, in place of the file above.")),
    ]


def text(name: str, label: str, help_text: str) -> Any:
    return _with_help(QgsProcessingParameterString(name, label, optional=True), help_text)


def switch(known: Switch, label: str, help_text: str, *, optional: bool = False) -> Any:
    return _with_help(QgsProcessingParameterBoolean(known.name, label, known.default, optional), help_text)


def choice(
    known: Choice[Any], label: str, help_text: str, labels: Mapping[str, str] | None = None, *, optional: bool = False
) -> Any:
    """`labels` gives the dialog's text for each choice that is not shown by its own name.

    One that is added to a released algorithm must be `optional`, or the designer marks saved models as invalid.
    """
    several, index = isinstance(known, Choices), known.choices.index
    default = list(map(index, known.default)) if several else index(known.default)
    shown = [(labels or {}).get(name, name) for name in known.choices]
    return _with_help(QgsProcessingParameterEnum(known.name, label, shown, several, default, optional), help_text)


def number(known: Number[Any], label: str, help_text: str, *, decimals: int = 0) -> Any:
    kinds = QgsProcessingParameterNumber.Type
    kind, largest = (
        (kinds.Integer, _LARGEST_INTEGER) if isinstance(known, Integer) else (kinds.Double, sys.float_info.max)
    )
    parameter = QgsProcessingParameterNumber(
        known.name,
        label,
        kind,
        defaultValue=known.default,
        optional=known.default is None,
        minValue=round(known.lowest, _DIALOG_DECIMALS),
        maxValue=min(known.highest, largest),
    )
    if decimals:
        parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return _with_help(parameter, help_text)


def _output_flags(name: str, on: bool) -> dict[str, bool]:
    """Only `OUTPUT` is required."""
    return {"optional": name != "OUTPUT", "createByDefault": on or name == "OUTPUT"}


def raster_output(name: str, label: str, help_text: str, *, on: bool = False) -> Any:
    return _with_help(QgsProcessingParameterRasterDestination(name, label, **_output_flags(name, on)), help_text)


def table_output(name: str, label: str, help_text: str, *, points: bool = False, on: bool = False) -> Any:
    kind = _SOURCE.TypeVectorPoint if points else _SOURCE.TypeVector
    return _with_help(QgsProcessingParameterVectorDestination(name, label, kind, **_output_flags(name, on)), help_text)


def file_output(name: str, label: str, help_text: str, file_filter: str, *, on: bool = False) -> Any:
    return _with_help(
        QgsProcessingParameterFileDestination(name, label, file_filter, **_output_flags(name, on)), help_text
    )


def folder_output(name: str, label: str, help_text: str, *, required: bool = False) -> Any:
    parameter = QgsProcessingParameterFolderDestination(name, label, optional=not required, createByDefault=required)
    return _with_help(parameter, help_text)


def library_output(name: str, label: str, help_text: str) -> Any:
    return file_output(name, label, help_text, tr("CSV files") + " (*.csv);;" + tr("ENVI libraries") + " (*.sli)")


def report_output(help_text: str, *, on: bool = False) -> Any:
    return file_output("OUTPUT_REPORT", tr("Report"), help_text, tr("HTML files") + " (*.html)", on=on)
