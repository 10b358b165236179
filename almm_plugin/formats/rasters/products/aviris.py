"""AVIRIS-3 and AVIRIS-NG in netCDF. Their ENVI files are ordinary rasters."""

from __future__ import annotations

from .container import numbers
from .delivery import Delivery
from .georeference import crs_of_text, map_grid, swath_grid
from .product import Product
from .spectral_bands import spectral_bands

_CUBES = ("/reflectance/reflectance", "/radiance/radiance")


def identify(delivery: Delivery) -> str | None:
    return delivery.path if delivery.container and delivery.container.first(*_CUBES) else None


def describe(delivery: Delivery, path: str) -> Product:
    container = delivery.open_container(path)
    name = container.first(*_CUBES) or ""
    folder = name.rpartition("/")[0]
    mapping = container.first("/transverse_mercator", "/projection")
    items = container.attributes(mapping) if mapping else {}
    transform = numbers(items.get("GeoTransform")).tolist()
    x, y = container.values("/easting"), container.values("/northing")
    is_rotated = len(transform) == 6 and bool(transform[2] or transform[4])
    # The coordinates tell the order of the rows, and GeoTransform does not: GDAL itself writes them bottom up.
    rises = not is_rotated and y is not None and len(y) > 1 and bool(y[-1] > y[0])
    cube = container.layer(name, "byx", flipped=rises and not (len(transform) == 6 and transform[5] > 0))
    if len(transform) != 6 and x is not None and y is not None and min(len(x), len(y)) > 1:
        across, down = (x[-1] - x[0]) / (len(x) - 1), abs(y[-1] - y[0]) / (len(y) - 1)
        transform = [x[0] - across / 2, across, 0, y.max() + down / 2, 0, -down]
    grid = map_grid(cube.shape, transform, crs_of_text(items.get("spatial_ref") or items.get("crs_wkt")))
    if folder == "/radiance" and y is not None and len(y) != cube.shape[0]:  # a swath; the grid is its lookup table's
        cube, grid = container.layer(name, "byx"), swath_grid(container, cube.shape, "/lat", "/lon")
    lists = container.values(f"{folder}/wavelength"), container.values(f"{folder}/fwhm")
    bands = spectral_bands(
        container, cube, *lists, gain=cube.gain, offset=cube.offset, is_radiance=folder == "/radiance"
    )
    return Product("AVIRIS", [cube], bands, grid)
