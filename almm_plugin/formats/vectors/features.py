"""Points and polygons with attributes, and their pixels."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.translation import tr
from ..gdal_calls import GdalFailure, checked, gdal, gdal_call, ogr, osr
from ..libraries.tables.numerals import Numerals, evident_mark
from ..rasters.grid import Grid, spatial_reference
from .vector_writer import side_files

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_LARGEST_SIDE = 2000  # a larger polygon is looked at on a coarser grid


@dataclass(frozen=True)
class Feature:
    id: int
    wkb: bytes  # empty without a geometry
    values: Sequence[object]  # None where there is none


@dataclass(frozen=True)
class FeatureSet:
    name: str
    crs: str  # WKT, or "" for that of the image
    fields: Sequence[str]
    features: Sequence[Feature]
    source: str = ""  # the file, if there is one
    notes: Sequence[str] = ()  # what the reader decided, for the log

    def column(self, field: str) -> list[object]:
        """The values of a field, named in any letter case."""
        found = [i for i, name in enumerate(self.fields) if name.casefold() == field.strip().casefold()]
        if not found:
            raise AlmmError(
                tr(
                    "{name} has no field '{field}'. Choose one of: {fields}.",
                    name=self.name,
                    field=field,
                    fields=", ".join(self.fields),
                )
            )
        index = self.fields.index(field) if field in self.fields else found[0]
        return [feature.values[index] for feature in self.features]

    def numbers(self, field: str) -> list[float]:
        """The values of a field, which may be text with a decimal point or comma. NaN where there is none."""
        values = self.column(field)
        texts = [value.strip() for value in values if isinstance(value, str)]
        # Only where 1,234 could be read both ways do the other numbers decide: first the field's own.
        others = (value for feature in self.features for value in feature.values if isinstance(value, str))
        usual = evident_mark(itertools.chain(texts, others)) if texts else None
        return [self._number(value, usual, field, feature) for value, feature in zip(values, self.features)]

    def _number(self, value: object, usual_mark: str | None, field: str, feature: Feature) -> float:
        if value is None or isinstance(value, (int, float)):
            return math.nan if value is None else float(value)
        numerals, text = Numerals(Path(self.name), None), str(value).strip()
        numerals.mark = evident_mark([text]) or usual_mark
        try:
            return numerals.parse([text], feature.id)[0]
        except AlmmError:
            raise AlmmError(
                tr(
                    "The field '{field}' of {name} holds '{value}' (id {id}), which is no number, or could be two. "
                    "Write it with a decimal point and no thousands separator, or choose a numeric field.",
                    field=field,
                    name=self.name,
                    value=text[:80],
                    id=feature.id,
                )
            ) from None

    @property
    def files(self) -> list[Path]:
        path = Path(self.source.partition("|")[0])
        if path.suffix.lower() in TEXT_SUFFIXES:
            return [path, path.with_suffix(".prj"), path.with_suffix(".csvt")]
        return [path, *(side_files(path) if path.name else [])] if self.source else []


def locate(features: FeatureSet, grid: Grid) -> Iterator[tuple[Array, Array, int]]:
    """The rows and columns of each feature's pixels, under its points or with their centres inside its polygons, and
    how many pixels each of them stands for."""
    problem = tr("{name} cannot be placed on the image", name=features.name)
    transformation = None
    with gdal_call(problem, tr("Check the CRS of both.")):
        if features.crs and grid.crs:
            transformation = osr.CoordinateTransformation(spatial_reference(features.crs), spatial_reference(grid.crs))
    for feature in features.features:
        try:
            with gdal_call(problem, ""):
                pixels, step = _pixels(checked(ogr.CreateGeometryFromWkb(feature.wkb)), transformation, grid)
        except AlmmError:  # no geometry, or beyond the reach of the image's projection: outside either way
            pixels, step = np.zeros((2, 0)), 1
        inside = ((pixels >= 0) & (pixels < np.array(grid.shape)[:, None])).all(axis=0)
        rows, columns = pixels[:, inside].astype(np.intp)
        yield rows, columns, step**2


def _pixels(geometry: Any, transformation: Any, grid: Grid) -> tuple[Array, int]:
    if geometry.IsEmpty() or (transformation and geometry.Transform(transformation)):
        raise GdalFailure
    if geometry.GetDimension() == 0:
        points = [geometry.GetGeometryRef(index) for index in range(geometry.GetGeometryCount())] or [geometry]
        return np.array(grid.to_pixels(*np.array([point.GetPoint_2D() for point in points]).T)), 1
    west, east, south, north = geometry.GetEnvelope()
    corners = np.array(grid.to_pixels(np.array([west, west, east, east]), np.array([south, north, south, north])))
    start = np.clip(np.floor(corners.min(axis=1)), 0, grid.shape)
    extent = np.clip(np.floor(corners.max(axis=1)) + 1, 0, grid.shape) - start
    if not extent.all():
        raise GdalFailure
    step = math.ceil(extent.max() / _LARGEST_SIDE) | 1  # odd, so that the coarse centres are pixel centres
    height, width = (math.ceil(length / step) for length in extent)
    _, a, b, _, c, d = (step * term for term in grid.affine)
    x, y = grid.to_map(*start)
    inside = rasterise([geometry.GetLinearGeometry()], (float(x), a, b, float(y), c, d), (height, width))
    pixels = np.array(np.nonzero(inside)) * step + step // 2 + start[:, None]
    # A polygon smaller than a pixel may hold no centre.
    return (pixels, step) if pixels.size else _pixels(checked(geometry.PointOnSurface()), None, grid)


def rasterise(polygons: Sequence[Any], transform: Sequence[float], shape: tuple[int, int]) -> Array:
    """Which pixels have their centre in one of OGR's `polygons`. Call it inside `gdal_call`."""
    canvas = checked(gdal.GetDriverByName("MEM").Create("", shape[1], shape[0], 1))
    canvas.SetGeoTransform(transform)
    memory = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
    layer = memory.CreateLayer("shapes")
    for polygon in polygons:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(polygon)
        layer.CreateFeature(feature)
    gdal.RasterizeLayer(canvas, [1], layer, burn_values=[1])
    return checked(canvas.ReadAsArray()) != 0
