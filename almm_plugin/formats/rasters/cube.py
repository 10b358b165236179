"""What an open raster and an open product have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.windows import Window
from ..colours import class_colours
from .band_metadata import BandMetadata
from .grid import Grid


class Cube(ABC):
    """Bands on a grid, which any number of threads may read. It pickles as its description and reopens on demand."""

    path: str
    files: list[Path]  # all that it reads
    grid: Grid
    bands: BandMetadata
    dtype: np.dtype[Any]
    block: tuple[int, int]  # the rows and columns that are cheapest to read together
    nodata: Array  # each band's value as the stored type holds it, or NaN if there is none that it can hold
    categories: list[str]  # of a class map
    is_packed = False  # whether a block has to be decoded whole, as in a compressed file

    @property
    def shape(self) -> tuple[int, int]:
        return self.grid.shape

    @property
    def colours(self) -> tuple[str, ...]:
        """Of each band as a class."""
        return class_colours(self.bands.names)

    @property
    def n_bands(self) -> int:
        return len(self.bands.names)

    @abstractmethod
    def read(self, window: Window) -> Array:
        """The stored numbers, (bands, pixels)."""

    @abstractmethod
    def read_validity(self, window: Window) -> Array | None:
        """Which pixels its own mask or flags keep, or None for all."""

    @abstractmethod
    def check_whole(self) -> None:
        """Refuse a file that is cut off. Call it after the last read too."""

    @abstractmethod
    def close(self) -> None: ...

    def read_physical(self, window: Window) -> Array:
        """Physical values (bands, pixels), with NaN for nodata."""
        stored, keep = self.read(window).astype(np.float64), self.read_validity(window)
        stored[(stored == self.nodata[:, None]) | ~np.isfinite(stored)] = np.nan
        if keep is not None:
            stored[:, ~keep] = np.nan
        return stored * self.bands.gain[:, None] + self.bands.offset[:, None]
