"""The mean and the covariance of all of an image's pixels, in one pass and in flat memory."""

from __future__ import annotations

from contextlib import closing
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress, checkpoint
from ...common.windows import Window
from ..numerics.blas import product
from .encoding import Encoding
from .pool import on_threads
from .source import PixelSource, tile

_BATCH_VALUES = 2**19


class Moments(NamedTuple):
    pixels: int
    mean: Array  # (D,)
    covariance: Array  # (D, D)

    @classmethod
    def of(cls, pixels: Array) -> Moments:
        return cls(pixels.shape[1], pixels.mean(axis=1), np.atleast_2d(np.cov(pixels, ddof=pixels.shape[1] > 1)))


def measure_moments(source: PixelSource, encoding: Encoding, near: Array, threads: int, progress: Progress) -> Moments:
    """Of the pixels that have all bands. Sums are taken about `near` (D,), a rough mean, so that they do not cancel."""
    size, tiling = len(near), tile(source)

    def add_up(window: Window) -> Array:
        """The products of the bands, with a last band of ones."""
        stored, keep = source.read(window), source.read_mask(window)
        stored = stored if keep is None or keep.all() else stored[:, keep]
        sums, step = np.zeros((size + 1, size + 1)), max(64, _BATCH_VALUES // size)
        for start in range(0, stored.shape[1], step):
            checkpoint()
            pixels = encoding.decode(stored[:, start : start + step])
            pixels -= near[:, None]
            is_whole = ~np.isnan(pixels.sum(axis=0))
            pixels = pixels if is_whole.all() else pixels[:, is_whole]
            sums[:-1, :-1] += product(pixels, pixels.T)
            sums[-1] += np.append(pixels.sum(axis=1), pixels.shape[1])
        return sums

    total = np.zeros((size + 1, size + 1))
    with closing(on_threads(add_up, tiling, threads, tiling.pixels * source.pixel_bytes, progress)) as parts:
        for done, sums in enumerate(parts, 1):
            total += sums
            progress.advance(done / len(tiling))
    count = int(total[-1, -1])
    shift = total[-1, :-1] / max(count, 1)
    return Moments(count, near + shift, (total[:-1, :-1] - count * np.outer(shift, shift)) / max(count - 1, 1))
