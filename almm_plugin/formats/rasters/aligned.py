"""Reads a mask or a reference on the grid of another raster."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.raster_request import BandNodata
from ...common.translation import tr
from ...common.windows import Window
from ..gdal_calls import checked, gdal, gdal_call, osr
from .grid import Grid, spatial_reference
from .raster import Raster

_COPIED_VALUES = 2**22
_MARGIN = 4  # pixels, for the resampling kernel and for edges that the change of CRS bends


class AlignedRaster:
    """`raster` as seen from `grid`, warped by `resampling` if it lies otherwise."""

    def __init__(self, raster: Raster, grid: Grid, resampling: str = "near") -> None:
        self.raster, self._grid, self._resampling = raster, grid, resampling
        self.is_warped = not raster.grid.matches(grid)
        if self.is_warped and not (raster.grid.is_placed and grid.is_placed):
            raise AlmmError(
                tr(
                    "{file} has {own[1]} x {own[0]} pixels and the image {other[1]} x {other[0]}, and without a "
                    "georeference on both they cannot be aligned. Give them the same size, or a georeference.",
                    file=raster.path,
                    own=raster.shape,
                    other=grid.shape,
                )
            )

    def read(self, window: Window) -> Array:
        """Physical values (bands, pixels), with NaN for nodata and outside the raster."""
        raster = self.raster
        if not self.is_warped:
            return raster.read_physical(window)
        problem = tr("{file} cannot be warped to the image's grid", file=raster.path)
        with gdal_call(problem, tr("Check the CRS of both.")):
            if any(wish != BandNodata() for wish in raster.request.nodata):
                return self._warp_copy(window)
            with raster.borrowed() as source:
                values = self._warp(source, window, srcSRS=raster.request.crs or None)
        values[values == raster.nodata[:, None]] = np.nan
        return values * raster.bands.gain[:, None] + raster.bands.offset[:, None]

    def _warp(self, source: Any, window: Window, **options: Any) -> Array:
        target = _in_memory(np.full((self.raster.n_bands, window.size), np.nan), self._grid.cropped(window))
        # An exact transformer: the approximate one would make the result depend on the window.
        checked(gdal.Warp(target, source, resampleAlg=self._resampling, errorThreshold=0, dstNodata="nan", **options))
        return checked(target.ReadAsArray()).reshape(self.raster.n_bands, -1)

    def _warp_copy(self, window: Window) -> Array:
        """GDAL does not know the layer's nodata, so it gets the pixels as we read them."""
        raster, under = self.raster, self._under(window)
        if not under.size:
            return np.full((raster.n_bands, window.size), np.nan)
        if under.size * raster.n_bands > _COPIED_VALUES and window.height > 1:
            half = window.height // 2
            parts = window._replace(height=half), window._replace(top=window.top + half, height=window.height - half)
            return np.hstack([self._warp_copy(part) for part in parts])
        source = _in_memory(raster.read_physical(under), raster.grid.cropped(under))
        return self._warp(source, window, srcNodata="nan", warpOptions=["UNIFIED_SRC_NODATA=NO"])

    def _under(self, window: Window) -> Window:
        """The raster's pixels that `window` covers, with a margin."""
        own, steps = self.raster.grid, np.linspace(0, 1, 17)
        rows, columns = np.meshgrid(window.top + steps * window.height, window.left + steps * window.width)
        points = np.column_stack(self._grid.to_map(rows.ravel(), columns.ravel()))
        if own.crs and self._grid.crs:
            change = osr.CoordinateTransformation(spatial_reference(self._grid.crs), spatial_reference(own.crs))
            points = np.array(change.TransformPoints(points.tolist()))
        points = points[np.isfinite(points).all(axis=1)]
        places = np.column_stack(own.to_pixels(points[:, 0], points[:, 1]))
        if not len(places):
            return Window(0, 0, 0, 0)
        first = np.clip(places.min(axis=0) - _MARGIN, 0, own.shape).astype(int)
        last = np.clip(places.max(axis=0) + _MARGIN, 0, own.shape).astype(int)
        return Window(*first.tolist(), *(last - first).tolist())


def _in_memory(values: Array, grid: Grid) -> Any:
    rows, columns = grid.shape
    dataset = checked(gdal.GetDriverByName("MEM").Create("", columns, rows, len(values), gdal.GDT_Float64))
    grid.apply_to(dataset)
    for number, band in enumerate(values, 1):
        dataset.GetRasterBand(number).WriteArray(band.reshape(grid.shape))
    return dataset
