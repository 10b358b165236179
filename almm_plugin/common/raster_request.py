"""A raster file together with what a QGIS layer adds to it."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import NamedTuple


class BandNodata(NamedTuple):
    """Which stored values of one band are no data."""

    ranges: tuple[tuple[float, float], ...] = ()  # both ends included; an open end is infinite
    use_own: bool = True  # whether the value that the file declares counts too


@dataclass(frozen=True)
class RasterRequest:
    """It serves wherever a path does, and `Raster` honours the rest."""

    path: str
    open_options: tuple[str, ...] = ()  # GDAL's, as "KEY=VALUE"
    nodata: tuple[BandNodata, ...] = ()  # from the first band on; later bands stay as the file has them
    crs: str = ""  # WKT, in place of the file's

    @classmethod
    def of(cls, given: str | os.PathLike[str]) -> RasterRequest:
        return given if isinstance(given, RasterRequest) else cls(os.fspath(given))

    def __fspath__(self) -> str:
        return self.path

    def __str__(self) -> str:
        return self.path
