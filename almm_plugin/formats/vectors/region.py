"""The part of an image that a rectangle and polygons leave."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.progress import checkpoint
from ...common.translation import shown, tr
from ...common.windows import Window
from ..gdal_calls import GdalFailure, checked, gdal_attempt, gdal_call, ogr, osr
from ..rasters.grid import Grid, spatial_reference
from .features import FeatureSet
from .locating import envelope_corners, rasterise

_EXTENT = re.compile(r"([^\[]*)(?:\[(.*)\])?\s*", re.DOTALL)
_CRS_CODE = re.compile(r"[A-Za-z]\w*:[\w.]+")
_EDGE_PIECES = 64  # a straight edge bends in another CRS
_SLIVER = 1e-3  # of a pixel: rounding must not add a row


@dataclass(frozen=True)
class Region:
    """A window of the image's grid and, in it, the pixels whose centre lies in one of the polygons, if it has any."""

    whole: Grid
    window: Window
    polygons: tuple[bytes, ...] = ()  # WKB, in the image's CRS
    boxes: Array | None = None  # (polygons, 4): the first row and column of each, and those past its last
    ids: tuple[int, ...] = ()  # of each polygon's feature

    @property
    def is_whole(self) -> bool:
        return self.window.shape == self.whole.shape and not self.polygons

    @property
    def grid(self) -> Grid:
        return self.whole if self.window.shape == self.whole.shape else self.whole.cropped(self.window)

    def contains(self, window: Window) -> Array:
        """Which pixels of any `window` of the whole image belong to it, (pixels,)."""
        inside = self._in_window(window)
        if self.boxes is not None and inside.any():
            with self._errors():
                shapes = [ogr.CreateGeometryFromWkb(self.polygons[index]) for index in self._near(window)]
                inside &= bool(shapes) and rasterise(shapes, self.whole.cropped(window).affine, window.shape)
        return inside.ravel()

    def each_polygon(self, window: Window) -> Iterator[tuple[int, Window, Array]]:
        """The id of each polygon near `window`, the part of `window` around it, and which pixels there are its own."""
        for index in self._near(window):
            checkpoint()
            part = window.overlap(_window(np.asarray(self.boxes)[index]))
            with self._errors():
                shape = ogr.CreateGeometryFromWkb(self.polygons[index])
                inside = rasterise([shape], self.whole.cropped(part).affine, part.shape)
            yield self.ids[index], part, inside

    def _near(self, window: Window) -> Array:
        start, boxes = np.array(window[:2]), np.asarray(self.boxes)
        first, last = np.maximum(boxes[:, :2], start), np.minimum(boxes[:, 2:], start + window.shape)
        return np.flatnonzero((first < last).all(axis=1))

    def _errors(self) -> AbstractContextManager[None]:
        return gdal_call(tr("AREA cannot be placed on the image"), tr("Repair its geometries."))

    def _in_window(self, window: Window) -> Array:
        rows, columns = (
            (np.arange(asked.start, asked.stop) >= own.start) & (np.arange(asked.start, asked.stop) < own.stop)
            for asked, own in zip(window.slices, self.window.slices)
        )
        return np.outer(rows, columns)


def find_region(grid: Grid, extent: Any = None, area: FeatureSet | None = None) -> Region:
    """`extent` is `xmin,xmax,ymin,ymax [CRS]` or those four numbers. Without a CRS it is in the image's."""
    box = np.array([0, 0, *grid.shape])
    if extent is not None and not (isinstance(extent, str) and not extent.strip()):
        rectangle, crs = _parse_extent(extent)
        box = _overlap(box, _place([(0, rectangle)], crs, grid, "EXTENT")[1], "EXTENT")
    if area is None:
        return Region(grid, _window(box))
    with gdal_call(tr("{name} cannot be read as polygons", name=area.name), tr("Repair its geometries.")):
        given = [(one.id, checked(ogr.CreateGeometryFromWkb(one.wkb))) for one in area.features if one.wkb]
        shapes = [(key, one.GetLinearGeometry()) for key, one in given if one.GetDimension() == 2 and not one.IsEmpty()]
    if not shapes:
        raise AlmmError(tr("{name} has no polygon, so it cannot be the AREA. Choose polygons.", name=area.name))
    polygons, boxes, ids = _place(shapes, area.crs, grid, area.name)
    return Region(grid, _window(_overlap(box, boxes, area.name)), polygons, boxes, ids)


def _parse_extent(extent: Any) -> tuple[Any, str]:
    try:
        parts = _EXTENT.fullmatch(extent) if isinstance(extent, str) else None
        west, east, south, north = map(float, parts[1].split(",") if parts else extent)
    except (TypeError, ValueError):
        west = east = south = north = np.nan
    if not (-np.inf < west < east < np.inf and -np.inf < south < north < np.inf):
        raise AlmmError(
            tr(
                "EXTENT is {value}. Give xmin,xmax,ymin,ymax in this order, with decimal points, as in "
                "380000,386000,5794000,5800000 [EPSG:32633].",
                value=shown(extent),
            )
        )
    return _rectangle(west, east, south, north), _as_wkt(parts[2].strip()) if parts and parts[2] else ""


