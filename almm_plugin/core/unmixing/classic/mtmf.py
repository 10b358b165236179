"""The mixture-tuned matched filter (Boardman and Kruse 2011), for targets in an unknown background.

With the image's mean `u` and covariance `C`, a target `t` has the score `(t - u)' inverse(C) (y - u)`, scaled to be 1
at `t`. A pixel that truly holds this fraction of `t` keeps only the rest of the background's spread, and noise. The
infeasibility is the pixel's distance from the line between `u` and `t`, in units of that spread.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....common.arrays import Array
from ...numerics.blas import product
from ...numerics.decomposition import decompose
from ...numerics.matrices import column_dots
from ...pixels.holes import Holes
from ...pixels.moments import Moments
from ..method import Method, Solution
from ..model import MixingModel
from ..projection import Projection, measured_from_last

_WEAKEST = 1e-12  # of the largest variance; weaker directions hold only rounding


class MatchedFilter(Method):
    """`targets` is (D, P)."""

    kernels = ()

    def __init__(self, targets: Array, names: Sequence[str], background: Moments, infeasibility: bool) -> None:
        variances, axes = decompose(np.linalg.eigh, background.covariance)
        variances = np.maximum(variances, _WEAKEST * variances[-1])
        # With these atoms the model's weights are a multiple of inverse(C), and so it sees to pixels that lack bands.
        atoms, endmembers = axes * np.sqrt(variances - variances[0]), np.column_stack([targets, background.mean])
        super().__init__(MixingModel(endmembers, atoms, variances[0], n_classes=len(names)))
        self.needs_pixels, self.own_maps = infeasibility, {"score": names, "infeasibility": names}
        # A band's noise is what the other bands cannot predict of it.
        noise = 1 / np.sqrt(np.sum(axes**2 / variances, axis=1))
        variances, axes = decompose(np.linalg.eigh, background.covariance / noise / noise[:, None])
        self._to_components, self._spreads = axes.T / noise, np.sqrt(np.maximum(variances, 1))[:, None]

    @property
    def n_classes(self) -> int:
        return self.model.n_endmembers - 1

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        count = len(projection.valid)
        grams, targets, _ = measured_from_last(
            projection.weighted_grams, projection.pattern, projection.weighted, np.zeros(count)
        )
        scores = targets / np.maximum(np.einsum("kpp->pk", grams), 1e-300)[:, projection.pattern]
        own_maps = {"infeasibility": self._infeasibility(projection, scores)} if self.needs_pixels else {}
        return Solution(scores, np.ones(count), np.zeros((0, count)), own_maps={"score": scores, **own_maps})

    def _infeasibility(self, projection: Projection, scores: Array) -> Array:
        model, missing = self.model, np.isnan(projection.pixels) & projection.valid
        pixels = np.where(missing | ~projection.valid, 0, projection.pixels - model.endmembers[:, -1:])
        components, holed = product(self._to_components, pixels), np.flatnonzero(missing.any(axis=0))
        found = np.empty(scores.shape)
        for index, (target, score) in enumerate(zip((model.endmembers[:, :-1] - model.endmembers[:, -1:]).T, scores)):
            left = components - (self._to_components @ target)[:, None] * score
            if len(holed) and model.weights is not None:
                seen = np.where(missing[:, holed], 0, pixels[:, holed] - target[:, None] * score[holed])
                left[:, holed] = product(self._to_components, Holes(missing[:, holed]).fill(model, model.weights, seen))
            left /= self._spreads + (1 - self._spreads) * np.clip(score, 0, 1)
            found[index] = np.sqrt(column_dots(left, left) / projection.band_counts[projection.pattern])
        return found
