"""Scores a reconstruction against its image."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.progress import Progress, checkpoint
from ....common.translation import tr
from ....common.windows import Window
from ....core.evaluation.metrics import RunningMean, reconstruction_errors
from ....core.pixels.pool import on_threads
from ....core.pixels.source import tile
from ....core.spectra.resampling import SAME_WAVELENGTH, pair_bands
from ..images.scene import Image, Scene

_CHUNK_VALUES = 2**17
_UNLIKE = 0.8  # an error, relative to the image's values


def score_reconstruction(
    scene: Scene, reconstruction: Image, place: Window | None, progress: Progress
) -> tuple[float, float]:
    """rRMSE and aSAM, on the bands and pixels that both have. `place` is the reconstruction's in the image."""
    ours, theirs = _shared_bands(scene, reconstruction)
    source, encoding = scene.image.source, replace(reconstruction.encoding, fill="none")
    step = max(1, _CHUNK_VALUES // reconstruction.n_bands)

    def errors(window: Window) -> Array:
        in_image = window.moved(*place[:2]) if place else window
        stored, keep, made = source.read(in_image), source.read_mask(in_image), reconstruction.source.read(window)
        found = np.empty((2, window.size))
        for start in range(0, window.size, step):
            checkpoint()
            part = slice(start, start + step)
            found[:, part] = reconstruction_errors(
                scene.encoding.decode(stored[:, part])[ours], encoding.decode(made[:, part])[theirs]
            )
        return found if keep is None else found[:, keep]

    means, made_bytes = RunningMean(2), reconstruction.source.pixel_bytes
    if len(theirs) and place:
        tiling = replace(tile(source, made_bytes), shape=place.shape)
        with closing(
            on_threads(errors, tiling, 0, tiling.pixels * (source.pixel_bytes + made_bytes), progress)
        ) as blocks:
            for done, block in enumerate(blocks, 1):
                means.add(block)
                progress.advance(done / len(tiling))
    if not means.counts[0]:
        raise AlmmError(
            tr(
                "{file} does not have the grid, bands and valid pixels of {image}. Give the reconstruction of this "
                "image.",
                file=reconstruction.name,
                image=scene.image.name,
            )
        )
    if means.means[0] > _UNLIKE * scene.unit:
        progress.warn(
            tr(
                "{file} is so unlike {image} that their units may differ. Give the image the scale and offset that it "
                "was unmixed with.",
                file=reconstruction.name,
                image=scene.image.name,
            )
        )
    return float(means.means[0]), float(means.means[1])


def _shared_bands(scene: Scene, reconstruction: Image) -> tuple[Array, Array]:
    """Indices into the scene's bands in use, and into the reconstruction's."""
    if scene.wavelengths is not None and reconstruction.wavelengths is not None:
        return pair_bands(scene.wavelengths, reconstruction.wavelengths, 10 * SAME_WAVELENGTH)
    ours = np.arange(len(scene.bands) if reconstruction.n_bands == scene.image.n_bands else 0)
    return ours, scene.bands[ours]
