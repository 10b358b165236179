"""Notices when an image's numbers are not the reflectance that they seem, by its darkest pixels and by the fit.

The free scale of the model hides such faults: the map is wrong, and the fit still looks good.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ...common.sensors import MSI
from ...common.translation import tr
from ...core.numerics.active_set import prepare_solver
from ...core.spectra.brightness import full_scale
from ...core.spectra.misfit import (
    gain_by_subtraction,
    haze,
    jump,
    misfit,
    relative_misfit,
    residuals,
    spiking_bands,
    sunlight,
)
from .images.band_lists import format_bands
from .images.scaling import LIFTED, SENTINEL_2, is_too_dark
from .images.scene import Scene

_PIXELS, _MOST_CLASSES = 400, 40  # enough to tell, in milliseconds
_FITS = 20  # of those pixels, in all tests together
_LIFTED_BLACK = 0.125  # reflectance; water and deep shade with Sentinel-2's offset are below it in the infrared
_HAZY_BLUE = 0.055  # reflectance; what the air alone gives
_HARDLY_BETTER, _BETTER, _DECISIVELY_BETTER = 0.97, 0.7, 0.5  # ratios of misfits
_EXACT, _POOR = 0.001, 0.1  # relative misfits
_HYPERSPECTRAL = 30  # bands
_NOTABLE, _MOST = 0.15, 0.5  # shares of the misfit

Finding = tuple[float, str]  # the misfit once the fault is undone, relative to that with it; and the warning


def correct_offset(scene: Scene, means: Array, progress: Progress) -> Scene:
    """Apply Sentinel-2's offset where the sensor, the darkest pixels and the fit all call for it."""
    if not (_may_have_sentinel_offset(scene) and _can_be_judged(scene, means, progress)):
        return scene
    corrected = scene.rescaled(*SENTINEL_2)
    to_counts = scene.encoding.gain[0] / SENTINEL_2[0]
    if not misfit(_few(corrected), means) * to_counts < _DECISIVELY_BETTER * misfit(_few(scene), means):
        return scene
    progress.warn(
        tr(
            "{file} declares no offset, but its darkest pixels and the fit both show that of Sentinel-2. It is read "
            "with a scale of 0.0001 and an offset of -0.1. If that is wrong, set DATA_OFFSET to 0.",
            file=scene.image.name,
        )
    )
    return replace(corrected, image=replace(scene.image, offset_is_known=True))


def is_in_stored_numbers(scene: Scene, means: Array, progress: Progress, by_fit: bool = True) -> bool:
    """Whether spectra were taken from the image as it is stored, and so still have its offset."""
    gain, offset = scene.encoding.gain[:, None], scene.encoding.offset[:, None]
    decoded = means * gain + offset
    if not (offset < 0).all() or decoded.min() < -0.05 or decoded.max() < 0.01:
        return False
    return not (by_fit and _can_be_judged(scene, means, progress)) or misfit(_few(scene), decoded) < misfit(
        _few(scene), means
    )


def warn_of_strange_numbers(scene: Scene, means: Array | None, progress: Progress) -> None:
    """`means` are a library's. Without one, or where it fits anything, only the darkest pixels can tell."""
    pixels = _few(scene)
    if is_too_dark(scene):
        progress.warn(_removed_offset_message(scene))
        return
    findings: list[Finding] = []
    if means is not None and _can_be_judged(scene, means, progress) and relative_misfit(pixels, means) >= _EXACT:
        tests = _offset, _removed_offset, _radiance, _haze
        findings = [found for test in tests if (found := test(scene, pixels, means))]
    if findings:
        progress.warn(min(findings)[1])
    elif scene.image.sensor == MSI and (_has_lifted_plants(scene) or _has_lifted_water(scene)):
        progress.warn(_offset_message(scene))


