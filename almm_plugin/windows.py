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

    def grown(self, halo: int, shape: tuple[int, int]) -> Window:
        """With `halo` more pixels on each side, as far as an image of `shape` has them."""
        top, left = max(self.top - halo, 0), max(self.left - halo, 0)
        bottom, right = min(self.top + self.height + halo, shape[0]), min(self.left + self.width + halo, shape[1])
        return Window(top, left, bottom - top, right - left)

    def within(self, outer: Window) -> Window:
        return self._replace(top=self.top - outer.top, left=self.left - outer.left)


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
    def square(cls, shape: tuple[int, int], pixels: int, multiple: int) -> Tiling:
        """Near-square windows, which have the least border. Their origins are multiples of `multiple`."""

        def even_step(length: int) -> int:
            pieces = math.ceil(length / max(math.isqrt(pixels), multiple))
            return math.ceil(length / pieces / multiple) * multiple

        return cls(shape, (even_step(shape[0]), even_step(shape[1])))

    def __len__(self) -> int:
        return math.ceil(self.shape[0] / self.step[0]) * math.ceil(self.shape[1] / self.step[1])

    def __iter__(self) -> Iterator[Window]:
        (height, width), (rows, columns) = self.shape, self.step
        for top in range(0, height, rows):
            for left in range(0, width, columns):
                yield Window(top, left, min(rows, height - top), min(columns, width - left))
