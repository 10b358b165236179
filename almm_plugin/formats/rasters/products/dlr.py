"""EnMAP and DESIS, which DLR delivers alike: one image, its XML or header, and quality files."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ....common.errors import AlmmError
from ....common.translation import tr
from ..file_layer import find_beside
from ..opening import data_file
from .delivery import Delivery, incomplete, not_surface_reflectance
from .product import Product, is_none_of, is_zero

_MEMBER = re.compile(
    r"(.+)-(?:SPECTRAL_IMAGE(?:_VNIR|_SWIR)?|METADATA|HISTORY|QL_[A-Z_]+?(?:-2)?)(?:_COG)?"
    r"\.(?:tiff?|bsq|bil|bip|jp2|hdr|xml)",
    re.IGNORECASE,
)
_ENMAP_CLOUDS = ("CLOUD", "CLOUDSHADOW", "CIRRUS", "HAZE")
_ENMAP_BACKGROUND = 3  # among its classes
_DESIS_CLOUDS = (0, 3, 4, 5, 6)  # from 0: shadow, then haze and cloud, each over land and over water


def identify(delivery: Delivery) -> str | None:
    found = _MEMBER.fullmatch(delivery.name)
    if found and (re.search("ENMAP|DESIS|SPECTRAL_IMAGE", found[0], re.IGNORECASE) or _image(delivery.path, found[1])):
        return found[1]
    return None


def describe(delivery: Delivery, stem: str) -> Product:
    find = partial(_find, delivery.path, stem)
    mission = "DESIS" if "DESIS" in stem.upper() else "EnMAP"
    level = next(iter(re.findall("L1B|L1C|L2A", stem.upper())), "L2A")
    is_image = re.search(r"SPECTRAL_IMAGE.*\.(?!xml)\w+$", delivery.name, re.IGNORECASE)
    path = _picked_image(delivery.path) if is_image else None
    path = path or _image(delivery.path, stem)
    if path is None and level != "L2A":
        raise not_surface_reflectance(delivery.path, f"{mission} {level}", "L2A")
    if path is None:
        raise incomplete(delivery.path, f"{stem}-SPECTRAL_IMAGE")
    image = delivery.raster(path)
    if image.bands.wavelengths is None:
        delivery.warnings.append(
            tr("{file} is missing or does not fit the image, which so has no wavelengths.", file=f"{stem}-METADATA.XML")
        )
    flags = []
    if found := find("QL_QUALITY-2"):
        flags += delivery.flag(found, image, is_zero, _DESIS_CLOUDS)
    for kind in _ENMAP_CLOUDS:
        if found := find(f"QL_QUALITY_{kind}"):
            flags += delivery.flag(found, image, is_zero)
    if found := find("QL_QUALITY_CLASSES"):
        classes = delivery.flag(found, image, partial(is_none_of, unwanted=[_ENMAP_BACKGROUND]))
        flags += [replace(flag, is_cloud=False) for flag in classes]
    flags = [replace(flag, name=flag.name[len(stem) + 1 :].rpartition(".")[0]) for flag in flags]
    bands = replace(image.bands, nodata=image.nodata, is_radiance=level != "L2A")
    return Product(f"{mission} {level}", [image], bands, image.grid, flags)


def _picked_image(path: str) -> str | None:
    """The file itself or, for a header, its data file."""
    with suppress(AlmmError):
        return data_file(path)
    return None


def _image(beside: str, stem: str) -> str | None:
    return _find(beside, stem, "SPECTRAL_IMAGE", ("TIF", "TIFF", "BSQ", "BIL", "BIP", "JP2"))


def _find(beside: str, stem: str, part: str, extensions: tuple[str, ...] = ("TIF", "TIFF")) -> str | None:
    return find_beside(beside, *(f"{stem}-{part}{kind}.{ending}" for ending in extensions for kind in ("", "_COG")))
