"""The pixels of an image that points and polygons cover."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.translation import tr
from ..gdal_calls import GdalFailure, checked, gdal, gdal_call, ogr, osr
from ..rasters.grid import Grid, spatial_reference
from .features import FeatureSet

_LARGEST_SIDE = 2000  # a larger polygon is looked at on a coarser grid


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
    corners = envelope_corners(geometry, grid)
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


def envelope_corners(geometry: Any, grid: Grid) -> Array:
    """The fractional rows and columns (2, 4) of the rectangle around one of OGR's geometries."""
    west, east, south, north = geometry.GetEnvelope()
    return np.array(grid.to_pixels(np.array([west, west, east, east]), np.array([south, north, south, north])))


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
