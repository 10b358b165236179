"""Makes a scene of an image."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....common.errors import AlmmError
from ....common.progress import Progress
from ....common.translation import tr
from ....core.pixels.encoding import HUGE
from ....core.pixels.sampling import Sample, Sampler
from ..options import SceneOptions
from .band_identity import identify_bands, warn_of_late_b8a
from .band_lists import parse_bands
from .false_values import leave_out_band_fill, leave_out_saturation, leave_out_uneven_fill
from .scaling import settle_scaling
from .scene import Image, Scene

_SAMPLE_SIZE = 10_000
_BRIEF_SAMPLE_SIZE = 500  # only to check a large array, which is solved in less time than a full sample takes
_SAMPLE_VALUES = 5_000_000  # fewer pixels are drawn from images of very many bands
_EMIT_GAP_VALUE = -0.01
_PIXELS_FOR_CONSTANT = 20


def open_scene(
    image: Image, options: SceneOptions, progress: Progress, *, to_learn: bool = True, size: int = _SAMPLE_SIZE
) -> Scene:
    """Identify the bands, draw the sample, and settle what the stored numbers mean."""
    is_brief = not (to_learn or image.from_file) and math.prod(image.source.shape) > _SAMPLE_SIZE
    size = _BRIEF_SAMPLE_SIZE if is_brief else size
    scene = _sampled_scene(identify_bands(image, options, progress), size, options, progress)
    if not len(scene.bands):
        return scene
    scene = leave_out_saturation(leave_out_band_fill(scene, progress), progress)
    scene = leave_out_uneven_fill(settle_scaling(scene, options, progress), progress)
    warn_of_late_b8a(scene, progress)
    return scene


def _sampled_scene(image: Image, most: int, options: SceneOptions, progress: Progress) -> Scene:
    """Without the bands that are excluded, bad or empty."""
    scene = Scene(image, image.encoding, Sample(np.zeros((image.n_bands, 0)), np.zeros(0, np.int64)))
    if image.good is not None:
        scene = scene.keep_bands(image.good, tr("marked bad"))
    if scene.wavelengths is not None:
        scene = scene.keep_bands(np.isfinite(scene.wavelengths), tr("no wavelength"))
    excluded = parse_bands(options.exclude_bands, image.n_bands, image.wavelengths, progress)
    scene = scene.keep_bands(~excluded[scene.bands], tr("excluded"))
    if not len(scene.bands):
        raise AlmmError(tr("{file} has no band left: all are excluded or marked bad. Exclude fewer.", file=image.name))
    size = min(most, max(2000, _SAMPLE_VALUES // len(scene.bands)))

    def sampled(scene: Scene) -> Scene:
        sample = Sampler(image.source, scene.encoding, size, options.seed, options.threads).draw(progress)
        return replace(scene, sample=sample).demand_pixels()

    scene = sampled(scene)
    drawn = len(scene.sample.positions)
    lowest, highest = np.fmin.reduce(scene.sample.pixels, axis=1), np.fmax.reduce(scene.sample.pixels, axis=1)
    if not 1 / HUGE < np.nanmax(np.abs([lowest, highest])) < HUGE:
        raise AlmmError(
            tr("The values of {file} are absurdly large or small. Check its scale and offset.", file=image.name)
        )
    empty = np.isnan(lowest)
    constant = (lowest == highest) & (image.from_file | (lowest <= 0))
    if drawn < _PIXELS_FOR_CONSTANT or constant.sum() > (~empty).sum() / 2:
        constant &= np.isclose(lowest, _EMIT_GAP_VALUE)
    scene = scene.keep_bands(~empty, tr("empty")).keep_bands(~constant[~empty], tr("constant"))
    return scene if len(scene.sample.positions) > drawn / 2 or not len(scene.bands) else sampled(scene)
