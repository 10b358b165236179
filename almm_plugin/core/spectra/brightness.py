"""Reconciles reflectance stored as 0-1, as percent and times 10000."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ..numerics.blas import product

_REAL_RATIO = 5.0  # up to it, a difference in brightness is taken as real
_ALIKE_RATIO, _IMPLAUSIBLE_RATIO = 2.0, 30.0


class Levels(NamedTuple):
    """How bright a set of spectra is."""

    darkest: float
    bright: float  # the upper decile: dark spectra say little about units
    top: float  # what little land a scene of water has; also clouds and saturated pixels

    @classmethod
    def of(cls, spectra: Array) -> Levels:
        """`spectra` (D, n) may hold NaN."""
        some = np.abs(spectra[:, :: max(1, spectra.shape[1] // 2000)])
        means = np.nansum(some, axis=0) / np.maximum(np.isfinite(some).sum(axis=0), 1)
        return cls(*map(float, np.quantile(means[means > 0] if means.any() else means, [0, 0.9, 0.995])))


def full_scale(level: float) -> float:
    """The stored value of a perfect reflector, for spectra at this level."""
    return 1.0 if level < 1.5 else 100.0 if level < 100 else 10_000.0


def _is_plausible(image: Levels, library: Levels, factor: float) -> bool:
    """Whether the image could be made of the library times `factor`, under more or less light."""
    top, darkest = factor * library.top, factor * library.darkest
    return image.bright <= _REAL_RATIO * top and image.top >= min(top / _IMPLAUSIBLE_RATIO, darkest / _REAL_RATIO)


def reconciling_factor(image: Levels, library: Levels) -> float:
    """What to multiply the library by. Always a power of ten, so that real differences stay in the scale map."""
    if not (image.bright > 0 and library.top > 0):
        return 1.0
    by_units = [full_scale(level) / full_scale(library.top) for level in (image.bright, image.top)]
    for factor in (1.0, *by_units):
        top = factor * library.top
        if image.bright <= _REAL_RATIO * top and 1 / _REAL_RATIO <= image.top / top <= _IMPLAUSIBLE_RATIO:
            return factor
    if _is_plausible(image, library, by_units[0]):  # a dark scene, or one with saturated pixels
        return by_units[0]
    decades = np.log10(image.bright / library.top)
    hundreds = 2 * round(decades / 2)
    return 10.0 ** (hundreds if abs(decades - hundreds) <= np.log10(_REAL_RATIO) else round(decades))


def factor_for_targets(image: Levels, targets: Levels) -> float:
    """As `reconciling_factor`, for spectra that may be far darker or brighter than most of the image."""
    if not (image.bright > 0 and targets.top > 0):
        return 1.0

    def outside(factor: float) -> float:
        return max(image.darkest / (factor * targets.top), factor * targets.top / image.top, 1.0)

    by_units = (full_scale(image.bright) / full_scale(targets.top), full_scale(image.top) / full_scale(targets.top))
    return min((*by_units, 1.0), key=outside)


def agree_in_units(pixels: Array, spectra: Array) -> bool:
    """Whether most `pixels` are about as bright as the spectrum that they look like: a scene of water alone may be."""
    pixels, spectra = (values[:, :: max(1, values.shape[1] // 500)] for values in (pixels, spectra))
    norms = np.maximum(np.linalg.norm(spectra, axis=0), 1e-300)
    nearest = product((spectra / norms).T, pixels).argmax(axis=0)
    return bool(1 / _ALIKE_RATIO <= np.median(np.linalg.norm(pixels, axis=0) / norms[nearest]) <= _ALIKE_RATIO)
