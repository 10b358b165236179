"""Unmixing with the help of neighbours: less noise, and a smooth scale for each material."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....common.arrays import Array
from ....common.progress import checkpoint
from ...numerics.active_set import lawson_hanson
from ..method import Method, Solution
from ..projection import Projection, complete
from .denoising import Denoiser, removable_noise
from .scale_fields import CELL, inverse_scales

_OWN_EFFORT = 8


class SpatialMethod(Method):
    """Wraps a scaled method. `pixels` (D, N) are a sample of the image, from which its noise is estimated.

    Without them it takes the `denoisers` of an earlier run.
    Windows whose origins are multiples of `alignment` agree wherever they hold the whole `halo` around a pixel.
    """

    halo = 48  # 12 for the noise, 36 for the scales
    alignment = CELL

    def __init__(self, inner: Method, pixels: Array | None, denoisers: Sequence[Denoiser] = ()) -> None:
        super().__init__(inner.model)
        self.inner, self.needs_misfit = inner, inner.needs_misfit
        self.kernels, self.numpy_delay = (*inner.kernels, lawson_hanson), inner.numpy_delay
        self.effort = inner.effort + _OWN_EFFORT
        if pixels is not None:
            noise = removable_noise(pixels, inner.n_classes)
            denoisers = [Denoiser.of(rows, pixels, noise) for rows in (self.model.filters, self.model.endmembers.T)]
        self.denoisers = self._weighted, self._plain = tuple(denoisers)

    @property
    def n_classes(self) -> int:
        return self.inner.n_classes

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        """Without a `shape` the pixels have no neighbours, and get the inner method's answer."""
        if shape is None or not projection.valid.any():
            return self.inner.solve(projection)
        projection, valid = complete(projection), projection.valid.reshape(shape)
        weighted = projection.weighted - self._weighted.noise(projection.weighted, valid)
        plain = projection.plain
        if self.needs_misfit and self.model.weights is None:
            plain = weighted
        elif self.needs_misfit:
            plain = plain - self._plain.noise(plain, valid)
        checkpoint()
        solution = self.inner.solve(replace(projection, weighted=weighted, plain=plain))
        checkpoint()
        lit = valid & (solution.scale > 0).reshape(shape)
        shares = inverse_scales(solution.abundances * solution.scale, lit)
        shares *= solution.abundances
        total = shares.sum(axis=0)
        shares /= np.where(total > 0, total, 1)
        return replace(solution, abundances=shares)