def warn_of_spikes(scene: Scene, means: Array, progress: Progress) -> None:
    if len(scene.bands) < _HYPERSPECTRAL or not _can_be_judged(scene, means, progress):
        return
    pixels = scene.pixels[:, :: scene.pixels.size // 200_000 + 1]
    left = residuals(pixels, means)
    spikes, share = spiking_bands(left)
    if share < _NOTABLE or np.linalg.norm(left) < 10 * _EXACT * np.linalg.norm(pixels):
        return
    is_in_image = jump(pixels, spikes) > np.linalg.norm(left[spikes]) / 3
    (progress.warn if is_in_image or share > _MOST else progress.info)(
        tr(
            "{share:.0f} % of the misfit lies in a few bands that stand out from their neighbours. Leave them out with "
            "EXCLUDE_BANDS={bands}.",
            share=100 * share,
            bands=format_bands(scene.bands[spikes], None).replace(" ", ""),
        )
    )


def _few(scene: Scene) -> Array:
    return scene.pixels[:, :: scene.pixels.shape[1] // _PIXELS + 1]


def _can_be_judged(scene: Scene, means: Array, progress: Progress) -> bool:
    prepare_solver(min(means.shape[1], _MOST_CLASSES), _FITS * _PIXELS, progress)
    return scene.pixels.shape[1] >= 20 and len(means) >= 3 and means.shape[1] <= _MOST_CLASSES


def _white(scene: Scene) -> float:
    return full_scale(scene.levels.top)


def _may_have_sentinel_offset(scene: Scene) -> bool:
    if scene.image.offset_is_known or scene.image.sensor != MSI:
        return False
    return bool(LIFTED <= scene.darkest.min() / scene.encoding.gain[0] * SENTINEL_2[0] <= 0.2)


def _has_lifted_plants(scene: Scene) -> bool:
    """Green plants are darker than this in the visible, so a scene that has them has an offset."""
    if scene.image.offset_is_known or scene.wavelengths is None:
        return False
    red, infrared = (scene.pixels[np.abs(scene.wavelengths - centre).argmin()] for centre in (665, 840))
    white = _white(scene)
    return bool(scene.darkest.min() >= LIFTED * white and np.mean(infrared - red > 0.2 * white) > 0.005)


def _has_lifted_water(scene: Scene) -> bool:
    """Bright ground is brighter still in the infrared, so pixels of a flat tenth are black ones with an offset."""
    if scene.image.offset_is_known or scene.wavelengths is None:
        return False
    darkest = scene.darkest / _white(scene)
    return bool(
        darkest.min() >= LIFTED
        and (darkest[(scene.wavelengths > 800) & (scene.wavelengths < 900)] < _LIFTED_BLACK).any()
    )


def _offset(scene: Scene, pixels: Array, means: Array) -> Finding | None:
    darkest = float(scene.darkest.min())
    if scene.image.offset_is_known or darkest < LIFTED * _white(scene):
        return None
    ratio = gain_by_subtraction(pixels, means, darkest * np.ones(len(pixels)))
    return (
        (ratio, _offset_message(scene)) if ratio < (_HARDLY_BETTER if _has_lifted_plants(scene) else _BETTER) else None
    )


def _offset_message(scene: Scene) -> str:
    return tr(
        "{file} seems to have an offset that it does not declare: even its darkest pixels are at {darkest:.4g}. That "
        "makes the abundances wrong, however good the fit. Set DATA_SCALE and DATA_OFFSET: 0.0001 and -0.1 for "
        "Sentinel-2 from 2022 on, 0.0000275 and -0.2 for Landsat Collection 2, or an offset of 0 if it has none.",
        file=scene.image.name,
        darkest=scene.darkest.min(),
    )


def _removed_offset(scene: Scene, pixels: Array, means: Array) -> Finding | None:
    if not np.allclose(scene.encoding.offset, SENTINEL_2[1]):
        return None
    ratio = misfit(pixels - SENTINEL_2[1], means) / misfit(pixels, means)
    return (ratio, _removed_offset_message(scene)) if ratio < _DECISIVELY_BETTER else None


def _removed_offset_message(scene: Scene) -> str:
    return tr(
        "With its offset of {offset:g}, {file} is darker than it can be. If whoever passed it on has removed the "
        "offset already, set DATA_OFFSET to 0.",
        offset=scene.encoding.offset.min(),
        file=scene.image.name,
    )


def _radiance(scene: Scene, pixels: Array, means: Array) -> Finding | None:
    wavelengths, as_given = scene.wavelengths, relative_misfit(pixels, means)
    if wavelengths is None or not 300 < wavelengths.min() <= wavelengths.max() < 3000 or as_given < _POOR:
        return None
    ratio = relative_misfit(pixels / sunlight(wavelengths)[:, None], means) / as_given
    message = tr(
        "{file} seems to hold radiance: its spectra fall off as sunlight does, and the library's do not. Correct it "
        "to surface reflectance, or take the endmembers from the image.",
        file=scene.image.name,
    )
    return (ratio, message) if ratio < _BETTER else None


def _haze(scene: Scene, pixels: Array, means: Array) -> Finding | None:
    wavelengths = scene.wavelengths
    if wavelengths is None or not wavelengths.min() < 520 < 640 < wavelengths.max():
        return None
    darkest, white = scene.darkest, _white(scene)
    blue, red = darkest[wavelengths.argmin()], darkest[np.abs(wavelengths - 660).argmin()]
    if blue < max(_HAZY_BLUE * white, 1.2 * red):
        return None
    ratio = gain_by_subtraction(pixels, means, blue * haze(wavelengths))
    message = tr(
        "{file} seems to hold top-of-atmosphere values or haze: even its darkest pixels are bright in the blue, and "
        "the library fits better without that. Use surface reflectance, or take the endmembers from the image.",
        file=scene.image.name,
    )
    return (ratio, message) if ratio < _BETTER else None
