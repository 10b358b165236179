"""The spectral angle classifier."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array
from ....common.progress import checkpoint
from ....common.windows import Tiling, Window
from ...numerics.blas import product
from ...numerics.matrices import column_dots, thin_product
from ...pixels.blocks import Block
from ...pixels.encoding import Encoding
from ...pixels.source import PixelSource, tile


@dataclass(frozen=True)
class AngleClassifier:
    """A block function. Each pixel gets the class of the spectrum at the smallest angle, on the bands it has."""

    source: PixelSource
    encoding: Encoding
    spectra: Array  # (D, n)
    labels: Array  # (n,)
    max_angle: float  # degrees; 0 for no limit
    dtype: type = np.float32
    output_bytes, halo, alignment = 16, 0, 1
    wanted = frozenset({"classes", "angle"})

    def band_count(self, name: str) -> int:
        return 1

    def tiling(self) -> Tiling:
        return tile(self.source, self.output_bytes)

    def __call__(self, window: Window) -> Block:
        stored, keep = self.source.read(window), self.source.read_mask(window)
        maps: Array = np.empty((2, window.size), self.dtype)
        step = max(1, 2**19 // max(self.spectra.shape))
        for start in range(0, window.size, step):
            checkpoint()
            maps[:, start : start + step] = self._classify(self.encoding.decode(stored[:, start : start + step]))
        if keep is not None:
            maps[:, ~keep] = np.nan
        classes, angles = maps.reshape(2, 1, *window.shape)
        return Block(window, {"classes": classes, "angle": angles}, int(np.count_nonzero(~np.isnan(angles))))

    def _classify(self, pixels: Array) -> Array:
        present = ~np.isnan(pixels)
        pixels[~present] = 0
        overlaps = thin_product(self.spectra.T, pixels)
        powers = np.repeat(column_dots(self.spectra, self.spectra)[:, None], pixels.shape[1], axis=1)
        valid = present.sum(axis=0) >= min(2, len(pixels))
        holed = valid & ~present.all(axis=0)
        if holed.any():
            powers[:, holed] = product(self.spectra.T**2, present[:, holed])
        cosines = overlaps / np.sqrt(np.maximum(powers * column_dots(pixels, pixels), 1e-300))
        angles = np.degrees(np.arccos(np.clip(cosines.max(axis=0), -1, 1)))
        classes = np.where(angles <= (self.max_angle or 180), self.labels[cosines.argmax(axis=0)] + 1, 0)
        return np.where(valid, [classes, angles], np.nan)
