"""What the user sees in a layer, as the input of a workflow. Call these functions on the layer's own thread."""

from __future__ import annotations

import csv
import json
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterRange,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime, QVariant

from ..almm_plugin.common.errors import AlmmError
from ..almm_plugin.common.progress import Progress
from ..almm_plugin.common.raster_request import BandNodata, RasterRequest
from ..almm_plugin.common.translation import tr

_OPEN_OPTION = re.compile(r"\|option:([^|]*)")
_NUMBERED_FIELD = re.compile(r"field_?\d+", re.IGNORECASE)
_LIBRARY_SUFFIXES = (".csv", ".tsv", ".txt", ".gpkg", ".geojson", ".json")
_SCALING_ERROR = 1e-6  # relative; QGIS scales in single precision


@dataclass(frozen=True)
class Rows:
    """A layer's features as they are now. `read` fetches them on the algorithm's thread, so QGIS does not freeze."""

    read: Callable[[Progress], Any]
    file: str
    source: Any = None  # a selection's features end with their source
    name: str = ""  # for messages and records, where `read` gives the path of a copy


def file_of(layer: Any) -> str:
    return _source_part(layer, "path")


def wkt_of(crs: Any) -> str:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)


def plain(value: Any) -> Any:
    """None for Qt's NULL, and Python's own types for Qt's."""
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate)
    if isinstance(value, QByteArray):
        return bytes(value)
    return None if isinstance(value, QVariant) and value.isNull() else value


def raster_of_source(source: str, nodata: tuple[BandNodata, ...] = (), crs: str = "") -> str | RasterRequest:
    """`source` is a path, which QGIS may have followed with `|option:KEY=VALUE`."""
    options = () if os.path.exists(source) else tuple(_OPEN_OPTION.findall(source))
    path = _OPEN_OPTION.sub("", source) if options else source
    return RasterRequest(path, options, nodata, crs) if options or nodata or crs else path


def raster_of_layer(layer: Any, progress: Progress) -> str | RasterRequest:
    if layer.providerType() != "gdal":
        raise AlmmError(tr("The layer {name} is not a file. Export it as GeoTIFF first.", name=layer.name()))
    if not layer.isValid():
        return raster_of_source(layer.source())  # the workflow says why it does not open
    provider, crs = layer.dataProvider(), ""
    nodata = tuple(_band_nodata(provider, number + 1) for number in range(layer.bandCount()))
    if all(band == BandNodata() for band in nodata):
        nodata = ()
    else:
        progress.info(tr("The nodata values in the properties of {name} are used.", name=layer.name()))
    if layer.crs().isValid() and layer.crs() != provider.crs():
        crs = wkt_of(layer.crs())
        progress.info(tr("The CRS in the properties of {name} is used.", name=layer.name()))
    return raster_of_source(layer.source(), nodata, crs)


def _band_nodata(provider: Any, band: int) -> BandNodata:
    scale, offset = provider.bandScale(band) or 1.0, provider.bandOffset(band)
    ranges = tuple(_stored_range(shown, scale, offset) for shown in provider.userNoDataValues(band))
    return BandNodata(ranges, provider.useSourceNoDataValue(band) or not provider.sourceHasNoDataValue(band))


def _stored_range(shown: Any, scale: float, offset: float) -> tuple[float, float]:
    """QGIS holds its ranges against the values after scale and offset, and takes NaN for an open end."""
    kinds, ends = QgsRasterRange.BoundsType, []
    for end, outward, alone in ((shown.min(), -1, kinds.IncludeMin), (shown.max(), 1, kinds.IncludeMax)):
        is_included = shown.bounds() in (kinds.IncludeMinAndMax, alone)
        if not math.isfinite(end):
            end = outward * math.inf if math.isnan(end) else end
        elif (scale, offset) != (1, 0) or not is_included:
            slack = max(_SCALING_ERROR * max(abs(end), abs(offset)), 1e-30)
            end += outward * (slack if is_included else -slack)
        ends.append((end - offset) / scale)
    return (ends[0], ends[1]) if scale > 0 else (ends[1], ends[0])


