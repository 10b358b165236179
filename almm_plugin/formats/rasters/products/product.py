"""A provider's product as one cube: its layers of bands, its quality flags, and its place on the map."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ....common.arrays import Array
from ....common.windows import Tiling, Window
from ..band_metadata import BandMetadata
from ..cube import Cube
from ..grid import Grid
from ..nodata_ranges import as_stored

_SURVEY_PIXELS = 2**20
_LOOKUP_BLOCK = 128  # cells a side: a square of the map needs the least of a swath that lies at an angle
_LOOKUP_ROWS = 16  # of the swath, read at once


class Layer(Protocol):
    """Bands of one file or array. A `Raster` is one."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def n_bands(self) -> int: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    @property
    def block(self) -> tuple[int, int]: ...

    @property
    def nodata(self) -> Array: ...

    def read(self, window: Window) -> Array: ...


@dataclass(frozen=True)
class Flag:
    """A quality layer. A pixel is kept if `keeps` holds for its value in each of `bands`."""

    name: str
    layer: Layer
    keeps: Callable[[Array], Array]  # a module's function or a `partial` of one, so that it pickles
    bands: tuple[int, ...] = (0,)
    is_cloud: bool = True  # otherwise it marks pixels without data, and always applies
    outside: int | None = None  # its value beyond the scene's edge
    zoom: int = 1  # the image's pixels along one of its own

    def read(self, window: Window) -> Array:
        zoom = self.zoom
        if zoom == 1:
            return self.layer.read(window)[list(self.bands)]
        rows, columns = (np.arange(part.start, part.stop) // zoom for part in window.slices)
        box = Window(int(rows[0]), int(columns[0]), int(rows[-1] - rows[0]) + 1, int(columns[-1] - columns[0]) + 1)
        places = (rows[:, None] - box.top) * box.width + columns - box.left
        return self.layer.read(box)[list(self.bands)][:, places.ravel()]


@dataclass(frozen=True)
class Lookup:
    """For each cell of a map, the row and the column of a swath's pixel, from 1. Cells without one hold 0 or less."""

    rows: Layer
    columns: Layer

    def fill(self, out: Array, window: Window, read: Callable[[Window], Array], swath: Layer) -> Array:
        """Put into `out` (bands, cells) what `read` gives for the pixels of `swath` that `window` shows."""
        rows, columns, cells = self._places(window, swath.shape)
        strips = rows[cells] // max(_LOOKUP_ROWS, min(swath.block[0], 2 * _LOOKUP_BLOCK))
        order = np.argsort(strips, kind="stable")
        for some in np.split(cells[order], np.flatnonzero(np.diff(strips[order])) + 1) if len(cells) else []:
            top, left = int(rows[some].min()), int(columns[some].min())
            box = Window(top, left, int(rows[some].max()) - top + 1, int(columns[some].max()) - left + 1)
            out.T[some] = read(box).T[(rows[some] - top) * box.width + columns[some] - left]
        return out

    def pick(self, kept: Array, window: Window) -> Array:
        """Which cells of `window` show a pixel that is `kept` in the swath."""
        (rows, columns, cells), found = self._places(window, kept.shape), np.zeros(window.size, bool)
        found[cells] = kept[rows[cells], columns[cells]]
        return found

    def _places(self, window: Window, shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
        rows, columns = (np.nan_to_num(part.read(window)[0]).astype(np.int64) - 1 for part in (self.rows, self.columns))
        return rows, columns, np.flatnonzero((rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1]))


@dataclass(eq=False)
class Product(Cube):
    """A provider gives the fields up to `warnings`. `bands.nodata` is the product's fill value."""

    title: str
    layers: Sequence[Layer]  # their bands in order, all of one shape
    bands: BandMetadata
    grid: Grid
    flags: Sequence[Flag] = ()  # in the layers' geometry
    lookup: Lookup | None = None  # if `grid` is not the layers' own
    saturated: int | None = None  # a stored value that is no measurement
    warnings: Sequence[str] = ()
    path: str = ""
    files: list[Path] = field(default_factory=list)
    opened: Sequence[Any] = ()  # the rasters and containers behind the layers and flags

    def __post_init__(self) -> None:
        self.categories = []
        self._kept: Array | None = None
        self.dtype = np.result_type(*(layer.dtype for layer in self.layers))
        declared = as_stored(self.bands.nodata, self.dtype)
        spare = -9999.0 if self.dtype.kind == "f" else np.iinfo(self.dtype).min or np.iinfo(self.dtype).max
        self.nodata = np.where(np.isnan(declared), spare, declared)
        self.block = (_LOOKUP_BLOCK, _LOOKUP_BLOCK) if self.lookup else self.layers[0].block
        self.is_packed = not self.lookup and getattr(self.layers[0], "is_packed", False)

    def read(self, window: Window) -> Array:
        if self.lookup is None:
            return self._read_layers(window)
        out = np.empty((self.n_bands, window.size), self.dtype, order="F")
        out[:] = self.nodata[:, None]
        return self.lookup.fill(out, window, self._read_layers, self.layers[0])

    def read_validity(self, window: Window) -> Array | None:
        if not self.flags:
            return None
        if self.lookup is None:
            return self._read_flags(window)[0]
        if self._kept is None:  # the map's windows cut across the flags' chunks, and would decode each many times
            kept = np.empty(self.layers[0].shape, bool)
            for part in self._survey_windows():
                kept[part.slices] = self._read_flags(part).reshape(part.shape)
            self._kept = kept
        return self.lookup.pick(self._kept, window)

    def _survey_windows(self) -> Iterator[Window]:
        """Windows in which to pass over the flags."""
        return iter(Tiling.following(self.layers[0].shape, self.flags[0].layer.block, _SURVEY_PIXELS))

    def cloud_share(self, check: Callable[[], None]) -> float:
        """Of the scene's pixels, the share that its cloud flags leave out. `check` may raise to stop it."""
        clouded = total = 0
        for window in self._survey_windows():
            check()
            inside, clear = np.ones((2, window.size), bool)
            for flag in self.flags:
                values = flag.read(window)
                kept = clear if flag.is_cloud else inside
                kept &= flag.keeps(values).all(axis=0)
                if flag.outside is not None:
                    inside &= values[0] != flag.outside
            clouded, total = clouded + int(np.sum(inside & ~clear)), total + int(np.sum(inside))
        return clouded / max(total, 1)

    def other_fills(self, layer: Layer, nodata: Array) -> list[float]:
        """What `layer` stores for no measurement, besides the `nodata` of its bands in the product."""
        own = np.unique(layer.nodata[(layer.nodata != nodata) & ~np.isnan(layer.nodata)]).tolist()
        return sorted({value for value in (*own, self.saturated) if value is not None and not np.isnan(value)})

    def parts(self) -> Iterator[tuple[Layer, slice]]:
        """Each layer, and its place among the bands."""
        start = 0
        for layer in self.layers:
            yield layer, slice(start, start + layer.n_bands)
            start += layer.n_bands

    def check_whole(self) -> None:
        for part in self.opened:
            if isinstance(part, Cube):
                part.check_whole()

    def close(self) -> None:
        for part in self.opened:
            part.close()

    def _read_layers(self, window: Window) -> Array:
        if len(self.layers) == 1:
            return self._read_layer(self.layers[0], self.nodata, window)
        stored = np.empty((self.n_bands, window.size), self.dtype)
        for layer, place in self.parts():
            stored[place] = self._read_layer(layer, self.nodata[place], window)
        return stored

    def _read_layer(self, layer: Layer, nodata: Array, window: Window) -> Array:
        stored = layer.read(window).astype(self.dtype, copy=False)
        for value in self.other_fills(layer, nodata):
            if (missing := stored == value).any():
                stored = np.where(missing, nodata[:, None].astype(self.dtype), stored)
        if isinstance(layer, Cube) and (keep := layer.read_validity(window)) is not None:
            stored = np.where(keep, stored, nodata[:, None].astype(self.dtype))
        return stored

    def _read_flags(self, window: Window) -> Array:
        return np.all([flag.keeps(flag.read(window)).all(axis=0) for flag in self.flags], axis=0)[None]


def is_zero(values: Array) -> Array:
    return values == 0


def is_none_of(values: Array, unwanted: Sequence[int]) -> Array:
    return ~np.isin(values, unwanted)
