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


def plain_names(spectra: Array, wavelengths: Array | None) -> list[str]:
    """A name of its own for each of `spectra` (D, P): its shape, or else "endmember" and its number.

    Spectra of one shape are numbered from the brightest down, so that their order does not change their names.
    """
    shapes = describe_shapes(spectra, wavelengths)
    names = [shape or f"endmember {number}" for number, shape in enumerate(shapes, 1)]
    by_brightness = np.argsort(-np.nansum(spectra, axis=0), kind="stable")
    for shape in set(shapes) - {""}:
        alike = [index for index in by_brightness if shapes[index] == shape]
        for number, index in enumerate(alike if len(alike) > 1 else [], 1):
            names[index] = f"{shape} {number}"
    return names


def tells_shape(name: str) -> bool:
    return any(shape in name for shape in _shapes())


def _shapes() -> tuple[str, ...]:
    return (
        tr("like water or shade"),
        tr("like green vegetation"),
        tr("like soil, tile or dry plants"),
        tr("bright and grey"),
        tr("dark and grey"),
    )


def _shape(levels: Array, brightest: float) -> str:
    blue, red, infrared = levels
    water, vegetation, soil, bright, dark = _shapes()
    if infrared < 0.15 * brightest:
        return water
    if infrared > 3 * red:  # an NDVI above 0.5
        return vegetation
    if red > 1.5 * blue:
        return soil
    return bright if infrared > 0.5 * brightest else dark
