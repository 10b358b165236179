"""Planet's Tanager: HDF-EOS5, on a map ("ortho") or as a swath ("basic")."""

from __future__ import annotations

import re

from ..grid import Grid
from .container import Container, number, numbers
from .delivery import Delivery
from .georeference import crs_of, map_grid, swath_grid, utm_code
from .product import Flag, Product, is_zero
from .spectral_bands import spectral_bands

_ORTHO, _BASIC = "/HDFEOS/GRIDS/HYP", "/HDFEOS/SWATHS/HYP"
_CUBES = [
    f"{folder}/Data Fields/{name}" for name in ("surface_reflectance", "toa_radiance") for folder in (_ORTHO, _BASIC)
]
_FLAGS = {"beta_cloud_mask": True, "beta_cirrus_mask": True, "nodata_pixels": False}  # whether it is of clouds


def identify(delivery: Delivery) -> str | None:
    return delivery.path if delivery.container and delivery.container.first(*_CUBES) else None


def describe(delivery: Delivery, path: str) -> Product:
    container = delivery.open_container(path)
    name = container.first(*_CUBES) or ""
    cube, folder = container.layer(name, "byx"), name.rpartition("/")[0]
    lists = (numbers(cube.attributes.get(key)) for key in ("wavelengths", "fwhm", "good_wavelengths"))
    is_radiance = name.endswith("radiance")
    bands = spectral_bands(container, cube, *lists, gain=cube.gain, offset=cube.offset, is_radiance=is_radiance)
    flags = [
        Flag(key, layer, is_zero, is_cloud=is_cloud)
        for key, is_cloud in _FLAGS.items()
        if container.has(f"{folder}/{key}") and (layer := container.layer(f"{folder}/{key}")).shape == cube.shape
    ]
    places = f"{_BASIC}/Geolocation Fields"
    if name.startswith(_ORTHO):
        grid = _map_grid(container, cube.shape)
    else:
        grid = swath_grid(container, cube.shape, f"{places}/Latitude", f"{places}/Longitude")
    return Product("Tanager", [cube], bands, grid, flags)


def _map_grid(container: Container, shape: tuple[int, int]) -> Grid:
    text = "".join(container.texts("/HDFEOS INFORMATION/StructMetadata.0"))
    items = {key: numbers(value.strip("() \r")) for key, value in re.findall(r"(\w{1,40})=(.*)", text)}
    corners = [*items.get("UpperLeftPointMtrs", ()), *items.get("LowerRightMtrs", ())]  # outer edges
    if len(corners) != 4:
        return Grid(shape)
    left, top, right, bottom = corners
    zone = number(items.get("ZoneCode"))
    code = number(container.attributes(_ORTHO).get("epsg_code"), utm_code(abs(zone), zone < 0))
    return map_grid(shape, (left, (right - left) / shape[1], 0, top, 0, (bottom - top) / shape[0]), crs_of(code))
