"""The linear methods, each of which is one exact solve: UCLS, FCLSU, CLSU, SCLSU, SUnSAL and SSUnSAL."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....common.arrays import Array
from ....common.options import Options
from ....common.parameters import SPARSITY
from ....common.progress import Progress
from ...numerics.active_set import solve_nonnegative
from ...numerics.matrices import apply_grams, thin_product
from ..method import Builder, Method, Problem, ScaledMethod, Solution, membership
from ..model import MixingModel
from ..projection import Projection

_RANK_TOLERANCE = 1e-14  # of the Gram matrix's largest eigenvalue; below it lies rounding noise
_TIE_BREAK = 1e-6  # of a spectrum's power: far below any noise, and far above rounding


def ucls(problem: Problem, options: Options, progress: Progress) -> Method:
    return UnconstrainedMethod(MixingModel(problem.means))


def fclsu(problem: Problem, options: Options, progress: Progress) -> Method:
    return SimplexMethod(MixingModel(problem.means))


def clsu(problem: Problem, options: Options, progress: Progress) -> Method:
    return UnscaledMethod(MixingModel(problem.means))


def sclsu(problem: Problem, options: Options, progress: Progress) -> Method:
    return ScaledMethod(MixingModel(problem.means))


def sunsal(problem: Problem, options: Options, progress: Progress) -> Method:
    return _sparse(UnscaledMethod, problem, options)


def ssunsal(problem: Problem, options: Options, progress: Progress) -> Method:
    return _sparse(ScaledMethod, problem, options)


def with_every_spectrum(build: Builder, problem: Problem, options: Options, progress: Progress) -> Method:
    """A method for class means, given all the library's spectra in their place."""
    inner = build(replace(problem, means=problem.spectra), options, progress)
    return GroupedMethod(inner, problem.labels, breaks_ties=True)


def _sparse(kind: type[ScaledMethod], problem: Problem, options: Options) -> Method:
    """Sparse unmixing chooses among all spectra, not among the class means."""
    return GroupedMethod(kind(MixingModel(problem.spectra), options.use(SPARSITY) * problem.unit**2), problem.labels)


class UnconstrainedMethod(Method):
    """UCLS: abundances of any sign and sum. Where many fit equally well, it takes those of least norm."""

    kernels = ()

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        inverses = np.linalg.pinv(projection.plain_grams, _RANK_TOLERANCE, hermitian=True)
        abundances = apply_grams(inverses, projection.pattern, projection.weighted)
        return Solution(abundances, np.ones(abundances.shape[1]), abundances)


class UnscaledMethod(ScaledMethod):
    """CLSU, and with `penalty` SUnSAL: the amounts are the abundances, whatever their sum."""

    def split(self, amounts: Array, projection: Projection) -> tuple[Array, Array]:
        return amounts, np.ones(amounts.shape[1])


class SimplexMethod(Method):
    """FCLSU: abundances that sum to one, and no scale."""

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        abundances, unconverged = solve_nonnegative(
            projection.weighted_grams, projection.weighted, projection.pattern, sum_to_one=True
        )
        return Solution(abundances, np.ones(abundances.shape[1]), abundances, unconverged)


class GroupedMethod(Method):
    """Unmixes with every spectrum of a library, and adds up the abundances of each class.

    With more spectra than bands, many answers fit equally well. One that `breaks_ties` takes the most even of them.
    """

    def __init__(self, inner: Method, labels: Array, breaks_ties: bool = False) -> None:
        super().__init__(inner.model)
        self.inner = inner
        self.membership = membership(labels)
        self._tie_break = 0.0
        if breaks_ties and len(labels) > len(inner.model.endmembers):
            self._tie_break = _TIE_BREAK * float(inner.model.plain_gram.diagonal().mean())
        self.halo, self.kernels, self.numpy_delay = inner.halo, inner.kernels, inner.numpy_delay
        self.needs_misfit, self.fits_endmembers = inner.needs_misfit, inner.fits_endmembers

    @property
    def n_classes(self) -> int:
        return len(self.membership)

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        grams = projection.weighted_grams + self._tie_break * np.eye(len(projection.weighted))
        solution = self.inner.solve(replace(projection, weighted_grams=grams), shape)
        return replace(solution, abundances=thin_product(self.membership, solution.abundances))
