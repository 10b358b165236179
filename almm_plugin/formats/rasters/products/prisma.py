"""PRISMA Level 2: a cube for each of two spectrometers, in HDF5, with wavelengths that descend."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....common.arrays import Array
from ....common.translation import tr
from ....common.windows import Window
from ..grid import Grid
from .container import Container, number, numbers
from .delivery import Delivery, not_surface_reflectance
from .georeference import crs_of, map_grid, swath_grid
from .product import Product
from .spectral_bands import spectral_bands

_SWATHS = "/HDFEOS/SWATHS"
_SPECTROMETERS = ("Vnir", "Swir")
_FULL_SCALE, _FILL, _METRES = 65535, -9999.0, 30.0


def identify(delivery: Delivery) -> str | None:
    return delivery.path if delivery.container and _swath(delivery.container) else None


def describe(delivery: Delivery, path: str) -> Product:
    container = delivery.open_container(path)
    swath, items = _swath(container), container.attributes()
    level = swath.split("_")[1]
    if level == "L1":
        raise not_surface_reflectance(path, "PRISMA Level-1", "L2D")
    cube = _Spectrometers(container, f"{_SWATHS}/{swath}/Data Fields")

    def joined(key: str, default: float) -> Array:
        """The attribute of both spectrometers, with one value for each slot of their cubes."""
        lists = [(numbers(items.get(key.format(name))), count) for name, count in zip(_SPECTROMETERS, cube.slots)]
        return np.concatenate([np.resize(own if len(own) in (1, count) else default, count) for own, count in lists])

    centres = joined("List_Cw_{}", np.nan)
    cube.pick(np.array([slot for slot in np.argsort(centres, kind="stable") if centres[slot] != 0], int))
    low, high = joined("L2Scale{}Min", np.nan)[cube.order], joined("L2Scale{}Max", np.nan)[cube.order]
    bands = spectral_bands(
        *(container, cube, centres[cube.order]),
        widths=joined("List_Fwhm_{}", np.nan)[cube.order],
        good=joined("List_Cw_{}_Flags", 1)[cube.order],
        gain=(high - low) / _FULL_SCALE,
        offset=low,
        is_radiance=level == "L2B",
    )
    grid = _map_grid(items, cube.shape) if level == "L2D" else Grid(cube.shape)
    if not grid.is_placed:
        places = f"{_SWATHS}/{swath}/Geolocation Fields"
        grid = swath_grid(container, cube.shape, f"{places}/Latitude", f"{places}/Longitude")
    return Product(f"PRISMA {level}", [cube], bands, grid)


class _Spectrometers:
    """Both cubes as one layer. It gives floats, since every 16-bit number is a value and none is left for fill."""

    def __init__(self, container: Container, folder: str) -> None:
        self._cubes = [container.layer(f"{folder}/{name.upper()}_Cube", "ybx") for name in _SPECTROMETERS]
        errors = (f"{folder}/{name.upper()}_PIXEL_L2_ERR_MATRIX" for name in _SPECTROMETERS)
        self._errors = [container.layer(name, "ybx") if container.has(name) else None for name in errors]
        self.shape, self.block, self.dtype = self._cubes[0].shape, self._cubes[0].block, np.dtype(np.float32)
        self.slots = [cube.n_bands for cube in self._cubes]
        for layer, count in zip([*self._cubes, *self._errors], 2 * self.slots):
            if layer and (layer.shape, layer.n_bands) != (self.shape, count):
                raise container.damaged(tr("its cubes differ in size"))
        self.pick(np.arange(sum(self.slots)))

    def pick(self, order: Array) -> None:
        self.order, self.n_bands, self.nodata = order, len(order), np.full(len(order), _FILL)

    def read(self, window: Window) -> Array:
        parts = []
        for cube, errors in zip(self._cubes, self._errors):
            stored = cube.read(window)
            values = stored.astype(np.float32)
            values[:, ~stored.any(axis=0)] = _FILL  # one spectrometer sees a little beyond the other
            if errors:
                values[errors.read(window) != 0] = _FILL  # invalid, negative or saturated
            parts.append(values)
        return np.concatenate(parts)[self.order]


def _swath(container: Container) -> str:
    return next((name for name in container.groups(_SWATHS) if name.startswith("PRS_L") and name.endswith("_HCO")), "")


def _map_grid(items: Mapping[str, Any], shape: tuple[int, int]) -> Grid:
    """The corners that it states are the centres of pixels."""
    left, top = (number(items.get(f"Product_ULcorner_{axis}")) for axis in ("easting", "northing"))
    transform = left - _METRES / 2, _METRES, 0, top + _METRES / 2, 0, -_METRES
    return map_grid(shape, transform, crs_of(number(items.get("Epsg_Code"))))
