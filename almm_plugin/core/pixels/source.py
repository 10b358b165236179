"""Where pixels come from. Files and arrays look alike from here on, so both give the same results."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...common.arrays import Array
from ...common.windows import Tiling, Window

WINDOW_BYTES = 2**24
_LARGEST_BLOCK_BYTES = 2**27  # a file's block is read in one piece up to this size, or it would be decoded repeatedly


class PixelSource(Protocol):
    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def block(self) -> tuple[int, int]:
        """The rows and columns that are cheapest to read together."""

    @property
    def pixel_bytes(self) -> int: ...

    def read(self, window: Window) -> Array:
        """The stored numbers, (all bands, pixels)."""

    def read_mask(self, window: Window) -> Array | None:
        """Which pixels to keep, or None for all."""


def tile(source: PixelSource, extra_bytes: int = 0) -> Tiling:
    """Windows that follow the source's layout, for work that takes `extra_bytes` more per pixel."""
    pixel_bytes = source.pixel_bytes + extra_bytes
    block_pixels = min(source.block[0], source.shape[0]) * min(source.block[1], source.shape[1])
    pixels = max(1, min(WINDOW_BYTES // pixel_bytes, 2**17))
    if source.block[0] > 1:
        pixels = max(pixels, min(block_pixels, _LARGEST_BLOCK_BYTES // pixel_bytes))
    return Tiling.following(source.shape, source.block, pixels)


@dataclass(frozen=True)
class ArraySource:
    """A NumPy or Dask array (bands, rows, columns), or the part of one that starts at `origin`."""

    values: Any
    mask: Any
    shape: tuple[int, int]
    origin: tuple[int, int] = (0, 0)

    @property
    def block(self) -> tuple[int, int]:
        return self.values.chunksize[1:] if hasattr(self.values, "chunksize") else (1, self.shape[1])

    @property
    def pixel_bytes(self) -> int:
        """Nothing is copied from an array in memory, so its windows may be larger."""
        return len(self.values) * (2 if type(self.values) is np.ndarray else self.values.dtype.itemsize)

    def read(self, window: Window) -> Array:
        part = self.values[(slice(None), *self._slices(window))]
        part = part.compute() if hasattr(part, "compute") else part
        if np.ma.isMaskedArray(part):
            part = np.ma.filled(part.astype(np.result_type(part.dtype, np.float32)), np.nan)
        return np.asarray(part).reshape(len(part), window.size)

    def read_mask(self, window: Window) -> Array | None:
        return None if self.mask is None else np.nan_to_num(np.asarray(self.mask[self._slices(window)])).ravel() != 0

    def _slices(self, window: Window) -> tuple[slice, slice]:
        return window.within(Window(*self.origin, 0, 0)).slices
