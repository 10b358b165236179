"""Grids from what products state: a code, a corner, or the latitude and longitude of each pixel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....common.windows import Window
from ...gdal_calls import gdal_attempt, osr
from ..grid import Grid
from .container import Container

WGS_84 = 4326
_POINTS_A_SIDE = 12


def crs_of_text(wkt: object) -> str:
    """`wkt` if GDAL understands it, or else ""."""
    with gdal_attempt():
        if isinstance(wkt, str) and not osr.SpatialReference().ImportFromWkt(wkt):
            return wkt
    return ""


def crs_of(code: float) -> str:
    """The WKT of an EPSG code, or "" if it is none."""
    with gdal_attempt():
        reference = osr.SpatialReference()
        if 0 < code < 2**31 and not reference.ImportFromEPSG(int(code)):
            return str(reference.ExportToWkt())
    return ""


def utm_code(zone: float, is_south: bool) -> float:
    return (32700 if is_south else 32600) + zone if 1 <= zone <= 60 else np.nan


def map_grid(shape: tuple[int, int], transform: Sequence[float], crs: str) -> Grid:
    """A grid without a place if `transform` is not whole."""
    if len(transform) != 6 or not np.isfinite(transform).all():
        return Grid(shape)
    left, a, b, top, c, d = map(float, transform)
    return Grid(shape, (left, a, b, top, c, d), crs) if a * d != b * c else Grid(shape)


def swath_grid(container: Container, shape: tuple[int, int], latitude: str, longitude: str) -> Grid:
    """The swath's own rows and columns, tied to the ground by a net of control points."""
    if not (container.has(latitude) and container.has(longitude)):
        return Grid(shape)
    layers = container.layer(longitude), container.layer(latitude)
    if {layer.shape for layer in layers} != {shape}:
        return Grid(shape)
    rows, columns = (np.unique(np.linspace(0, length - 1, _POINTS_A_SIDE).round().astype(int)) for length in shape)
    x, y = (
        np.ravel([layer.read(Window(row, 0, 1, shape[1]))[0, columns] for row in rows]) * layer.gain + layer.offset
        for layer in layers
    )
    known = (np.abs(y) <= 90) & (np.abs(x) <= 360) & ((x != 0) | (y != 0))
    if known.sum() < 3:
        return Grid(shape)
    x = np.where(np.ptp(x[known]) > 180, x % 360, x)  # across the date line
    across, down = (part.ravel() + 0.5 for part in np.meshgrid(columns, rows))
    points = np.column_stack([x, y, 0 * x, across, down])[known]
    return Grid(shape, None, crs_of(WGS_84), tuple(map(tuple, points.tolist())))
