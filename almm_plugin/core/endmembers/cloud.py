"""The pixels as the finders search them, on a few axes and with less noise, and the way back to the image's scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ..numerics.active_set import solve_nonnegative
from ..numerics.blas import product
from ..numerics.matrices import column_dots
from .hysime import correlate, regress_bands
from .screening import band_weights
from .vca import leading_axes

_SPARE_AXES = 5  # beyond the endmembers' span: they show a spectrum that is extreme but odd
_EDGE_MARGIN = 1.5  # over the largest eigenvalue that white noise gives
_SCALE_SPREAD = 0.2  # expected of S around 1
_GATE = 5.0  # standard deviations of the chi-square by which a pixel may differ from its neighbourhood
_STEADIER = 0.5  # of a pixel's noise variance: the most that its neighbourhood may have
_FAINTEST = 4.0  # times the RMS of the variability
_SCALED_PIXELS, _SCALE_LIMIT = 10_000, 1.5


@dataclass(frozen=True)
class Cloud:
    """Pixels on their leading axes, with less noise where neighbours agree."""

    points: Array  # (axes + 1, N); the last coordinate is a constant, whose misfit is that of S to 1
    noise: Array  # (N,), standard deviation along any one axis
    axes: Array  # (D, axes), the spectrum of each coordinate

    @property
    def lift(self) -> float:
        """The constant coordinate. It is 0 in a scene without variability, where the scale is left free."""
        return float(self.points[-1, 0])


def cloud_of(pixels: Array, smoothed: Array | None, count: int, progress: Progress) -> Cloud:
    correlation = correlate(pixels, progress)
    weights = band_weights(regress_bands(correlation, pixels.shape[1])[1], correlation.diagonal().mean())
    powers, axes = leading_axes(correlation * weights * weights[:, None], min(len(pixels), count + _SPARE_AXES))
    filters = axes.T * weights

    def measure(spectra: Array) -> tuple[Array, Array, Array]:
        """Coordinates, energy, and the variance per band that the endmembers' span leaves."""
        energy, points = np.einsum("d,dn,dn->n", weights**2, spectra, spectra), product(filters, spectra)
        misfit = np.maximum(energy - column_dots(points[:count], points[:count]), 1e-14 * energy)
        return points, energy, misfit / max(len(spectra) - count, 1)

    points, energy, variance = measure(pixels)
    variability = _variability(powers[count:], float(variance.mean()), pixels.shape)
    if smoothed is not None:
        neighbourhoods, _, their_variance = measure(smoothed)
        points, variance = _steadied(points, variance, neighbourhoods, their_variance)
    if not variability:
        points, axes = points[:count], axes[:, :count]
    lift = np.full(len(energy), np.sqrt(variability) / _SCALE_SPREAD)
    noise = np.sqrt(variance + variability * energy / energy.mean())
    return Cloud(np.vstack([points, lift]), noise, axes / weights[:, None])


def _variability(spare_powers: Array, noise: float, shape: tuple[int, ...]) -> float:
    """The power outside the endmembers' span that is not noise: none in a scene that follows the model."""
    return float(np.maximum(spare_powers - _EDGE_MARGIN * noise * (1 + np.sqrt(shape[0] / shape[1])) ** 2, 0).sum())


def _steadied(points: Array, variance: Array, neighbourhoods: Array, their_variance: Array) -> tuple[Array, Array]:
    """Each point or, where that differs from it by noise and scale alone, its neighbourhood; and their variance."""
    lengths = column_dots(neighbourhoods, neighbourhoods)
    along = column_dots(points, neighbourhoods) / np.where(lengths > 0, lengths, np.inf)
    across = points - along * neighbourhoods
    limit = len(points) + _GATE * np.sqrt(2 * len(points))
    agree = (column_dots(across, across) < limit * variance) & (np.abs(along - 1) < 0.5)
    # An outlier among the neighbours, or too few of them, shows in the neighbourhood's own misfit.
    agree &= their_variance < _STEADIER * variance
    return np.where(agree, neighbourhoods, points), np.where(agree, np.maximum(their_variance, variance / 9), variance)


def on_image_scale(endmembers: Array, pixels: Array, cloud: Cloud) -> Array:
    """`endmembers` (D, P), each as bright as brings the scales of `pixels` near to 1."""
    # An endmember as faint as the variability would be found, in large amounts, wherever that resembles it.
    endmembers = endmembers * np.maximum(_FAINTEST * _SCALE_SPREAD * cloud.lift / np.linalg.norm(endmembers, axis=0), 1)
    return endmembers * _scales(pixels[:, :: -(-pixels.shape[1] // _SCALED_PIXELS)], endmembers)


def amounts_of(points: Array, vertices: Array) -> Array:
    return solve_nonnegative(vertices.T @ vertices, product(vertices.T, points))[0]


def _scales(points: Array, vertices: Array) -> Array:
    """The factor for each endmember that brings the pixels' scales nearest to 1."""
    amounts = amounts_of(points, vertices)
    gram, excess = amounts @ amounts.T, 1 - amounts.sum(axis=0)
    unexplained = excess - np.linalg.lstsq(gram, amounts @ excess, rcond=1e-10)[0] @ amounts
    ridge = (unexplained @ unexplained + 1e-9) * np.eye(len(gram))
    inverse = np.clip(1 + np.linalg.solve(gram + ridge, amounts @ excess), 1 / _SCALE_LIMIT, _SCALE_LIMIT)
    return (np.median(inverse @ amounts) or 1.0) / inverse
