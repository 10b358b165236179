"""Landsat 4 to 9, Collection 2 Level-2: a GeoTIFF for each band, QA_PIXEL, and an MTL file that may be missing."""

from __future__ import annotations

import re

from ..file_layer import find_beside
from ..quality_flags import clear_by_qa_pixel
from .band_files import LANDSAT_SCENE
from .band_stack import Quality, band_files, stack_bands
from .delivery import Delivery, not_surface_reflectance
from .product import Product

_MEMBER = re.compile(
    LANDSAT_SCENE
    + r"_(?:(?:(?:SR_|ST_)?B\d\d?(?:_VCID_\d)?|(?:SR_)?QA_[A-Z]+|SR_ATMOS_OPACITY|SR_CLOUD_QA|[SV][AZ]A"
    + r"|ST_(?:QA|[TUD]RAD|ATRAN|EMIS|EMSD|CDIST))\.TIFF?"
    + r"|MTL\.(?:txt|xml|json)|ANG\.txt|(?:S[RT]_)?stac\.json|thumb_[a-z]+\.jpeg)",
    re.IGNORECASE,
)
_QA_FILL = 1


def identify(delivery: Delivery) -> str | None:
    found = _MEMBER.fullmatch(delivery.name)
    return found["scene"] if found else None


def describe(delivery: Delivery, scene: str) -> Product:
    satellite = int(scene[3])
    if scene[5:7].upper() == "L1":
        raise not_surface_reflectance(delivery.path, "Landsat Level-1", "Collection 2 Level-2")

    def find(layer: str) -> str | None:
        return find_beside(delivery.path, f"{scene}_{layer}.TIF", f"{scene}_{layer}.TIFF")

    bands = [f"B{number}" for number in range(1, 8) if number != 6 or satellite >= 8]  # B6 was thermal before
    files = band_files(find(f"SR_{band}") for band in bands)
    quality = Quality("QA_PIXEL", find("QA_PIXEL"), clear_by_qa_pixel, _QA_FILL)
    return stack_bands(delivery, f"Landsat {satellite} Collection 2 Level-2", files, bands, quality)
