"""Reads a mask or a reference on the grid of another raster."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.translation import tr
from ...common.windows import Window
from ..gdal_calls import checked, gdal, gdal_call
from .grid import Grid
from .raster import Raster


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
        with gdal_call(problem, tr("Check the CRS of both.")), raster.borrowed() as source:
            memory = gdal.GetDriverByName("MEM")
            target = checked(memory.Create("", window.width, window.height, raster.n_bands, gdal.GDT_Float64))
            self._grid.cropped(window).apply_to(target)
            for number in range(raster.n_bands):
                target.GetRasterBand(number + 1).Fill(np.nan)
            # An exact transformer: the approximate one would make the result depend on the window.
            checked(gdal.Warp(target, source, resampleAlg=self._resampling, errorThreshold=0, dstNodata="nan"))
            values = checked(target.ReadAsArray()).reshape(raster.n_bands, -1)
        values[values == raster.nodata[:, None]] = np.nan
        return values * raster.bands.gain[:, None] + raster.bands.offset[:, None]
