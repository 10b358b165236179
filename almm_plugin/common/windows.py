"""Rectangles of pixels, and how an image is cut into them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple


class Window(NamedTuple):
    top: int
    left: int
    height: int
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def size(self) -> int:
        return self.height * self.width

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)

    def grown(self, halo: int, shape: tuple[int, int], alignment: int = 1) -> Window:
        """With `halo` more pixels on each side, as far as the image has them, from a multiple of `alignment`."""
        top, left = (max(start - halo, 0) // alignment * alignment for start in (self.top, self.left))
        bottom, right = min(self.top + self.height + halo, shape[0]), min(self.left + self.width + halo, shape[1])
        return Window(top, left, bottom - top, right - left)

    def strips(self, pixels: int, block_rows: int) -> Iterator[Window]:
        """This window from top to bottom in strips of about `pixels`, cut between the file's blocks."""
        rows = max(1, pixels // self.width // block_rows) * block_rows
        edges = [self.top, *range((self.top // rows + 1) * rows, self.top + self.height, rows), self.top + self.height]
        return (self._replace(top=top, height=bottom - top) for top, bottom in zip(edges, edges[1:]))

    def overlap(self, other: Window) -> Window:
        (top, bottom), (left, right) = (
            (max(own.start, its.start), min(own.stop, its.stop)) for own, its in zip(self.slices, other.slices)
        )
        return Window(top, left, max(bottom - top, 0), max(right - left, 0))

    def moved(self, rows: int, columns: int) -> Window:
        return self._replace(top=self.top + rows, left=self.left + columns)

    def within(self, outer: Window) -> Window:
        return self.moved(-outer.top, -outer.left)


@dataclass(frozen=True)
class Tiling:
    """An image of `shape` cut into windows of at most `step`, row by row."""

    shape: tuple[int, int]
    step: tuple[int, int]

    @classmethod
    def following(cls, shape: tuple[int, int], block: tuple[int, int], pixels: int) -> Tiling:
        """Windows of about `pixels` pixels, made of the file's own blocks so that none is decoded twice."""
        rows, columns = min(block[0], shape[0]), min(block[1], shape[1])
        if rows * columns > pixels:
            return cls(shape, (max(1, pixels // columns), min(columns, pixels)))
        columns = min(shape[1], columns * (pixels // (rows * columns)))
        return cls(shape, (rows * (pixels // (rows * columns)), columns))

    @classmethod
    def square(cls, shape: tuple[int, int], pixels: int) -> Tiling:
        """Near-square windows, which have the least border. Their sides suit GeoTIFF tiles."""

        def even_step(length: int) -> int:
            pieces = math.ceil(length / max(math.isqrt(pixels) // 16 * 16, 16))
            return math.ceil(length / pieces / 16) * 16

        return cls(shape, (even_step(shape[0]), even_step(shape[1])))

    @property
    def pixels(self) -> int:
        """Of the largest window."""
        return min(self.step[0], self.shape[0]) * min(self.step[1], self.shape[1])

    def __len__(self) -> int:
        return math.ceil(self.shape[0] / self.step[0]) * math.ceil(self.shape[1] / self.step[1])

    def __iter__(self) -> Iterator[Window]:
        (height, width), (rows, columns) = self.shape, self.step
        for top in range(0, height, rows):
            for left in range(0, width, columns):
                yield Window(top, left, min(rows, height - top), min(columns, width - left))
