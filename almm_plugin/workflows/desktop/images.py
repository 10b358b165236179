"""An image that is open for clicks. It holds no file open between them, so that other runs may replace it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from ...common.arrays import Array
from ...common.options import File
from ...common.progress import Progress
from ...common.windows import Window
from ...core.pixels.encoding import Encoding
from ...formats.rasters.cube import Cube
from ...formats.rasters.grid import Grid
from ..running.job import run_job
from ..steps.images.raster_image import RasterSource, open_image
from ..steps.images.scene import Scene
from ..steps.images.scene_setup import open_scene
from ..steps.options import ExtractionOptions, ImageFile


@dataclass(frozen=True)
class ImageChoice:
    source: File
    settings: Mapping[str, Any] = field(default_factory=dict)  # options of a run on it, by their keywords


@dataclass
class ImageOptions(ImageFile, ExtractionOptions):
    @classmethod
    def for_all_bands(cls, choice: ImageChoice) -> ImageOptions:
        return cls.of(choice.settings, input=choice.source, exclude_bands=None)


@dataclass(frozen=True)
class OpenImage:
    choice: ImageChoice
    scene: Scene
    stamp: tuple[object, ...]

    @classmethod
    def of(cls, choice: ImageChoice, progress: Progress) -> OpenImage:
        options = ImageOptions.for_all_bands(choice)
        with run_job(progress) as job:
            scene = open_scene(open_image(job, options)[0], options, progress).demand_pixels()
        return cls(choice, scene, stamp_of(job.rasters[0].files))

    @property
    def cube(self) -> Cube:
        return cast(RasterSource, self.scene.image.source).raster

    @property
    def is_stale(self) -> bool:
        return self.stamp != stamp_of(self.cube.files)


def decoded(cube: Cube, encoding: Encoding, window: Window) -> Array:
    """(bands in use, pixels), whatever a mask says of them."""
    with closing(cube):
        return encoding.decode(cube.read(window))


def pixel_at(grid: Grid, x: float, y: float) -> Window | None:
    row, column = map(float, grid.to_pixels(np.array(x), np.array(y)))
    return Window(int(row), int(column), 1, 1) if 0 <= row < grid.shape[0] and 0 <= column < grid.shape[1] else None


def outline_of(grid: Grid, pixel: Window) -> list[tuple[float, float]]:
    x, y = grid.to_map(pixel.top + np.array([0, 0, 1, 1]), pixel.left + np.array([0, 1, 1, 0]))
    return list(zip(x.tolist(), y.tolist()))


def stamp_of(files: Iterable[str | os.PathLike[str]]) -> tuple[object, ...]:
    """It changes when one of the files does, except for GDAL's notes, in which QGIS keeps its statistics."""
    stamps: list[object] = []
    for file in (file for file in files if not os.fspath(file).endswith(".aux.xml")):
        try:
            status = os.stat(file)
            stamps.append((status.st_mtime_ns, status.st_size, status.st_ino))
        except (OSError, ValueError):
            stamps.append(None)
    return tuple(stamps)
