"""The paper's Algorithm 2: learning the dictionary from the image by ADMM, without ever building `B`.

`B = K R` with `R = Y - A M`. So `A'EB` is one thin product, and `RB'` and `BB'` follow from `RR'`, which is
kept up to date from another. The iterates are the paper's, at O(DPN + D^3) each in place of O(DLN).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.parameters import ALPHA, BETA, ETA, GAMMA
from ....common.progress import Progress
from ....common.translation import tr
from ...numerics.backend import nogil, prepare_kernels
from ...numerics.blas import product
from ...numerics.decomposition import decompose
from ...numerics.matrices import column_dots, orthonormal_basis, root_mean_square, sum_of_outer, thin_product
from ..method import ScaledMethod
from ..model import MixingModel
from ..projection import project
from .algorithm1_unmixing import SMALLEST_SUM, TOLERANCE, History, penalties, soft_threshold, to_unit_sum

_USUAL_ITERATIONS, _DIVERGED = 50, 1e100
_NUMPY_DELAY = 1e-5  # seconds more without numba, for each pixel and endmember
_RESIDUALS = ("G - X", "H - X", "M - XS", "T - S", "Q - E", "change of E")


@dataclass(frozen=True)
class Weights:
    alpha: float = ALPHA.default
    beta: float = BETA.default
    gamma: float = GAMMA.default
    eta: float = ETA.default


@dataclass(frozen=True)
class Learned:
    atoms: Array  # E, (D, L)
    abundances: Array  # X, (P, N), as the last iteration left them
    scale: Array  # S, (N,)
    history: History


def random_atoms(pixels: Array, count: int, seed: int) -> Array:
    """A random orthogonal (D, count) matrix. Its rows follow the bands' values, so band order does not matter."""
    generator = np.random.default_rng([seed, 4])
    orthogonal, triangle = decompose(np.linalg.qr, generator.standard_normal((len(pixels), count)))
    ranks = np.argsort(np.argsort(pixels @ generator.random(pixels.shape[1]), kind="stable"))
    return (orthogonal * np.sign(triangle.diagonal()))[ranks]


