"""Finds the pixels that show no material (dead, near-zero, hot and spiked ones), and the noisiest bands."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ..numerics.blas import product
from ..numerics.matrices import column_dots
from .hysime import correlate
from .vca import leading_axes

_DARKEST = 0.005  # of the brightness of the upper decile; clear water is several times brighter
_BRIGHTEST = 3.0  # times the brightness that the brightest pixels, of the share below, reach
_BRIGHT_SHARE = 0.002
_FEW, _FEW_SHARE = 5, 0.00025  # a direction that fewer pixels share is not a material
_SPARE_AXES = 3
_MISFIT_LIMIT = 4.0  # times the misfit of the upper decile
_ROUNDS = 4
_NOISY_BAND = 2.0  # times the median band's noise


def lit_pixels(pixels: Array) -> Array:
    """Which of `pixels` (D, N) are not dead: zero, nearly zero, negative, or one value in every band."""
    brightness = np.sqrt(column_dots(pixels, pixels))
    lit = pixels.sum(axis=0) > 0
    if not lit.any():
        return brightness > 0
    lit &= brightness > _DARKEST * np.sort(brightness[lit])[int(0.9 * (lit.sum() - 1))]
    shaped = lit & (np.ptp(pixels, axis=0) > 0)
    return shaped if shaped.any() else lit


def sound_pixels(pixels: Array, count: int, progress: Progress) -> Array:
    """Which of `pixels` (D, N) are lit, and not outliers to a scene of `count` materials."""
    sound = lit_pixels(pixels)
    n_lit, n_axes = int(sound.sum()), min(len(pixels), count + _SPARE_AXES)
    few = max(_FEW, int(_FEW_SHARE * n_lit))
    if n_lit < 10 * n_axes:  # too few to say what is usual
        return sound
    energy = column_dots(pixels, pixels)
    sound &= energy <= _BRIGHTEST**2 * np.sort(energy[sound])[-max(2 * _FEW, int(_BRIGHT_SHARE * n_lit))]
    correlation = correlate(pixels[:, sound], progress.part(0, 0.6)) * sound.sum()
    for round_number in range(_ROUNDS):
        progress.advance(0.6 + 0.1 * round_number)
        powers, axes = leading_axes(correlation, n_axes)
        squares = product(axes.T, pixels) ** 2
        # An outlier either lies off the leading axes, or has drawn one of them to itself.
        misfit = energy - squares.sum(axis=0)
        usual_misfit = max(np.quantile(misfit[sound], 0.9), 1e-10 * energy[sound].max())
        leverage = (1 / np.maximum(powers, 1e-10 * powers[0])) @ squares
        odd = sound & ((misfit > _MISFIT_LIMIT**2 * usual_misfit) | (leverage > max(1 / few, 8 * n_axes / n_lit)))
        if not odd.any():
            break
        correlation -= product(pixels[:, odd], pixels[:, odd].T)
        sound &= ~odd
    return sound


def band_weights(noise_variance: Array, power: float) -> Array:
    """Below 1 for bands far noisier than most, whose noise would pass for a material. `power` is the mean square."""
    tolerated = _NOISY_BAND**2 * max(float(np.median(noise_variance)), 1e-6 * power)
    return np.sqrt(tolerated / np.maximum(noise_variance, tolerated))
