"""A raster file and its mask as an image to unmix."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array
from ....common.options import File
from ....common.translation import tr
from ....common.windows import Window
from ....core.pixels.encoding import Encoding
from ....formats.rasters.aligned import AlignedRaster
from ....formats.rasters.cube import Cube
from ...running.job import Job
from .products import take_product
from .scene import Image


@dataclass(frozen=True)
class RasterSource:
    raster: Cube
    mask: AlignedRaster | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.raster.shape

    @property
    def block(self) -> tuple[int, int]:
        return self.raster.block

    @property
    def pixel_bytes(self) -> int:
        return self.raster.n_bands * self.raster.dtype.itemsize

    @property
    def encoding(self) -> Encoding:
        raster = self.raster
        return Encoding(np.arange(raster.n_bands), raster.bands.gain, raster.bands.offset, raster.nodata)

    def read(self, window: Window) -> Array:
        return self.raster.read(window)

    def read_physical(self, window: Window) -> Array:
        values, keep = self.raster.read_physical(window), self.read_mask(window)
        return values if keep is None else np.where(keep, values, np.nan)

    def read_mask(self, window: Window) -> Array | None:
        own = self.raster.read_validity(window)
        if self.mask is None:
            return own
        keep = np.nan_to_num(self.mask.read(window)[0]) != 0
        return keep if own is None else keep & own


def open_source(job: Job, path: File, mask_path: File = None) -> RasterSource:
    return _masked(job, job.raster(path), mask_path)


def open_image(job: Job, path: File, mask_path: File = None) -> tuple[Image, Cube]:
    """`path` is a raster, or a product's folder, archive or any of its files."""
    source = _masked(job, take_product(job, path) or job.raster(path), mask_path)
    raster, bands = source.raster, source.raster.bands
    for note in bands.notes:
        job.progress.warn(note)
    return Image(raster.path, source, source.encoding, bands.wavelengths, bands.widths, bands.good), raster


def _masked(job: Job, raster: Cube, mask_path: File) -> RasterSource:
    mask = AlignedRaster(job.raster(mask_path), raster.grid) if mask_path else None
    if mask and mask.is_warped:
        job.progress.info(tr("The mask is warped to the image's grid."))
    return RasterSource(raster, mask)
