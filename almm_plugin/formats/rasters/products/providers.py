"""Finds the product that a path belongs to, be it the product's folder, its archive or any of its files."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ....common.errors import AlmmError
from ....common.raster_request import RasterRequest
from ....common.translation import listed, tr
from ...gdal_calls import checked, gdal, gdal_attempt
from ..cube import Cube
from ..file_layer import folder_of, inside, is_folder, is_virtual, join, name_of, names_in, size_of
from . import aviris, dlr, emit, hls, hyperion, landsat, neon, pace, prisma, sentinel2, tanager, wyvern
from .band_files import recognise_band_file
from .delivery import Delivery
from .product import Product


class Provider(NamedTuple):
    identify: Callable[[Delivery], str | None]  # a key that all files of one product share; None for other files
    describe: Callable[[Delivery, str], Product]  # given that key


_PROVIDERS = [
    Provider(module.identify, module.describe)
    for module in (landsat, sentinel2, hls, dlr, wyvern, hyperion, emit, prisma, neon, tanager, aviris, pace)
]
# How GDAL, and so QGIS, names one part of a product.
_SUBDATASET = re.compile(
    r'(?:NETCDF|HDF5):(?:"([^"]+)"|(.{2}[^:]*))(?::.*)?|SENTINEL2_L\w+:(.+):\w+:EPSG_\d+', re.IGNORECASE
)
_ENDINGS = re.compile(r"(?:\.(?:safe|zip|tar|gz|tgz))+$", re.IGNORECASE)
_DEPTH, _MOST_FOLDERS = 6, 50  # the bands of Sentinel-2 lie five folders deep in its ZIP


class _Found(NamedTuple):
    provider: Provider
    key: str
    path: str

    @property
    def place(self) -> str:
        """The same for all files of one product. A scene's name in another folder may be another cut of it."""
        folder = re.sub(r"[/\\]R[126]0m$", "", folder_of(self.path))
        return self.key if folder_of(self.key) else join(folder, self.key.upper())

    @property
    def name(self) -> str:
        return name_of(self.key.rpartition("MTD_MSIL")[0][:-1] or self.key)


def open_product(given: str | os.PathLike[str], mask_clouds: bool = True) -> Product | None:
    """None for a file that belongs to no product, and may be an ordinary raster."""
    request = RasterRequest.of(given)
    path, found = _find(request.path)
    if found is None:
        return None
    delivery = Delivery(found.path, request, request.path if _SUBDATASET.fullmatch(request.path) else "")
    with ExitStack() as on_failure:
        on_failure.callback(delivery.close)
        product = found.provider.describe(delivery, found.key)
        on_failure.pop_all()
    if not mask_clouds:
        product.flags = [flag for flag in product.flags if not flag.is_cloud]
    files = [file for one in delivery.opened for file in (one.files if isinstance(one, Cube) else [Path(one.path)])]
    return replace(
        product,
        grid=replace(product.grid, crs=request.crs or product.grid.crs),
        warnings=[*product.bands.notes, *delivery.warnings, *_general_warnings(product)],
        bands=replace(product.bands, notes=()),
        path=path if size_of(path) else found.path,
        files=[*map(Path, (path, found.path, *delivery.metadata_files)), *files],
        opened=delivery.opened,
    )


def identify_product(given: str) -> tuple[str, str] | None:
    """What is the same for all files of a product, and its name, without opening it."""
    found = _find(given)[1]
    return None if found is None else (found.place, found.name)


def _find(given: str) -> tuple[str, _Found | None]:
    part = _SUBDATASET.fullmatch(given)
    path = next(filter(None, part.groups())) if part else given
    path = path.rstrip("/") if is_virtual(path) else os.path.abspath(path)
    found = _only_product_in(path) if is_folder(path) or inside(path) else _product_of(path)
    # A user's stack may have kept the name of its first band.
    is_stack = found is not None and found.path == path and recognise_band_file(path) and _band_count(path) > 1
    return path, None if is_stack else found


def _product_of(path: str) -> _Found | None:
    if size_of(path) is None:
        return None
    with closing(Delivery(path, RasterRequest(path))) as delivery:
        try:
            for provider in _PROVIDERS:
                if key := provider.identify(delivery):
                    return _Found(provider, key, path)
        except AlmmError:
            if not (delivery.container and _band_count(path)):  # other formats are built on HDF5 too
                raise
    return None


def _band_count(path: str) -> int:
    """As an ordinary raster; 0 if it is none."""
    with gdal_attempt():
        return int(checked(gdal.OpenEx(path, gdal.OF_RASTER)).RasterCount)
    return 0


def _only_product_in(place: str) -> _Found | None:
    """The product nearest to the top of a folder or an archive."""
    folders, errors = [inside(place) or place], list[AlmmError]()
    for _ in range(_DEPTH):
        paths = [join(folder, name) for folder in folders for name in names_in(folder) if name != "__MACOSX"]
        if products := {found.place: found for found in reversed(list(_products_of(paths, errors)))}:
            if len(products) == 1:
                return products.popitem()[1]
            names = sorted(found.name for found in products.values())
            raise AlmmError(
                tr(
                    "{folder} holds {count} products ({names}). Choose one of them, or any of its files.",
                    folder=place,
                    count=len(names),
                    names=listed(names, 4),
                )
            )
        folders = _folders_among(paths)[:_MOST_FOLDERS]
    if _band_count(place):  # a few raster formats are folders or archives
        return None
    if errors:
        raise errors[0]
    if inside(place) and not names_in(inside(place) or ""):
        raise AlmmError(tr("The archive {file} is empty, damaged or cut off. Download it again.", file=place))
    raise AlmmError(
        tr(
            "{folder} holds no product that ALMM knows. Choose the image in it, or keep the names that a product's "
            "files were delivered with.",
            folder=place,
        )
    )


def _folders_among(paths: list[str]) -> list[str]:
    """Folders and archives, but no archive that has been unpacked beside itself."""
    folders = list(filter(is_folder, paths))
    unpacked = {_ENDINGS.sub("", folder) for folder in folders if names_in(folder)}
    return folders + [inner for path in paths if (inner := inside(path)) and _ENDINGS.sub("", path) not in unpacked]


def _products_of(paths: list[str], errors: list[AlmmError]) -> Iterator[_Found]:
    for path in paths:
        try:
            if found := _product_of(path):
                yield found
        except AlmmError as error:  # another file in the folder may be the product
            errors.append(error)


def _general_warnings(product: Product) -> Iterator[str]:
    if product.bands.is_radiance:
        yield tr(
            "This product holds radiance, not surface reflectance, so a library of reflectance does not fit it. Take "
            "the endmembers from the image, or download the reflectance product."
        )
    if product.grid.control_points:
        yield tr(
            "This product is a swath. The results keep its rows and columns and are placed by control points, so "
            "masks and features on a map meet it only roughly."
        )
    elif not (product.grid.transform and product.grid.crs):
        yield tr("The product does not say where it lies, so the results have no full georeference.")
