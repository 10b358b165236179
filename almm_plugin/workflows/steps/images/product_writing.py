"""Saves a product as a layer: a VRT on its own files where that can serve, and otherwise a copy."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing

import numpy as np

from ....common.arrays import Array
from ....common.progress import Progress
from ....common.translation import tr
from ....common.windows import Tiling, Window
from ....core.pixels.pool import on_threads
from ....core.pixels.source import tile
from ....formats.rasters.products import virtual_raster as vrt
from ....formats.rasters.products.product import Product
from ....formats.rasters.raster_writer import TIFF_EXTENSIONS, RasterSpec, StoredAs
from ....formats.rasters.style import composite_style
from ....formats.rasters.view_files import style_path
from ...running.job import Job, Output
from .raster_image import RasterSource

_RED_GREEN_BLUE = (650, 555, 480)  # nm
_PROBES, _PROBE_SIDE, _ENOUGH_PIXELS = (0.5, 0.3, 0.7), 128, 2000  # a few windows: each decodes a tile of every band
_LEAST_WHITE = 0.2  # reflectance; a probe of sea or forest must not bleach the rest of the scene
_DARKER_THAN_LAND = 0.02


def write_product(job: Job, product: Product, output: Output, items: Mapping[str, str], progress: Progress) -> None:
    """`items` become the metadata of the whole raster."""
    colours = _colour_bands(product)
    style = composite_style([band + 1 for band in colours], 0, _white(product, colours))
    if output.target.suffix.lower() != ".vrt":
        _write_copy(job, product, output, items, style, progress)
        return
    refers = vrt.can_refer(product)
    masked = refers and bool(product.flags) and vrt.write_mask(product, output.staged, output.target, progress.advance)
    if refers and (not masked or vrt.can_mask(product)):
        progress.info(tr("The VRT refers to the product's files, so leave them where they are."))
        sources, nodata = vrt.own_sources(product, output.staged, masked), product.nodata.tolist()
    else:
        vrt.mask_path(output.staged).unlink(missing_ok=True)
        copy = Output(vrt.copy_path(output.target), vrt.copy_path(output.staged))
        progress.info(
            tr("A VRT on this product's own files would not serve, so it is copied to {file}.", file=copy.target)
        )
        _write_copy(job, product, copy, items, style, progress)
        sources, nodata = vrt.copied_sources(product, output.staged), [product.nodata[0]] * product.n_bands
    output.staged.write_text(vrt.vrt_text(product, sources, nodata, colours, items), encoding="utf-8")
    style_path(output.staged).write_text(style, encoding="utf-8")


def _write_copy(
    job: Job, product: Product, output: Output, items: Mapping[str, str], style: str, progress: Progress
) -> None:
    bands, exact = product.bands, np.result_type(product.dtype, np.float32)
    stored_as = StoredAs(product.dtype, float(product.nodata[0]), bands.gain, bands.offset, bands.good)
    spec = RasterSpec(bands.names, None, bands.wavelengths, bands.widths, items, stored_as)
    tiling = tile(RasterSource(product), product.n_bands * exact.itemsize)
    if product.lookup:
        tiling = Tiling(tiling.shape, product.block)  # squares, whatever their size in bytes
    writer = job.writer(output, spec, product.grid, tiling)
    # Half the map of a tilted swath is empty, and a GeoTIFF needs no room for that.
    skips_empty = output.target.suffix.lower() in TIFF_EXTENSIONS and product.lookup is not None

    def read(window: Window) -> tuple[Window, Array]:
        values, keep = product.read(window).astype(exact, order="C"), product.read_validity(window)
        values[values == product.nodata[:, None].astype(exact)] = np.nan
        if keep is not None:
            values[:, ~keep] = np.nan
        return window, values.reshape(-1, *window.shape)

    with closing(on_threads(read, tiling, 0, 2 * tiling.pixels * product.n_bands * exact.itemsize, progress)) as parts:
        for done, (window, values) in enumerate(parts, 1):
            if not (skips_empty and np.isnan(values).all()):
                writer.write(window, values)
            progress.advance(done / len(tiling))
    writer.finish(style)


def _colour_bands(product: Product) -> list[int]:
    """The good bands nearest to red, green and blue, or three spread ones where the visible is not covered."""
    good, centres = np.flatnonzero(product.bands.good | ~product.bands.good.any()), product.bands.wavelengths
    if centres is not None:
        distances = np.abs(np.nan_to_num(centres[good])[:, None] - _RED_GREEN_BLUE)
        if distances.min(axis=0).max() < 60:
            return list(map(int, good[distances.argmin(axis=0)]))
    return [int(good[round(share * (len(good) - 1))]) for share in (0.75, 0.4, 0.1)]


def _white(product: Product, colours: list[int]) -> float:
    """The value that shows as white in each of the three bands."""
    found = np.zeros(0)
    for share in _PROBES:
        top, left = (int(share * length) // _PROBE_SIDE * _PROBE_SIDE for length in product.shape)
        window = Window(top, left, min(_PROBE_SIDE, product.shape[0] - top), min(_PROBE_SIDE, product.shape[1] - left))
        values = product.read_physical(window)[colours]
        found = np.concatenate([found, values[values > 0]])
        if len(found) >= 3 * _ENOUGH_PIXELS:
            break
    bright = float(np.quantile(found, 0.98)) if len(found) else _LEAST_WHITE
    return bright if bright < _DARKER_THAN_LAND else max(bright, _LEAST_WHITE)
