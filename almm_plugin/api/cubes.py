"""Takes arrays in for the array API, and gathers its maps, at once or lazily for Dask."""

from __future__ import annotations

import numbers
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.arrays import Array, as_floats
from ..common.errors import AlmmError, require
from ..common.parameters import MASK_KIND
from ..common.progress import Progress
from ..common.translation import tr
from ..common.windows import Window
from ..core.pixels.blocks import Block, BlockSolver
from ..core.pixels.encoding import Encoding
from ..core.pixels.source import ArraySource
from ..core.unmixing.classic.sam import AngleClassifier
from ..formats.rasters.wavelength_text import BandList, names_in
from ..workflows.running.streaming import stream
from ..workflows.steps.images.mask_kinds import kept_by, recognise_kind
from ..workflows.steps.images.scene import Image
from ..workflows.steps.options import SceneOptions
from .labels import Labels, band_names_of, is_labelled, laid_out_as, leading, wavelengths_of

_SURVEYED = 2**16  # values of a mask that tell its kind


class Cube:
    """An array (bands, rows, columns), (bands, pixels) or (bands,): NumPy's, Dask's, or either inside xarray's."""

    def __init__(self, values: Any, options: SceneOptions, wavelengths: Any, progress: Progress) -> None:
        given = leading(values)
        values, self.labels = _bare(given, "cube"), Labels(given)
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
        mask = None
        if options.mask is not None:
            mask = _kept(laid_out_as(options.mask, given, progress), self.shape, options.use(MASK_KIND), progress)
            mask = mask.reshape(rows, columns)
        names = (
            BandList(None, names=found).checked("wavelengths", len(values)).names
            if (found := names_in(wavelengths))
            else ()
        )
        if wavelengths is None:
            wavelengths = wavelengths_of(given)
        else:
            wavelengths = None if names else as_floats(wavelengths, "wavelengths", (len(values),))
        self._source = ArraySource(values.reshape(len(values), rows, columns), mask, (rows, columns))
        encoding = replace(Encoding.plain(len(values)), nodata=np.full(len(values), _fill_value(given)))
        self.image = Image(
            tr("the cube"),
            self._source,
            encoding,
            values.dtype,
            wavelengths,
            band_names=names or band_names_of(given),
            names_are_given=bool(names),
            from_file=False,
        )
        self.is_lazy = hasattr(values, "chunksize")

    def gather(
        self, function: BlockSolver | AngleClassifier, names: Sequence[str], threads: int, progress: Progress
    ) -> dict[str, Any]:
        """Each map as (bands, *shape)."""
        if self.is_lazy:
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


def _kept(given: Any, shape: tuple[int, ...], kind: str, progress: Progress) -> Any:
    mask = _bare(given, "mask")
    mask = as_floats(mask, "mask") if mask.dtype == object else mask
    if mask.dtype.kind not in "biuf":
        raise AlmmError(tr("The mask has the type {type}. Give numbers, or True and False.", type=mask.dtype))
    if mask.shape != shape:
        raise AlmmError(tr("The mask has the shape {own}. Give one of {other}.", own=mask.shape, other=shape))
    if kind == "automatic" and mask.dtype.kind != "b":
        step = slice(None, None, max(1, round((mask.size / _SURVEYED) ** (1 / max(1, mask.ndim)))))
        name = str(given.name or "") if is_labelled(given) else ""
        kind = recognise_kind(name, as_floats(mask[(step,) * mask.ndim], "mask"), tr("The mask"), progress)
    return kept_by(kind, mask)


def _bare(values: Any, argument: str) -> Any:
    if isinstance(values, (str, os.PathLike)):
        raise AlmmError(
            tr(
                "The {name} is given as the path {file}. Give an array, or use the function for files, such as "
                "unmix_raster.",
                name=argument,
                file=values,
            )
        )
    values = values.data if is_labelled(values) else values
    if hasattr(values, "chunksize") and np.isnan(values.shape).any():
        raise AlmmError(
            tr("The {name} has chunks of unknown size. Call its compute_chunk_sizes() first.", name=argument)
        )
    if hasattr(values, "chunksize") or isinstance(values, np.ndarray):
        return values if hasattr(values, "chunksize") or np.ma.isMaskedArray(values) else np.asarray(values)
    return as_floats(values, argument)


def _fill_value(values: Any) -> float:
    """That of a DataArray which was opened without masking, as its own type holds it."""
    fill = values.attrs.get("_FillValue") if is_labelled(values) else None
    if not isinstance(fill, numbers.Real):
        return np.nan
    return float(np.array(fill).astype(values.dtype) if values.dtype.kind == "f" else fill)