def features_of(source: Any, file: str) -> Rows:
    name, crs, fields = source.sourceName(), wkt_of(source.sourceCrs()), source.fields().names()
    found = source.getFeatures(QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)

    def read(progress: Progress) -> Any:
        from ..almm_plugin.formats.vectors.features import Feature, FeatureSet

        features = [
            Feature(one.id(), bytes(one.geometry().asWkb()), list(map(plain, one.attributes())))
            for one in _fetched(found, progress)
        ]
        return FeatureSet(name, crs, fields, features, file)

    return Rows(read, file, source)


def shows_its_file(layer: Any) -> bool:
    """Whether a vector layer is its file and no more: without a filter, unsaved edits, joined or virtual fields."""
    fields = layer.fields()
    is_stored = all(fields.fieldOrigin(index) == QgsFields.FieldOrigin.OriginProvider for index in range(len(fields)))
    return os.path.isfile(file_of(layer)) and is_stored and not layer.subsetString() and not layer.isModified()


def library_of(layer: Any) -> str | Rows:
    """The layer's own file where that says the same, and otherwise a copy of its rows."""
    path, table = file_of(layer), _source_part(layer, "layerName")
    is_geopackage = path.lower().endswith(".gpkg")
    if is_geopackage and not table:  # the layer is one of the file's tables, and only QGIS knows which
        path_will_do = not layer.isValid() or layer.dataProvider().subLayerCount() < 2
    else:
        path_will_do = path.lower().endswith(_LIBRARY_SUFFIXES)
    if not layer.isValid() or (path_will_do and shows_its_file(layer)):
        return f"{path}|layername={table}" if table and is_geopackage else path or layer.source()
    (fields, header_id), name, found = _headings(layer), layer.name(), layer.getFeatures()

    def read(progress: Progress) -> str:
        rows = [list(map(plain, one.attributes())) for one in _fetched(found, progress) if one.id() != header_id]
        if not rows:
            raise AlmmError(tr("The layer {name} shows no spectra. Check its filter.", name=name))
        try:
            return _copy_library(re.sub(r"\W+", "_", name)[:60], fields, rows)
        except OSError as error:
            raise AlmmError(
                tr("The layer {name} cannot be read ({cause}). Save it as a file.", name=name, cause=error.strerror)
            ) from None

    return Rows(read, path, name=tr("the layer {name}", name=name))


def _headings(layer: Any) -> tuple[list[str], int | None]:
    """With wavelengths for headings, GDAL numbers the fields and shows the header as a feature. Its id comes second."""
    fields = layer.fields().names()
    if not fields or not _NUMBERED_FIELD.fullmatch(fields[0]):
        return fields, None
    unfiltered = layer.clone()
    unfiltered.setSubsetString("")
    first = next(unfiltered.getFeatures(), None)
    if first is None:
        return fields, None
    shown = layer.getFeature(first.id())
    cells = map(plain, (shown if shown.isValid() else first).attributes())
    return [cell if _NUMBERED_FIELD.fullmatch(name) else name for name, cell in zip(fields, cells)], first.id()


def _copy_library(name: str, fields: list[str], rows: list[list[Any]]) -> str:
    """EnMAP-Box's profiles as GeoJSON, and any other table as CSV, in which every layout is understood."""
    from ..almm_plugin.formats.libraries.profiles import is_profile

    has_profiles = any(is_profile(value) for row in rows for value in row if not isinstance(value, float))
    copy = QgsProcessingUtils.generateTempFilename(name + (".geojson" if has_profiles else ".csv"))
    with open(copy, "w", encoding="utf-8", errors="replace", newline="") as stream:
        if has_profiles:
            features = [{"properties": dict(zip(fields, row))} for row in rows]
            json.dump({"features": features}, stream, default=_as_json)
        else:
            csv.writer(stream).writerows([fields, *rows])
    return copy


def _as_json(value: object) -> str | None:
    """Older libraries hold their JSON as bytes."""
    return value.decode("utf-8", "replace").rstrip("\0") if isinstance(value, bytes) else None


def _fetched(features: Iterable[Any], progress: Progress) -> Iterator[Any]:
    for feature in features:
        progress.check()
        yield feature


def _source_part(layer: Any, key: str) -> str:
    return plain(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get(key)) or ""
