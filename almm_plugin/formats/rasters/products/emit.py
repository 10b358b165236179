"""EMIT: a swath in netCDF, put on the map through its geometry lookup table, with the mask file beside it."""

from __future__ import annotations

import re

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.translation import tr
from ....common.windows import Window
from ..file_layer import find_beside, folder_of, name_of, names_in
from .container import ArrayLayer, Container, numbers
from .delivery import Delivery
from .georeference import WGS_84, crs_of, crs_of_text, map_grid, swath_grid
from .product import Flag, Lookup, Product
from .spectral_bands import spectral_bands

_NAME = re.compile(r"(.*EMIT_L2A_)(?:RFLUNCERT|RFL|MASK)(_\d{3}(?=_))?(.*)", re.IGNORECASE)
_GAP_VALUE = -0.01  # fills the deep water bands
_BANDS = "/sensor_band_parameters"
_CUBES = ("/reflectance", "/radiance")
# The flag for water stays out, and so does the aggregate flag, which includes it.
_CLOUD_LAYER = re.compile(r"(cloud|cirrus|spacecraft).*flag", re.IGNORECASE)
_CLOUD_LAYERS_UNNAMED = (0, 1, 3, 4)


def identify(delivery: Delivery) -> str | None:
    """The file with the cube, where there is one."""
    container = delivery.container
    if container is None or not {"sensor_band_parameters", "location"} & set(container.groups()):
        return None
    if container.first(*_CUBES):
        return delivery.path
    if container.first("/mask", "/reflectance_uncertainty"):
        return _companion(delivery.path, "RFL") or delivery.path
    return None


def describe(delivery: Delivery, path: str) -> Product:
    container = delivery.open_container(path)
    name = container.first(*_CUBES)
    if name is None:
        raise AlmmError(
            tr(
                "{file} holds the masks or uncertainties of an EMIT granule, and no reflectance. Put the granule's "
                "EMIT_L2A_RFL file beside it, or choose that file.",
                file=path,
            )
        )
    cube, is_radiance = container.layer(name, "yxb"), name == "/radiance"
    lists = (container.values(f"{_BANDS}/{key}") for key in ("wavelengths", "fwhm", "good_wavelengths"))
    bands = spectral_bands(container, cube, *lists, gain=cube.gain, offset=cube.offset, is_radiance=is_radiance)
    middle = cube.read(Window(cube.shape[0] // 2, 0, 1, cube.shape[1]))
    if (measured := (middle != bands.nodata[:, None]).any(axis=0)).any():  # early granules list no bad bands
        bands.good[np.isclose(middle[:, measured], _GAP_VALUE).all(axis=1)] = False
    mask_path = _companion(path, "MASK")
    flags = _cloud_flags(delivery, delivery.open_container(mask_path), cube) if mask_path else []
    title = "EMIT L1B" if is_radiance else "EMIT L2A"
    if not container.has("/location/glt_x"):
        return Product(title, [cube], bands, swath_grid(container, cube.shape, "/location/lat", "/location/lon"), flags)
    lookup, items = (
        Lookup(container.layer("/location/glt_y"), container.layer("/location/glt_x")),
        container.attributes(),
    )
    if lookup.rows.shape != lookup.columns.shape:
        raise container.damaged(tr("the two halves of its lookup table differ in size"))
    crs = crs_of_text(items.get("spatial_ref")) or crs_of(WGS_84)
    grid = map_grid(lookup.rows.shape, numbers(items.get("geotransform")).tolist(), crs)
    return Product(title, [cube], bands, grid, flags, lookup)


def _companion(path: str, kind: str) -> str | None:
    """The granule's file of `kind`, in the same version or else in the latest."""
    own = _NAME.fullmatch(name_of(path))
    if own is None:
        return None
    pattern = re.compile(rf"{re.escape(own[1])}{kind}(_\d{{3}})?{re.escape(own[3])}", re.IGNORECASE)
    others = sorted(filter(pattern.fullmatch, names_in(folder_of(path))), reverse=True)
    return find_beside(path, f"{own[1]}{kind}{own[2] or ''}{own[3]}", *others)


def _cloud_flags(delivery: Delivery, masks: Container, cube: ArrayLayer) -> list[Flag]:
    try:
        layer, names = masks.layer("/mask", "yxb"), masks.texts(f"{_BANDS}/mask_bands")
    except AlmmError as error:
        return delivery.without_flags(error)
    picks = tuple(index for index, name in enumerate(names) if _CLOUD_LAYER.search(name)) or _CLOUD_LAYERS_UNNAMED
    if layer.shape == cube.shape and layer.n_bands > max(picks):
        return [Flag(name_of(masks.path), layer, _is_unset, picks)]
    delivery.warnings.append(
        tr("{file} does not fit the cube, so it is not applied and clouds may remain.", file=masks.path)
    )
    return []


def _is_unset(values: Array) -> Array:
    return ~(values > 0)  # the fill value is no flag
