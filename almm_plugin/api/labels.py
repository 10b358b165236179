"""Reads the names and coordinates of xarray's DataArrays, and puts them on results. xarray is never imported."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.progress import Progress
from ..common.translation import tr
from ..formats.units import to_nanometres

CLASS = "class"
_WAVELENGTHS = ("wavelength", "wavelengths", "wl")
_BANDS = ("band", "bands", *_WAVELENGTHS)


def is_labelled(values: Any) -> bool:
    return hasattr(values, "dims") and hasattr(values, "coords") and hasattr(values, "data")


def leading(values: Any, names: Sequence[str] = _BANDS) -> Any:
    """With the dimension that has one of `names` first. Anything but a DataArray comes back as it is."""
    if not is_labelled(values):
        return values
    named = [dimension for dimension in values.dims if str(dimension).casefold() in names]
    return values.transpose(*named[:1], ...)


def laid_out_as(values: Any, model: Any, progress: Progress) -> Any:
    """With the pixels in the order of `model`, whose bands or classes come first, if both are DataArrays."""
    if not (is_labelled(values) and is_labelled(model)):
        return values
    shared = [dimension for dimension in model.dims[1:] if dimension in values.dims]
    values = values.transpose(..., *shared)
    for name in (name for name in shared if name in values.coords and name in model.coords):
        own, wanted = values[name].values, model[name].values
        if len(own) != len(wanted) or _coincide(own, wanted):
            continue
        order = np.argsort(own, kind="stable")[np.argsort(np.argsort(wanted, kind="stable"))]
        if _coincide(own[order], wanted):
            values = values.isel({name: order})
        else:
            progress.warn(
                tr(
                    "Two of the DataArrays differ in their coordinate {name}, and are paired by position. If they are "
                    "on different grids, bring them to one first.",
                    name=name,
                )
            )
    return values


def _coincide(own: Array, other: Array) -> bool:
    """To a hundredth of a pixel."""
    if own.dtype.kind not in "iuf" or other.dtype.kind not in "iuf" or len(own) < 2:
        return bool(np.array_equal(own, other))
    own, other = own.astype(float), other.astype(float)
    return bool(np.abs(own - other).max() <= np.ptp(other) / len(other) / 100)


def wavelengths_of(values: Any) -> Array | None:
    """In nm, from a coordinate along the first dimension."""
    for name, coordinate in values.coords.items() if is_labelled(values) else ():
        along_bands = coordinate.dims == values.dims[:1] and coordinate.dtype.kind in "iuf"
        if along_bands and str(name).casefold() in _WAVELENGTHS:
            numbers = np.asarray(coordinate.values, dtype=np.float64)
            if not (np.diff(numbers) == 1).all() or numbers[0] > 1:  # 0, 1, 2 only count the bands
                return to_nanometres(numbers, coordinate.attrs.get("units"))
    return None


def band_names_of(values: Any) -> tuple[str, ...]:
    """From the first dimension's own coordinate, if that is text."""
    if (
        is_labelled(values)
        and values.dims
        and values.dims[0] in values.coords
        and values[values.dims[0]].dtype.kind in "UO"
    ):
        return tuple(map(str, values[values.dims[0]].values))
    return ()


def classes_of(values: Any) -> list[str] | None:
    if is_labelled(values) and CLASS in values.coords:
        return [str(name) for name in np.ravel(values.coords[CLASS].values)]
    return None


class Labels:
    """Gives results the coordinates of `cube`, whose bands come first. Without a DataArray they stay as they are."""

    def __init__(self, cube: Any) -> None:
        self._cube = cube if is_labelled(cube) else None
        dimensions: Sequence[Any] = cube.dims if is_labelled(cube) and cube.dims else [None]
        self.band, self.pixel_dimensions = dimensions[0], dimensions[1:]

    def on_map(self, name: str, values: Any, first: Any = None, entries: Sequence[Any] | None = None) -> Any:
        """`first` names the dimension before the rows and columns, if there is one, and `entries` its coordinate."""
        own = {} if entries is None else {first: list(entries)}
        return self._attach(name, values, [*([] if first is None else [first]), *self.pixel_dimensions], own)

    def on_spectra(self, values: Array, classes: Sequence[str]) -> Any:
        return self._attach("endmembers", values, [self.band, CLASS], {CLASS: list(classes)})

    def _attach(self, name: str, values: Any, dimensions: Sequence[Any], own: dict[Any, Any]) -> Any:
        cube = self._cube
        if cube is None:
            return values
        kept = {key: value for key, value in cube.coords.items() if set(value.dims) <= set(dimensions)}
        labelled = type(cube)(values, coords={**kept, **own}, dims=dimensions, name=name)
        # rioxarray finds the CRS through this name.
        if mapping := cube.encoding.get("grid_mapping") or cube.attrs.get("grid_mapping"):
            labelled.encoding["grid_mapping"] = mapping
        return labelled
