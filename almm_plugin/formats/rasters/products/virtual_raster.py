"""Writes a product as a VRT that plain GDAL reads: no pixel function, and no copy of bands that GDAL can reach."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ....common.errors import require
from ....common.translation import tr
from ....common.windows import Tiling
from ...gdal_calls import GdalFailure, checked, gdal, gdal_call
from .. import vrt_parts
from ..raster import Raster
from ..raster_checks import check_not_cut_off, tiff_size
from ..raster_writer import GDAL_SIDE_SUFFIXES, raster_files
from ..view_files import style_path
from .product import Product

gdal_array = require("osgeo.gdal_array")
_MASK_STEP = (1024, 2048)  # whole tiles of Landsat, Sentinel-2 and the mask itself
_BANDS_NOT_CACHED = 128  # from here on, reading one band of a GeoTIFF does not cache the others
_COLOURS = ("Red", "Green", "Blue")


def copy_path(vrt: Path) -> Path:
    """Where the pixels go if the VRT cannot refer to the product's own files."""
    return vrt.with_name(vrt.name + ".data.tif")


def mask_path(vrt: Path) -> Path:
    return vrt.with_name(vrt.name + ".mask.tif")


def vrt_files(vrt: Path) -> list[Path]:
    """The side files that a VRT at this path owns."""
    stale = [vrt.with_name(vrt.name + ending) for ending in GDAL_SIDE_SUFFIXES]
    return [style_path(vrt), *stale, mask_path(vrt), copy_path(vrt), *raster_files(copy_path(vrt))]


def can_refer(product: Product) -> bool:
    """Whether GDAL gives the product's numbers from its files, with one more fill value at most."""
    return product.lookup is None and all(
        isinstance(layer, Raster) and layer.is_as_gdal_reads and len(product.other_fills(layer, product.nodata[at])) < 2
        for layer, at in product.parts()
    )


def can_mask(product: Product) -> bool:
    """GDAL reads a masked VRT band by band, and would decode a file of many bands, stored by pixel, for each anew."""
    return not any(
        isinstance(layer, Raster) and layer.is_by_pixel and layer.n_bands >= _BANDS_NOT_CACHED
        for layer in product.layers
    )


def write_mask(product: Product, vrt: Path, shown: Path, advance: Callable[[float], None]) -> bool:
    """Saves which pixels the flags keep, unless they keep all. Returns whether it did."""
    path, tiling, is_needed = mask_path(vrt), Tiling(product.shape, _MASK_STEP), False
    options = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=3"]
    problem = tr("{file} cannot be written", file=mask_path(shown))
    with gdal_call(problem, tr("Free some disk space, or choose another folder.")):
        dataset = checked(gdal.GetDriverByName("GTiff").Create(str(path), *product.shape[::-1], 1, options=options))
        try:
            for done, window in enumerate(tiling, 1):
                keep = np.asarray(product.read_validity(window), np.uint8).reshape(window.shape)
                is_needed |= not keep.all()
                if dataset.GetRasterBand(1).WriteArray(keep, window.left, window.top):
                    raise GdalFailure
                dataset.FlushCache()
                advance(done / len(tiling))
        finally:
            del dataset
        check_not_cut_off(str(path), tiff_size(checked(gdal.Open(str(path)))))
    if not is_needed:
        path.unlink()
    return is_needed


def own_sources(product: Product, vrt: Path, masked: bool) -> Iterator[str]:
    """For each band, its file and then, painted over that, nodata wherever the mask is 0."""
    for layer, at in product.parts():
        fills = "".join(f"<NODATA>{fill!r}</NODATA>" for fill in product.other_fills(layer, product.nodata[at]))
        for number, nodata in enumerate(product.nodata[at].tolist(), 1):
            source = vrt_parts.source(layer.path if isinstance(layer, Raster) else "", number, product.shape, fills)
            paint = f"<NODATA>1</NODATA><ScaleOffset>{nodata!r}</ScaleOffset><ScaleRatio>0</ScaleRatio>"
            yield source + (
                vrt_parts.source(mask_path(vrt).name, 1, product.shape, paint, is_beside=True) if masked else ""
            )


def copied_sources(product: Product, vrt: Path) -> Iterator[str]:
    for number in range(1, product.n_bands + 1):
        yield vrt_parts.source(copy_path(vrt).name, number, product.shape, is_beside=True)


def vrt_text(
    product: Product, sources: Iterator[str], nodata: Sequence[float], colours: Sequence[int], items: Mapping[str, str]
) -> str:
    """`colours` are the bands, from 0, that show as red, green and blue."""
    bands, (rows, columns) = product.bands, product.shape
    kind = gdal.GetDataTypeName(gdal_array.NumericTypeCodeToGDALTypeCode(product.dtype))
    lines = [
        f'<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}">',
        *vrt_parts.place(product.grid),
        vrt_parts.metadata(items),
    ]
    for index, source in enumerate(sources):
        own = {"wavelength_units": "Nanometers"} if bands.wavelengths is not None else {}
        for key, values in (("wavelength", bands.wavelengths), ("fwhm", bands.widths), ("bbl", bands.good * 1)):
            own |= {} if values is None else {key: f"{values[index]:.10g}"}
        lines += [
            f'<VRTRasterBand dataType="{kind}" band="{index + 1}">',
            f"<Description>{html.escape(bands.names[index])}</Description>",
            vrt_parts.metadata(own),
            f"<NoDataValue>{float(nodata[index])!r}</NoDataValue>",
            f"<Offset>{float(bands.offset[index])!r}</Offset><Scale>{float(bands.gain[index])!r}</Scale>",
            f"<ColorInterp>{dict(zip(colours, _COLOURS)).get(index, 'Undefined')}</ColorInterp>",
            source + "</VRTRasterBand>",
        ]
    return "\n".join([*lines, "</VRTDataset>", ""])
