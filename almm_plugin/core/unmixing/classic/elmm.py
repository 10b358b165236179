"""The Extended Linear Mixing Model (Drumetz et al. 2016), as the ALMM paper states it: without spatial terms.

Per pixel, minimise `|y - A_k x|^2 + weight |A_k - A diag(s)|^2` over `A_k`, `s >= 0` and `x` on the simplex.
"""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array
from ....common.options import Options
from ....common.parameters import CLASSIC_MAX_ITER, ELMM_LAMBDA
from ....common.progress import Progress
from ..method import Method, Problem, ScaledMethod, Solution
from ..model import MixingModel
from ..projection import Projection
from .pixel_endmembers import KERNELS, absorbed_share, alternate

_TOLERANCE = 1e-3  # on the largest change of an abundance or a scale


def elmm(problem: Problem, options: Options, progress: Progress) -> Method:
    return ElmmMethod(MixingModel(problem.means), options.use(ELMM_LAMBDA), options.use(CLASSIC_MAX_ITER))


class ElmmMethod(Method):
    needs_misfit = True
    kernels = KERNELS

    def __init__(self, model: MixingModel, weight: float, max_iter: int) -> None:
        super().__init__(model)
        self.weight, self.max_iter = weight, max_iter

    def iterate(self, projection: Projection) -> tuple[Array, Array, int]:
        """`x` and `s` (P, N), from SCLSU's abundances and unit scales, and how many pixels did not converge."""
        x = ScaledMethod(self.model).solve(projection).abundances
        s, going = np.ones(x.shape), np.flatnonzero(projection.valid)
        for _ in range(self.max_iter):
            old_x, old_s = x[:, going], s[:, going]
            x[:, going], s[:, going] = new_x, new_s = alternate(projection, going, old_x, old_s, self.weight)
            going = going[np.maximum(np.abs(new_x - old_x), np.abs(new_s - old_s)).max(axis=0) >= _TOLERANCE]
            if not len(going):
                break
        return x, s, len(going)

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        x, s, unconverged = self.iterate(projection)
        return Solution(x, (x * s).sum(axis=0), x * s, unconverged, absorbed_share(x, self.weight))
