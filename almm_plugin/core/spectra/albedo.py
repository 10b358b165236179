"""Single-scattering albedo, in which grains mix linearly (Hapke 1981), for isotropic scattering at nadir.

With `g = sqrt(1 - albedo)`, the reflectance relative to a white standard is `albedo / (1 + 2 g)^2`.
"""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array

_ABSURD = 1e6


def to_albedo(reflectance: Array) -> Array:
    """Reflectance is clipped to 0 to 1. What is no number, or undeclared fill, gives NaN."""
    with np.errstate(invalid="ignore"):
        clipped = np.where(np.abs(reflectance) < _ABSURD, np.clip(reflectance, 0, 1), np.nan)
    return 1 - ((np.sqrt(1 + 3 * clipped) - 2 * clipped) / (1 + 4 * clipped)) ** 2


def to_reflectance(albedo: Array) -> Array:
    clipped = np.clip(albedo, 0, 1)
    return clipped / (1 + 2 * np.sqrt(1 - clipped)) ** 2
