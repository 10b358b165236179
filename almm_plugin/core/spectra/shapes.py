"""Says what a spectrum looks like, for users who have no reference library. A hint, not an identification."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.translation import tr

_RANGES = ((440, 520), (620, 690), (770, 900))  # blue, red and near infrared, in nm


def describe_shapes(spectra: Array, wavelengths: Array | None) -> list[str]:
    """A few words for each of `spectra` (D, P). Empty where they do not reach from blue to near infrared."""
    if wavelengths is None:
        return [""] * spectra.shape[1]
    parts = [spectra[(wavelengths >= low) & (wavelengths <= high)] for low, high in _RANGES]
    with np.errstate(invalid="ignore"):
        levels = np.array([np.nansum(part, axis=0) / np.isfinite(part).sum(axis=0) for part in parts])
    brightest = np.fmax.reduce(levels[2], initial=0)
    return ["" if np.isnan(own).any() else _shape(own, brightest) for own in levels.T]


def _shape(levels: Array, brightest: float) -> str:
    blue, red, infrared = levels
    if infrared < 0.15 * brightest:
        return tr("like water or shade")
    if infrared > 3 * red:  # an NDVI above 0.5
        return tr("like green vegetation")
    if red > 1.5 * blue:
        return tr("like soil, tile or dry plants")
    return tr("bright and grey") if infrared > 0.5 * brightest else tr("dark and grey")
