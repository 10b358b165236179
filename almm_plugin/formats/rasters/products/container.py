"""The arrays and attributes of a netCDF or HDF5 file, as they are stored: unflipped and unscaled."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.translation import tr
from ....common.windows import Window
from ...gdal_calls import HDF5_LOCK, checked, gdal, gdal_attempt, gdal_call
from ...limits import MAX_BANDS
from ..file_layer import is_virtual, read_bytes, size_of
from ..nodata_ranges import as_stored

_EXTENSIONS = (".nc", ".nc4", ".h5", ".he5", ".hdf5")
_SIGNATURE = b"\x89HDF"


def is_container(path: str) -> bool:
    if not size_of(path):
        return False
    return path.lower().endswith(_EXTENSIONS) or (not is_virtual(path) and read_bytes(path, 4) == _SIGNATURE)


class Container:
    """Names are full ones, such as `/location/glt_x`. Any thread may use it, and it reopens after pickling."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._handles: dict[str, Any] = {}  # arrays keep their cache of chunks while they stay open

    def groups(self, name: str = "/") -> list[str]:
        with self._access():
            group = self._group(name)
            names, group = list(group.GetGroupNames() or []) if group else [], None
        return names

    def has(self, name: str) -> bool:
        with self._access():
            return self._array(name) is not None

    def first(self, *names: str) -> str | None:
        return next(filter(self.has, names), None)

    def attributes(self, name: str = "/") -> dict[str, Any]:
        """Of an array or a group; none if it does not exist."""
        with self._access():
            return _attributes(self._array(name) or self._group(name))

    def values(self, name: str) -> Array | None:
        """A short list of numbers."""
        with self._access():
            if self._array(name) is None or self._array(name).GetTotalElementsCount() > 100 * MAX_BANDS:
                return None
            return np.array(checked(self._array(name).ReadAsArray()), np.float64).ravel()

    def texts(self, name: str) -> list[str]:
        with self._access():
            if self._array(name) is None:
                return []
            # Older GDAL hands Python no array of strings, but it does describe one.
            found = gdal.MultiDimInfo(self._handles[""], detailed=True, array=name, limit=1000)
            values = (json.loads(found) if isinstance(found, str) else found or {}).get("values", [])
        return [str(value) for value in np.ravel(values)]

    def layer(self, name: str, axes: str = "yx", flipped: bool = False) -> ArrayLayer:
        """`axes` has `b`, `y` and `x` in their stored order. `flipped` reads the last row first."""
        with self._access():
            if self._array(name) is not None and self._array(name).GetDimensionCount() == len(axes):
                return ArrayLayer(self, name, axes, flipped, self._array(name))
        raise self.damaged(tr("it has no array {name} of {count} axes", name=name, count=len(axes)))

    def read(self, name: str, start: list[int], count: list[int]) -> Array:
        with self._access():
            return checked(self._array(name).ReadAsArray(array_start_idx=start, count=count))

    def damaged(self, cause: str) -> AlmmError:
        return AlmmError(f"{self._problem()} ({cause}). {self._remedy()}")

    def close(self) -> None:
        with HDF5_LOCK:
            while self._handles:
                self._handles.popitem()  # the file last

    __del__ = close

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self.path, "_handles": {}}

    def _problem(self) -> str:
        return tr("{file} cannot be read", file=self.path)

    def _remedy(self) -> str:
        return tr("It may be cut off or altered. Download the product again.")

    @contextmanager
    def _access(self) -> Iterator[None]:
        with HDF5_LOCK:
            if not self._handles:
                self._open()
            with gdal_call(self._problem(), self._remedy()):
                yield

    def _open(self) -> None:
        # GDAL's netCDF driver reads from an archive or a server on few systems, and its HDF5 driver on all.
        name = "HDF5:" + self.path if is_virtual(self.path) else self.path
        try:
            with gdal_call(self._problem(), self._remedy()):
                self._handles[""] = checked(gdal.OpenEx(name, gdal.OF_MULTIDIM_RASTER | gdal.OF_VERBOSE_ERROR))
        except AlmmError:
            if not self._handles:  # newer GDAL opens a file whose HDF-EOS text it cannot parse, and reports an error
                raise

    def _group(self, name: str) -> Any:
        group = self._handles[""].GetRootGroup()
        for part in filter(None, name.split("/")):
            if part not in (group.GetGroupNames() or []):
                return None
            group = checked(group.OpenGroup(part))
        return group

    def _array(self, name: str) -> Any:
        if name not in self._handles:
            folder, _, own = name.rpartition("/")
            group, self._handles[name] = self._group(folder), None
            if group and own:  # by name: the list of a group's arrays leaves out those of one character
                with gdal_attempt():
                    self._handles[name] = group.OpenMDArray(own)
        return self._handles[name]


class ArrayLayer:
    """An array of two or three axes as bands of an image."""

    def __init__(self, container: Container, name: str, axes: str, flipped: bool, array: Any) -> None:
        self._container, self._name, self._axes, self._flipped = container, name, axes, flipped
        sizes = dict(zip(axes, (int(dimension.GetSize()) for dimension in array.GetDimensions())))
        chunks = dict(zip(axes, array.GetBlockSize()))
        self.shape, self.n_bands = (sizes["y"], sizes["x"]), sizes.get("b", 1)
        if not 0 < self.n_bands <= MAX_BANDS or not min(self.shape):
            raise container.damaged(tr("its array {name} is empty or has too many bands", name=name))
        self.block = (int(chunks["y"]) or 1, int(chunks["x"]) or sizes["x"])
        self.dtype: np.dtype[Any] = container.read(name, [0] * len(axes), [1] * len(axes)).dtype
        self.attributes = items = _attributes(array)
        # The netCDF driver turns these three attributes into properties, and the HDF5 driver may not.
        self.gain = number(array.GetScale(), items.get("scale_factor"), 1.0)
        self.offset = number(array.GetOffset(), items.get("add_offset"), 0.0)
        fill = number(items.get("_FillValue"), array.GetNoDataValueAsDouble(), np.nan)
        self.nodata = as_stored(np.full(self.n_bands, fill), self.dtype)

    def read(self, window: Window) -> Array:
        top = self.shape[0] - window.top - window.height if self._flipped else window.top
        spans = {"b": (0, self.n_bands), "y": (top, window.height), "x": (window.left, window.width)}
        start, count = ([int(spans[axis][end]) for axis in self._axes] for end in (0, 1))
        stored = self._container.read(self._name, start, count)
        stored = stored.transpose([self._axes.index(axis) for axis in "byx" if axis in self._axes])
        return (stored[..., ::-1, :] if self._flipped else stored).reshape(self.n_bands, window.size)


def numbers(value: object) -> Array:
    """An attribute as a list of numbers, which is empty if it is missing or holds other text."""
    try:
        items: Any = value.replace(",", " ").split() if isinstance(value, str) else [] if value is None else value
        return np.array(items, np.float64).ravel()
    except (TypeError, ValueError):
        return np.zeros(0)


def number(*choices: object) -> float:
    """The first of `choices` that holds a number, or NaN."""
    return next((float(found[0]) for found in map(numbers, choices) if len(found)), np.nan)


def _attributes(holder: Any) -> dict[str, Any]:
    found = {}
    for attribute in (holder.GetAttributes() if holder else None) or []:
        with gdal_attempt():  # HDF5's references to dimensions have no value in Python
            found[attribute.GetName()] = attribute.Read()
    return found
