"""Finds clouds, glint and other pixels that would bend what is learned from an image."""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array
from ...numerics.active_set import solve_nonnegative
from ...numerics.blas import product

_FEWEST = 50  # pixels, to tell what is usual
_UNLIKE, _POOR = 6.0, 0.25  # times the usual misfit, and the usual brightness
_FAR_BRIGHTER = 2.0  # times both the usual scale and the usual brightness


def find_outliers(pixels: Array, spectra: Array) -> Array:
    """Which of `pixels` (D, N) no mixture of `spectra` (D, n) comes near, or only a far brighter one than usual."""
    norms = np.linalg.norm(pixels, axis=0)
    if len(norms) < _FEWEST:
        return np.zeros(len(norms), bool)
    amounts = solve_nonnegative(product(spectra.T, spectra), product(spectra.T, pixels))[0]
    misfit, scale = np.linalg.norm(pixels - product(spectra, amounts), axis=0), amounts.sum(axis=0)
    # Water may be most of an image, and clouds most of its brighter half. The library tells how bright ground can be.
    bright = norms >= np.median(norms)
    usual_scale = max(np.median(scale), min(np.median(scale[bright]), 1.0))
    ground = usual_scale * np.quantile(np.linalg.norm(spectra, axis=0), 0.6)
    usual_misfit, usual_norm = np.median(misfit), max(np.median(norms), min(np.median(norms[bright]), ground))
    is_unlike = (misfit > _UNLIKE * usual_misfit) & (misfit > _POOR * usual_norm)
    return is_unlike | ((norms > _FAR_BRIGHTER * usual_norm) & (scale > _FAR_BRIGHTER * usual_scale))
