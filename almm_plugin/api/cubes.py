"""Takes arrays in for the array API, and gathers its maps, at once or lazily for Dask."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import AlmmError, require
from ..common.library import Library
from ..common.progress import Progress
from ..common.translation import tr
from ..common.windows import Window
from ..core.pixels.blocks import Block, BlockSolver
from ..core.pixels.encoding import Encoding
from ..core.pixels.source import ArraySource
from ..core.unmixing.classic.sam import AngleClassifier
from ..workflows.running.streaming import stream
from ..workflows.steps.images.scene import Image


class Cube:
    """An array (bands, rows, columns), (bands, pixels) or (bands,): NumPy's, Dask's, or either inside xarray's."""

    def __init__(self, values: Any, mask: Any = None, wavelengths: Any = None) -> None:
        values = _bare(values)
        if not 1 <= values.ndim <= 3 or not values.size or values.dtype.kind not in "iuf":
            raise AlmmError(
                tr(
                    "The cube has the shape {shape} and the type {type}. Give real numbers as (bands, rows, columns) "
                    "or (bands, pixels).",
                    shape=values.shape,
                    type=values.dtype,
                )
            )
        self.shape = values.shape[1:]
        rows, columns = (1, 1, *self.shape)[-2:]
        if mask is not None:
            mask = _bare(mask)
            if mask.shape != self.shape:
                raise AlmmError(
                    tr("The mask has the shape {own}. Give one of {other}.", own=mask.shape, other=self.shape)
                )
            mask = mask.reshape(rows, columns)
        wavelengths = None if wavelengths is None else as_wavelengths(wavelengths, len(values))
        self._source = ArraySource(values.reshape(len(values), rows, columns), mask, (rows, columns))
        self.image = Image(tr("the cube"), self._source, Encoding.plain(len(values)), wavelengths, from_file=False)

    def gather(
        self, function: BlockSolver | AngleClassifier, names: Sequence[str], threads: int, progress: Progress
    ) -> dict[str, Any]:
        """Each map as (bands, *shape)."""
        if hasattr(self._source.values, "chunks"):
            maps = self._lazily(function, names)
        else:
            maps = {name: np.empty((function.band_count(name), *self._source.shape)) for name in names}

            def consume(block: Block) -> None:
                for name, values in maps.items():
                    values[(slice(None), *block.window.slices)] = block.maps[name]

            stream(function, threads, consume, progress)
        return {name: values.reshape(len(values), *self.shape) for name, values in maps.items()}

    def _lazily(self, function: BlockSolver | AngleClassifier, names: Sequence[str]) -> dict[str, Any]:
        """One task per chunk, which gets that chunk and its halo."""
        dask, arrays, source = require("dask"), require("dask.array"), self._source
        task = dask.delayed(_ChunkTask(replace(function, source=replace(source, values=None, mask=None))), pure=False)
        heights, widths = source.values.chunks[1:]
        grids: dict[str, list[list[Any]]] = {name: [] for name in names}
        for top, height in zip(np.cumsum([0, *heights]).tolist(), heights):
            for grid in grids.values():
                grid.append([])
            for left, width in zip(np.cumsum([0, *widths]).tolist(), widths):
                window = Window(top, left, height, width)
                outer = window.grown(function.halo, source.shape, function.alignment)
                mask = None if source.mask is None else source.mask[outer.slices]
                maps = task(source.values[(slice(None), *outer.slices)], mask, outer[:2], *window)
                for name, grid in grids.items():
                    grid[-1].append(
                        arrays.from_delayed(maps[name], (function.band_count(name), *window.shape), np.float64)
                    )
        return {name: arrays.block(grid) for name, grid in grids.items()}


class _ChunkTask:
    def __init__(self, function: Any) -> None:
        self._function = function

    def __call__(self, values: Array, mask: Array | None, origin: tuple[int, int], *window: int) -> dict[str, Array]:
        source = replace(self._function.source, values=values, mask=mask, origin=origin)
        return replace(self._function, source=source)(Window(*window)).maps


def _bare(values: Any) -> Any:
    values = values.data if hasattr(values, "dims") else values
    return values if hasattr(values, "chunksize") or np.ma.isMaskedArray(values) else np.asarray(values)


def as_floats(values: Any) -> Array:
    """With NaN where a masked array is masked."""
    return np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)


def as_wavelengths(values: Any, n_bands: int) -> Array:
    if np.shape(values) != (n_bands,):
        raise AlmmError(tr("Give one wavelength, in nm, for each of the {count} bands.", count=n_bands))
    return as_floats(values)


def as_library(spectra: Any, classes: Sequence[Any] | None, n_bands: int | None = None) -> Library:
    """`spectra` (bands, n), with an optional class for each."""
    if isinstance(spectra, Library):
        if classes is not None:
            raise AlmmError(tr("A library has classes of its own. Choose them with the class field as you read it."))
        return spectra
    values = as_floats(spectra)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.size or n_bands not in (None, len(values)):
        raise AlmmError(
            tr(
                "The spectra have the shape {shape}. Give them bands first, as ({bands}, spectra).",
                shape=values.shape,
                bands=n_bands or "bands",
            )
        )
    if classes is not None and len(classes) != values.shape[1]:
        raise AlmmError(tr("Give one class for each of the {count} spectra.", count=values.shape[1]))
    names = [f"endmember {number + 1}" for number in range(values.shape[1])]
    library = Library.from_array(values, names, None if classes is None else [str(name) for name in classes])
    return replace(library, source=tr("the library"))
