"""The paper's Algorithm 1: unmixing with a known dictionary by ADMM, step for step.

`b` enters the other steps only as `A'Eb = A'(I - W)(y - S A x)`, so a pixel's state is a few vectors of length P.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array
from ...numerics.backend import nogil
from ...numerics.blas import product
from ...numerics.matrices import apply_grams, column_dots
from ..method import Method, Solution
from ..model import MixingModel
from ..projection import Projection, project

FIRST_PENALTY, LARGEST_PENALTY, PENALTY_GROWTH, TOLERANCE = 1e-3, 1e6, 1.5, 1e-6
SMALLEST_SUM = 1e-12  # below it, x / sum(x) gives way to equal shares


@dataclass(frozen=True)
class History:
    """Per iteration: the objective, and the root mean square of each residual that the stopping test reads."""

    objective: Array
    residuals: dict[str, Array]
    converged: bool


def penalties(iterations: int) -> Array:
    return np.minimum(FIRST_PENALTY * PENALTY_GROWTH ** np.minimum(np.arange(iterations), 100), LARGEST_PENALTY)


def soft_threshold(values: Array, threshold: float) -> Array:
    return np.sign(values) * np.maximum(np.abs(values) - threshold, 0)


def to_unit_sum(x: Array) -> Array:
    total = x.sum(axis=0)
    usable = np.abs(total) > SMALLEST_SUM
    return np.where(usable, x / np.where(usable, total, 1), 1 / len(x))


def _iterate_vectorised(
    eigenvalues: Array,
    eigenvectors: Array,
    explained_grams: Array,
    pattern: Array,
    plain: Array,
    explained: Array,
    alpha: float,
    schedule: Array,
    abundances: Array,
    scales: Array,
    sums: Array,
) -> int:
    going = np.arange(plain.shape[1])
    x, g, h, lam, nu, variability = np.zeros((6, *plain.shape))
    scale, settled = np.ones(len(going)), 0.0
    for iteration, mu in enumerate(schedule):
        spectrum, previous, rest = eigenvalues[pattern].T, x, plain - variability
        rotated = apply_grams(eigenvectors.swapaxes(1, 2), pattern, mu * (g + h) + lam + nu + scale * rest)
        x = to_unit_sum(apply_grams(eigenvectors, pattern, rotated / (scale**2 * spectrum + 2 * mu)))
        power = column_dots(spectrum, apply_grams(eigenvectors.swapaxes(1, 2), pattern, x) ** 2)
        scale = np.maximum(column_dots(x, rest), 0) / np.maximum(power, 1e-300)
        variability = explained - scale * apply_grams(explained_grams, pattern, x)
        g, h = soft_threshold(x - lam / mu, alpha / mu), np.maximum(x - nu / mu, 0)
        lam, nu = lam + mu * (g - x), nu + mu * (h - x)

        squares = np.array([column_dots(gap, gap) for gap in (g - x, h - x, x - previous)])
        cost = scale * (scale * power + column_dots(x, variability + explained - 2 * plain)) / 2
        cost += alpha * np.abs(x).sum(axis=0)
        sums[iteration] += [settled + cost.sum(), *squares.sum(axis=1)]
        abundances[:, going], scales[going] = x, scale
        on = squares.max(axis=0) >= TOLERANCE**2
        if not on.all():
            settled += cost[~on].sum()
            going, pattern, scale = going[on], pattern[on], scale[on]
            x, g, h, lam, nu, variability, plain, explained = (
                state[:, on] for state in (x, g, h, lam, nu, variability, plain, explained)
            )
        if not len(going):
            sums[iteration + 1 :, 0] += settled
            break
    return len(going)


@nogil(
    "i8(f8[:,::1], f8[:,:,::1], f8[:,:,::1], i4[::1], f8[:,::1], f8[:,::1], f8, f8[::1], "
    "f8[:,::1], f8[::1], f8[:,::1])",
    twin=_iterate_vectorised,
)
def _iterate(
    eigenvalues: Array,
    eigenvectors: Array,
    explained_grams: Array,
    pattern: Array,
    plain: Array,
    explained: Array,
    alpha: float,
    schedule: Array,
    abundances: Array,
    scales: Array,
    sums: Array,
) -> int:
    """`eigen*` are those of `A'A`; `explained*` are `A'(I - W)A` and `A'(I - W)y`. Fills the last three arrays."""
    size, count = plain.shape
    work = np.empty((9, size))
    x, g, h, lam, nu, variability = work[0], work[1], work[2], work[3], work[4], work[5]
    previous, side, rotated = work[6], work[7], work[8]
    unconverged = 0
    for pixel in range(count):
        own = pattern[pixel]
        for p in range(size):
            x[p] = g[p] = h[p] = lam[p] = nu[p] = variability[p] = 0.0
        scale, cost, converged = 1.0, 0.0, False
        for iteration in range(len(schedule)):
            if converged:
                sums[iteration, 0] += cost
                continue
            mu = schedule[iteration]
            for p in range(size):
                side[p] = mu * (g[p] + h[p]) + lam[p] + nu[p] + scale * (plain[p, pixel] - variability[p])
            for q in range(size):
                value = 0.0
                for p in range(size):
                    value += eigenvectors[own, p, q] * side[p]
                rotated[q] = value / (scale * scale * eigenvalues[own, q] + 2 * mu)
            total = 0.0
            for p in range(size):
                value = 0.0
                for q in range(size):
                    value += eigenvectors[own, p, q] * rotated[q]
                previous[p], x[p] = x[p], value
                total += value
            power = overlap = 0.0
            for p in range(size):
                x[p] = x[p] / total if abs(total) > SMALLEST_SUM else 1.0 / size
                overlap += x[p] * (plain[p, pixel] - variability[p])
            for q in range(size):
                value = 0.0
                for p in range(size):
                    value += eigenvectors[own, p, q] * x[p]
                power += eigenvalues[own, q] * value * value
            scale = max(overlap, 0.0) / max(power, 1e-300)
            cost, to_g, to_h, step, inverse_mu = scale * scale * power / 2, 0.0, 0.0, 0.0, 1.0 / mu
            for p in range(size):
                value = 0.0
                for q in range(size):
                    value += explained_grams[own, p, q] * x[q]
                variability[p] = explained[p, pixel] - scale * value
                shifted = x[p] - lam[p] * inverse_mu
                g[p] = max(shifted - alpha * inverse_mu, 0.0) + min(shifted + alpha * inverse_mu, 0.0)
                h[p] = max(x[p] - nu[p] * inverse_mu, 0.0)
                lam[p] += mu * (g[p] - x[p])
                nu[p] += mu * (h[p] - x[p])
                cost += scale * x[p] * (variability[p] + explained[p, pixel] - 2 * plain[p, pixel]) / 2
                cost += alpha * abs(x[p])
                to_g += (g[p] - x[p]) * (g[p] - x[p])
                to_h += (h[p] - x[p]) * (h[p] - x[p])
                step += (x[p] - previous[p]) * (x[p] - previous[p])
            sums[iteration, 0] += cost
            sums[iteration, 1] += to_g
            sums[iteration, 2] += to_h
            sums[iteration, 3] += step
            converged = max(to_g, to_h, step) < TOLERANCE * TOLERANCE
        unconverged += not converged
        scales[pixel] = scale
        for p in range(size):
            abundances[p, pixel] = x[p]
    return unconverged


class AdmmMethod(Method):
    """`unit` is the RMS of the image, by which pixels and endmembers are divided."""

    needs_misfit = True
    kernels, numpy_delay = (_iterate,), 5e-5
    effort = 30

    def __init__(self, model: MixingModel, unit: float, alpha: float, max_iter: int) -> None:
        super().__init__(model)
        self.unit, self.alpha, self.max_iter = unit, alpha, max_iter

    def iterate(self, projection: Projection) -> tuple[Array, Array, Array, int]:
        """The last `x` and `S`, the sums behind `history`, and how many pixels did not converge."""
        where = np.flatnonzero(projection.valid)
        eigenvalues, eigenvectors = np.linalg.eigh(projection.plain_grams / self.unit**2)
        plain = np.ascontiguousarray(projection.plain[:, where]) / self.unit**2
        found, scales, sums = np.empty(plain.shape), np.empty(len(where)), np.zeros((self.max_iter, 4))
        unconverged = _iterate(
            np.maximum(eigenvalues, 0),
            np.ascontiguousarray(eigenvectors),
            (projection.plain_grams - projection.weighted_grams) / self.unit**2,
            projection.pattern[where].astype(np.int32),
            plain,
            np.ascontiguousarray(plain - projection.weighted[:, where] / self.unit**2),
            self.alpha,
            penalties(self.max_iter),
            found,
            scales,
            sums,
        )
        x, scale = np.ones(projection.plain.shape), np.zeros(len(projection.valid))
        x[:, where], scale[where] = found, scales
        return x, scale, sums, int(unconverged)

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        x, scale, _, unconverged = self.iterate(projection)
        # The iterates are non-negative only in the limit.
        abundances = to_unit_sum(np.maximum(x, 0))
        return Solution(abundances, scale, abundances * scale, unconverged)

    def history(self, pixels: Array) -> History:
        """The course of the iterations, summed over `pixels` (D, N), which have no holes."""
        _, _, sums, unconverged = self.iterate(project(pixels, self.model))
        sums = sums[: max(1, int(sums[:, 1:].any(axis=1).sum()))]
        weighted = pixels if self.model.weights is None else product(self.model.weights, pixels)
        residuals = np.sqrt(sums[:, 1:].T / (pixels.shape[1] * self.n_classes))
        objective = sums[:, 0] + np.sum(pixels * weighted) / self.unit**2 / 2
        return History(objective, dict(zip(("g - x", "h - x", "change of x"), residuals)), not unconverged)