def learn_from_image(
    pixels: Array,
    endmembers: Array,
    first_atoms: Array,
    weights: Weights,
    max_iter: int,
    progress: Progress,
    await_pixels: bool = True,
) -> Learned:
    """Run Algorithm 2 on `pixels` (D, N), which have no holes, from the SCLSU abundances and `first_atoms`.

    Without `await_pixels` it stops once the atoms have settled: a few dark pixels can take far longer.
    """
    prepare_kernels([_update_pixels], progress, pixels.shape[1] * endmembers.shape[1] * _NUMPY_DELAY)
    unit = root_mean_square(pixels)
    endmembers = endmembers / unit
    residuals = _Residuals(pixels / unit, endmembers)
    size, count = endmembers.shape[1], pixels.shape[1]
    sclsu = ScaledMethod(MixingModel(endmembers * unit))
    matrices, vectors = np.zeros((6, size, count)), np.zeros((3, count))  # X G H Lambda V Omega; S T Delta
    matrices[0], vectors[0] = sclsu.solve(project(pixels, sclsu.model, misfit=False)).abundances, 1
    x, omega, scale = matrices[0], matrices[5], vectors[0]
    atoms, twin, multiplier = first_atoms, np.zeros(first_atoms.shape), np.zeros(first_atoms.shape)  # E Q Pi
    overlaps = product(atoms.T, atoms)  # E'E
    explained: Array = np.zeros((size, count))  # A'EB
    entries = np.array([size * count] * 3 + [count] + [atoms.size] * 2)
    objectives, norms = [], []
    for iteration, xi in enumerate(penalties(max_iter)):
        progress.advance(min(1, iteration / min(max_iter, _USUAL_ITERATIONS)))
        inverse = np.linalg.inv(_ridged(endmembers.T @ endmembers, xi))
        amounts = thin_product(inverse, residuals.projected_pixels - explained + xi * x * scale - omega)
        coder = product(np.linalg.inv(_ridged(overlaps, weights.beta)), atoms.T)
        squares = np.zeros(4)
        _update_pixels(amounts, xi, weights.alpha, matrices, vectors, squares)

        scatter = residuals.scatter(amounts)
        cross = product(scatter, coder.T)  # RB'
        coefficient_scatter = product(coder, cross)  # BB'
        previous, atoms = (
            atoms,
            product(cross + xi * twin + multiplier, np.linalg.inv(_ridged(coefficient_scatter, xi))),
        )
        twin = _update_twin(endmembers, previous, weights.eta * previous + xi * atoms - multiplier, weights, xi)
        multiplier = multiplier + xi * (twin - atoms)
        overlaps, coherence = product(atoms.T, atoms), endmembers.T @ atoms
        explained = residuals.times(coherence @ coder, amounts)

        misfit = np.trace(scatter) - 2 * np.sum(atoms * cross) + np.sum(overlaps * coefficient_scatter)
        objectives.append(
            misfit / 2
            + weights.alpha * np.abs(x).sum()
            + weights.beta * np.trace(coefficient_scatter) / 2
            + weights.gamma * np.sum(coherence**2) / 2
            + weights.eta * np.sum(_ridged(overlaps, -1) ** 2) / 2
        )
        # Per entry: the paper's absolute test on whole matrices is never met on an image of any size.
        norms.append(
            np.sqrt(np.append(squares, [np.sum((twin - atoms) ** 2), np.sum((atoms - previous) ** 2)]) / entries)
        )
        if not objectives[-1] < _DIVERGED:
            raise AlmmError(tr("Learning diverged. Set ALPHA, BETA, GAMMA and ETA between 0.001 and 0.05."))
        converged = bool(norms[-1][0 if await_pixels else -2 :].max() < TOLERANCE)
        if converged:
            break
    history = History(np.array(objectives), dict(zip(_RESIDUALS, np.transpose(norms))), converged)
    return Learned(atoms, x, scale, history)


def outside_span(atoms: Array, endmembers: Array) -> Array:
    """The atoms without their parts along the endmembers. This step is not the paper's.

    An image says little about those parts, so Algorithm 2 fits them to its noise, and they then bias the abundances.
    """
    span = orthonormal_basis(endmembers, 1e-12)
    return atoms - span @ (span.T @ atoms)


def is_outside_span(atoms: Array, endmembers: Array) -> bool:
    return bool(np.linalg.norm(atoms - outside_span(atoms, endmembers)) <= 1e-6 * np.linalg.norm(atoms))


def _ridged(matrix: Array, ridge: float) -> Array:
    return matrix + ridge * np.eye(len(matrix))


def _update_twin(endmembers: Array, previous: Array, side: Array, weights: Weights, xi: float) -> Array:
    """`inverse(gamma AA' + eta Ep Ep' + xi I) @ side`, by Woodbury's identity on the narrow factor."""
    factor = np.hstack([np.sqrt(weights.gamma) * endmembers, np.sqrt(weights.eta) * previous])
    inverse = np.linalg.inv(_ridged(product(factor.T, factor), xi))
    return (side - product(factor, product(inverse, product(factor.T, side)))) / xi


class _Residuals:
    """Products with `R = Y - A M`, counted from the least-squares fit so that large terms do not cancel."""

    def __init__(self, pixels: Array, endmembers: Array) -> None:
        self._endmembers = endmembers
        self.projected_pixels = product(endmembers.T, pixels)
        self._fitted = product(np.linalg.pinv(endmembers, rcond=1e-6), pixels)
        self._rest = product(self._fitted.T, -endmembers.T).T  # pixel by pixel, so that BLAS takes it in cached pieces
        self._rest += pixels
        self._rest_scatter = product(self._rest, self._rest.T)

    def times(self, matrix: Array, amounts: Array) -> Array:
        return thin_product(matrix, self._rest) - thin_product(matrix @ self._endmembers, amounts - self._fitted)

    def scatter(self, amounts: Array) -> Array:
        """`RR'`."""
        change = amounts - self._fitted
        half = product(
            self._endmembers @ (change @ change.T) / 2 - sum_of_outer(self._rest, change), self._endmembers.T
        )
        return self._rest_scatter + half + half.T


