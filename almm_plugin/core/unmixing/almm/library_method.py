"""Unmixing with what was learned from a library: sub-classes and soft priors in the same quadratic programme."""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array
from ....common.class_model import ClassModel
from ...numerics.active_set import solve_nonnegative
from ...numerics.matrices import root_mean_square, thin_product
from ..method import Method, Solution, membership, split_scale
from ..model import MixingModel
from ..projection import Projection


class LibraryMethod(Method):
    """`means` (D, P) are the class means in the image's units. The model's endmembers are the sub-classes."""

    def __init__(self, means: Array, atoms: Array, beta: float, class_model: ClassModel) -> None:
        self.class_model = class_model
        self.level = root_mean_square(means)
        super().__init__(MixingModel(means[:, class_model.owners] + self.level * class_model.offsets.T, atoms, beta))
        self._membership = membership(class_model.owners)
        self._prior = self.level**2 * prior_gram(class_model.shares, class_model.share_weight, class_model.scale_weight)
        self._pull = self.level**2 * class_model.scale_weight * class_model.scale_centre

    @property
    def n_classes(self) -> int:
        return len(self.class_model.classes)

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        amounts, unconverged = solve_nonnegative(
            projection.weighted_grams + self._prior, projection.weighted + self._pull, projection.pattern
        )
        parts, scale = split_scale(amounts, projection)
        return Solution(thin_product(self._membership, parts), scale, amounts, unconverged)


def prior_gram(shares: Array, share_weight: float, scale_weight: float) -> Array:
    """The quadratic part of `share_weight * sum((m - S shares)^2 / shares) + scale_weight * (S - centre)^2`."""
    return share_weight * (np.diag(1 / shares) - 1) + scale_weight
