"""Wyvern's Dragonette: one GeoTIFF, a STAC item with its scale, and a data mask."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....common.arrays import Array
from ...json_text import parse_json
from ...limits import MAX_HEADER_BYTES
from ..file_layer import find_beside, read_text
from .container import number
from .delivery import Delivery, incomplete
from .product import Product, is_none_of

_MEMBER = re.compile(
    r"(wyvern_.+?)(?:_data_mask|_pixel_quality_mask|_preview|_thumbnail)?\.(?:tiff?|json|png)", re.IGNORECASE
)
_DELIVERED = re.compile(r"wyvern_dragonette-\d+_\d{8}T\d{6}_[0-9a-f]{8}(?:_l1b|_l2a)?", re.IGNORECASE)
_L2A_GAIN = 1e-4


def identify(delivery: Delivery) -> str | None:
    found = _MEMBER.fullmatch(delivery.name)
    # Users keep the start of the name for what they derive, which has no such files beside it.
    if found and (
        _DELIVERED.fullmatch(found[1]) or find_beside(delivery.path, f"{found[1]}.json", f"{found[1]}_data_mask.tiff")
    ):
        return found[1]
    return None


def describe(delivery: Delivery, stem: str) -> Product:
    path = find_beside(delivery.path, f"{stem}.tiff", f"{stem}.tif")
    if path is None:
        raise incomplete(delivery.path, f"{stem}.tiff")
    image, item = delivery.raster(path), find_beside(path, f"{stem}.json")
    delivery.metadata_files += filter(None, [item])
    stated = _raster_bands(parse_json(read_text(item, MAX_HEADER_BYTES), item) if item else None, image.n_bands)

    def of_bands(key: str, default: float) -> Array:
        return np.array([number(band.get(key), default) for band in stated])

    is_radiance = image.dtype.kind == "f" and "l2a" not in stem.lower()
    bands = replace(image.bands, nodata=np.where(np.isnan(image.nodata), of_bands("nodata", np.nan), image.nodata))
    if not bands.scale_is_declared:
        gain = of_bands("scale", 1.0 if image.dtype.kind == "f" else _L2A_GAIN)
        bands = replace(bands, gain=gain, offset=of_bands("offset", 0.0), scale_is_declared=True)
    mask = find_beside(path, f"{stem}_data_mask.tiff", f"{stem}_data_mask.tif")
    flags = delivery.flag(mask, image, partial(is_none_of, unwanted=[0])) if mask else []  # its first band: clear
    flags = [replace(flag, name="data_mask") for flag in flags]
    title = "Wyvern L1B" if is_radiance else "Wyvern L2A"
    return Product(title, [image], replace(bands, is_radiance=is_radiance), image.grid, flags)


def _raster_bands(item: Any, count: int) -> list[dict[str, Any]]:
    """The `raster:bands` of the asset that has the image's bands and is no mask."""
    assets = item.get("assets") if isinstance(item, dict) else None
    holders = [*assets.values(), item.get("properties")] if isinstance(assets, dict) else []
    for holder in holders:
        bands = holder.get("raster:bands") if isinstance(holder, dict) else None
        is_list = isinstance(bands, list) and len(bands) == count and all(isinstance(band, dict) for band in bands)
        if bands and is_list and "_mask." not in str(holder.get("href")):
            return list(bands)
    return [{}] * count
