"""Continuum removal: the depth of a spectrum below its upper convex hull."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array


def absorption_depths(spectra: Array, wavelengths: Array) -> Array:
    """`1 - spectrum / hull` (D, n), from 0 to 1, for strictly rising `wavelengths`. NaN stays NaN."""
    hull = upper_hull(spectra, wavelengths)
    lit = hull > 0
    depths = np.where(lit, 1 - spectra / np.where(lit, hull, 1), 0)
    return np.where(np.isnan(spectra), np.nan, np.clip(depths, 0, 1))


def upper_hull(spectra: Array, wavelengths: Array) -> Array:
    """The hull of each of `spectra` (D, n) at every band, over the bands that are not NaN."""
    n_bands = len(spectra)
    corner = _corners(spectra, wavelengths)
    bands = np.arange(n_bands)[:, None]
    left = np.maximum.accumulate(np.where(corner, bands, 0), axis=0)
    right = np.minimum.accumulate(np.where(corner, bands, n_bands - 1)[::-1], axis=0)[::-1]
    low, high = np.take_along_axis(spectra, left, axis=0), np.take_along_axis(spectra, right, axis=0)
    start = wavelengths[left]
    return low + (high - low) * (wavelengths[:, None] - start) / np.where(right > left, wavelengths[right] - start, 1)


def _corners(spectra: Array, wavelengths: Array) -> Array:
    """Andrew's monotone chain, on all spectra at once. Each point links to the corner before it."""
    n_bands, count = spectra.shape
    values = spectra.ravel()
    corner = ~np.isnan(values)
    before, slope_before = np.zeros(len(values), np.intp), np.full(len(values), np.inf)
    last = np.full(count, -1)
    for band in range(n_bands):
        present = np.flatnonzero(corner[band * count : (band + 1) * count])
        points, tops = band * count + present, last[present]
        last[present] = points
        points, tops = points[tops >= 0], tops[tops >= 0]
        while len(points):
            slope = (values[points] - values[tops]) / (wavelengths[band] - wavelengths[tops // count])
            before[points], slope_before[points] = tops, slope
            sunken = slope > slope_before[tops]
            points, tops = points[sunken], tops[sunken]
            corner[tops] = False
            tops = before[tops]
    return corner.reshape(n_bands, count)
