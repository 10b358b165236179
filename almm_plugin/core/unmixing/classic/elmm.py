"""The Extended Linear Mixing Model (Drumetz et al. 2016), as the ALMM paper states it: without spatial terms.

Per pixel, minimise `|y - A_k x|^2 + weight |A_k - A diag(s)|^2` over `A_k`, `s >= 0` and `x` on the simplex.
"""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array
from ....common.options import Options
from ....common.parameters import CLASSIC_MAX_ITER, ELMM_LAMBDA
from ....common.progress import Progress, checkpoint
from ...numerics.active_set import lawson_hanson
from ..method import Method, Problem, ScaledMethod, Solution
from ..model import MixingModel
from ..projection import Projection
from .elmm_rounds import alternate_until_settled
from .pixel_endmembers import absorbed_share

_TOLERANCE = 1e-3  # on the largest change of an abundance or a scale
_WORK_PER_CALL = 2 * 10**8  # so that Cancel is heard


def elmm(problem: Problem, options: Options, progress: Progress) -> Method:
    return ElmmMethod(MixingModel(problem.means), options.use(ELMM_LAMBDA), options.use(CLASSIC_MAX_ITER))


class ElmmMethod(Method):
    needs_misfit = True
    kernels, numpy_delay = (lawson_hanson, alternate_until_settled), 5e-4

    def __init__(self, model: MixingModel, weight: float, max_iter: int) -> None:
        super().__init__(model)
        self.weight, self.max_iter = weight, max_iter

    def iterate(self, projection: Projection) -> tuple[Array, Array, int]:
        """`x` and `s` (P, N), from SCLSU's abundances and unit scales, and how many pixels did not converge."""
        x = ScaledMethod(self.model).solve(projection).abundances
        s, valid, unconverged = np.ones(x.shape), np.flatnonzero(projection.valid), 0
        grams, step = np.ascontiguousarray(projection.plain_grams), len(valid)
        if alternate_until_settled.is_compiled:
            step = _WORK_PER_CALL // (self.max_iter * len(x) ** 2)
        for pixels in np.array_split(valid, -(-len(valid) // max(step, 1)) or 1):
            checkpoint()
            some, own_x, own_s = projection.take(pixels), x.take(pixels, axis=1), s.take(pixels, axis=1)
            given = some.pattern.astype(np.int32), np.ascontiguousarray(some.plain), some.energy
            unconverged += alternate_until_settled(grams, *given, own_x, own_s, self.weight, self.max_iter, _TOLERANCE)
            x[:, pixels], s[:, pixels] = own_x, own_s
        return x, s, unconverged

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        x, s, unconverged = self.iterate(projection)
        return Solution(x, (x * s).sum(axis=0), x * s, unconverged, absorbed_share(x, self.weight))
