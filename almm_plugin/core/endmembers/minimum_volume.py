"""Endmembers beyond the pixels: the smallest simplex that holds them, but for their noise.

With `Q` the inverse of the endmembers on the leading axes, a pixel `x` has the amounts `m = Qx` and the scale
`S = sum(m)`. We maximise the mean over the pixels of

    ln |det Q| + sum_i ln g(m_i; a) - ln g(S; P a) - ln S - ln B(a) - ln spread(ln S)

The first term is minus the logarithm of the volume (Craig, 1994). The others take the place of the rule that no pixel
lies outside. They are the likelihood of abundances from a symmetric Dirichlet distribution, whose `a` is fitted too:
`g(m; a)` is `m^(a - 1)` for positive `m`, blurred by that amount's noise. So a face of the simplex runs through the
pixels that lack a material, not around their noise. Penalties keep the spectra positive, and near to VCA's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ..numerics.blas import product
from ..numerics.matrices import column_dots
from ..numerics.quasi_newton import minimise
from .cloud import Cloud, amounts_of, on_image_scale
from .refinement import refined_endmembers

_FITTED_PIXELS = 6000  # hundreds on each face, in about a second
_BLURS = (0.05, 0.015, 0.004)  # the least noise of an amount, by stage: sharp faces at once would trap the search
_SPARSEST, _FLATTEST = 0.05, 1.0  # Dirichlet's a. Above 1, no pixels would mark the faces
_LEAST_SPREAD = 0.1  # of ln S: where the scale is constant, its term would otherwise outweigh all others
# The pull of VCA's endmembers holds the corners that no face fixes. Where materials vary, faces are vague, and a rare
# material would be given up for a variety of a common one.
_PULL, _PULL_IN_VARIABILITY = 0.02, 0.3
_MOVE_WEIGHT = 10.0  # a relative change of a spectrum is several times smaller than the change of abundance it brings
_NEGATIVE_WEIGHT = 100.0  # leaves so little below zero that cutting it off changes no shape
_MOST_STRAYS = 0.03  # of the pixels: more that are so dark are a material, such as water
_CAUTION = 2.0  # standard errors
_DEPENDENT = 1e6  # the condition number at which the endmembers span no volume
_STEP = 1e-5  # of the difference quotient in a

# ln g is tabulated from 4 standard deviations outside a face to 12 inside. Beyond, it goes on as a power, which is
# exact inside and spares outliers outside.
_OUTSIDE, _INSIDE, _PER_DEVIATION = -4, 12, 20
_KNOTS = np.linspace(_OUTSIDE, _INSIDE, (_INSIDE - _OUTSIDE) * _PER_DEVIATION + 1)
_CELLS = np.linspace(0, 4.5, 151) ** 2
_BLUR = np.exp(-0.5 * (_KNOTS[:, None] - (_CELLS[1:] + _CELLS[:-1]) / 2) ** 2) / math.sqrt(2 * math.pi)


def enclosing_endmembers(
    pixels: Array, cloud: Cloud, count: int, random: np.random.Generator, progress: Progress
) -> tuple[Array, Array]:
    """Endmembers (D, P) of `pixels` (D, N), whose `cloud` is given, and the index of the purest pixel of each."""
    on_axes = cloud.axes[:, :count].T @ cloud.axes[:, :count]
    signal = column_dots(cloud.points[:count], product(on_axes, cloud.points[:count]))
    # Pixels that are more noise than signal, as in deep shadow, point anywhere, and would draw a corner to them.
    clear = np.flatnonzero(signal > column_dots(pixels, pixels) / 2)
    if not max((1 - _MOST_STRAYS) * len(signal), count) <= len(clear) < len(signal):
        return _enclosing(pixels, cloud, count, random, progress)
    cloud = Cloud(cloud.points[:, clear], cloud.noise[clear], cloud.axes)
    endmembers, indices = _enclosing(pixels[:, clear], cloud, count, random, progress)
    return endmembers, clear[indices]


def _enclosing(
    pixels: Array, cloud: Cloud, count: int, random: np.random.Generator, progress: Progress
) -> tuple[Array, Array]:
    purest, indices = refined_endmembers(pixels, cloud, count, random, progress.part(0, 0.4))
    points, start = cloud.points[:count], np.linalg.pinv(cloud.axes)[:count] @ purest
    if np.linalg.cond(start) > _DEPENDENT:
        return purest, indices
    # Combinations of VCA's spectra keep what sets a real material apart, which the leading axes alone would lose.
    axes = purest @ np.linalg.inv(start)
    fitted = random.permutation(len(cloud.noise))[:_FITTED_PIXELS]
    floor = np.where(pixels.mean(axis=1) > 0, 0, -np.inf)[:, None]
    unmixing, sparsity = np.linalg.inv(start), 1.0
    for stage, blur in enumerate(_BLURS):
        noise = np.maximum(cloud.noise[fitted], blur / np.linalg.norm(unmixing, axis=1).max())
        fit = _Fit(points[:, fitted], noise, start, _PULL_IN_VARIABILITY if cloud.lift else _PULL, axes, floor)
        part = progress.part(0.4 + 0.6 * stage / len(_BLURS), 0.4 + 0.6 * (stage + 1) / len(_BLURS))
        unmixing, sparsity = fit.improved(unmixing, sparsity, part)
        if (noise == cloud.noise[fitted]).all():
            break
    corners = np.linalg.inv(unmixing)
    return on_image_scale(np.maximum(axes @ corners, floor), pixels, cloud), _purest(points, cloud.noise, corners)


@dataclass(frozen=True)
class _Fit:
    points: Array  # (P, N)
    noise: Array  # (N,)
    start: Array  # (P, P), VCA's endmembers
    pull: float  # towards them
    axes: Array  # (D, P)
    floor: Array  # (D, 1), below which no spectrum should go

    def improved(self, unmixing: Array, sparsity: float, progress: Progress) -> tuple[Array, float]:
        """`Q`, and the number that stands for `a`. The search is for a factor of `Q`, which has no units."""

        def unpacked(values: Array) -> tuple[Array, float]:
            return values[:-1].reshape(unmixing.shape) @ unmixing, float(values[-1])

        def cost(values: Array) -> tuple[float, Array]:
            value, by_unmixing, by_sparsity = self.cost(*unpacked(values))
            return value, np.append(by_unmixing @ unmixing.T, by_sparsity)

        values = np.append(np.eye(len(unmixing)), sparsity)
        return unpacked(minimise(cost, values, progress, longest_step=0.2, tolerance=1e-4, max_iter=150))

    def cost(self, unmixing: Array, sparsity: float) -> tuple[float, Array, float]:
        """What is minimised, and its gradients. `sparsity` is any number, and maps to the range of `a`."""
        if np.linalg.cond(unmixing @ self.start) > _DEPENDENT:
            return math.inf, np.zeros_like(unmixing), 0.0
        middle, reach = (_FLATTEST + _SPARSEST) / 2, (_FLATTEST - _SPARSEST) / 2
        likelihood, by_unmixing, by_shape = self._likelihood(unmixing, middle - reach * math.sin(sparsity))
        penalty, of_penalty = self._penalty(unmixing)
        return penalty - likelihood, of_penalty - by_unmixing, by_shape * reach * math.cos(sparsity)

    def _likelihood(self, unmixing: Array, shape: float) -> tuple[float, Array, float]:
        count, n_pixels = self.points.shape
        amounts, gains = product(unmixing, self.points), np.linalg.norm(unmixing, axis=1, keepdims=True)
        lit = amounts.sum(axis=0) > 1e-3
        scales, total_gain = np.where(lit, amounts.sum(axis=0), 1e-3), np.sqrt(gains.T @ gains)
        faces, by_amount, by_gain, faces_by_shape = _blurred_power(amounts, gains, self.noise, shape)
        whole, by_scale, by_total, whole_by_shape = _blurred_power(scales[None], total_gain, self.noise, count * shape)
        logs = np.log(scales)
        variance = np.mean(logs**2) + _LEAST_SPREAD**2
        beta, next_beta = (count * math.lgamma(a) - math.lgamma(count * a) for a in (shape, shape + _STEP))
        value = np.linalg.slogdet(unmixing)[1] + faces - whole - logs.mean() - beta - math.log(variance) / 2
        by_amount -= lit * (by_scale + (1 + logs / variance) / scales)
        gradient = np.linalg.inv(unmixing).T + product(by_amount, self.points.T) / n_pixels
        gradient += (by_gain / gains - by_total / total_gain) * unmixing
        return float(value), gradient, faces_by_shape - count * whole_by_shape - (next_beta - beta) / _STEP

    def _penalty(self, unmixing: Array) -> tuple[float, Array]:
        corners, sizes = np.linalg.inv(unmixing), np.sum(self.start**2, axis=0)
        moved, impurity = corners - self.start, unmixing @ self.start - np.eye(len(unmixing))
        negative = np.minimum(self.axes @ corners - self.floor, 0)
        value = self.pull * (_MOVE_WEIGHT * np.sum(moved**2 / sizes) + np.sum(impurity**2))
        value += _NEGATIVE_WEIGHT * np.sum(negative**2 / sizes)
        by_corners = (_MOVE_WEIGHT * self.pull * moved + _NEGATIVE_WEIGHT * self.axes.T @ negative) / sizes
        return float(value), 2 * (self.pull * impurity @ self.start.T - corners.T @ by_corners @ corners.T)


def _blurred_power(amounts: Array, gains: Array, noise: Array, shape: float) -> tuple[float, Array, Array, float]:
    """`ln g` of `amounts` (P, N), whose noise is `gains` (P, 1) times `noise` (N,), summed over P and averaged over N.

    Also its derivatives: by each amount, before averaging, by each gain, and by `shape`.
    """
    table, next_table = (np.log(_BLUR @ np.diff(_CELLS**a) / a) for a in (shape, shape + _STEP))
    deviations = gains * noise
    depths = amounts / deviations
    held = np.clip(depths, _OUTSIDE, _INSIDE)
    beyond = np.maximum(np.maximum(depths / _OUTSIDE, depths / _INSIDE), 1)
    knot = np.minimum(((held - _OUTSIDE) * _PER_DEVIATION).astype(np.intp), len(_KNOTS) - 2)
    offset = held - _KNOTS[knot] + held * np.log(beyond)
    slopes, next_slopes = (np.diff(own)[knot] * _PER_DEVIATION for own in (table, next_table))
    log_deviation = np.sum(np.log(gains)) + len(gains) * np.mean(np.log(noise))
    value = np.sum(table[knot] + slopes * offset) / len(noise)
    change = np.sum(next_table[knot] + next_slopes * offset) / len(noise) - value
    slopes /= beyond
    by_gain = (shape - 1 - np.mean(slopes * depths, axis=1, keepdims=True)) / gains
    return value + (shape - 1) * log_deviation, slopes / deviations, by_gain, change / _STEP + log_deviation


def _purest(points: Array, noise: Array, corners: Array) -> Array:
    """The pixel with the largest share of each corner, less what noise may have added to it."""
    amounts, gains = amounts_of(points, corners), np.linalg.norm(np.linalg.inv(corners), axis=1, keepdims=True)
    return np.argmax((amounts - _CAUTION * gains * noise) / np.maximum(amounts.sum(axis=0), 1e-12), axis=1)
