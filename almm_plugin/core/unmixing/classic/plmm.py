"""The Perturbed Linear Mixing Model (Thouvenin et al. 2016), with endmembers tied to the given ones.

Minimise `sum |y - (M + dM_k) x|^2 / 2 + smoothness * sum over neighbouring pairs |x - x'|^2
+ fidelity |M - A|^2 / 2 + stiffness * sum |dM_k|^2 / 2`, with `M >= 0` and `x` on the simplex.
`M` is fitted on a sample, where pixels have no neighbours; the image then streams through with `M` fixed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array
from ....common.options import Options
from ....common.parameters import CLASSIC_MAX_ITER, PLMM_ALPHA, PLMM_BETA, PLMM_GAMMA
from ....common.progress import Progress
from ...numerics.active_set import solve_nonnegative
from ...numerics.backend import prepare_kernels
from ...numerics.blas import product
from ..method import Method, Problem, Solution
from ..model import MixingModel
from ..projection import Projection, project
from .linear import SimplexMethod
from .pixel_endmembers import KERNELS, absorbed_share, alternate

SWEEPS = 16  # fixed, because each lets a pixel feel neighbours one step further away, and blocks must agree
_SETTLED = 1e-2  # largest change of an abundance in the last sweep
_NUMPY_DELAY = 2e-4
_RELATIVE_GAIN = 1e-3


@dataclass(frozen=True)
class PlmmWeights:
    smoothness: float = PLMM_ALPHA.default
    fidelity: float = PLMM_BETA.default
    stiffness: float = PLMM_GAMMA.default


def plmm(problem: Problem, options: Options, progress: Progress) -> Method:
    smoothness = options.use(PLMM_ALPHA) if problem.has_layout else 0.0
    weights = PlmmWeights(smoothness, options.use(PLMM_BETA), options.use(PLMM_GAMMA))
    prepare_kernels(KERNELS, progress, problem.pixels.shape[1] * _NUMPY_DELAY)
    fitted, _ = fit_endmembers(problem.pixels, problem.means, weights, options.use(CLASSIC_MAX_ITER), progress)
    return PlmmMethod(MixingModel(fitted), weights, problem.unit)


def fit_endmembers(
    pixels: Array, reference: Array, weights: PlmmWeights, max_iter: int, progress: Progress
) -> tuple[Array, Array]:
    """`M` (D, P) by block coordinate descent on `pixels` (D, N), and the objective before each iteration."""
    endmembers, everyone = reference, np.arange(pixels.shape[1])
    model = MixingModel(endmembers)
    x = SimplexMethod(model).solve(project(pixels, model)).abundances
    objectives: list[float] = []
    for iteration in range(max_iter):
        progress.advance(iteration / max_iter)
        projection = project(pixels, MixingModel(endmembers))
        kept = 1 - absorbed_share(x, weights.stiffness)
        distance = np.sum((endmembers - reference) ** 2)
        objectives.append((kept @ projection.squared_misfit(x) + weights.fidelity * distance) / 2)
        if iteration and objectives[-2] - objectives[-1] <= _RELATIVE_GAIN * objectives[-2]:
            break
        x = alternate(projection, everyone, x, np.ones(x.shape), weights.stiffness)[0]
        # M and the perturbations together: with the latter at their best, each pixel counts by what it keeps.
        counted = x * (1 - absorbed_share(x, weights.stiffness))
        gram = counted @ x.T + weights.fidelity * np.eye(len(x))
        endmembers = solve_nonnegative(gram, product(counted, pixels.T) + weights.fidelity * reference.T)[0].T
    return endmembers, np.array(objectives)


class PlmmMethod(Method):
    """`unit` is the RMS of the image, in which the smoothness weight is stated."""

    needs_misfit = fits_endmembers = True
    kernels, numpy_delay = KERNELS, _NUMPY_DELAY

    def __init__(self, model: MixingModel, weights: PlmmWeights, unit: float) -> None:
        super().__init__(model)
        self.weights, self.unit = weights, unit
        self.halo = SWEEPS if weights.smoothness else 0

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        valid, where = projection.valid, np.flatnonzero(projection.valid)
        x = SimplexMethod(self.model).solve(projection).abundances * valid
        # Without a layout each pixel is an image of its own, with no neighbours.
        layout = (-1, *shape) if shape else (-1, 1, 1)
        neighbours = _sum_of_neighbours(valid.astype(float).reshape(layout)).ravel()[where]
        tie, unit_scales = 2 * self.weights.smoothness * self.unit**2, np.ones((len(x), len(where)))
        for _ in range(SWEEPS):
            # Tying each pixel to the midpoints towards its neighbours bounds the smoothness term from above,
            # so all pixels can move at once and the objective still falls.
            old = x[:, where]
            around = _sum_of_neighbours(x.reshape(layout)).reshape(x.shape)[:, where]
            anchor = 2 * tie * neighbours, tie * (neighbours * old + around)
            x[:, where] = alternate(projection, where, old, unit_scales, self.weights.stiffness, anchor)[0]
        unsettled = np.count_nonzero(np.abs(x[:, where] - old).max(axis=0) >= _SETTLED)
        return Solution(x, np.ones(len(valid)), x, int(unsettled), absorbed_share(x, self.weights.stiffness))


def _sum_of_neighbours(maps: Array) -> Array:
    padded = np.pad(maps, [(0, 0), (1, 1), (1, 1)])
    return padded[:, :-2, 1:-1] + padded[:, 2:, 1:-1] + padded[:, 1:-1, :-2] + padded[:, 1:-1, 2:]
