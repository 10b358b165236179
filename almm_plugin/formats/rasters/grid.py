"""Where a raster's pixels lie on the ground."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.windows import Window
from ..gdal_calls import gdal, osr

# Grids always have x first, and an ENVI header drops the order in which a geographic CRS names its axes.
_ANY_AXIS_ORDER = ["CRITERION=EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS", "IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"]
_METRES_PER_DEGREE = 111_200


@dataclass(frozen=True)
class Grid:
    shape: tuple[int, int]
    transform: tuple[float, ...] | None = None  # GDAL's six numbers, rotation included
    crs: str = ""  # WKT, of the transform or else of the control points
    control_points: tuple[tuple[float, ...], ...] = ()  # x, y, z, column, row
    rpc: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, dataset: Any) -> Grid:
        transform = dataset.GetGeoTransform(can_return_null=True)
        points = tuple((p.GCPX, p.GCPY, p.GCPZ, p.GCPPixel, p.GCPLine) for p in dataset.GetGCPs())
        is_default = transform == (0, 1, 0, 0, 0, 1) and not dataset.GetProjection()
        if is_default or not (transform and np.isfinite(transform).all() and gdal.InvGeoTransform(transform)):
            transform = None
        crs = dataset.GetGCPProjection() if points and not transform else dataset.GetProjection()
        shape = dataset.RasterYSize, dataset.RasterXSize
        return cls(shape, transform, crs or "", () if transform else points, dataset.GetMetadata("RPC") or {})

    def apply_to(self, dataset: Any) -> None:
        if self.transform:
            dataset.SetGeoTransform(self.transform)
        if self.control_points:
            dataset.SetGCPs([gdal.GCP(*point) for point in self.control_points], self.crs)
        elif self.crs:
            dataset.SetProjection(self.crs)
        if self.rpc:
            dataset.SetMetadata(self.rpc, "RPC")

    @property
    def is_placed(self) -> bool:
        return bool(self.transform or self.control_points)

    @property
    def affine(self) -> tuple[float, ...]:
        """Pixel to map coordinates. Without any georeference it is the one by which QGIS shows the image."""
        fitted = self.control_points and gdal.GCPsToGeoTransform([gdal.GCP(*point) for point in self.control_points])
        return self.transform or fitted or (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)

    def to_map(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        left, a, b, top, c, d = self.affine
        return left + a * columns + b * rows, top + c * columns + d * rows

    def to_pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Fractional rows and columns."""
        left, a, b, top, c, d = gdal.InvGeoTransform(self.affine)
        return top + c * x + d * y, left + a * x + b * y

    def cropped(self, window: Window) -> Grid:
        points = tuple((x, y, z, u - window.left, v - window.top) for x, y, z, u, v in self.control_points)
        _, a, b, _, c, d = self.affine
        x, y = map(float, self.to_map(np.array(window.top), np.array(window.left)))
        transform = None if points else (x, a, b, y, c, d)
        return replace(self, shape=window.shape, transform=transform, control_points=points, rpc={})

    def matches(self, other: Grid) -> bool:
        """Whether pixels correspond one to one. A raster that is not placed is taken by its size."""
        if self.shape != other.shape or not (self.is_placed and other.is_placed):
            return self.shape == other.shape
        corners = np.array([[0, 0, self.shape[0]], [0, self.shape[1], 0]])
        same_crs = not (self.crs and other.crs) or spatial_reference(self.crs).IsSame(
            spatial_reference(other.crs), _ANY_AXIS_ORDER
        )
        return bool(same_crs) and np.allclose(other.to_pixels(*self.to_map(*corners)), corners, rtol=0, atol=0.01)

    def window_of(self, part: Grid) -> Window | None:
        """Where `part` lies, if it is this grid or was cut from it."""
        if part.matches(self):
            return Window(0, 0, *self.shape)
        corner = self.to_pixels(*part.to_map(np.array(0), np.array(0)))
        window = Window(round(float(corner[0])), round(float(corner[1])), *part.shape)
        is_inside = min(window[:2]) >= 0 and window == window.grown(0, self.shape)
        return window if is_inside and part.is_placed and part.matches(self.cropped(window)) else None

    @property
    def pixel_area(self) -> float | None:
        """In square metres, where the grid is projected."""
        if not (self.transform and self.crs and spatial_reference(self.crs).IsProjected()):
            return None
        _, a, b, _, c, d = self.transform
        return abs(a * d - b * c) * spatial_reference(self.crs).GetLinearUnits() ** 2

    @property
    def ground_area(self) -> float:
        """A pixel's square metres, roughly, also where the grid is in degrees. 0 where that is unknown."""
        if self.pixel_area or not (self.transform and self.crs):
            return self.pixel_area or 0.0
        _, a, b, _, c, d = self.transform
        latitude = self.to_map(np.array(self.shape[0] / 2), np.array(self.shape[1] / 2))[1]
        return float(abs((a * d - b * c) * np.cos(np.radians(latitude))) * _METRES_PER_DEGREE**2)


def spatial_reference(wkt: str) -> Any:
    reference = osr.SpatialReference()
    reference.ImportFromWkt(wkt)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference
