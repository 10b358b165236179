"""Harmonized Landsat and Sentinel-2, version 2: a GeoTIFF for each band, and Fmask."""

from __future__ import annotations

import re

from ..file_layer import find_beside
from ..quality_flags import clear_by_fmask
from .band_files import HLS_GRANULE
from .band_stack import Quality, band_files, stack_bands
from .delivery import Delivery
from .product import Product

_MEMBER = re.compile(
    HLS_GRANULE + r"(?:\.(?:B\d\d|B8A|Fmask|[SV][AZ]A)\.tiff?|\.cmr\.xml|\.jpg|_stac\.json)", re.IGNORECASE
)
# The other bands are thermal, or are not corrected for the atmosphere.
_SURFACE_BANDS = {
    "L30": ("B1", "B2", "B3", "B4", "B5", "B6", "B7"),
    "S30": ("B1", "B2", "B3", "B4", "B5", "B6", "B7", "B8", "B8A", "B11", "B12"),
}
_FMASK_FILL = 255


def identify(delivery: Delivery) -> str | None:
    found = _MEMBER.fullmatch(delivery.name)
    return found["scene"] if found else None


def describe(delivery: Delivery, granule: str) -> Product:
    def find(layer: str) -> str | None:
        return find_beside(delivery.path, f"{granule}.{layer}.tif", f"{granule}.{layer}.tiff")

    kind = granule[4:7].upper()
    files = band_files(find("B" + band[1:].zfill(2)) for band in _SURFACE_BANDS[kind])
    quality = Quality("Fmask", find("Fmask"), clear_by_fmask, _FMASK_FILL)
    return stack_bands(delivery, f"HLS {kind}", files, _SURFACE_BANDS[kind], quality)
