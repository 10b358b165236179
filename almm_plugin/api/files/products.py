"""Providers' products as layers."""

from __future__ import annotations

from typing import Any

from ...common import parameters as known
from ...common.options import File
from ...common.progress import Progress
from ..arguments import as_progress
from ..keyword_docs import documented_for_files


@documented_for_files
def import_product(
    product: File, output: File, *, mask_clouds: bool = known.MASK_CLOUDS.default, progress: Progress | None = None
) -> dict[str, Any]:
    """Turn a satellite or airborne product into a raster of reflectance. This is `almm:importproduct`.

    The other functions take a product as their `image` too, and mask its clouds.

    Parameters
    ----------
    product : path
        The folder, the archive or any file of a product of Landsat, Sentinel-2, HLS, EnMAP, DESIS, EMIT, PRISMA, NEON,
        Tanager, AVIRIS, PACE or Wyvern. Another image is taken as it is, if it has wavelengths.
    output : path
        A raster with wavelengths, widths, bad bands, scale, offset and nodata. A ".vrt" refers to the product's own
        files where it can; a GeoTIFF or an ENVI file is a copy.
    mask_clouds : bool
        Makes nodata of what the product flags as cloud, cirrus, haze or cloud shadow.

    Returns
    -------
    dict
        The path of the "output".

    Examples
    --------
    >>> almm.import_product("scene.tif", "reflectance.vrt")
    {'output': 'reflectance.vrt'}
    """
    from ...workflows.jobs.import_product import ImportJob, run_import

    return run_import(ImportJob.of(locals()), as_progress(progress))
