"""Corrects abundances with reference plots: a ridge regression of their errors on the abundances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.progress import checkpoint
from ..numerics.blas import product

FEWEST_PLOTS = 8
_PENALTIES = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)  # abundances vary by about 0.3, so 1 weighs as ten plots
_FOLDS = 25
_CLEAR_GAIN, _SMALLEST_GAIN = 0.5, 0.02  # in standard errors; and as a share of the error
_SUMS_TO_ONE = 0.02
_NORMAL_QUANTILE = 1.96
_UNSEEN_ERROR = 0.25  # counted as one more plot, since all plots may have missed a rare class


@dataclass(frozen=True)
class Plots:
    estimate: Array  # (P, n), finite
    truth: Array  # (R, n), NaN where a plot lacks a value
    membership: Array  # (R, P), which mapped classes each reference class sums; none is in two

    @property
    def sums_to_one(self) -> bool:
        """Whether the map's classes make up each pixel. One that has none of any is then undeclared fill."""
        sums = self.estimate.sum(axis=0)
        return len(self.estimate) > 1 and bool(sums.any() and np.median(np.abs(sums[sums != 0] - 1)) < _SUMS_TO_ONE)


@dataclass(frozen=True)
class Correction:
    membership: Array
    slopes: Array  # (R, P)
    intercepts: Array  # (R, 1)
    usual: Array  # (P, 1), the plots' mean abundances, which share out what a pixel had none of
    sums_to_one: bool

    def apply(self, abundances: Array) -> Array:
        """(P, N) to (P, N). The classes of one sum keep their proportions, and so do those without a reference."""
        groups = self.membership
        totals = product(groups, abundances) + product(self.slopes, abundances) + self.intercepts
        others = ~groups.any(axis=0)
        if self.sums_to_one and others.any():
            groups, totals = np.vstack([groups, others]), np.vstack([totals, 1 - totals.sum(axis=0)])
        totals = _onto_simplex(totals) if self.sums_to_one else np.clip(totals, 0, 1)
        parts = np.maximum(abundances, 0) + 1e-6 * (self.usual + 1e-6)
        shares = product(groups.T, totals / product(groups, parts)) * parts
        return np.where(groups.sum(axis=0)[:, None] > 0, shares, abundances)


@dataclass(frozen=True)
class Calibration:
    """Errors are estimate minus truth, (R, n). Those `after` come from corrections that had not seen the plot."""

    correction: Correction | None  # None where the plots show no gain
    before: Array
    after: Array

    @property
    def errors(self) -> Array:
        """Of the map that is written."""
        return self.before if self.correction is None else self.after

    def cover(self, mapped: Array) -> tuple[Array, Array]:
        """Each reference class's cover and half its 95 % interval, from its `mapped` mean and the plots' errors."""
        counts = np.isfinite(self.errors).sum(axis=1)
        z, freedom = _NORMAL_QUANTILE, counts - 1
        student = z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
        cover = np.clip(mapped - np.nanmean(self.errors, axis=1), 0, 1)
        variance = np.nanvar(self.errors, axis=1, ddof=1) + _UNSEEN_ERROR**2 / counts
        return cover, student * np.sqrt(variance / counts)


def calibrate(plots: Plots) -> Calibration:
    """Each reference class has at least `FEWEST_PLOTS` values."""
    estimate, truth, membership = plots.estimate, plots.truth, plots.membership
    before = product(membership, estimate) - truth
    sums_to_one = plots.sums_to_one
    # Dealt in the order of their values, so that the order of the plots does not matter.
    folds, after = np.argsort(np.lexsort(np.nan_to_num([*truth, *estimate]))) % _FOLDS, np.empty(before.shape)
    for fold in np.unique(folds):
        checkpoint()
        held = folds == fold
        correction = _fit(estimate[:, ~held], before[:, ~held], membership, sums_to_one)
        after[:, held] = product(membership, correction.apply(estimate[:, held])) - truth[:, held]
    gains = np.nansum(np.abs(before) - np.abs(after), axis=0)
    smallest = _SMALLEST_GAIN * np.nansum(np.abs(before)) / len(gains) + 1e-6
    is_gain = gains.mean() > max(_CLEAR_GAIN * gains.std() / np.sqrt(len(gains)), smallest)
    return Calibration(_fit(estimate, before, membership, sums_to_one) if is_gain else None, before, after)


def _fit(estimate: Array, errors: Array, membership: Array, sums_to_one: bool) -> Correction:
    """With the penalty that does best on plots left out one at a time."""
    fits = [_regress(estimate[:, np.isfinite(row)], -row[np.isfinite(row)]) for row in errors]
    best = int(np.argmin(sum(misses for _, misses in fits)))
    terms = np.array([coefficients[best] for coefficients, _ in fits])
    usual = np.maximum(estimate, 0).mean(axis=1, keepdims=True)
    return Correction(membership, terms[:, :-1], terms[:, -1:], usual, sums_to_one)


def _regress(inputs: Array, targets: Array) -> tuple[Array, Array]:
    """For each penalty, the slopes followed by the intercept; and the sum of the squared errors left out."""
    centre, level, penalties = inputs.mean(axis=1), targets.mean(), np.array(_PENALTIES)[:, None]
    left, singular, right = np.linalg.svd(inputs - centre[:, None], full_matrices=False)
    slopes = singular / (singular**2 + penalties) * (right @ (targets - level)) @ left.T
    leverage = singular**2 / (singular**2 + penalties) @ right**2 + 1 / len(targets)
    misses = (targets - level - slopes @ (inputs - centre[:, None])) / np.maximum(1 - leverage, 1e-9)
    return np.column_stack([slopes, level - slopes @ centre]), np.sum(misses**2, axis=1)


def _onto_simplex(values: Array) -> Array:
    """The nearest columns that are non-negative and sum to one."""
    falling = -np.sort(-values, axis=0)
    shifts = (np.cumsum(falling, axis=0) - 1) / np.arange(1, len(values) + 1)[:, None]
    return np.maximum(values - shifts.max(axis=0), 0)
