"""Tells which of a project's rasters are images, and which show an abundance map."""

from __future__ import annotations

import os
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from ...common.errors import AlmmError
from ...common.windows import Window
from ...formats.model_file import model_file
from ...formats.rasters.products.band_files import recognise_band_file
from ...formats.rasters.raster import Raster
from ...formats.rasters.view_files import behind_blend
from .images import stamp_of

_ANY_SUM = ("CLSU", "SUnSAL", "UCLS", "calibrated")  # the methods whose fractions need not sum to one
_ROWS_TRIED = 9


class Role(NamedTuple):
    is_image: bool = False
    result: str = ""  # the abundance map that it is or draws
    stamp: tuple[object, ...] = ()  # of that map


class Survey:
    """It opens a file again only after that has changed."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[object, Role]] = {}

    def role_of(self, path: str, n_bands: int) -> Role:
        path = behind_blend(path)
        if not os.path.isfile(path):  # on a server or inside another file, where no result is written
            return Role(n_bands > 1)
        stamp = stamp_of([path])
        if path not in self._known or self._known[path][0] != stamp:
            self._known[path] = stamp, _find_role(path, n_bands)
        return self._known[path][1]._replace(stamp=stamp)


def _find_role(path: str, n_bands: int) -> Role:
    if model_file(path).is_file():
        return Role(result=path)
    with suppress(AlmmError), closing(Raster(path)) as raster:
        if raster.bands.is_result:
            return Role(result=path if _holds_fractions(raster) else "")
        if raster.items.get("ALMM_METHOD", "simulation") != "simulation":  # a reconstruction
            return Role()
    return Role(n_bands > 1 or bool(recognise_band_file(path)))


def _holds_fractions(raster: Raster) -> bool:
    """A map of standard errors has the same bands and metadata."""
    if raster.n_bands < 2 or raster.items["ALMM_METHOD"] in _ANY_SUM:
        return raster.n_bands > 1
    for row in np.linspace(0, raster.shape[0] - 1, _ROWS_TRIED).astype(int).tolist():
        sums = raster.read_physical(Window(row, 0, 1, raster.shape[1])).sum(axis=0)
        if np.isfinite(sums).any():
            return bool(np.nanmax(np.abs(sums - 1)) < 0.01)
    return False
