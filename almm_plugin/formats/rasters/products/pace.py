"""PACE OCI Level 2: a swath in netCDF, of surface reflectance or of the ocean's remote-sensing reflectance."""

from __future__ import annotations

from functools import partial

import numpy as np

from ....common.arrays import Array
from ....common.translation import tr
from .container import numbers
from .delivery import Delivery
from .georeference import swath_grid
from .product import Flag, Product
from .spectral_bands import spectral_bands

_DATA = "/geophysical_data"
_CUBES = (f"{_DATA}/rhos", f"{_DATA}/Rrs")
# The last is usually longer: it lists all bands of the instrument.
_WAVELENGTHS = ("/sensor_band_parameters/wavelength_3d", f"{_DATA}/wavelength", "/sensor_band_parameters/wavelength")
_CLOUD_FLAG, _USUAL_CLOUD_BIT = "CLDICE", 1 << 9


def identify(delivery: Delivery) -> str | None:
    return delivery.path if delivery.container and delivery.container.first(*_CUBES) else None


def describe(delivery: Delivery, path: str) -> Product:
    container = delivery.open_container(path)
    name = container.first(*_CUBES) or ""
    cube = container.layer(name, "yxb")
    lists = (found for found in map(container.values, _WAVELENGTHS) if found is not None)
    wavelengths = next((found for found in lists if len(found) == cube.n_bands), None)
    bands = spectral_bands(container, cube, wavelengths, gain=cube.gain, offset=cube.offset, fill=-32767)
    if name.endswith("Rrs"):
        delivery.warnings.append(
            tr(
                "This product holds remote-sensing reflectance (Rrs, per steradian), which is about a third of the "
                "water's reflectance. Use a library of Rrs with it."
            )
        )
    flags = []
    if container.has(f"{_DATA}/l2_flags") and (layer := container.layer(f"{_DATA}/l2_flags")).shape == cube.shape:
        meanings = str(layer.attributes.get("flag_meanings", "")).split()
        masks = dict(zip(meanings, numbers(layer.attributes.get("flag_masks"))))
        usual = 1 << meanings.index(_CLOUD_FLAG) % 32 if _CLOUD_FLAG in meanings else _USUAL_CLOUD_BIT
        flags.append(Flag(_CLOUD_FLAG, layer, partial(_lacks, bit=int(masks.get(_CLOUD_FLAG, usual)))))
    grid = swath_grid(container, cube.shape, "/navigation_data/latitude", "/navigation_data/longitude")
    return Product("PACE OCI Level-2", [cube], bands, grid, flags)


def _lacks(flags: Array, bit: int) -> Array:
    return flags.astype(np.int64) & bit == 0
