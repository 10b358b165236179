"""Sentinel-2 Level-2A: a SAFE folder, or band files that were taken out of one."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....common.translation import tr
from ..file_layer import find_beside, folder_of, is_folder, join, name_of, names_in, size_of
from ..grid import Grid
from ..quality_flags import clear_by_scl
from ..xml_file import read_xml
from .band_files import SENTINEL_2_TILE
from .band_stack import Quality, band_files, middle_values, stack_bands
from .container import number
from .delivery import Delivery, not_surface_reflectance
from .georeference import crs_of, map_grid
from .product import Product
from .sentinel2_metadata import product_metadata

_IMAGE = re.compile(
    rf"(?:L2A_)?{SENTINEL_2_TILE}_(?P<layer>B\d\d|B8A|SCL|TCI|AOT|WVP|PVI)(?:_(?P<metres>[126]0)m)?\.(?:jp2|tiff?)",
    re.IGNORECASE,
)
_OTHER_MEMBER = re.compile(r"MTD_\w+\.xml|manifest\.safe|INSPIRE\.xml|MSK_\w+\.(?:jp2|gml)|\w+-ql\.jpg", re.IGNORECASE)
# B1 and B9 are measured at 60 m, for the atmosphere's sake.
_BANDS = {
    20: ("B2", "B3", "B4", "B5", "B6", "B7", "B8A", "B11", "B12"),
    10: ("B2", "B3", "B4", "B8"),
    60: ("B1", "B2", "B3", "B4", "B5", "B6", "B7", "B8A", "B9", "B11", "B12"),
}
_FOLDERS = re.compile(r"GRANULE|IMG_DATA|R[126]0m|L(?:2A|1C)_.*", re.IGNORECASE)
_PICTURES = ("TCI", "PVI")  # without the bands, they are ordinary rasters
_SCL_FILL = 0
_IMPOSSIBLY_DARK = -0.05


def identify(delivery: Delivery) -> str | None:
    """The product's metadata file or, without one, the tile and time."""
    image = _IMAGE.fullmatch(delivery.name)
    if not (image or _OTHER_MEMBER.fullmatch(delivery.name)):
        return None
    metadata = product_metadata(delivery.path, image["scene"] if image else "")
    key = metadata.path if metadata else image["scene"] if image else None
    is_picture = image and image["layer"].upper() in _PICTURES
    return None if key and is_picture and not band_files(_images(delivery, key)) else key


def describe(delivery: Delivery, key: str) -> Product:
    images = _images(delivery, key)
    if key.upper().endswith("L1C.XML") or (images and not any(found["metres"] for found in images.values())):
        raise not_surface_reflectance(delivery.path, "Sentinel-2 Level-1C", "Level-2A")
    files = band_files(images)
    asked = re.search(r":([126]0)m:", delivery.subdataset)
    # The pixel size with the most bands, but 60 m only if there is no other.
    counts = {
        size: sum(file.metres == size and file.band in _BANDS[size] for file in files.values()) for size in _BANDS
    }
    metres = int(asked[1]) if asked else max(counts, key=lambda size: min(counts[size], 0.5 if size == 60 else 99))
    classes = {int(found["metres"] or 0): path for path, found in images.items() if found["layer"].upper() == "SCL"}
    quality = Quality("SCL", classes.get(metres) or classes.get(20), clear_by_scl, _SCL_FILL)
    files = {path: file for path, file in files.items() if file.metres == metres}
    product = stack_bands(delivery, f"Sentinel-2 Level-2A ({metres} m)", files, _BANDS[metres], quality)
    delivery.warnings += _doubts_of_offset(product)
    return product if product.grid.is_placed else replace(product, grid=_tile_grid(next(iter(files)), product, metres))


def _images(delivery: Delivery, key: str) -> dict[str, re.Match[str]]:
    """The image files of one scene. They are looked for, since users delete some and convert others."""
    metadata = product_metadata(key) if key.lower().endswith(".xml") else None
    top = folder_of(key if metadata else delivery.path)
    paths = list(_files_below(folder_of(top) if re.fullmatch("R[126]0m", name_of(top)) else top))
    listed = metadata.image_files if metadata else ()
    if not paths:  # a web server that lists no folders
        paths = [path for file in listed if size_of(path := join(top, file + ".jp2"))]
    images = {path: found for path in paths if (found := _IMAGE.fullmatch(name_of(path)))}
    picked = _IMAGE.fullmatch(delivery.name)
    scenes = [found["scene"] for found in images.values() if not listed or any(found["scene"] in f for f in listed)]
    scene = picked["scene"] if picked else min(scenes, default="")
    return {path: found for path, found in images.items() if found["scene"] == scene}


def _files_below(folder: str, depth: int = 4) -> Iterator[str]:
    for name in names_in(folder):
        path = join(folder, name)
        if not (depth and _FOLDERS.fullmatch(name) and is_folder(path)):
            yield path
        else:
            yield from _files_below(path, depth - 1)


def _tile_grid(band_path: str, product: Product, metres: int) -> Grid:
    """From the granule's metadata, for band files without a georeference of their own."""
    path = find_beside("".join(band_path.rpartition("IMG_DATA")[:2]) or band_path, "MTD_TL.xml")
    tree = read_xml(path) if path else None
    for place in tree.all("Geoposition") if tree else []:
        if tree and place.attribute("resolution") == str(metres):
            left, top, across, down = map(place.number, ("ULX", "ULY", "XDIM", "YDIM"))
            crs = crs_of(number(tree.text("HORIZONTAL_CS_CODE").rpartition(":")[2]))
            return map_grid(product.shape, (left, across, 0, top, 0, down), crs)
    return product.grid


def _doubts_of_offset(product: Product) -> list[str]:
    gain, offset = product.bands.gain[0], product.bands.offset[0]
    if not product.bands.scale_is_declared and gain != 1:
        return [
            tr(
                "Without MTD_MSIL2A.xml it is unknown whether these bands have the offset of processing baseline "
                "04.00 and later, and none is applied. Put that file beside them, or set DATA_OFFSET to -0.1 if the "
                "product's name has N0400 or more."
            )
        ]
    if not offset:
        return []
    stored = middle_values(product.layers[0])
    if np.count_nonzero(stored * gain + offset < _IMPOSSIBLY_DARK) <= len(stored) / 10:
        return []
    return [
        tr(
            "With the product's offset, much of band {band} is far below zero. Some distributors have removed the "
            "offset already. If yours has, set DATA_OFFSET to 0.",
            band=product.bands.names[0],
        )
    ]
