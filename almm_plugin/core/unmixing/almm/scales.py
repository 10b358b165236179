"""How bright an image is beside its endmembers, and how firmly a pixel's scale may be held to that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....common.arrays import Array
from ...numerics.active_set import solve_nonnegative
from ...numerics.blas import product
from ...numerics.matrices import root_mean_square
from ..model import MixingModel
from .image_statistics import HIDDEN_SHARE, NOISE_MARGIN, band_noise, thin_out
from .mixtures import mix

_DARK = 0.25  # of the brightest endmember
_FEWEST_WITHOUT_DARK = 0.05  # of the pixels
_SMALLEST_SPREAD, _USUAL_SPREAD, _LARGEST_SPREAD = 0.05, 0.1, 0.6
_FOREIGN = 10.0  # times the median; more misfit is a material that the endmembers lack
_STEADIER = 2.0  # the light varies less than the fitted scales do, since variability spreads those too
_LEAST_NOISE = 0.03
_SAME_LIGHT = 0.1  # version 1 dictionaries estimated the typical scale otherwise, and nearly always within this


class Scales(NamedTuple):
    centre: float
    spread: float  # the standard deviation, relative to the centre
    amounts: Array  # (P, N), the fit that both come from


def measure_scales(model: MixingModel, pixels: Array) -> Scales:
    """From a fit of `pixels` (D, N) with a free scale. Water and shadow say little about the light, and count less."""
    amounts, weights = _fit(model, pixels), np.linalg.norm(pixels, axis=0)
    scales, norms = amounts.sum(axis=0), np.linalg.norm(model.endmembers, axis=0)
    centre = _quantiles(scales, weights)[1]
    # Much of a dark endmember changes a fit little, so noise in its amount inflates the scale.
    firm = ~amounts[norms < _DARK * norms.max()].any(axis=0)
    firm |= firm.mean() < _FEWEST_WITHOUT_DARK
    centre = min(centre, _quantiles(scales[firm], weights[firm])[1])
    low, _, high = _quantiles(scales[firm], np.sqrt(weights[firm]))  # shadows must show in the spread
    if not centre > 0:
        return Scales(1.0, _LARGEST_SPREAD, amounts)
    return Scales(centre, float(np.clip((high - low) / 2 / centre, _SMALLEST_SPREAD, _LARGEST_SPREAD)), amounts)


def weigh_scale(pixels: Array, endmembers: Array, noise_left: float = 1.0) -> float:
    """For `scale_prior_method`: the variance that disturbs a fit, over the variance of the scale.

    `noise_left` is the share of the noise's variance that reaches the solver.
    """
    pixels, (n_bands, size) = thin_out(pixels), endmembers.shape
    model, freedom = MixingModel(endmembers), max(n_bands - size, 1)
    centre, spread, amounts = measure_scales(model, pixels)
    energies = np.sum((pixels - product(endmembers, amounts)) ** 2, axis=0)
    energy = float(np.minimum(energies, _FOREIGN * np.median(energies)).mean())
    noise = min(float(band_noise(pixels).mean()), energy / freedom)
    hidden = HIDDEN_SHARE * max(energy - NOISE_MARGIN * noise * freedom, 0)
    weight = noise_left * noise / spread**2 + _STEADIER * hidden / max(spread, _USUAL_SPREAD) ** 2
    return weight / (centre * root_mean_square(endmembers)) ** 2


def noise_after_smoothing(pixels: Array, positions: Array) -> float:
    """The share of the noise that neighbours cannot remove: all of it where they differ by far more than noise."""
    order = np.argsort(positions)
    pairs = np.flatnonzero(np.diff(positions[order]) == 1)
    steps = np.sum((pixels[:, order[pairs]] - pixels[:, order[pairs + 1]]) ** 2, axis=0)
    if not steps.any():
        return 1.0
    by_noise = 2 * float(band_noise(thin_out(pixels)).sum()) / max(float(np.median(steps)), 1e-300)
    return float(np.clip(1 - by_noise, _LEAST_NOISE**0.5, 1) ** 2)


def version_1_centre(stored: float, model: MixingModel, spectra: Array, labels: Array, pixels: Array) -> float:
    """A version 1 dictionary's own typical scale, unless the image is clearly darker or brighter.

    That scale was measured against mixtures of the library, whose class means are the endmembers of `model`.
    """
    mixtures = mix(spectra, labels, 2000, np.random.default_rng(0))[0]
    found, expected = (
        _quantiles(_fit(model, some).sum(axis=0), np.linalg.norm(some, axis=0))[1]
        for some in (thin_out(pixels), mixtures)
    )
    is_other = found > 0 and expected > 0 and abs(found - stored * expected) > _SAME_LIGHT * stored * expected
    return found / expected if is_other else stored


def _fit(model: MixingModel, pixels: Array) -> Array:
    return solve_nonnegative(model.weighted_gram, product(model.filters, pixels))[0]


def _quantiles(values: Array, weights: Array) -> list[float]:
    """The median, and a standard deviation to either side."""
    order = np.argsort(values, kind="stable")
    weights = weights[order] + 1e-100
    return np.interp([0.16, 0.5, 0.84], (np.cumsum(weights) - weights / 2) / weights.sum(), values[order]).tolist()