def _rectangle(west: float, east: float, south: float, north: float) -> Any:
    corners = (west, south), (east, south), (east, north), (west, north), (west, south)
    return ogr.CreateGeometryFromWkt("POLYGON ((" + ",".join(f"{x:.17g} {y:.17g}" for x, y in corners) + "))")


def _as_wkt(crs: str) -> str:
    reference = osr.SpatialReference()
    with gdal_call(tr("The CRS of EXTENT, {crs}, is unknown", crs=crs[:80]), tr("Give it as in [EPSG:32633].")):
        # Any other text GDAL would take for the name of a file or an address, and fetch it.
        if reference.SetFromUserInput(crs) if _CRS_CODE.fullmatch(crs) else reference.ImportFromWkt(crs):
            raise GdalFailure(tr("it is neither a code nor WKT"))
        return reference.ExportToWkt()


def _place(
    shapes: list[tuple[int, Any]], crs: str, grid: Grid, name: str
) -> tuple[tuple[bytes, ...], Array, tuple[int, ...]]:
    """The shapes that the image's CRS reaches, in it, the box of pixels around each, and their ids."""
    change = reach = None
    with gdal_call(tr("{name} cannot be placed on the image", name=name), tr("Check the CRS of both.")):
        if crs and grid.crs and not spatial_reference(crs).IsSame(spatial_reference(grid.crs)):
            change = osr.CoordinateTransformation(spatial_reference(crs), spatial_reference(grid.crs))
    if change:
        with gdal_attempt():
            reach = _surroundings(grid, crs)
    placed, boxes, ids = [], [], []
    for key, whole in shapes:
        checkpoint()
        shape = _clipped(whole, reach) if reach else whole
        if shape.IsEmpty() or (change and not _transform(shape, change)):
            continue
        corners = envelope_corners(shape, grid)
        ids.append(key)
        placed.append(bytes(shape.ExportToWkb()))
        boxes.append([*np.floor(corners.min(axis=1) + _SLIVER), *np.ceil(corners.max(axis=1) - _SLIVER)])
    return tuple(placed), np.reshape(boxes, (-1, 4)), tuple(ids)


def _surroundings(grid: Grid, crs: str) -> Any:
    """A rectangle in `crs` well around the image. None for an image on a pole or across the date line."""
    rows, columns = grid.shape
    x, y = grid.to_map(np.array([0, 0, rows, rows]), np.array([0, columns, 0, columns]))
    outlines = []
    for target in (_as_wkt("EPSG:4326"), crs):
        outlines.append(_rectangle(x.min(), x.max(), y.min(), y.max()))
        back = osr.CoordinateTransformation(spatial_reference(grid.crs), spatial_reference(target))
        if not _transform(outlines[-1], back):
            return None
    if np.ptp(outlines[0].GetEnvelope()[:2]) > 180:
        return None
    west, east, south, north = outlines[1].GetEnvelope()
    margin = max(east - west, north - south) / 10
    return _rectangle(west - margin, east + margin, south - margin, north + margin)


def _clipped(shape: Any, reach: Any) -> Any:
    """A continent or the world has no outline in the projection of one image."""
    (west, east, south, north), outer = shape.GetEnvelope(), reach.GetEnvelope()
    if outer[0] <= west and east <= outer[1] and outer[2] <= south and north <= outer[3]:
        return shape
    with gdal_attempt():  # an invalid shape cannot be cut, but can still be drawn
        return checked(shape.Intersection(reach))
    return shape


def _transform(shape: Any, change: Any) -> bool:
    west, east, south, north = shape.GetEnvelope()
    try:
        with gdal_call("", ""):
            shape.Segmentize(max(east - west, north - south) / _EDGE_PIECES)
            return not shape.Transform(change)
    except AlmmError:  # beyond the reach of the image's projection
        return False


def _overlap(box: Array, others: Array, name: str) -> Array:
    """The smallest box around what `others` cover of `box`."""
    first, last = np.maximum(others[:, :2], box[:2]), np.minimum(others[:, 2:], box[2:])
    touching = (first < last).all(axis=1)
    if not touching.any():
        raise AlmmError(
            tr("{name} lies outside the image or its extent. Check the coordinates, and the CRS of both.", name=name)
        )
    return np.concatenate([first[touching].min(axis=0), last[touching].max(axis=0)])


def _window(box: Array) -> Window:
    top, left, bottom, right = map(int, box)
    return Window(top, left, bottom - top, right - left)
