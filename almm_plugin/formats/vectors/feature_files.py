"""Reads points and polygons from vector files, and points from tables that have columns of coordinates."""

from __future__ import annotations

import itertools
import math
import os
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from ...common.errors import AlmmError
from ...common.progress import checkpoint
from ...common.translation import listed, tr
from ..csv_writer import unguard
from ..gdal_calls import GdalFailure, checked, gdal, gdal_call, ogr, osr
from ..libraries.tables.cells import SEPARATORS, Row, check_width, read_rows
from ..limits import MAX_HEADER_BYTES, MAX_TABLE_BYTES
from ..rasters.grid import spatial_reference
from ..text import encoding_notes, open_text, read_text
from .features import TEXT_SUFFIXES, Feature, FeatureSet

_TITLE_ROWS = 20
_AROUND_AXIS = r"(?:point|map|utm|gps|coord|coords|coordinate|pos|position|decimal|dd|deg|degrees|wgs84|m)*"
_DEGREES, _MAP_UNITS = ("lon|long|lng|longitude", "lat|latitude"), ("x|easting|east|utme", "y|northing|north|utmn")
_SHAPE_HEADINGS = ("wkt", "wktgeom", "geometry", "geom", "thegeom")


class _Axes(NamedTuple):
    x: str
    y: str
    in_degrees: bool


def read_features(source: str | os.PathLike[str]) -> FeatureSet:
    """The first layer with geometries, or the one named as in `file.gpkg|layername=points`, or else a table."""
    path, _, layer_name = os.fspath(source).partition("|layername=")
    if path.lower().endswith(TEXT_SUFFIXES) and os.path.isfile(path):
        return _read_text_table(Path(path))
    return _read_layer(path, layer_name)


def with_geometries(table: FeatureSet) -> FeatureSet:
    """`table` itself if it has any, or else with those that its columns give."""
    if not table.features or any(feature.wkb for feature in table.features):
        return table
    axes, shapes = _find_axes(table.fields, bool(table.crs)), _find_shapes(table.fields)
    if shapes is not None:
        geometries, crs = [_parse_shape(value, table.name) for value in table.column(shapes)], table.crs
    elif axes is not None:
        points = list(zip(table.numbers(axes.x), table.numbers(axes.y)))
        crs = _crs_of_degrees(table, axes, points) if axes.in_degrees else table.crs
        geometries = [struct.pack("<BIdd", 1, 1, x, y) if math.isfinite(x + y) else b"" for x, y in points]
    else:
        raise _no_coordinates(table.name, table.fields)
    return replace(table, crs=crs, features=[replace(one, wkb=wkb) for one, wkb in zip(table.features, geometries)])


def _read_layer(path: str, layer_name: str = "") -> FeatureSet:
    with gdal_call(tr("{file} cannot be read as points or polygons", file=path), tr("Choose a vector file.")):
        dataset = checked(gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR))
        layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
        layers = [one for one in layers if layer_name in ("", one.GetName())]
        if not layers:
            raise GdalFailure(tr("it has no such layer"))
        layer = min(layers, key=lambda one: one.GetGeomType() == ogr.wkbNone)
        fields, reference, features = [field.GetName() for field in layer.schema], layer.GetSpatialRef(), []
        for one in layer:
            checkpoint()
            features.append(
                Feature(one.GetFID(), _wkb(one.GetGeometryRef()), list(map(one.GetField, range(len(fields)))))
            )
        return FeatureSet(path, reference.ExportToWkt() if reference else "", fields, features, path)


def _wkb(geometry: Any) -> bytes:
    return bytes(geometry.ExportToWkb()) if geometry else b""


def _read_text_table(path: Path) -> FeatureSet:
    """GDAL reads neither UTF-16 nor a title, and takes the commas of numbers for separators."""
    with open_text(path, MAX_TABLE_BYTES) as stream:
        header, rows = _find_header(stream, path)
        if header is None and path.with_suffix(".csvt").exists():  # it may say which columns hold coordinates
            return _read_layer(str(path))
        if header is None:
            raise _no_coordinates(str(path), max((row.cells for row in rows), key=len, default=[]))
        features: list[Feature] = []
        for row in rows:
            if sum(map(bool, row.cells)) > 1 or header.width == 1:  # a lone cell is a note
                check_width(row, header.width, path)
                cells = [unguard(cell) or None for cell in row.cells[: header.width]]
                features.append(Feature(len(features) + 1, b"", cells))
        notes = encoding_notes(stream, path)
    return FeatureSet(str(path), _crs_beside(path), header.cells[: header.width], features, str(path), notes)


