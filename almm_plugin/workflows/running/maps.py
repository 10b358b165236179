"""Streams a block function into styled rasters."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ...common.translation import tr
from ...common.version import VERSION
from ...core.evaluation.metrics import RunningMean
from ...core.pixels.blocks import Block, BlockSolver
from ...formats.rasters import style
from ...formats.rasters.raster import Raster
from ...formats.rasters.raster_writer import RasterSpec
from ...formats.vectors.region import Region
from ..steps.images.scene import Scene
from ..steps.matching import Materials
from .job import Job, Output
from .limited import limited_to
from .streaming import BlockFunction, Remote, stream

_OVERVIEW_SIDE, _OVERVIEW_BANDS = 320, 24
_TRUE_COLOUR = (640, 550, 470)  # nm
SCALE_REACH = 0.5  # of the ramp on either side of 1


class Overview:
    """A small copy of each map, for the limits of its style and for reports, and the mean of each abundance."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._step = math.ceil(max(shape) / _OVERVIEW_SIDE)
        self._shape = tuple(math.ceil(length / self._step) for length in shape)
        self.maps: dict[str, Array] = {}

    def add(self, block: Block) -> None:
        step, (top, left) = self._step, block.window[:2]
        for name, values in block.maps.items():
            small = values[:_OVERVIEW_BANDS, -top % step :: step, -left % step :: step]
            if name not in self.maps:
                self.maps[name] = np.full((len(small), *self._shape), np.nan, np.float32)
            row, column = math.ceil(top / step), math.ceil(left / step)
            self.maps[name][:, row : row + small.shape[1], column : column + small.shape[2]] = small

    def high(self, name: str) -> float:
        """A level that few values exceed."""
        values = np.abs(self.maps[name][np.isfinite(self.maps[name])])
        return float(np.quantile(values, 0.98)) if values.size else 1.0


class Cover(RunningMean):
    """The mean abundance of each class over all valid pixels."""

    def add_block(self, block: Block) -> None:
        self.add(block.maps["abundances"])


def claim_maps(job: Job, options: object, maps: Iterable[str], main: str = "abundances") -> dict[str, Output]:
    """Those of `maps` that `options` asks for. The `main` one is OUTPUT, and the others are OUTPUT_<their name>."""
    fields = {name: {"classes": "output_class", main: "output"}.get(name, f"output_{name}") for name in maps}
    claimed = {name: job.raster_output(field, getattr(options, field)) for name, field in fields.items()}
    return {name: output for name, output in claimed.items() if output}


def provenance(method: str, parameters: Mapping[str, object]) -> dict[str, str]:
    return {"ALMM_METHOD": method, "ALMM_PARAMETERS": json.dumps(parameters, default=str), "ALMM_VERSION": VERSION}


def recorded_parameters(raster: Raster) -> dict[str, Any]:
    """Those that `provenance` gave one of our results; none for any other raster."""
    with suppress(ValueError, RecursionError):
        if isinstance(recorded := json.loads(raster.items.get("ALMM_PARAMETERS", "")), dict):
            return recorded
    return {}


class MapWriter:
    """Knows each map's band names and style."""

    def __init__(
        self,
        job: Job,
        scene: Scene,
        region: Region,
        materials: Materials,
        metadata: Mapping[str, str],
        own_metadata: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        """`own_metadata` has more items for some of the maps."""
        self._job, self._scene, self._region = job, scene, region
        self._classes, self._colours = materials.classes, materials.colours
        self._metadata, self._own_metadata = metadata, own_metadata or {}
        self.overview = Overview(region.window.shape)

    def write(
        self,
        function: BlockFunction,
        outputs: Mapping[str, Output],
        runner: int | Remote,
        progress: Progress,
        watch: Callable[[Block], None] | None = None,
    ) -> int:
        """`runner` is a number of threads or a cluster. `watch` also sees each block. Counts the unmodelled pixels."""
        limited = limited_to(self._region, function)
        tiling = limited.tiling()
        writers = {}
        for name, output in outputs.items():
            spec = replace(self._spec(name, function), metadata={**self._metadata, **self._own_metadata.get(name, {})})
            writers[name] = self._job.writer(output, spec, self._region.grid, tiling)

        def consume(block: Block) -> None:
            for name, writer in writers.items():
                writer.write(block.window, block.maps[name])
            self.overview.add(block)
            if watch:
                watch(block)

        unmodelled = stream(limited, runner, consume, progress)
        for name, writer in writers.items():
            writer.finish(self._style(name))
        return unmodelled

    def _spec(self, name: str, function: BlockFunction) -> RasterSpec:
        if name in ("abundances", "score"):
            return RasterSpec(self._classes, colours=self._colours)
        if isinstance(function, BlockSolver) and name in function.method.own_maps:
            return RasterSpec(function.method.own_maps[name])
        if name == "uncertainty":
            return RasterSpec(self._classes)
        if name == "classes":
            return RasterSpec([tr("class")], classes=self._classes, colours=self._colours)
        if name in ("coefficients", "reconstruction"):
            numbers = range(1, function.band_count(name) + 1)
            if name == "coefficients":
                return RasterSpec([f"atom {number}" for number in numbers])
            image = self._scene.image
            return RasterSpec([f"band {number}" for number in numbers], None, image.wavelengths, image.widths)
        names = {
            "scale": tr("scale"),
            "rmse": tr("RMSE"),
            "variability": tr("variability"),
            "angle": tr("angle (degrees)"),
        }
        return RasterSpec([names[name]])

    def _style(self, name: str) -> str:
        if name in ("abundances", "score"):
            return style.abundance_style(self._colours)
        if name == "classes":
            return style.class_style(self._classes, self._colours)
        if name == "shade":
            return style.ramp_style(("#ffffff", "#000000"), 0, 1)
        if name == "scale":
            return style.diverging_style(1, SCALE_REACH)
        if name == "reconstruction":
            scene = self._scene
            return cube_style(scene.bands, scene.wavelengths, scene.encoding.as_physical(scene.pixels))
        if name == "coefficients":
            return style.diverging_style(0, self.overview.high(name) or 1.0)
        return style.error_style(self.overview.high(name))


def cube_style(bands: Array, wavelengths: Array | None, pixels: Array) -> str:
    """True colour where the bands allow it. `pixels` (bands, n) set the stretch."""
    picks = [round(share * (len(bands) - 1)) for share in (0.75, 0.4, 0.1)]
    if wavelengths is not None and wavelengths.min() < 520 and wavelengths.max() > 600:
        picks = [int(np.abs(wavelengths - colour).argmin()) for colour in _TRUE_COLOUR]
    return style.composite_style([int(bands[pick]) + 1 for pick in picks], 0, float(np.quantile(pixels[picks], 0.98)))
