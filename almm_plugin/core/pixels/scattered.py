"""Reads single pixels of an image in few reads, and without decoding a block of the file twice."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress, checkpoint
from ...common.windows import Window
from .encoding import Encoding
from .source import PixelSource, tile

_BATCH_VALUES = 2**17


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
            checkpoint()
            at = places[start : start + step]
            picked = stored.take(at, axis=1) if stored.flags.c_contiguous else stored[:, at]
            if encoding.screen(picked)[0].all():
                continue
            pixels = encoding.decode(picked)
            valid = ~np.isnan(pixels).all(axis=0)
            pixels = pixels if valid.all() else pixels[:, valid]
            layers = pixels[None]
            if smooth:
                layers = np.stack([pixels, _neighbourhood_means(stored, keep, box, at[valid], encoding)])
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
    windows = rows.astype(np.int64) // step[0] * source.shape[1] + columns // step[1]
    order = np.lexsort((rows, windows))
    values = np.full((len(encoding.bands), len(rows)), np.nan)
    groups = np.split(order, np.flatnonzero(np.diff(windows[order])) + 1)
    for number, group in enumerate(groups):
        for some, pixels in read_pixels(source, encoding, rows[group], columns[group]):
            progress.advance(number / len(groups))
            values[:, group[some]] = pixels[0]
    return values
