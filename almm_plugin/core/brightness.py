"""Reconciles reflectance stored as 0-1, as percent and times 10000."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

PLAUSIBLE_RATIO = 5.0  # up to it, a difference in brightness is taken as real
_IMPLAUSIBLE_RATIO = 30.0


def brightness(spectra: Array) -> float:
    """The level of the brighter among `spectra` (D, n), which may hold NaN. Dark ones say little about units."""
    some = np.abs(spectra[:, :: max(1, spectra.shape[1] // 1000)])
    means = np.nansum(some, axis=0) / np.maximum(np.isfinite(some).sum(axis=0), 1)
    return float(np.quantile(means, 0.9))


def full_scale(level: float) -> float:
    """The stored value of a perfect reflector, for spectra at this level."""
    return 1.0 if level < 1.5 else 100.0 if level < 100 else 10_000.0


def reconciling_factor(image_level: float, library_level: float) -> float:
    """What to multiply the library by. Always a power of ten, so that real differences stay in the scale map."""
    if not (image_level > 0 and library_level > 0):
        return 1.0
    ratio = image_level / library_level
    if 1 / PLAUSIBLE_RATIO <= ratio <= PLAUSIBLE_RATIO:
        return 1.0
    factor = full_scale(image_level) / full_scale(library_level)
    if 1 / _IMPLAUSIBLE_RATIO <= ratio / factor <= PLAUSIBLE_RATIO:  # scenes are often darker than libraries
        return factor
    decades = np.log10(ratio)
    hundreds = 2 * round(decades / 2)
    return 10.0 ** (hundreds if abs(decades - hundreds) <= np.log10(PLAUSIBLE_RATIO) else round(decades))
