"""A shade endmember. A free scale would take its place, so the scale is 1 wherever a pixel has any shade."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....common.arrays import Array
from ...numerics.active_set import solve_nonnegative
from ...numerics.matrices import thin_product
from ..method import Method, Solution, membership
from ..model import MixingModel
from ..projection import Projection
from .prior_method import PriorMethod

# An extracted endmember "like water or shade" is a material to be mapped.
_NAMED = re.compile(
    r"(?!.*water or shade)(.*[\W_])?(shade|shadows?|schatten|ombre|ombra|sombra)[\W\d_]*", re.IGNORECASE | re.DOTALL
)
_WATER = re.compile(r"water|lake|river|\bsea\b|ocean|wasser|\beau\b|agua|acqua", re.IGNORECASE)
_NEAR_ZERO, _DARK, _DIM = 0.01, 0.1, 0.4  # of the brightest class; clear water is seldom below the first


def find_shade(means: Array, classes: Sequence[str]) -> Array:
    """Which classes are shade: so named and dim, near zero, or one low value in every band. Never all."""
    norms = np.linalg.norm(means, axis=0)
    is_blank = (norms < _NEAR_ZERO * norms.max()) | ((norms < _DARK * norms.max()) & (np.ptp(means, axis=0) == 0))
    is_named, is_water = (
        np.array([bool(test(name)) for name in classes]) for test in (_NAMED.fullmatch, _WATER.search)
    )
    found = (is_named & (norms < _DIM * norms.max())) | (is_blank & ~is_water)
    return found & ~found.all()


class ShadeMethod(Method):
    """Adds the classes `is_shade`, whose spectra are among `means`, to a method for all others."""

    def __init__(self, lit: PriorMethod, means: Array, is_shade: Array) -> None:
        own, count = lit.model, int(is_shade.sum())
        super().__init__(
            MixingModel(np.hstack([own.endmembers, means[:, is_shade]]), own.atoms, own.beta, len(is_shade))
        )
        self.lit, self.is_shade = lit, is_shade
        self._prior = np.pad(lit.prior, (0, count))
        self._membership = membership(np.concatenate([np.flatnonzero(~is_shade)[lit.owners], np.flatnonzero(is_shade)]))

    @property
    def n_classes(self) -> int:
        return len(self.is_shade)

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        grams, size = projection.weighted_grams, len(self.lit.owners)
        amounts, unconverged = solve_nonnegative(
            grams + self._prior, projection.weighted, projection.pattern, sum_to_one=True
        )
        abundances, scale = thin_product(self._membership, amounts), np.ones(amounts.shape[1])
        bright = np.flatnonzero(~amounts[size:].any(axis=0))
        if len(bright):
            part = projection.take(bright)
            found = self.lit.solve(replace(part, weighted=part.weighted[:size], weighted_grams=grams[:, :size, :size]))
            abundances[np.ix_(~self.is_shade, bright)] = found.abundances
            amounts[:size, bright], scale[bright] = found.amounts, found.scale
            unconverged += found.unconverged
        return Solution(abundances, scale, amounts, unconverged)