def _update_pixels_vectorised(
    amounts: Array, xi: float, alpha: float, matrices: Array, vectors: Array, squares: Array
) -> None:
    (x, g, h, lam, v, omega), (s, t, delta) = matrices, vectors
    pull = omega + xi * amounts
    x[:] = to_unit_sum((xi * (g + h) + lam + v + pull * s) / (xi * (s**2 + 2)))
    s[:] = (column_dots(x, pull) + xi * t + delta) / (xi * (column_dots(x, x) + 1))
    g[:], h[:], t[:] = (
        soft_threshold(x - lam / xi, alpha / xi),
        np.maximum(x - v / xi, 0),
        np.maximum(s - delta / xi, 0),
    )
    for index, (multiplier, gap) in enumerate([(lam, g - x), (v, h - x), (omega, amounts - x * s), (delta, t - s)]):
        multiplier += xi * gap
        squares[index] = np.sum(gap**2)


@nogil("void(f8[:,::1], f8, f8, f8[:,:,::1], f8[:,::1], f8[::1])", twin=_update_pixels_vectorised)
def _update_pixels(amounts: Array, xi: float, alpha: float, matrices: Array, vectors: Array, squares: Array) -> None:
    """The steps for X, S, G, H and T and their multipliers, in place. `squares` gets the residuals' squared norms."""
    x, g, h, lam, v, omega = matrices[0], matrices[1], matrices[2], matrices[3], matrices[4], matrices[5]
    s, t, delta = vectors[0], vectors[1], vectors[2]
    size, count = amounts.shape
    inverse_xi = 1.0 / xi
    to_g = to_h = to_m = to_t = 0.0
    for n in range(count):
        total, shrink = 0.0, inverse_xi / (s[n] * s[n] + 2)
        for p in range(size):
            pull = omega[p, n] + xi * amounts[p, n]
            x[p, n] = (xi * (g[p, n] + h[p, n]) + lam[p, n] + v[p, n] + pull * s[n]) * shrink
            total += x[p, n]
        overlap, power = xi * t[n] + delta[n], 1.0
        for p in range(size):
            x[p, n] = x[p, n] / total if abs(total) > SMALLEST_SUM else 1.0 / size
            overlap += x[p, n] * (omega[p, n] + xi * amounts[p, n])
            power += x[p, n] * x[p, n]
        s[n] = overlap * inverse_xi / power
        for p in range(size):
            shifted = x[p, n] - lam[p, n] * inverse_xi
            g[p, n] = max(shifted - alpha * inverse_xi, 0.0) + min(shifted + alpha * inverse_xi, 0.0)
            h[p, n] = max(x[p, n] - v[p, n] * inverse_xi, 0.0)
            gap_g, gap_h, gap_m = g[p, n] - x[p, n], h[p, n] - x[p, n], amounts[p, n] - x[p, n] * s[n]
            lam[p, n] += xi * gap_g
            v[p, n] += xi * gap_h
            omega[p, n] += xi * gap_m
            to_g, to_h, to_m = to_g + gap_g * gap_g, to_h + gap_h * gap_h, to_m + gap_m * gap_m
        t[n] = max(s[n] - delta[n] * inverse_xi, 0.0)
        delta[n] += xi * (t[n] - s[n])
        to_t += (t[n] - s[n]) * (t[n] - s[n])
    squares[0], squares[1], squares[2], squares[3] = to_g, to_h, to_m, to_t
