"""A block function on a region of its image. It still sees the neighbours outside, so its answers do not change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.windows import Tiling, Window
from ...core.pixels.blocks import Block
from ...core.pixels.source import PixelSource
from ...formats.vectors.region import Region
from .streaming import BlockFunction


@dataclass(frozen=True)
class _Limited:
    """Its windows count from the region's corner."""

    function: BlockFunction
    region: Region

    @property
    def source(self) -> PixelSource:
        return self.function.source

    @property
    def output_bytes(self) -> int:
        return self.function.output_bytes

    @property
    def halo(self) -> int:
        return self.function.halo

    @property
    def wanted(self) -> frozenset[str]:
        return self.function.wanted

    def band_count(self, name: str) -> int:
        return self.function.band_count(name)

    def tiling(self) -> Tiling:
        whole, shape = self.function.tiling(), self.region.window.shape
        if self.halo or whole.step[1] < whole.shape[1]:
            return Tiling(shape, whole.step)
        return Tiling.following(shape, (whole.step[0], shape[1]), whole.pixels)

    def __call__(self, window: Window) -> Block:
        in_image = window.moved(*self.region.window[:2])
        inside = self.region.contains(in_image).reshape(window.shape)
        if not inside.any():
            shapes = {name: (self.band_count(name), *window.shape) for name in self.wanted}
            return Block(window, {name: np.full(shape, np.nan, np.float32) for name, shape in shapes.items()})
        block, valid = self.function(in_image), np.zeros(window.shape, bool)
        for values in block.maps.values():
            values[:, ~inside] = np.nan
            valid |= ~np.isnan(values).all(axis=0)
        return Block(window, block.maps, int(np.count_nonzero(valid)), block.unconverged)


def limited_to(region: Region, function: BlockFunction) -> BlockFunction:
    return function if region.is_whole else _Limited(function, region)
