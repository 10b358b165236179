"""The model that a library gives, in the few dimensions in which the library lies.

The constants are the middle of a wide range over which real scenes and simulated mixtures score alike.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array
from ...numerics.blas import product
from ...numerics.matrices import column_dots
from ...numerics.splitting import solve_dense
from ..method import membership
from .prior_method import spread_prior
from .subclasses import MOST_SPECTRA, group_means, group_spectra

SMALLEST_FLOOR = 1e-12  # for spectra whose RMS is 1
WEAKEST_ATOM = 0.05  # of the floor; weaker ones change the weights by less than that
_MOST_ENDMEMBERS = 64  # each slows every pixel, and more gain nothing
_BRIGHTNESS = 0.5  # how much of a spectrum's difference in brightness from its class counts as variability
_FLOOR = 0.4  # white variance added to the library's, as a share of its mean: few spectra miss most directions
_SCALE_PRECISION = 3.5  # the inverse variance of the prior on the scale
_WIDE = 0.25  # a spread of scales beyond it is shadow or slope, and that prior soon gives way
_SPREAD_PRECISION = 0.6  # of the prior that draws each class towards its mean


@dataclass(frozen=True)
class Space:
    """R orthonormal directions among the D bands, and what the image adds to the library's variability."""

    basis: Array  # (D, R)
    white_noise: float  # variance
    unexplained: Array  # (R, R), second moments from the image's residuals, less the white noise
    scale_spread: float
    most_atoms: int
    unseen: float = 1.0  # the share of the library's variance that the image has beyond the library's own spectra


@dataclass(frozen=True)
class Fit:
    endmembers: Array  # (R, K), the library's spectra, or the means of groups of them
    owners: Array  # (K,)
    shares: Array  # (K,)
    directions: Array  # (R, L), orthonormal
    variances: Array  # (L,), falling
    floor: float  # the white variance beside them
    filters: Array  # A'W, (K, R)
    spread_weights: Array  # (P,)
    scale_weight: float

    def solve(self, pixels: Array) -> tuple[Array, Array]:
        """Class abundances (P, N) and amounts (K, N) of `pixels` (R, N), whose scales lie around 1."""
        prior = spread_prior(self.owners, self.shares, self.spread_weights) + self.scale_weight
        gram = product(self.filters, self.endmembers) + prior
        amounts = solve_dense(gram, product(self.filters, pixels) + self.scale_weight)[0]
        totals = product(membership(self.owners), amounts) + 1e-100
        return totals / totals.sum(axis=0), amounts


def fit_library(spectra: Array, labels: Array, space: Space) -> Fit:
    """`spectra` (R, n) are in the `space`."""
    own = group_means(spectra, labels)[:, labels]
    multiples = column_dots(spectra, own) / np.maximum(column_dots(own, own), SMALLEST_FLOOR)
    pooled = pool(spectra - own * (_BRIGHTNESS + (1 - _BRIGHTNESS) * multiples), labels)
    variances, directions = np.linalg.eigh(space.unseen * product(pooled, pooled.T) + space.unexplained)
    variances, directions, n_bands = variances[::-1], directions[:, ::-1], len(space.basis)
    floor = max(space.white_noise + _FLOOR * float(variances.sum()) / n_bands, SMALLEST_FLOOR)
    count = min(space.most_atoms, int(np.sum(variances > WEAKEST_ATOM * floor)))
    floor += max(float(variances[count:].sum()), 0.0) / n_bands
    variances, directions = variances[:count], directions[:, :count]

    damping = 1 - np.sqrt(floor / (variances + floor))
    whitened = spectra - product(directions * damping, product(directions.T, spectra))
    groups = group_spectra(whitened, labels, _MOST_ENDMEMBERS if space.unseen == 1 else MOST_SPECTRA)
    endmembers, owners = group_means(spectra, groups), labels[np.unique(groups, return_index=True)[1]]
    filters = endmembers.T - product(product(endmembers.T, directions) * variances / (variances + floor), directions.T)
    shares = np.bincount(groups) / np.bincount(labels)[owners]
    # A dark class varies little in absolute terms, and is drawn to its mean the less firmly.
    energies = np.bincount(owners, shares * column_dots(filters.T, endmembers))
    spread_weights = _SPREAD_PRECISION * floor * energies / (energies.mean() or 1.0)
    precision = _SCALE_PRECISION * min(1.0, _WIDE / space.scale_spread) ** 4
    scale_weight = max(precision * floor, space.white_noise / space.scale_spread**2)
    return Fit(
        endmembers, owners, shares / shares.sum(), directions, variances, floor, filters, spread_weights, scale_weight
    )


def to_dictionary(directions: Array, variances: Array, floor: float) -> tuple[Array, float]:
    """Atoms, the longest of length 1, and beta, such that `EE' + beta I` is proportional to this covariance.

    With nothing to describe there is one atom of zeros, since files and rasters cannot be empty.
    """
    if not len(variances):
        return np.zeros((len(directions), 1)), 1.0
    atoms = directions * np.sqrt(variances / variances[0])
    return np.ascontiguousarray(atoms * np.where(np.sum(atoms**3, axis=0) < 0, -1, 1)), float(floor / variances[0])


def pool(residuals: Array, labels: Array) -> Array:
    """`residuals` weighted so that their outer products sum to a covariance in which all varying classes are equal."""
    counts = np.bincount(labels)
    return residuals / np.sqrt(counts[labels] * max(1, int(np.sum(counts > 1))))
