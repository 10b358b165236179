"""Points and polygons with attributes: reading them, and finding their pixels."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.translation import tr
from ..gdal_calls import GdalFailure, checked, gdal, gdal_call, ogr, osr
from ..rasters.grid import Grid, spatial_reference
from .vector_writer import side_files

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

    @property
    def files(self) -> list[Path]:
        path = Path(self.source.partition("|")[0])
        return [path, *(side_files(path) if path.name else [])] if self.source else []


def read_features(source: str | os.PathLike[str]) -> FeatureSet:
    """The first layer with geometries, or the one named as in `file.gpkg|layername=points`."""
    path, _, layer_name = os.fspath(source).partition("|layername=")
    with gdal_call(tr("{file} cannot be read as points or polygons", file=path), tr("Choose a vector file.")):
        dataset = checked(gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR))
        layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
        layers = [one for one in layers if one.GetGeomType() != ogr.wkbNone and layer_name in ("", one.GetName())]
        if not layers:
            raise GdalFailure(tr("it has no such layer with geometries"))
        fields, reference = [field.GetName() for field in layers[0].schema], layers[0].GetSpatialRef()
        features = [
            Feature(one.GetFID(), _wkb(one.GetGeometryRef()), [one.GetField(index) for index in range(len(fields))])
            for one in layers[0]
        ]
        return FeatureSet(path, reference.ExportToWkt() if reference else "", fields, features, path)


def _wkb(geometry: Any) -> bytes:
    return bytes(geometry.ExportToWkb()) if geometry else b""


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
    canvas = checked(gdal.GetDriverByName("MEM").Create("", width, height, 1))
    canvas.SetGeoTransform((float(x), a, b, float(y), c, d))
    memory = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
    layer = memory.CreateLayer("shape")
    shape = ogr.Feature(layer.GetLayerDefn())
    shape.SetGeometry(geometry.GetLinearGeometry())
    layer.CreateFeature(shape)
    gdal.RasterizeLayer(canvas, [1], layer, burn_values=[1])
    pixels = np.array(np.nonzero(canvas.ReadAsArray())) * step + step // 2 + start[:, None]
    # A polygon smaller than a pixel may hold no centre.
    return (pixels, step) if pixels.size else _pixels(checked(geometry.PointOnSurface()), None, grid)