def _find_header(stream: TextIO, path: Path) -> tuple[Row | None, Iterator[Row]]:
    """The row that names coordinates and the rows below it. Without one, the first row as each separator splits it."""
    first_rows = []
    for separator in sorted(SEPARATORS, key=lambda one: one is None):
        stream.seek(0)
        rows = read_rows(stream, separator, path)
        with suppress(AlmmError):  # with the wrong separator, quotation marks do not pair up
            for number, row in enumerate(itertools.islice(rows, _TITLE_ROWS)):
                if _find_axes(row.cells) or _find_shapes(row.cells):
                    return row, rows
                first_rows += [] if number or separator is None else [row]
    return None, iter(first_rows)


def _crs_beside(path: Path) -> str:
    file = path.with_suffix(".prj")
    if not file.is_file():
        return ""
    with gdal_call(tr("{file} holds no CRS", file=file), tr("Mend or delete it.")):
        reference = osr.SpatialReference()
        if reference.ImportFromWkt(read_text(file, MAX_HEADER_BYTES).strip()):
            raise GdalFailure
        return str(reference.ExportToWkt())


def _bare(heading: str) -> str:
    """Without its unit in brackets, its case and its punctuation."""
    return re.sub(r"[(\[].*|[\W_]", "", heading.casefold())


def _find_axes(fields: Sequence[str], has_crs: bool = False) -> _Axes | None:
    """Of both kinds, degrees are the safer: the others are only a guess without a CRS."""
    for names in (_MAP_UNITS, _DEGREES) if has_crs else (_DEGREES, _MAP_UNITS):
        x, y = (_find_axis(fields, name) for name in names)
        if x and y:
            return _Axes(x, y, names is _DEGREES)
    return None


def _find_axis(fields: Sequence[str], names: str) -> str:
    pattern = re.compile(f"{_AROUND_AXIS}(?:{names}){_AROUND_AXIS}")
    return min((field for field in fields if pattern.fullmatch(_bare(field))), key=len, default="")


def _find_shapes(fields: Sequence[str]) -> str | None:
    named = [field for field in fields if _bare(field) in _SHAPE_HEADINGS or field.upper().startswith("_WKT")]
    # Beside coordinates, a column that is not called WKT may hold anything.
    return next((field for field in named if "wkt" in field.lower() or not _find_axes(fields)), None)


def _parse_shape(text: object, name: str) -> bytes:
    with gdal_call(tr("{file}: '{value}' is no geometry", file=name, value=str(text)[:60]), tr("Write it as WKT.")):
        return _wkb(checked(ogr.CreateGeometryFromWkt(str(text)))) if text else b""


def _crs_of_degrees(table: FeatureSet, axes: _Axes, points: Sequence[tuple[float, float]]) -> str:
    if beyond := next((point for point in points if abs(point[0]) > 360 or abs(point[1]) > 90), None):
        raise AlmmError(
            tr(
                "{file}: {x} {point[0]:.10g} and {y} {point[1]:.10g} are no degrees of longitude and latitude. Swap "
                "the headings if they are swapped, or call them x and y if they are in the image's CRS.",
                file=table.name,
                x=axes.x,
                y=axes.y,
                point=beyond,
            )
        )
    return table.crs if table.crs and spatial_reference(table.crs).IsGeographic() else str(osr.SRS_WKT_WGS84_LAT_LONG)


def _no_coordinates(name: str, fields: Sequence[str]) -> AlmmError:
    return AlmmError(
        tr(
            "{file} has neither geometries nor columns of coordinates. Call them x and y if they are in the image's "
            "CRS, or lon and lat if they are degrees. It has: {fields}.",
            file=name,
            fields=listed(fields),
        )
    )
