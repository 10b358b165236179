"""A seeded sample of an image's valid pixels, the same whatever the file's layout.

Each pixel has a priority that follows from its position and the seed, and the sample is the valid pixels of
lowest priority. Low priorities gather in transects that are spread evenly over the image, so that drawing the
sample reads a small part of a large file.
"""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ...common.windows import Window
from .encoding import Encoding
from .pool import on_threads
from .scattered import read_pixels
from .source import PixelSource, tile

_TRANSECT = 1024  # pixels of one row
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Sample:
    pixels: Array  # (D, N), physical values with NaN in holes
    positions: Array  # (N,), row * width + column, rising
    smoothed: Array | None = None  # (D, N), the mean of each pixel's valid 3 x 3 neighbourhood

    def take(self, keep: Array) -> Sample:
        return Sample(
            self.pixels[:, keep], self.positions[keep], None if self.smoothed is None else self.smoothed[:, keep]
        )


@dataclass(frozen=True)
class Sampler:
    """Draws about `size` pixels from at least `transects` transects; all valid pixels if there are no more."""

    source: PixelSource
    encoding: Encoding
    size: int
    seed: int = 0
    threads: int = 0
    transects: int = 40
    smooth: bool = False

    def draw(self, progress: Progress) -> Sample:
        height, width = self.source.shape
        transect_share = min(1.0, max(2 * self.size, self.transects * min(_TRANSECT, width)) / (height * width))
        pixel_share = min(1.0, self.size / (height * width * transect_share))
        limit = 1.0
        while True:
            shares = limit * transect_share, limit * pixel_share
            parts = self._gather(shares, progress)
            found = sum(len(part.positions) for part in parts)
            if found >= 0.9 * self.size or min(shares) >= 1:
                return self._assemble(parts)
            # Much of the image is invalid: look at more of it.
            shortfall = 1.1 * self.size / max(found, self.size / 200)
            limit *= shortfall if max(shares) >= 1 else np.sqrt(shortfall)

    def _gather(self, shares: tuple[float, float], progress: Progress) -> list[_Part]:
        width, tiling = self.source.shape[1], tile(self.source)

        def read(window: Window) -> list[_Part]:
            rows, columns, priorities = _candidates(window, width, self.seed, shares)
            return [
                _Part(rows[some] * width + columns[some], priorities[some], pixels.transpose(2, 0, 1))
                for some, pixels in read_pixels(self.source, self.encoding, rows, columns, self.smooth)
            ]

        parts: list[_Part] = []
        held = 0
        with closing(
            on_threads(read, tiling, self.threads, tiling.pixels * self.source.pixel_bytes, progress)
        ) as found:
            for done, more in enumerate(found, 1):
                progress.advance(done / len(tiling))
                parts += more
                held += sum(len(part.positions) for part in more)
                if held > 1.5 * self.size:
                    held = _keep_first(parts, self.size)
        _keep_first(parts, self.size)
        return parts

    def _assemble(self, parts: list[_Part]) -> Sample:
        """Empties `parts`, so that the pixels are not held twice."""
        positions = np.concatenate([np.zeros(0, np.int64), *(part.positions for part in parts)])
        positions.sort()
        values = np.empty((1 + self.smooth, len(positions), len(self.encoding.bands)))
        while parts:
            part = parts.pop()
            values[:, np.searchsorted(positions, part.positions)] = part.values.swapaxes(0, 1)
        return Sample(values[0].T, positions, values[1].T if self.smooth else None)


class _Part(NamedTuple):
    positions: Array
    priorities: Array
    values: Array  # (n, 1 or 2, D)


def _keep_first(parts: list[_Part], count: int) -> int:
    """Thin `parts` to the `count` pixels of lowest priority, and return how many there are."""
    priorities = np.concatenate([np.zeros(0), *(part.priorities for part in parts)])
    if len(priorities) > count:
        cut = np.partition(priorities, count - 1)[count - 1]
        for index, part in enumerate(parts):
            if not (kept := part.priorities <= cut).all():
                parts[index] = _Part(*(column[kept] for column in part))
    return min(count, len(priorities))


def _candidates(window: Window, width: int, seed: int, shares: tuple[float, float]) -> tuple[Array, Array, Array]:
    """The rows, columns and priorities of the window's pixels whose priority is below 1."""
    rows = np.arange(window.top, window.top + window.height, dtype=np.int64)  # numpy 1 on Windows would take int32
    columns = np.arange(window.left, window.left + window.width)
    transects = np.arange(columns[0] // _TRANSECT, columns[-1] // _TRANSECT + 1)
    ranks = (_uniform(transects, ~seed) + rows[:, None] * _GOLDEN) % 1 / shares[0]
    reached = (ranks < 1).any(axis=1)
    near = (ranks < 1).any(axis=0)[columns // _TRANSECT - transects[0]]
    rows, columns = rows[reached], columns[near]
    ranks = ranks[reached][:, columns // _TRANSECT - transects[0]]
    keys = _uniform(rows[:, None] * width + columns, seed) / shares[1]
    # A whole transect may tie on its rank; the small term settles such ties.
    priority = np.maximum(ranks, keys) + keys * 1e-9
    at_row, at_column = np.nonzero((ranks < 1) & (keys < 1))
    return rows[at_row], columns[at_column], priority[at_row, at_column]


def _uniform(numbers: Array, seed: int) -> Array:
    """A hash (SplitMix64) to [0, 1): unlike a generator, it does not care in which order it is asked."""
    state = numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(
        (seed + 1) * 0xD1342543DE82EF95 % 2**64
    )
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ state >> np.uint64(shift)) * np.uint64(factor)
    return (state >> np.uint64(11)) / 2.0**53
