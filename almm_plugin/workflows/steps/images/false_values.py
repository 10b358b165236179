"""Numbers that are no measurement, although the image does not declare them: flags of saturation, and fill."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....common.progress import Progress
from ....common.translation import tr
from ....core.spectra.brightness import Levels, full_scale
from .scene import CLEAR_OF_ZERO, Scene

_MULTISPECTRAL = 20  # bands
_LANDSAT_FLAG, _BRIGHTEST_BELOW_FLAG = 20_000, 12_000  # Collection 1, whose perfect reflector is 10000
_HIGHEST_BELOW_FLAG = 16_001  # in a single band
_GAP = 1.3  # a flag stands this far above every other value, and above a perfect reflector
_DEEP = -0.05  # of a perfect reflector; dark water is not so far below zero in nearly all bands
_FEWEST_FILLED = 3
_USUAL_FILLS = (-999, -9999, -32767, -32768)


def leave_out_band_fill(scene: Scene, progress: Progress) -> Scene:
    """Fill in only some bands, as along the edge of a swath, becomes a hole in its pixel."""
    encoding, lowest = scene.encoding, np.fmin.reduce(scene.sample.pixels, axis=1)
    fill = float(np.round(np.nanmin((lowest - encoding.offset) / encoding.gain)))
    if fill not in _USUAL_FILLS and not (fill == 0 and scene.image.dtype in (np.int16, np.uint16)):
        return scene
    is_fill = scene.stored == fill
    if np.fmin.reduce(scene.stored[~is_fill], initial=np.inf) < (fill / 2 if fill else CLEAR_OF_ZERO):
        return scene
    progress.info(
        tr(
            "Fill: {count} of the {all} pixels in the sample hold {fill:g} in some bands. Such pixels are solved on "
            "their other bands.",
            count=np.count_nonzero(is_fill.any(axis=0)),
            all=is_fill.shape[1],
            fill=fill,
        )
    )
    return scene.with_nodata(fill)


def leave_out_saturation(scene: Scene, progress: Progress) -> Scene:
    """A saturated band becomes a hole in its pixel."""
    ceiling = _ceiling(scene) if len(scene.bands) <= _MULTISPECTRAL or _has_high_values(scene) else np.inf
    if np.isinf(ceiling):
        return scene
    with np.errstate(invalid="ignore"):
        count = np.count_nonzero((scene.stored >= ceiling).any(axis=0))
    if count:
        progress.info(
            tr(
                "Saturation: {count} of the {all} pixels in the sample hold {flag:g} in some bands. Such pixels are "
                "solved on their other bands.",
                count=count,
                all=len(scene.sample.positions),
                flag=ceiling,
            )
        )
    return scene.encoded(replace(scene.encoding, ceiling=ceiling))


def _has_high_values(scene: Scene) -> bool:
    """A quick look, which spares most hyperspectral images the closer one."""
    encoding, highest = scene.encoding, np.fmax.reduce(scene.sample.pixels, axis=1)
    is_at_limit = np.nanmax((highest - encoding.offset) / encoding.gain) > _largest(scene) - 1
    return bool(is_at_limit or np.nanmax(highest) > _GAP * full_scale(scene.levels.bright))


def _largest(scene: Scene) -> float:
    dtype = scene.image.dtype
    return np.iinfo(dtype).max if dtype in (np.int16, np.uint16) else np.inf


def _ceiling(scene: Scene) -> float:
    """The lowest stored number that means saturated."""
    stored, dtype = scene.stored, scene.image.dtype
    with np.errstate(invalid="ignore"):
        top = np.nanmax(stored)
        rest = np.where(stored < top, stored, np.nan)
    if np.isnan(rest).all():
        return np.inf
    level, largest = Levels.of(rest).top, _largest(scene)
    highest = np.nanmax(rest)
    is_flag = top == _LANDSAT_FLAG and highest < _HIGHEST_BELOW_FLAG
    is_isolated = is_flag or top > _GAP * max(highest, full_scale(level))
    ceiling = top if (is_isolated and np.count_nonzero(stored == top) > 1) or top == largest else np.inf
    # The sample may miss a few pixels. Looking for the usual flags everywhere is cheap only with few bands.
    if len(stored) <= _MULTISPECTRAL:
        is_landsat = dtype == np.int16 and level < _BRIGHTEST_BELOW_FLAG and highest < _HIGHEST_BELOW_FLAG
        ceiling = min(ceiling, _LANDSAT_FLAG if is_landsat else largest)
    return float(ceiling)


def leave_out_uneven_fill(scene: Scene, progress: Progress) -> Scene:
    """Fill that smoothing or a gain per band has made differ between bands."""
    pixels = scene.sample.pixels
    suspects = np.flatnonzero(np.nansum(pixels[:: len(pixels) // _MULTISPECTRAL + 1], axis=0) <= 0)
    if len(pixels) < 3 or not _FEWEST_FILLED <= len(suspects) < pixels.shape[1]:
        return scene
    highest = np.fmax.reduce(pixels, axis=0)
    others = np.delete(pixels, suspects, axis=1)
    floor = _DEEP * full_scale(Levels.of(others).top)
    with np.errstate(invalid="ignore"):
        if np.mean(others < floor) > 0.1:  # not reflectance: components of an MNF, say
            return scene
    dark = suspects[highest[suspects] <= 0]
    if len(dark):
        spectra, counts = np.unique(np.nan_to_num(pixels[:, dark]), axis=1, return_counts=True)
        if counts.max() >= max(_FEWEST_FILLED, len(dark) / 2):  # one and the same spectrum, many times
            floor = max(floor, spectra[:, counts.argmax()].max() * (1 - 1e-6))
    encoding = scene.encoding
    cleared = scene.encoded(replace(encoding, floor=(floor - encoding.offset) / encoding.gain))
    count = len(highest) - len(cleared.sample.positions)
    if count < _FEWEST_FILLED:
        return scene
    progress.info(
        tr(
            "Fill: {count} of the {all} pixels in the sample are below {floor:.3g} in nearly every band. Such pixels "
            "are taken as nodata.",
            count=count,
            all=len(highest),
            floor=floor,
        )
    )
    return cleared
