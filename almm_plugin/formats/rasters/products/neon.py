"""NEON's airborne reflectance: a tile or a flight line in HDF5, under a group named after its site."""

from __future__ import annotations

import math
import re
from functools import partial

import numpy as np

from ..grid import Grid
from .container import Container, number, numbers
from .delivery import Delivery
from .georeference import crs_of, map_grid, utm_code
from .product import Flag, Product, is_none_of
from .spectral_bands import spectral_bands

_WATER_BANDS = {"Band_Window_1_Nanometers": (1340, 1445), "Band_Window_2_Nanometers": (1790, 1955)}
_CLOUD_MAPS = ("Haze_Cloud_Water_Map", "Haze_Water_Cloud_Map")
# ATCOR's cirrus and cloud. At 1 m its shadow is that of trees, and its haze is often bright ground, so both stay.
_CLOUD_CLASSES = (2, 3, 4, 8, 9, 10, 15, 16, 18, 19)


def identify(delivery: Delivery) -> str | None:
    return delivery.path if delivery.container and _folder(delivery.container) else None


def describe(delivery: Delivery, path: str) -> Product:
    container = delivery.open_container(path)
    folder = _folder(container)
    cube, items = container.layer(f"{folder}/Reflectance_Data", "yxb"), container.attributes(folder)
    bands = spectral_bands(
        container,
        cube,
        container.values(f"{folder}/Metadata/Spectral_Data/Wavelength"),
        container.values(f"{folder}/Metadata/Spectral_Data/FWHM"),
        gain=1 / (number(cube.attributes.get("Scale_Factor"), 10_000) or np.nan),
    )
    centres = np.asarray(bands.wavelengths)
    cube.nodata[:] = bands.nodata[:] = number(cube.attributes.get("Data_Ignore_Value"), -9999)
    for key, usual in _WATER_BANDS.items():
        low, high = stated if len(stated := numbers(items.get(key))) == 2 else usual
        bands.good[(centres >= low) & (centres <= high)] = False
    flags = []
    name = container.first(*(f"{folder}/Metadata/Ancillary_Imagery/{name}" for name in _CLOUD_MAPS))
    if name and (clouds := container.layer(name)).shape == cube.shape:
        keeps = partial(is_none_of, unwanted=_CLOUD_CLASSES)
        flags.append(Flag(name.rpartition("/")[2], clouds, keeps, outside=0))
    return Product("NEON", [cube], bands, _grid(container, f"{folder}/Metadata/Coordinate_System", cube.shape), flags)


def _folder(container: Container) -> str:
    folders = (f"/{site}/Reflectance" for site in container.groups())
    return next((folder for folder in folders if container.has(f"{folder}/Reflectance_Data")), "")


def _grid(container: Container, folder: str, shape: tuple[int, int]) -> Grid:
    """`Map_Info` is the list of an ENVI header: a pixel from 1, its place, the pixel size, and the UTM zone."""
    text = "".join(container.texts(f"{folder}/Map_Info")).strip("{} ")
    column, row, x, y, across, down, zone = map(number, (text.split(",") + [""] * 8)[1:8])
    angle = math.radians(number(*re.findall(r"rotation\s*=\s*(-?[0-9.]{1,20})", text), 0))
    a, b, c, d = across * math.cos(angle), down * math.sin(angle), across * math.sin(angle), -down * math.cos(angle)
    transform = x - a * (column - 1) - b * (row - 1), a, b, y - c * (column - 1) - d * (row - 1), c, d
    code = number(*container.texts(f"{folder}/EPSG Code"), utm_code(zone, "south" in text.lower()))
    return map_grid(shape, transform, crs_of(code))
