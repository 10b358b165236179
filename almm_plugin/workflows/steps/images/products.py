"""Opens a provider's product for a job, and tells the log what is applied to it."""

from __future__ import annotations

import os

from ....common.translation import listed, tr
from ....formats.rasters.products.product import Product
from ....formats.rasters.products.providers import open_product
from ....formats.rasters.raster import Raster
from ...running.job import Job


def take_product(job: Job, path: str | os.PathLike[str] | None, mask_clouds: bool = True) -> Product | None:
    """None if `path` belongs to no product."""
    product = open_product(path, mask_clouds) if path else None
    if product is None:
        return None
    for cube in (product, *(part for part in product.opened if isinstance(part, Raster))):
        job.keep(cube)
    job.progress.info(_summary(product))
    for warning in product.warnings:
        job.progress.warn(warning)
    if names := [flag.name for flag in product.flags if flag.is_cloud]:
        job.progress.info(
            tr(
                "Clouds are masked by {flags}: {share:.1f} % of the scene. To keep them, run 'Import a product' with "
                "MASK_CLOUDS off.",
                flags=listed(names),
                share=100 * product.cloud_share(job.progress.check),
            )
        )
    elif mask_clouds:
        job.progress.info(tr("No cloud flags came with the product, so clouds are not masked."))
    return product


def _summary(product: Product) -> str:
    bands = product.bands
    text = tr(
        "Product: {title}, {columns} x {rows} pixels, {count} bands",
        title=product.title,
        columns=product.shape[1],
        rows=product.shape[0],
        count=product.n_bands,
    )
    text += f" ({', '.join(bands.names)})." if bands.sensor else "."
    scalings = set(zip(bands.gain, bands.offset))
    if scalings == {(1, 0)}:
        return text
    if len(scalings) > 1:
        return text + " " + tr("Each band has its own scale and offset.")
    return text + " " + tr("Scale {gain:g}, offset {offset:g}.", gain=bands.gain[0], offset=bands.offset[0])
