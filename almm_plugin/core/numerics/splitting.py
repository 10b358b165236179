"""The same programme as in `active_set`, where many amounts are positive and active sets would be slow.

Peaceman and Rachford's splitting takes one matrix product per step for all pixels together, with or without numba:

    v  <-  (rho - G) inverse(rho + G) |v|  +  2 inverse(rho + G) c,     m = max(v, 0)
"""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.progress import checkpoint
from .active_set import lawson_hanson, solve_nonnegative
from .blas import product

_FEWEST_ENDMEMBERS, _MOST_ENDMEMBERS, _FEWEST_PIXELS = 16, 256, 16
_PROBED, _SPARSE = 24, 0.4  # pixels; with a smaller share of positive amounts, compiled active sets are faster
_PENALTY = 2.0  # times the geometric mean of the eigenvalues; the fastest on real libraries
_WORST_CONDITION = 1e8  # beyond it, rounding would keep the steps from settling
_STEPS_PER_CHECK = 7
_TOLERANCE = 1e-8  # of a pixel's change in one step, relative to its state
_SLOWEST = 0.45  # a pixel whose change shrinks by less from check to check, on average, is left to active sets
_BATCH_VALUES = 2**17  # large enough that threads seldom wait for the interpreter


def solve_dense(grams: Array, targets: Array, pattern: Array | None = None) -> tuple[Array, int]:
    """As `solve_nonnegative`, which takes the pixels that have rare holes or do not settle."""
    size, count = targets.shape
    if not _FEWEST_ENDMEMBERS <= size <= _MOST_ENDMEMBERS:
        return solve_nonnegative(grams, targets, pattern)
    grams, pattern = grams.reshape(-1, size, size), np.zeros(count, np.int32) if pattern is None else pattern
    if lawson_hanson.is_compiled:
        step = count // _PROBED + 1
        if np.mean(solve_nonnegative(grams, targets[:, ::step], pattern[::step])[0] > 0) < _SPARSE:
            return solve_nonnegative(grams, targets, pattern)
    amounts, is_open = np.zeros((size, count)), np.ones(count, bool)
    for number in np.flatnonzero(np.bincount(pattern) >= _FEWEST_PIXELS):
        _split(grams[number], targets, np.flatnonzero(pattern == number), amounts, is_open)
    if not is_open.any():
        return amounts, 0
    amounts[:, is_open], unconverged = solve_nonnegative(grams, targets[:, is_open], pattern[is_open])
    return amounts, unconverged


def _split(gram: Array, targets: Array, pixels: Array, amounts: Array, is_open: Array) -> None:
    """Fill in the `amounts` of those `pixels` that settle."""
    values, vectors = np.linalg.eigh(gram)
    if not values[0] > values[-1] / _WORST_CONDITION:
        return
    units = np.sqrt(np.sum(vectors**2 / values, axis=1))  # each amount's standard error
    values, vectors = np.linalg.eigh(gram * units * units[:, None])
    penalty = _PENALTY * np.exp(np.log(values).mean())
    # Pixels are rows here, so that those which have settled are cheap to take out.
    step = product(vectors * (penalty - values) / (penalty + values), vectors.T)
    entry = product(units[:, None] * vectors * 2 / (penalty + values), vectors.T)
    for going in np.array_split(pixels, -(-len(pixels) * len(gram) // _BATCH_VALUES)):
        checkpoint()
        pull = product(targets.T[going], entry)
        state, allowed = pull / 2, 1.0
        while len(going):
            size, earlier = np.empty(state.shape), np.empty(state.shape)
            for _ in range(_STEPS_PER_CHECK):
                state, earlier = product(np.abs(state, out=size), step, earlier), state
                state += pull
            earlier -= state
            state += earlier / 2  # the strongest directions swing to and fro, and this ends that
            change, level = (np.sqrt(np.einsum("ij,ij->i", rows, rows)) for rows in (earlier, state))
            is_done, allowed = change <= _TOLERANCE * level, allowed * _SLOWEST
            goes_on = ~is_done & (change < allowed * level)
            if not goes_on.all():
                amounts.T[going[is_done]], is_open[going[is_done]] = np.maximum(state[is_done], 0) * units, False
                going, state, pull = going[goes_on], state[goes_on], pull[goes_on]
