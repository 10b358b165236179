"""Which scale and offset turn an image's stored numbers into reflectance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.parameters import DATA_OFFSET, DATA_SCALE
from ....common.progress import Progress
from ....common.sensors import ETM, OLI, TM
from ....common.translation import tr
from ..options import SceneOptions
from .scene import Scene
from .sensor_bands import are_collection_2

COLLECTION_2 = 2.75e-5, -0.2  # Landsat's scale and offset
SENTINEL_2 = 1e-4, -0.1  # from processing baseline 04.00
_TOO_DARK = -0.04  # reflectance
# Shares of the pixels. Atmospheric correction leaves few so dark, but Landsat's overdoes it in the blue over water.
_RARE, _COMMON, _MOST = 0.02, 0.1, 0.75
LIFTED = 0.085  # reflectance; few scenes have no darker pixel in any band
_NO_DARK_PIXEL = 0.4  # even snow and sand are darker in some band
_TOO_BRIGHT = 1.7
_COUNTS_FROM = 100  # a brighter image is stored as whole numbers, not as reflectance or percent


def settle_scaling(scene: Scene, options: SceneOptions, progress: Progress) -> Scene:
    """DATA_SCALE and DATA_OFFSET come first, then what the file declares, then what its names imply."""
    scale, offset = (options.use(one) if options.is_changed(one) else None for one in (DATA_SCALE, DATA_OFFSET))
    # An offset in stored units, such as -1000, is meant for the file as it is.
    if not scene.image.offset_is_known and None in (scale, offset) and abs(offset or 0) < 1:
        scene = _as_implied(scene, progress.quietly() if offset is not None else progress)
    if offset and scale is None and abs(offset) < 1 and scene.levels.top > _COUNTS_FROM:
        scale = _usual_scale(scene)
    if scale is not None or offset is not None:
        encoding = scene.encoding
        scene = scene.rescaled(encoding.gain if scale is None else scale, encoding.offset if offset is None else offset)
        _check_given(scene, offset, progress)
    return scene if offset is None else replace(scene, image=replace(scene.image, offset_is_known=True))


def _as_implied(scene: Scene, progress: Progress) -> Scene:
    """A stack may have been rescaled and kept its names, so the numbers must bear the names out."""
    image = scene.image
    is_named = image.implied is not None or are_collection_2(image.band_names)
    if image.implied is not None:
        gain, offset = image.implied[:, scene.bands]
    elif is_named or image.sensor in (TM, ETM, OLI):
        gain, offset = np.transpose([COLLECTION_2] * len(scene.bands))
    else:
        return scene
    if not ((scene.encoding.gain == 1) | np.isclose(scene.encoding.gain, gain, atol=0)).all():
        return scene
    candidate = scene.rescaled(gain, offset)
    top = candidate.levels.top
    said = {"gain": gain[0], "offset": offset[0]}
    if not _COUNTS_FROM * gain.max() < top < _TOO_BRIGHT:
        return scene
    if is_too_dark(candidate):
        if is_named:
            is_certain = np.mean(np.fmin.reduce(candidate.sample.pixels, axis=0) < 0) > 2 * _COMMON
            (progress.info if is_certain else progress.warn)(
                tr(
                    "The bands name a product with the offset {offset:g}, but some values are too low to have it, so "
                    "it is not applied. If that is wrong, set DATA_SCALE to {gain:g} and DATA_OFFSET to {offset:g}.",
                    **said,
                )
            )
        return scene
    if is_named:
        progress.info(tr("Scale {gain:g} and offset {offset:g}, as the product has them that the bands name.", **said))
    else:
        progress.warn(
            tr(
                "The image declares no offset, but its values are like those of Landsat Collection 2, Level 2. They "
                "are read with its scale of {gain:g} and offset of {offset:g}. If that is wrong, set DATA_SCALE and "
                "DATA_OFFSET.",
                **said,
            )
        )
    return replace(candidate, image=replace(image, offset_is_known=bool(offset.any())))


def is_too_dark(scene: Scene) -> bool:
    """Whether its offset has been taken from numbers that did not have it."""
    offset, pixels = scene.encoding.offset.min(), scene.sample.pixels
    if not -1 < offset < 0:
        return False
    if np.isclose(offset, SENTINEL_2[1]):
        return _dark_share(pixels) > _RARE
    return _dark_share(pixels, len(pixels) // 2) > _COMMON or _dark_share(pixels) > _MOST


def _dark_share(pixels: Array, bands: int = 0) -> float:
    """Of the pixels that are too dark in more than so many `bands`."""
    with np.errstate(invalid="ignore"):
        return float(np.mean(np.count_nonzero(pixels < _TOO_DARK, axis=0) > bands))


def _usual_scale(scene: Scene) -> float:
    if scene.image.sensor is None:
        raise AlmmError(
            tr(
                "DATA_OFFSET is in reflectance, and {file} holds whole numbers without a scale. Set DATA_SCALE too: "
                "0.0001 for Sentinel-2, or 0.0000275 for Landsat Collection 2.",
                file=scene.image.name,
            )
        )
    return (COLLECTION_2 if scene.image.sensor in (TM, ETM, OLI) else SENTINEL_2)[0]


def _check_given(scene: Scene, offset: float | None, progress: Progress) -> None:
    said = {"gain": scene.encoding.gain[0], "offset": scene.encoding.offset[0]}
    if offset is not None and np.mean(np.fmax.reduce(scene.sample.pixels, axis=0) <= 0) > 0.9:
        raise AlmmError(
            tr(
                "With a scale of {gain:g} and an offset of {offset:g}, {file} is negative throughout. The offset is "
                "added after scaling: set DATA_SCALE to 0.0001 and DATA_OFFSET to -0.1, not -1000.",
                file=scene.image.name,
                **said,
            )
        )
    progress.info(tr("The stored numbers are read with the scale {gain:g} and the offset {offset:g}.", **said))
    darkest, is_of_counts = scene.darkest.min(), scene.encoding.gain.max() < 0.01
    if (darkest > LIFTED and 0 < (offset or 0) < 1) or (darkest > _NO_DARK_PIXEL and is_of_counts):
        progress.warn(
            tr(
                "With that scale and offset, even the darkest pixels of {file} are at {darkest:.2f}. Check DATA_SCALE "
                "and DATA_OFFSET: Sentinel-2 has 0.0001 and -0.1, and Landsat Collection 2 has 0.0000275 and -0.2.",
                file=scene.image.name,
                darkest=darkest,
            )
        )
