"""Unmixing with soft priors on the scale and on the spectra of each class, all in one quadratic programme:

minimise over m >= 0:   (y - A m)'W(y - A m) + m'Q m + kappa (sum(m) - S0)^2
"""

from __future__ import annotations

import copy

import numpy as np

from ....common.arrays import Array
from ....common.class_model import ClassModel
from ...numerics.matrices import root_mean_square, thin_product
from ...numerics.splitting import solve_dense
from ..method import Method, Solution, membership, split_scale
from ..model import MixingModel
from ..projection import Projection

_SAME = 1e-6  # a few times the rounding of single precision


class PriorMethod(Method):
    """`prior` is `Q`, `scale_weight` is `kappa` and `centre` is `S0`. `owners` gives each endmember's class."""

    def __init__(self, model: MixingModel, owners: Array, prior: Array, scale_weight: float, centre: float) -> None:
        super().__init__(model)
        self.owners, self.prior, self.scale_weight, self.centre = owners, prior, scale_weight, centre
        self._membership = membership(owners)

    @property
    def n_classes(self) -> int:
        return len(self._membership)

    def centred_on(self, centre: float) -> PriorMethod:
        method = copy.copy(self)
        method.centre = centre
        return method

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        grams = projection.weighted_grams + (self.prior + self.scale_weight)
        targets = projection.weighted + self.scale_weight * self.centre
        amounts, unconverged = solve_dense(grams, targets, projection.pattern)
        _keep_own_pixels(amounts, projection)
        parts, scale = split_scale(amounts, projection)
        return Solution(thin_product(self._membership, parts), scale, amounts, unconverged)


class LibraryMethod(PriorMethod):
    """`means` (D, P) are the class means in the image's units. The model's endmembers are the library's spectra."""

    def __init__(self, means: Array, atoms: Array, beta: float, class_model: ClassModel) -> None:
        self.class_model = learned = class_model
        self.level = root_mean_square(means)
        model = MixingModel(means[:, learned.owners] + self.level * learned.offsets.T, atoms, beta, means.shape[1])
        prior = learned.share_weight * (np.diag(1 / learned.shares) - 1)
        if learned.spread_weights is not None:
            prior += spread_prior(learned.owners, learned.shares, learned.spread_weights)
        weights = self.level**2 * prior, self.level**2 * learned.scale_weight
        super().__init__(model, learned.owners, *weights, learned.scale_centre)


def scale_prior_method(model: MixingModel, weight: float) -> PriorMethod:
    """For classes of one spectrum. `weight` is relative to the mean square of the endmembers."""
    size = model.n_endmembers
    scale_weight = weight * root_mean_square(model.endmembers) ** 2
    return PriorMethod(model, np.arange(size), np.zeros((size, size)), scale_weight, 1.0)


def spread_prior(owners: Array, shares: Array, weights: Array) -> Array:
    """`Q` that draws the amounts within each class towards its mean spectrum, and leaves the class's total free."""
    within = shares / np.bincount(owners, shares)[owners]
    return weights[owners] * (np.diag(1 / within) - (owners == owners[:, None]))


def _keep_own_pixels(amounts: Array, projection: Projection) -> None:
    """The very pixel that an endmember was taken from is that endmember, whatever the priors expect."""
    gram, targets = projection.weighted_grams[0], projection.weighted
    slack = _SAME * gram.diagonal()
    is_near = np.abs(targets - gram.diagonal()[:, None]) < slack[:, None]
    for own in np.flatnonzero(is_near.any(axis=1)):
        near = np.flatnonzero(is_near[own])
        same = near[np.abs(targets[:, near] - gram[:, own, None]).max(axis=0) < np.sqrt(slack[own] * slack.max())]
        amounts[:, same] = np.arange(len(gram))[:, None] == own
