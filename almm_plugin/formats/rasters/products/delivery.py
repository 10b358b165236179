"""The file that stands for a product, through which a provider opens whatever else belongs to it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.raster_request import RasterRequest
from ....common.translation import tr
from ..file_layer import name_of, size_of
from ..opening import data_file
from ..raster import Raster
from .container import Container, is_container
from .product import Flag


class Delivery:
    def __init__(self, path: str, request: RasterRequest, subdataset: str = "") -> None:
        self.path, self.name = path, name_of(path)
        self.subdataset = subdataset  # GDAL's name for the part that the user picked, if any
        self.opened: list[Raster | Container] = []
        self.metadata_files: list[str] = []
        self.warnings: list[str] = []
        self._request = request

    @cached_property
    def container(self) -> Container | None:
        """The file itself, if it is netCDF or HDF5."""
        return self.open_container(self.path) if is_container(self.path) else None

    def open_container(self, path: str) -> Container:
        container = Container(path)
        self.opened.append(container)
        return container

    def raster(self, path: str) -> Raster:
        if size_of(path) == 0:
            raise AlmmError(tr("{file} is empty (0 bytes). Download the product again.", file=path))
        is_picked = not self.subdataset and data_file(self._request.path) == path
        raster = Raster(replace(self._request, path=path) if is_picked else path)
        self.opened.append(raster)
        return raster

    def flag(
        self, path: str, image: Raster, keeps: Callable[[Array], Array], bands: tuple[int, ...] = (0,)
    ) -> list[Flag]:
        """The quality file at `path` as a flag, or none and a warning if it cannot serve for `image`."""
        try:
            layer = self.raster(path)
        except AlmmError as error:
            return self.without_flags(error)
        zoom = max(1, round(image.shape[1] / layer.shape[1]))
        grid = layer.grid
        if grid.transform:
            left, a, b, top, c, d = grid.transform
            grid = replace(grid, transform=(left, a / zoom, b / zoom, top, c / zoom, d / zoom))
        grid = replace(grid, shape=(grid.shape[0] * zoom, grid.shape[1] * zoom), crs="")
        if grid.matches(image.grid) and layer.n_bands > max(bands):
            return [Flag(name_of(path), layer, keeps, bands, zoom=zoom)]
        self.warnings.append(
            tr(
                "{file} does not fit the image in its grid or its bands, so it is not applied and clouds may remain. "
                "Cut it as the image was cut, or give it as MASK.",
                file=path,
            )
        )
        return []

    def without_flags(self, cause: AlmmError) -> list[Flag]:
        """A quality file that cannot be read does not cost the image."""
        self.warnings.append(tr("A quality file is not applied, so clouds may remain: {cause}", cause=cause))
        return []

    def close(self) -> None:
        for part in self.opened:
            part.close()


def not_surface_reflectance(path: str, kind: str, wanted: str) -> AlmmError:
    return AlmmError(
        tr(
            "{file} belongs to a {kind} product, which holds radiance or top-of-atmosphere values and not surface "
            "reflectance. Download the {wanted} product of the scene.",
            file=path,
            kind=kind,
            wanted=wanted,
        )
    )


def incomplete(path: str, missing: str) -> AlmmError:
    return AlmmError(
        tr("The product of {file} lacks {missing}. Download or unpack the whole product.", file=path, missing=missing)
    )
