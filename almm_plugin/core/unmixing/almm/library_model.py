"""The model that a library and a choice of weights give, in the few dimensions in which the library lies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....common.arrays import Array
from ...numerics.active_set import solve_nonnegative
from ...numerics.blas import product
from ...numerics.matrices import column_dots
from ..method import membership
from .library_method import prior_gram
from .subclasses import group_means, split_classes

SMALLEST_FLOOR = 1e-12  # for spectra whose RMS is 1
WEAKEST_ATOM = 0.05  # of the floor; weaker ones change the weights by less than that


class Tuning(NamedTuple):
    """What cross-validation chooses."""

    floor: float  # lambda: white variance added to the library's, as a share of its mean
    scale: float  # the inverse variance of the prior on the scale
    splits: int  # how many more sub-classes than classes
    share: float  # of the prior on the abundances
    brightness: float  # how much of a spectrum's difference in brightness from its class counts as variability


@dataclass(frozen=True)
class Space:
    """R orthonormal directions among the D bands, and what the image adds to the library's variability."""

    basis: Array  # (D, R)
    white_noise: float  # variance
    unexplained: Array  # (R, R), the second moments of the image's residuals, less the white noise
    most_atoms: int


@dataclass(frozen=True)
class Fit:
    endmembers: Array  # (R, K), the sub-classes
    owners: Array  # (K,)
    shares: Array  # (K,)
    directions: Array  # (R, L), orthonormal
    variances: Array  # (L,), falling
    floor: float  # the white variance beside them
    share_weight: float
    scale_weight: float

    def solve(self, pixels: Array) -> tuple[Array, Array]:
        """Class abundances (P, N) and amounts (K, N) of `pixels` (R, N), whose scales lie around 1."""
        absorbed = self.variances / (self.variances + self.floor)
        filters = self.endmembers.T - (self.endmembers.T @ self.directions * absorbed) @ self.directions.T
        gram = filters @ self.endmembers + prior_gram(self.shares, self.share_weight, self.scale_weight)
        amounts = solve_nonnegative(gram, product(filters, pixels) + self.scale_weight)[0]
        totals = membership(self.owners) @ amounts + 1e-100
        return totals / totals.sum(axis=0), amounts


class Fitter:
    """Fits `spectra` (R, n) for any weights, and keeps the parts that several choices share."""

    def __init__(self, spectra: Array, labels: Array, space: Space, most_splits: int) -> None:
        self._spectra, self._labels, self._space = spectra, labels, space
        self._groups = split_classes(spectra, labels, most_splits)
        self._subclasses: dict[int, tuple[Array, Array, Array]] = {}
        self._variability: dict[float, tuple[Array, Array, float]] = {}

    def fit(self, weights: Tuning) -> Fit:
        if weights.splits not in self._subclasses:
            self._subclasses[weights.splits] = self._describe(self._groups[weights.splits])
        if weights.brightness not in self._variability:
            self._variability[weights.brightness] = self._decompose(weights.brightness)
        directions, variances, mean_variance = self._variability[weights.brightness]
        floor = max(self._space.white_noise + weights.floor * mean_variance, SMALLEST_FLOOR)
        count = min(self._space.most_atoms, int(np.sum(variances > WEAKEST_ATOM * floor)))
        floor += max(float(variances[count:].sum()), 0.0) / len(self._space.basis)
        endmembers, owners, shares = self._subclasses[weights.splits]
        share_weight = floor * weights.share / (owners.max() + 1)
        return Fit(
            endmembers,
            owners,
            shares,
            directions[:, :count],
            variances[:count],
            floor,
            share_weight,
            floor * weights.scale,
        )

    def _describe(self, groups: Array) -> tuple[Array, Array, Array]:
        owners = np.zeros(groups.max() + 1, np.intp)
        owners[groups] = self._labels
        shares = np.bincount(groups) / np.bincount(self._labels)[owners]
        return group_means(self._spectra, groups), owners, shares / shares.sum()

    def _decompose(self, brightness: float) -> tuple[Array, Array, float]:
        """The principal directions and variances of library and image, and the library's mean variance per band."""
        own = group_means(self._spectra, self._labels)[:, self._labels]
        multiples = column_dots(self._spectra, own) / np.maximum(column_dots(own, own), SMALLEST_FLOOR)
        pooled = pool(self._spectra - own * (brightness + (1 - brightness) * multiples), self._labels)
        covariance = pooled @ pooled.T
        variances, directions = np.linalg.eigh(covariance + self._space.unexplained)
        return directions[:, ::-1], variances[::-1], float(np.trace(covariance)) / len(self._space.basis)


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
