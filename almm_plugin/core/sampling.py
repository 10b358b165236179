"""A seeded sample of an image's valid pixels, the same whatever the file's layout.

Each pixel has a priority that follows from its position and the seed, and the sample is the valid pixels of
lowest priority. Low priorities gather in transects that are spread evenly over the image, so that drawing the
sample reads a small part of a large file.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..progress import Progress
from ..windows import Window
from .encoding import Encoding
from .source import PixelSource, tile

_TRANSECT = 1024  # pixels of one row
_GOLDEN = (5**0.5 - 1) / 2
_BATCH_VALUES = 2**19


@dataclass(frozen=True)
class Sample:
    pixels: Array  # (D, N), physical values with NaN in holes
    positions: Array  # (N,), row * width + column, rising
    smoothed: Array | None = None  # (D, N), the mean of each pixel's valid 3 x 3 neighbourhood

    def take(self, keep: Array) -> Sample:
        return Sample(
            self.pixels[:, keep], self.positions[keep], None if self.smoothed is None else self.smoothed[:, keep]
        )


def draw_sample(
    source: PixelSource,
    encoding: Encoding,
    size: int,
    seed: int,
    progress: Progress,
    *,
    transects: int = 40,
    smooth: bool = False,
) -> Sample:
    """About `size` pixels from at least `transects` transects; all valid pixels if there are no more than `size`."""
    total = source.shape[0] * source.shape[1]
    transect_share = min(1.0, max(2 * size, transects * min(_TRANSECT, source.shape[1])) / total)
    pixel_share = min(1.0, size / (total * transect_share))
    limit = 1.0
    while True:
        shares = limit * transect_share, limit * pixel_share
        sample = _draw(source, encoding, size, seed, shares, smooth, progress)
        found = len(sample.positions)
        if found >= 0.9 * size or min(shares) >= 1:
            return sample
        # Much of the image is invalid: look at more of it.
        shortfall = 1.1 * size / max(found, size / 200)
        limit *= shortfall if max(shares) >= 1 else np.sqrt(shortfall)


def _draw(
    source: PixelSource,
    encoding: Encoding,
    size: int,
    seed: int,
    shares: tuple[float, float],
    smooth: bool,
    progress: Progress,
) -> Sample:
    width, tiling = source.shape[1], tile(source)
    layers = 2 if smooth else 1
    positions, priorities = [np.zeros(0, np.int64)], [np.zeros(0)]
    values = [np.zeros((0, layers, len(encoding.bands)))]

    def keep_first(count: int) -> None:
        """By priority. Pixel by pixel, so that the parts are never held twice."""
        joined = np.concatenate(priorities)
        cut = np.partition(joined, count - 1)[count - 1] if len(joined) > count else np.inf
        for index, part in enumerate(priorities):
            if part.max(initial=0) > cut:
                kept = part <= cut
                positions[index], priorities[index], values[index] = (
                    positions[index][kept],
                    part[kept],
                    values[index][kept],
                )

    for number, window in enumerate(tiling):
        progress.advance(number / len(tiling))
        rows, columns, priority = _candidates(window, width, seed, shares)
        for some, pixels in read_pixels(source, encoding, rows, columns, smooth):
            positions.append(rows[some] * width + columns[some])
            priorities.append(priority[some])
            values.append(pixels.transpose(2, 0, 1))
            if sum(map(len, positions)) > 1.5 * size:
                keep_first(size)
            progress.check()
    keep_first(size)
    everywhere = np.concatenate(positions)
    places, start = np.argsort(np.argsort(everywhere)), 0
    ordered = np.empty((layers, len(places), len(encoding.bands)))
    while values:
        part = values.pop(0)
        ordered[:, places[start : start + len(part)]] = part.swapaxes(0, 1)
        start += len(part)
    return Sample(ordered[0].T, np.sort(everywhere), ordered[1].T if smooth else None)


def _candidates(window: Window, width: int, seed: int, shares: tuple[float, float]) -> tuple[Array, Array, Array]:
    """The rows, columns and priorities of the window's pixels whose priority is below 1."""
    rows = np.arange(window.top, window.top + window.height)
    columns = np.arange(window.left, window.left + window.width)
    transects = np.arange(columns[0] // _TRANSECT, columns[-1] // _TRANSECT + 1)
    ranks = (_uniform(transects, ~seed) + rows[:, None] * _GOLDEN) % 1 / shares[0]
    reached = (ranks < 1).any(axis=1)
    rows, ranks = rows[reached], ranks[reached][:, columns // _TRANSECT - transects[0]]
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


def read_pixels(
    source: PixelSource, encoding: Encoding, rows: Array, columns: Array, smooth: bool = False
) -> Iterator[tuple[Array, Array]]:
    """In batches, the indices of the valid ones among these pixels, and their values (1 or 2, D, n).

    The pixels lie in one of the source's windows and are sorted by row. `smooth` adds their neighbourhoods' means.
    """
    apart = (np.diff(rows) > 1 + 2 * smooth) & (np.diff(rows // source.block[0]) > 0)
    for stretch in np.split(np.arange(len(rows)), np.flatnonzero(apart) + 1) if len(rows) else []:
        top, left = int(rows[stretch[0]]), int(columns[stretch].min())
        box = Window(top, left, int(rows[stretch[-1]]) - top + 1, int(columns[stretch].max()) - left + 1)
        box = box.grown(int(smooth), source.shape)
        keep = source.read_mask(box)
        places = (rows[stretch] - box.top) * box.width + columns[stretch] - box.left
        if keep is not None:
            stretch, places = stretch[keep[places]], places[keep[places]]
        if not len(stretch):
            continue
        stored, step = source.read(box), max(1, _BATCH_VALUES // len(encoding.bands))
        for start in range(0, len(stretch), step):
            at = places[start : start + step]
            picked = stored.take(at, axis=1) if stored.flags.c_contiguous else stored[:, at]
            if encoding.screen(picked)[0].all():
                continue
            pixels = encoding.decode(picked)
            valid = ~np.isnan(pixels).all(axis=0)
            pixels = pixels if valid.all() else pixels[:, valid]
            layers = (
                np.stack([pixels, _neighbourhood_means(stored, keep, box, at[valid], encoding)])
                if smooth
                else pixels[None]
            )
            yield stretch[start : start + step][valid], layers


def _neighbourhood_means(stored: Array, keep: Array | None, box: Window, at: Array, encoding: Encoding) -> Array:
    steps = np.arange(9)[:, None]
    rows, columns = at // box.width + steps // 3 - 1, at % box.width + steps % 3 - 1
    usable = (rows >= 0) & (rows < box.height) & (columns >= 0) & (columns < box.width)
    places = np.where(usable, rows * box.width + columns, at)
    if keep is not None:
        usable &= keep[places]
    needed, index = np.unique(places.ravel(), return_inverse=True)
    values = np.ascontiguousarray(encoding.decode(stored[:, needed]).T)
    present = ~np.isnan(values)
    values[~present] = 0
    total, count = np.zeros((len(at), values.shape[1])), np.zeros((len(at), values.shape[1]), np.uint8)
    for neighbour, counts in zip(index.reshape(places.shape), usable):
        added = values[neighbour]
        added[~counts] = 0
        total += added
        count += present[neighbour] & counts[:, None]
    return (total / np.maximum(count, 1)).T


def read_scattered(source: PixelSource, encoding: Encoding, rows: Array, columns: Array, progress: Progress) -> Array:
    """The values (D, n) of pixels anywhere in the image, NaN for invalid ones."""
    step = tile(source).step
    windows = rows // step[0] * source.shape[1] + columns // step[1]
    order = np.lexsort((rows, windows))
    values = np.full((len(encoding.bands), len(rows)), np.nan)
    groups = np.split(order, np.flatnonzero(np.diff(windows[order])) + 1)
    for number, group in enumerate(groups):
        for some, pixels in read_pixels(source, encoding, rows[group], columns[group]):
            progress.advance(number / len(groups))
            values[:, group[some]] = pixels[0]
    return values
