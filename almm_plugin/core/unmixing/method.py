"""What every unmixing method has in common, and the methods that are one exact solve."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array
from ..numerics.active_set import lawson_hanson, solve_nonnegative
from ..numerics.backend import Kernel
from ..numerics.matrices import thin_product
from .model import MixingModel
from .projection import Projection


@dataclass
class Solution:
    """The answer for N pixels. Invalid pixels may hold anything finite."""

    abundances: Array  # (classes, N)
    scale: Array  # (N,)
    amounts: Array  # m, (endmembers of the model, N): `A m` is the fit of the scaled endmembers alone
    unconverged: int = 0
    absorbed: Array | None = None  # (N,), the share of the residual that per-pixel endmembers take up

    def take(self, pixels: Array) -> Solution:
        absorbed = None if self.absorbed is None else self.absorbed[pixels]
        return Solution(self.abundances[:, pixels], self.scale[pixels], self.amounts[:, pixels], 0, absorbed)


class Method:
    """Turns projected pixels into abundances. Immutable and picklable: threads and Dask workers share it."""

    halo = 0  # how far, in pixels, a pixel's answer depends on its neighbours
    alignment = 1  # windows start at multiples of this
    effort = 1  # the time of one uninterruptible `solve`, in exact solves
    needs_misfit = False  # whether `solve` reads the projection's `plain` and `energy`
    kernels: tuple[Kernel, ...] = (lawson_hanson,)  # prepared before the run, so that compiling is announced

    def __init__(self, model: MixingModel) -> None:
        self.model = model

    @property
    def n_classes(self) -> int:
        return self.model.n_endmembers

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        """`shape` is the (rows, columns) of the pixels. It is given to methods that have a halo."""
        raise NotImplementedError


class ScaledMethod(Method):
    """`m >= 0`, split into a scale and abundances: exact ALMM; without a dictionary SCLSU; with `penalty` SSUnSAL.

    `penalty` is the weight of `sum(m)`, in the image's units squared.
    """

    def __init__(self, model: MixingModel, penalty: float = 0.0) -> None:
        super().__init__(model)
        self.penalty = penalty

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        targets = projection.weighted - self.penalty if self.penalty else projection.weighted
        amounts, unconverged = solve_nonnegative(projection.weighted_grams, targets, projection.pattern)
        return Solution(*self.split(amounts, projection), amounts, unconverged)

    def split(self, amounts: Array, projection: Projection) -> tuple[Array, Array]:
        return split_scale(amounts, projection)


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
    """Unmixes with every spectrum of a library, and adds up the abundances of each class."""

    def __init__(self, inner: Method, labels: Array) -> None:
        super().__init__(inner.model)
        self.inner = inner
        self.membership = membership(labels)

    @property
    def n_classes(self) -> int:
        return len(self.membership)

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        solution = self.inner.solve(projection)
        return replace(solution, abundances=thin_product(self.membership, solution.abundances))


def membership(owners: Array) -> Array:
    """The matrix (P, K) that sums sub-classes into classes."""
    return (owners == np.arange(owners.max() + 1)[:, None]).astype(np.float64)


def split_scale(amounts: Array, projection: Projection) -> tuple[Array, Array]:
    """`m` as abundances and scale. A pixel too dark for any fit goes to its nearest endmember, with scale 0."""
    scale = amounts.sum(axis=0)
    dark = np.flatnonzero(scale <= 0)
    abundances = amounts / np.where(scale > 0, scale, 1.0)
    if len(dark):
        norms = np.einsum("kpp->pk", projection.weighted_grams)[:, projection.pattern[dark]]
        abundances[np.argmin(norms - 2 * projection.weighted[:, dark], axis=0), dark] = 1.0
    return abundances, scale
