"""A smooth scale `s_p` for each material, by local regression on `sum_p m_p / s_p = 1`.

Pixels are summed into square cells. Each cell fits `1 / s_p` as a polynomial over the cells around it.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from math import comb

import numpy as np

from ....common.arrays import Array
from ....common.progress import checkpoint

CELL = 8  # pixels
_RADIUS, _SIGMA = 3, 1.6  # of the Gaussian window, in cells
_MOST_FOR_SLOPES, _MOST_MATERIALS = 12, 40  # memory and time grow with the square of the unknowns
_SPREAD, _SLOPE_SPREAD = 0.15, 0.04  # expected of 1 / s_p around 1, and of its change from cell to cell
_SHARED = 10.0  # the prior variance of what all materials share, such as illumination, over that of their own
_ALIKE = 30.0  # pixels whose residuals are so alike that they count as one
_LEAST_VARIANCE = 1e-4
_ACCEPTED, _REJECTED = 0.25, 0.5  # of the variance that a shared scale leaves, the part that separate scales leave
_ROUNDING = 1e-7
_WIDE_PARCEL = 16.0  # pixels
_LIMIT = 2.0

Moments = dict[tuple[int, int], Array]


def inverse_scales(amounts: Array, valid: Array) -> Array:
    """`1 / s_p` (P, N) for `amounts` (P, N); 1 where the data gives no support. `valid` is (rows, columns)."""
    size = len(amounts)
    if not 1 < size <= _MOST_MATERIALS:
        return np.ones_like(amounts)
    amounts = amounts.reshape(size, *valid.shape) * valid
    total = amounts.sum(axis=0)
    degree = 1 if size <= _MOST_FOR_SLOPES else 0
    separate, shared = _Regression(amounts, total, valid, degree), _Regression(total[None], total, valid, degree + 1)
    _, variance = separate.fit(np.full(separate.pixels.shape, _LEAST_VARIANCE))
    _, shared_variance = shared.fit(np.full(separate.pixels.shape, _ROUNDING))
    left = (variance + _fitted_by_chance(total, valid) + _ROUNDING) / (shared_variance + _ROUNDING)
    support = np.clip((_REJECTED - left) / (_REJECTED - _ACCEPTED), 0, 1)
    if not support.any():
        return np.ones((size, valid.size))
    coefficients, _ = separate.fit(variance + _ROUNDING)
    coefficients = (coefficients * support[..., None]).reshape(*support.shape, -1, size)
    inverse = np.ones(amounts.shape)
    for material, field in enumerate(inverse):
        for term, (down, across) in enumerate(_terms(degree)):
            wide = _blend(coefficients[:, :, term, material].T, valid.shape[1], across)
            field += _blend(np.ascontiguousarray(wide.T), len(valid), down)
    return np.clip(inverse, 1 / _LIMIT, _LIMIT, out=inverse).reshape(size, -1)


class _Regression:
    """Per cell, the normal equations of `sum_p m_p * polynomial_p = 1 - total` over its window."""

    def __init__(self, amounts: Array, total: Array, valid: Array, degree: int) -> None:
        size, terms = len(amounts), _terms(degree)
        moments = _window_moments(_cell_moments([*amounts, valid - total], 2 * degree))
        self.gram = np.block([[moments[a + c, b + d][..., :size, :size] for c, d in terms] for a, b in terms])
        self.side = np.concatenate([moments[term][..., :size, size] for term in terms], axis=-1)
        self.energy = moments[0, 0][..., size, size]
        self.pixels = np.maximum(_window_sum(valid), 1)
        spreads = np.array([_SLOPE_SPREAD if any(term) else _SPREAD for term in terms])
        self.precision = np.kron(np.diag(spreads**-2), np.linalg.inv(np.eye(size) + _SHARED))

    def fit(self, variance: Array) -> tuple[Array, Array]:
        """The likeliest coefficients if residuals have `variance`, and their cost per pixel, the prior's included."""
        ridged = self.gram + (_ALIKE * variance)[..., None, None] * self.precision
        coefficients = np.linalg.solve(ridged, self.side[..., None])[..., 0]
        return coefficients, np.maximum(self.energy - np.sum(coefficients * self.side, axis=-1), 0) / self.pixels


