"""A multispectral product that comes as one file for each band."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.translation import listed, tr
from ....common.windows import Window
from ..band_metadata import BandMetadata
from ..raster import Raster
from .band_files import BandFile, recognise_band_file
from .delivery import Delivery, incomplete
from .product import Flag, Layer, Product

_PROBED_SIDE = 512
_BRIGHTEST_FRACTION = 1.0  # a band's median; whole numbers as delivered are 1 or more


@dataclass(frozen=True)
class Quality:
    """A product's file of cloud flags."""

    name: str
    path: str | None
    keeps: Callable[[Array], Array]
    outside: int  # its value beyond the scene's edge


def band_files(paths: Iterable[str | None]) -> dict[str, BandFile]:
    return {path: found for path in paths if path and (found := recognise_band_file(path))}


def stack_bands(
    delivery: Delivery, title: str, files: Mapping[str, BandFile], expected: Iterable[str], quality: Quality
) -> Product:
    """Of `files`, the first for each of the `expected` bands."""
    paths = {band: next((path for path, file in files.items() if file.band == band), "") for band in expected}
    if not any(paths.values()):
        raise incomplete(delivery.path, tr("its image files"))
    if missing := [band for band, path in paths.items() if not path]:
        delivery.warnings.append(
            tr("The product lacks the files of {bands}, and is read without.", bands=listed(missing))
        )
    chosen = [files[path] for path in paths.values() if path]
    rasters = [delivery.raster(path) for path in paths.values() if path]
    for raster in rasters:
        if raster.n_bands != 1 or not replace(raster.grid, crs="").matches(rasters[0].grid):
            raise AlmmError(
                tr(
                    "{file} is not one band on the grid of {first}. Download the product again, or cut all its files "
                    "alike.",
                    file=raster.path,
                    first=rasters[0].path,
                )
            )
    chosen = [_as_saved(file, raster) for file, raster in zip(chosen, rasters)]
    if any(raster.dtype.kind == "f" and file.gain != 1 for file, raster in zip(chosen, rasters)):
        delivery.warnings.append(
            tr(
                "The band files hold decimal numbers, unlike those that are delivered. If they are reflectance "
                "already, set DATA_SCALE to 1 and DATA_OFFSET to 0."
            )
        )
    bands = BandMetadata(
        names=tuple(file.band for file in chosen),
        wavelengths=np.array([file.response.centre for file in chosen], float),
        widths=np.array([file.response.width for file in chosen], float),
        good=np.ones(len(chosen), bool),
        gain=np.array([file.gain or 1.0 for file in chosen]),
        offset=np.array([file.offset or 0.0 for file in chosen]),
        nodata=np.array([file.fill for file in chosen], float),
        sensor=chosen[0].sensor,
        scale_is_declared=all(file.offset is not None for file in chosen),
    )
    flags: list[Flag] = delivery.flag(quality.path, rasters[0], quality.keeps) if quality.path else []
    delivery.metadata_files += filter(None, [chosen[0].metadata])
    flags = [replace(flag, name=quality.name, outside=quality.outside) for flag in flags]
    return Product(title, rasters, bands, rasters[0].grid, flags, saturated=chosen[0].saturated)


def middle_values(layer: Layer) -> Array:
    """The positive numbers in the middle of a band. Fill is zero, negative or declared."""
    rows, columns = layer.shape
    stored = layer.read(Window(rows // 2, columns // 2, 1, 1).grown(_PROBED_SIDE // 2, layer.shape))[0]
    return stored[(stored > 0) & (stored != layer.nodata[0])]


def _as_saved(file: BandFile, raster: Raster) -> BandFile:
    """Users convert band files to reflectance and keep their names. The product's scale must not be applied again."""
    gain, offset = float(raster.bands.gain[0]), float(raster.bands.offset[0])
    if raster.dtype.kind == "f":
        stored = middle_values(raster)
        if len(stored) and np.median(stored) < _BRIGHTEST_FRACTION:
            return replace(file, gain=1.0, offset=None)  # whether the offset was removed too is left to be seen
    if offset or not (gain == 1 or np.isclose(gain, file.gain or 1, atol=0)):
        return replace(file, gain=gain, offset=offset)
    return file
