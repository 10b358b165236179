"""The paper's scores and the usual per-class ones, summed block by block."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.errors import require
from ..numerics.matrices import column_dots

_NO_NAME = re.compile(r"((band|endmember|layer)[ _]*\d+)?")
_SCATTER_POINTS = 2000


def reconstruction_errors(pixels: Array, reconstruction: Array) -> Array:
    """Each pixel's RMSE and spectral angle in degrees (2, N), on the bands that both have. NaN without any."""
    shared = np.isfinite(pixels) & np.isfinite(reconstruction)
    seen, made = np.where(shared, pixels, 0), np.where(shared, reconstruction, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        residuals = seen - made
        rmse = np.sqrt(column_dots(residuals, residuals) / shared.sum(axis=0))
        cosine = column_dots(seen, made) / np.sqrt(column_dots(seen, seen) * column_dots(made, made))
    return np.array([rmse, np.degrees(np.arccos(np.clip(cosine, -1, 1)))])


class RunningMean:
    """The mean of each row over all columns added, leaving out NaN."""

    def __init__(self, rows: int) -> None:
        self.totals, self.counts = np.zeros(rows), np.zeros(rows, np.int64)

    def add(self, values: Array) -> None:
        values = values.reshape(len(values), values[0].size)
        self.totals += np.nansum(values, axis=1, dtype=np.float64)
        self.counts += np.count_nonzero(~np.isnan(values), axis=1)

    @property
    def means(self) -> Array:
        return np.where(self.counts, self.totals / np.maximum(self.counts, 1), np.nan)


class FractionScores:
    """Estimated against true fractions of K paired classes."""

    def __init__(self, n_classes: int) -> None:
        self._moments = RunningMean(5 * n_classes)
        self._per_pixel = RunningMean(1)
        self.scatter: Array = np.zeros((2, n_classes, 0))  # truth and estimate of evenly spaced pixels
        self._stride = 1

    def add(self, estimate: Array, truth: Array) -> None:
        """Both (K, n). A NaN leaves that class of that pixel out."""
        error = estimate - truth
        truth = np.where(np.isnan(error), np.nan, truth)
        scored = ~np.isnan(error).all(axis=0)
        seen = self.count
        self._moments.add(np.vstack([np.abs(error), error**2, error, truth, truth**2]))
        self._per_pixel.add(np.sqrt(np.nanmean(error[:, scored] ** 2, axis=0))[None])
        picks = np.flatnonzero(scored)[-seen % self._stride :: self._stride]
        self.scatter = np.concatenate([self.scatter, [truth[:, picks], estimate[:, picks]]], axis=2)
        while self.scatter.shape[2] > _SCATTER_POINTS:
            self.scatter, self._stride = self.scatter[:, :, ::2].copy(), 2 * self._stride

    @property
    def count(self) -> int:
        return int(self._per_pixel.counts[0])

    @property
    def armse(self) -> float:
        """The paper's aRMSE: the mean over pixels of the root mean square over classes."""
        return float(self._per_pixel.means[0])

    def per_class(self) -> dict[str, Array]:
        """R2 is the coefficient of determination, so bias counts against it and it can be negative."""
        absolute, squared, bias, mean, mean_square = self._moments.means.reshape(5, -1)
        variance = np.where(mean_square - mean**2 > 1e-14, mean_square - mean**2, np.nan)
        return {"mae": absolute, "rmse": np.sqrt(squared), "bias": bias, "r2": 1 - squared / variance}


def count_pairs(reference: Array, mapped: Array, shape: tuple[int, ...], weights: Array | None = None) -> Array:
    """The confusion matrix: a row per reference class, a column per mapped class."""
    return (
        np.bincount(reference * shape[1] + mapped, weights, shape[0] * shape[1]).round().astype(np.int64).reshape(shape)
    )


def squared_distances(estimate: Array, truth: Array) -> Array:
    """Between each true and each estimated map (R, P), over the pixels that both have."""
    known, estimated = ~np.isnan(truth) * 1.0, ~np.isnan(estimate) * 1.0
    truth, estimate = np.nan_to_num(truth), np.nan_to_num(estimate)
    return truth**2 @ estimated.T + known @ (estimate**2).T - 2 * truth @ estimate.T


def pair_by_name(reference: Sequence[str], mapped: Sequence[str]) -> dict[int, int]:
    """Reference index to mapped index. Numbered names such as `Band 2` say nothing about the material."""
    pairs: dict[int, int] = {}
    for spell in (str, lambda name: " ".join(name.casefold().replace("_", " ").split())):
        free = {spell(name): j for j, name in reversed(list(enumerate(mapped))) if j not in pairs.values()}
        for i, name in enumerate(reference):
            if i not in pairs and spell(name) in free and not _NO_NAME.fullmatch(name.strip().casefold()):
                pairs[i] = free.pop(spell(name))
    return pairs


def pair_the_rest(pairs: dict[int, int], costs: Array) -> dict[int, int]:
    """`pairs` and, for the classes left over, the assignment of least total `costs` (R, P)."""
    rows = [i for i in range(costs.shape[0]) if i not in pairs]
    columns = [j for j in range(costs.shape[1]) if j not in pairs.values()]
    if not (rows and columns):
        return dict(sorted(pairs.items()))
    chosen = require("scipy.optimize").linear_sum_assignment(costs[np.ix_(rows, columns)])
    return dict(sorted({**pairs, **{rows[i]: columns[j] for i, j in zip(*chosen)}}.items()))
