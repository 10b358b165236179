"""Asks whether endmembers would fit an image better if its numbers were something other than reflectance."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.progress import checkpoint
from ..numerics.active_set import solve_nonnegative
from ..numerics.blas import product

_SUN_KELVIN, _SECOND_RADIATION_CONSTANT = 5778.0, 1.4388e7  # nm K
_HAZE_EXPONENT = -3.0  # between the -4 of air and the -1 of aerosols
_NEIGHBOURS = 8  # bands on each side, whose median a spike is measured against
_PEAK, _FLANK = 6.0, 1.5  # in RMS: a spike, and the bands next to it that go with it
_SPIKES_SHARE = 0.03  # of the bands: more are no spikes


def residuals(pixels: Array, endmembers: Array) -> Array:
    """What the best non-negative mixture leaves of each of `pixels` (D, N)."""
    checkpoint()
    amounts = solve_nonnegative(product(endmembers.T, endmembers), product(endmembers.T, pixels))[0]
    return pixels - product(endmembers, amounts)


def misfit(pixels: Array, endmembers: Array) -> float:
    return float(np.linalg.norm(residuals(pixels, endmembers), axis=0).mean())


def relative_misfit(pixels: Array, endmembers: Array) -> float:
    return misfit(pixels, endmembers) / max(float(np.linalg.norm(pixels, axis=0).mean()), 1e-300)


def gain_by_subtraction(pixels: Array, endmembers: Array, spectrum: Array) -> float:
    """The least misfit once much or all of `spectrum` (D,) is taken from every pixel, relative to that as they are."""
    least = min(misfit(pixels - share * spectrum[:, None], endmembers) for share in np.linspace(0.4, 1, 13))
    return least / misfit(pixels, endmembers)


def sunlight(wavelengths: Array) -> Array:
    """The shape of the sun's spectrum, as that of a black body."""
    glow = wavelengths**-5.0 / np.expm1(_SECOND_RADIATION_CONSTANT / (_SUN_KELVIN * wavelengths))
    return glow / glow.max()


def haze(wavelengths: Array) -> Array:
    """The shape of the light that the atmosphere itself scatters back, 1 at the shortest wavelength."""
    return (wavelengths / wavelengths.min()) ** _HAZE_EXPONENT


def spiking_bands(left: Array) -> tuple[Array, float]:
    """The few bands whose residuals `left` (D, N) tower over their neighbours', and their share of the misfit."""
    energy = np.mean(left**2, axis=1)
    around = np.pad(energy, _NEIGHBOURS, "reflect")[np.arange(len(energy))[:, None] + np.arange(2 * _NEIGHBOURS + 1)]
    height = np.sqrt(energy / np.maximum(np.median(around, axis=1), 1e-300))
    near_peak = np.convolve(height > _PEAK, np.ones(3), "same") > 0
    spikes = np.flatnonzero(near_peak & (height > _FLANK))
    spikes = np.sort(spikes[np.argsort(-energy[spikes])[: max(3, int(_SPIKES_SHARE * len(energy)))]])
    return spikes, float(energy[spikes].sum() / max(energy.sum(), 1e-300))


def jump(pixels: Array, spikes: Array) -> float:
    """How far the bands `spikes` of `pixels` lie from the more alike of the nearest other bands, as a norm."""
    others = np.setdiff1d(np.arange(len(pixels)), spikes)
    sides = others[np.clip(np.searchsorted(others, spikes) - [[1], [0]], 0, len(others) - 1)]
    return float(np.linalg.norm(np.linalg.norm(pixels[sides] - pixels[spikes], axis=2).min(axis=0)))