def _fitted_by_chance(total: Array, valid: Array) -> Array:
    """Per cell, the variance of `total` that lies between parcels so wide, and so few, that any scales would fit them.

    With an edge every `w` pixels, the steps between neighbours have the kurtosis `3 w`, and the mean square `2 / w`
    times the variance.
    """
    down, across = np.zeros((2, *valid.shape))
    down[:-1] = (np.diff(total, axis=0) * (valid[1:] & valid[:-1])) ** 2
    across[:, :-1] = (np.diff(total, axis=1) * (valid[:, 1:] & valid[:, :-1])) ** 2
    steps = 2 * np.maximum(_window_sum(valid), 1)
    square, fourth = _window_sum(down + across) / steps, _window_sum(down**2 + across**2) / steps
    width = np.minimum(fourth / (3 * square**2 + _ROUNDING**2), 2 * _WIDE_PARCEL)
    return square * width / 2 * (width / _WIDE_PARCEL) ** 2


def _terms(degree: int) -> list[tuple[int, int]]:
    """The powers of the row and of the column in a polynomial."""
    return [(down, across) for down in range(degree + 1) for across in range(degree + 1 - down)]


def _cells(image: Array) -> Array:
    """(cell rows, cell columns, CELL * CELL), filled up with zeros."""
    padded = np.pad(image, [(0, -length % CELL) for length in image.shape])
    rows, columns = (length // CELL for length in padded.shape)
    return padded.reshape(rows, CELL, columns, CELL).swapaxes(1, 2).reshape(rows, columns, -1)


def _cell_moments(images: list[Array], degree: int) -> Moments:
    """Per cell, the sums of the images' products in pairs, times powers of the offset from the cell's centre."""
    cells = np.stack([_cells(image) for image in images], axis=2)
    down, across = (np.indices((CELL, CELL)).reshape(2, -1) - (CELL - 1) / 2) / CELL
    return {(a, b): (cells * (down**a * across**b)) @ cells.swapaxes(2, 3) for a, b in _terms(degree)}


def _window_moments(moments: Moments) -> Moments:
    """The moments of the whole window about its centre, by the binomial theorem."""
    rows = {(a, b): _total(comb(a, i) * _gather(moments[i, b], a - i, 0) for i in range(a + 1)) for a, b in moments}
    return {(a, b): _total(comb(b, i) * _gather(rows[a, i], b - i, 1) for i in range(b + 1)) for a, b in moments}


def _total(terms: Iterable[Array]) -> Array:
    checkpoint()
    return reduce(np.add, terms)


def _window_sum(image: Array) -> Array:
    return _gather(_gather(_cells(image).sum(axis=2), 0, 0), 0, 1)


def _gather(values: Array, power: int, axis: int) -> Array:
    """The sum of the neighbours along `axis`, weighted by the Gaussian and by their offset to the `power`."""
    values = values.swapaxes(0, axis)
    total = values * (0.0 if power else 1.0)
    for offset in range(1, _RADIUS + 1):
        weight = np.exp(-0.5 * (offset / _SIGMA) ** 2)
        total[:-offset] += weight * offset**power * values[offset:]
        total[offset:] += weight * (-offset) ** power * values[:-offset]
    return total.swapaxes(0, axis)


def _blend(coefficients: Array, length: int, power: int) -> Array:
    """From cells to `length` pixels along the first axis: one term of the two nearest cells' polynomials."""
    position = np.clip((np.arange(length) + 0.5) / CELL - 0.5, 0, len(coefficients) - 1)
    before = position.astype(np.intp)
    after, offset = np.minimum(before + 1, len(coefficients) - 1), (position - before)[:, None]
    # With half of each slope, the blend is exact for a parabola.
    weights = (1 - offset) * (offset / 2) ** power, offset * ((offset - 1) / 2) ** power
    return weights[0] * coefficients[before] + weights[1] * coefficients[after]
