"""Turns a provider's product into a raster layer that says all about its bands."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace

from ...common import parameters as known
from ...common.errors import AlmmError
from ...common.options import File, Options
from ...common.progress import Progress
from ...common.translation import tr
from ...common.version import VERSION
from ...formats.rasters.dates import DATE_ITEM, acquisition_day
from ...formats.rasters.products.product import Product
from ...formats.rasters.products.virtual_raster import vrt_files
from ...formats.rasters.raster_writer import raster_files
from ..running.job import Job, Results, run_job
from ..steps.images.product_writing import write_product
from ..steps.images.products import take_product


@dataclass
class ImportJob(Options):
    product: File = None
    mask_clouds: bool = known.MASK_CLOUDS.field()
    output: File = None


def run_import(options: ImportJob, progress: Progress) -> Results:
    if not (options.product and options.output):
        raise AlmmError(tr("PRODUCT or OUTPUT is empty. Choose the product, and a file for the layer."))
    with run_job(progress) as job:
        product = take_product(job, options.product, options.mask_clouds) or _plain_image(job, options.product)
        is_virtual = os.fspath(options.output).lower().endswith(".vrt")
        output = job.file_output("output", options.output, vrt_files if is_virtual else raster_files)
        items = {**product.bands.own_items(), "ALMM_PRODUCT": product.title, "ALMM_VERSION": VERSION}
        if date := acquisition_day(product):
            items[DATE_ITEM] = date
        if output:
            write_product(job, product, output, items, job.progress.part(0.05, 1))
    return job.results


def _plain_image(job: Job, path: File) -> Product:
    """An image that states its own wavelengths needs no provider."""
    raster = job.raster(path)
    if raster.bands.wavelengths is None:
        raise AlmmError(
            tr(
                "{file} belongs to no product that ALMM knows, and has no wavelengths. Keep the names that a "
                "product's files were delivered with. Other images go to the algorithms as they are.",
                file=raster.path,
            )
        )
    job.progress.info(tr("This is no product that ALMM knows. It is taken as it is, and no clouds are masked."))
    for note in raster.bands.notes:
        job.progress.warn(note)
    return Product("Image", [raster], replace(raster.bands, nodata=raster.nodata), raster.grid, path=raster.path)
