"""A raster file or a product, with its mask and its region, as an image to unmix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ....common.arrays import Array
from ....common.options import File
from ....common.parameter_kinds import is_unset
from ....common.parameters import MASK_KIND
from ....common.translation import tr
from ....common.windows import Window
from ....core.pixels.encoding import Encoding
from ....formats.rasters.cube import Cube
from ....formats.rasters.wavelength_lists import read_band_list
from ....formats.vectors.region import Region, find_region
from ...running.job import Job
from ..options import ImageFile
from .products import take_product
from .raster_mask import RasterMask, open_mask
from .scene import Image


@dataclass(frozen=True)
class RasterSource:
    raster: Cube
    mask: RasterMask | None = None
    region: Region | None = None  # if pixels outside it are masked too
    whole: float = 1.0  # what values are divided by, for a map in percent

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
        return Encoding(
            np.arange(raster.n_bands), raster.bands.gain / self.whole, raster.bands.offset / self.whole, raster.nodata
        )

    def read(self, window: Window) -> Array:
        return self.raster.read(window)

    def read_physical(self, window: Window) -> Array:
        values, keep = self.raster.read_physical(window), self.read_mask(window)
        values = values if self.whole == 1 else values / self.whole
        return values if keep is None else np.where(keep, values, np.nan)

    def read_mask(self, window: Window) -> Array | None:
        keep = self.region.contains(window) if self.region else None
        if keep is not None and not keep.any():
            return keep
        for more in (self.raster.read_validity(window), self.mask.read(window) if self.mask else None):
            if more is not None:
                keep = more if keep is None else keep & more
        return keep


def open_image(job: Job, options: ImageFile) -> tuple[Image, Region]:
    """The whole image, to learn from, and the region of it that is to be solved."""
    cube = take_product(job, options.input) or job.raster(options.input)
    image = as_image(RasterSource(cube, _mask(job, cube, options)))
    for note in cube.bands.notes:
        job.progress.warn(note)
    if (listed := read_band_list(options.wavelengths, cube.n_bands)) is not None:
        job.staging.protect(listed.files)
        if image.wavelengths is not None:
            job.progress.info(tr("WAVELENGTHS takes the place of the image's own."))
        image = replace(image, wavelengths=listed.wavelengths, widths=listed.widths, sensor=None)
        image = replace(image, band_names=listed.names or image.band_names, names_are_given=bool(listed.names))
    return image, _region(job, cube, options)


def open_image_part(job: Job, options: ImageFile) -> tuple[Image, Region]:
    """For jobs that write no map: the image with all outside the region masked."""
    image, region = open_image(job, options)
    source = replace(cast(RasterSource, image.source), region=None if region.is_whole else region)
    return replace(image, source=source), region


def open_source(job: Job, path: File, options: ImageFile) -> RasterSource:
    """Another raster than the image, under the same mask and region."""
    raster = job.raster(path)
    region = _region(job, raster, options)
    return RasterSource(raster, _mask(job, raster, options), None if region.is_whole else region)


def as_image(source: RasterSource) -> Image:
    cube, bands = source.raster, source.raster.bands
    return Image(
        *(cube.path, source, source.encoding, cube.dtype, bands.wavelengths, bands.widths, bands.good, bands.names),
        sensor=bands.sensor,
        implied=bands.implied,
        offset_is_known=bool(
            bands.offset.any() or (bands.sensor and bands.scale_is_declared and bands.implied is None)
        ),
        is_result=bands.is_result,
        is_packed=cube.is_packed,
    )


def _mask(job: Job, cube: Cube, options: ImageFile) -> RasterMask | None:
    return open_mask(job.raster(options.mask), cube, options.use(MASK_KIND), job.progress) if options.mask else None


def _region(job: Job, cube: Cube, options: ImageFile) -> Region:
    region = find_region(cube.grid, options.extent, None if is_unset(options.area) else job.features(options.area))
    if not region.is_whole:
        size = {"columns": region.window.width, "rows": region.window.height}
        job.progress.info(tr("EXTENT and AREA leave a window of {columns} x {rows} pixels.", **size))
    return region
