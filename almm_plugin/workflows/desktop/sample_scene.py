"""Writes the sample scene, its library and its true fractions."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common.library import Library
from ...common.progress import Progress
from ...common.windows import Tiling, Window
from ...core.evaluation.landscape import SHAPE, WAVELENGTHS, make_landscape
from ...formats.colours import class_colours
from ...formats.libraries import write_library
from ...formats.rasters.grid import Grid
from ...formats.rasters.products.georeference import crs_of
from ...formats.rasters.raster_writer import RasterSpec
from ...formats.rasters.style import abundance_style
from ..running.job import run_job
from ..running.maps import cube_style, provenance

# In the order of the landscape's classes. Colours are chosen by English names, so these are not translated.
_CLASSES = ("water", "forest", "grass", "soil", "built-up")
_TRANSFORM, _EPSG = (500_000.0, 30.0, 0.0, 5_600_000.0, 0.0, -30.0), 32633


class SampleFiles(NamedTuple):
    image: Path
    library: Path
    truth: Path


def write_sample_scene(folder: Path, progress: Progress) -> SampleFiles:
    """Files that are there already are left alone: they may be loaded, or edited."""
    files = SampleFiles(folder / "sample_scene.tif", folder / "sample_library.csv", folder / "sample_truth.tif")
    if all(file.exists() for file in files):
        return files
    with run_job(progress) as job:
        scene, bands = make_landscape(), np.arange(len(WAVELENGTHS))
        grid, rows = Grid(SHAPE, _TRANSFORM, crs_of(_EPSG)), Tiling(SHAPE, (16, SHAPE[1]))
        names, widths = [f"band {band + 1}" for band in bands], np.gradient(WAVELENGTHS)
        true_colour = cube_style(bands, WAVELENGTHS, scene.cube.reshape(len(bands), -1))
        truth = RasterSpec(_CLASSES, metadata=provenance("simulation", {}), colours=class_colours(_CLASSES))
        for path, spec, values, style in (
            (files.image, RasterSpec(names, None, WAVELENGTHS, widths), scene.cube, true_colour),
            (files.truth, truth, scene.fractions, abundance_style(class_colours(_CLASSES))),
        ):
            if output := job.raster_output(path.stem, None if path.exists() else path):
                writer = job.writer(output, spec, grid, rows)
                writer.write(Window(0, 0, *SHAPE), values)
                writer.finish(style)
        if output := job.library_output("library", None if files.library.exists() else files.library):
            classes = [_CLASSES[label] for label in scene.labels]
            names = [f"{name} {classes[: index + 1].count(name)}" for index, name in enumerate(classes)]
            write_library(output.staged, Library.from_array(scene.spectra.round(5), names, classes, WAVELENGTHS))
    return files
