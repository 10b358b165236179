"""Solves only every few rows and columns of a region, for a quick look. Each pixel gets its usual answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress, checkpoint
from ...common.translation import tr
from ...common.windows import Window
from ...core.pixels.blocks import BlockSolver
from ...core.pixels.source import PixelSource, tile
from ...formats.rasters.grid import Grid
from ...formats.vectors.region import Region

_BLOCKS_SPANNED = 5


@dataclass(frozen=True)
class ThinnedSource:
    whole: PixelSource
    rows: range
    columns: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def block(self) -> tuple[int, int]:
        """A block of the file that two windows share is decoded twice, so a window spans several."""
        return max(1, _BLOCKS_SPANNED * self.whole.block[0] // self.rows.step), len(self.columns)

    @property
    def pixel_bytes(self) -> int:
        """With the skipped pixels, which keeps the windows small enough to share among threads."""
        return self.whole.pixel_bytes * self.rows.step**2

    def read(self, window: Window) -> Array:
        return self._gather(window, self.whole.read)

    def read_mask(self, window: Window) -> Array:
        def keep(box: Window) -> Array:
            mask = self.whole.read_mask(box)
            return np.ones(box.size, bool) if mask is None else mask

        return self._gather(window, keep)

    def _gather(self, window: Window, read: Callable[[Window], Array]) -> Array:
        height, width = tile(self.whole).step
        if self.whole.block[0] < self.rows.step:
            height = 1

        def pick(rows: Array, columns: Array) -> Array:
            checkpoint()
            box = Window(*map(int, (rows[0], columns[0], np.ptp(rows) + 1, np.ptp(columns) + 1)))
            return read(box)[..., (rows[:, None] - box.top) * box.width + columns - box.left]

        all_rows, all_columns = _runs(self.rows[window.slices[0]], height), _runs(self.columns[window.slices[1]], width)
        picked = np.block([[pick(rows, columns) for columns in all_columns] for rows in all_rows])
        return picked.reshape(*picked.shape[:-2], window.size)


def thinned(solver: BlockSolver, region: Region, most_pixels: int, progress: Progress) -> tuple[BlockSolver, Region]:
    """For a method without a halo, and a region without polygons."""
    window, step = region.window, math.ceil(math.sqrt(region.window.size / most_pixels))
    if step == 1:
        return solver, region
    progress.warn(tr("The view is large, so one pixel in every {step} x {step} is solved. Zoom in for all.", step=step))
    rows, columns = (range(min(part.start + step // 2, part.stop - 1), part.stop, step) for part in window.slices)
    source = ThinnedSource(solver.source, rows, columns)
    left, a, b, top, c, d = region.grid.affine
    grid = Grid(source.shape, (left, a * step, b * step, top, c * step, d * step), region.whole.crs)
    return replace(solver, source=source), Region(grid, Window(0, 0, *grid.shape))


def _runs(positions: range, length: int) -> list[Array]:
    """`positions`, split wherever they pass a multiple of `length`."""
    values = np.array(positions)
    return np.split(values, np.flatnonzero(np.diff(values // length)) + 1)
