"""The same programme as in `active_set`, where many amounts are positive and active sets alone would be slow.

Peaceman and Rachford's splitting takes one matrix product per step for all pixels together, with or without numba:

    v  <-  (rho - G) inverse(rho + G) |v|  +  2 inverse(rho + G) c,     m = max(v, 0)

It runs in single precision for as long as that gains. Where few amounts are positive, compiled active sets take over
after the first steps, which have all but found them.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.progress import checkpoint
from .active_set import lawson_hanson, solve_nonnegative
from .blas import product

_FEWEST_ENDMEMBERS, _MOST_ENDMEMBERS, _FEWEST_PIXELS = 16, 256, 16
_SPARSE = 28  # positive amounts; with fewer, compiled active sets are the faster way to finish
_PENALTY = 3.0  # times the geometric mean of the eigenvalues; the fastest on real libraries
_BY_ERRORS = 0.6  # each amount's unit lies this far from its own weight towards its standard error; likewise
_WORST_CONDITION = 1e8  # beyond it, rounding would keep the steps from settling
_STEPS_PER_CHECK = 7
_TOLERANCES = {np.float32: 3e-6, np.float64: 1e-8}  # of a pixel's change in one step, relative to its state
_SLOWEST = 0.45  # a pixel whose change shrinks by less from check to check, on average, is left to active sets
_BATCH_VALUES = 2**17  # large enough that threads seldom wait for the interpreter


class _Steps(NamedTuple):
    """For pixels as rows, so that those which have settled are cheap to take out."""

    units: Array
    entry: Array
    step: Array


def solve_dense(grams: Array, targets: Array, pattern: Array | None = None) -> tuple[Array, int]:
    """As `solve_nonnegative`, which takes the pixels that have rare holes or do not settle."""
    size, count = targets.shape
    if not _FEWEST_ENDMEMBERS <= size <= _MOST_ENDMEMBERS:
        return solve_nonnegative(grams, targets, pattern)
    grams, pattern = grams.reshape(-1, size, size), np.zeros(count, np.int32) if pattern is None else pattern
    amounts, is_open = np.zeros((size, count)), np.ones(count, bool)
    for number in np.flatnonzero(np.bincount(pattern) >= _FEWEST_PIXELS):
        if steps := _prepare(grams[number].tobytes(), size):
            pixels = np.flatnonzero(pattern == number)
            for some in np.array_split(pixels, -(-len(pixels) * size // _BATCH_VALUES)):
                checkpoint()
                where = slice(some[0], some[-1] + 1) if len(pixels) == count else some
                amounts[:, where], is_open[where] = _split(steps, targets[:, where])
    if not is_open.any():
        return amounts, 0
    rest = slice(None) if is_open.all() else is_open
    amounts[:, rest], unconverged = solve_nonnegative(grams, targets[:, rest], pattern[rest], start=amounts[:, rest])
    return amounts, unconverged


@functools.lru_cache(maxsize=4)
def _prepare(gram_bytes: bytes, size: int) -> _Steps | None:
    gram = np.frombuffer(gram_bytes).reshape(size, size)
    values, vectors = np.linalg.eigh(gram)
    if not values[0] > values[-1] / _WORST_CONDITION:
        return None
    units = np.sqrt(np.sum(vectors**2 / values, axis=1) ** _BY_ERRORS / gram.diagonal() ** (1 - _BY_ERRORS))
    values, vectors = np.linalg.eigh(gram * units * units[:, None])
    penalty = _PENALTY * np.exp(np.log(values).mean())
    entry = product(units[:, None] * vectors * 2 / (penalty + values), vectors.T)
    return _Steps(units, entry, product(vectors * (penalty - values) / (penalty + values), vectors.T))


def _split(steps: _Steps, targets: Array) -> tuple[Array, Array]:
    """The amounts, and the pixels for which they are only a start."""
    pull = product(targets.T, steps.entry)
    level = np.abs(pull).mean() or 1.0  # single precision has a narrow range
    rough_pull, rough_step = (pull / level).astype(np.float32), steps.step.astype(np.float32)
    state, is_open = _advance(rough_pull / 2, rough_pull, rough_step)[0], np.ones(len(pull), bool)
    is_sparse = lawson_hanson.is_compiled and np.count_nonzero(state > 0) < _SPARSE * len(state)
    if is_sparse:
        return (np.maximum(state, 0) * (level * steps.units)).T, is_open
    settled = ~_settle(state, rough_pull, rough_step, np.arange(len(pull)))
    state = level * state.astype(np.float64)
    is_open = _settle(state, pull, steps.step, np.flatnonzero(settled))
    return (np.maximum(state, 0) * steps.units).T, is_open


def _settle(states: Array, pull: Array, step: Array, going: Array) -> Array:
    """Moves the `states` that are `going`, and tells which of all have not settled."""
    is_open, state, pull, allowed = np.ones(len(states), bool), states[going], pull[going], 1.0
    while len(going):
        state, earlier = _advance(state, pull, step)
        change, level = (np.sqrt(np.einsum("ij,ij->i", rows, rows)) for rows in (earlier, state))
        is_done, allowed = change <= _TOLERANCES[step.dtype.type] * level, allowed * _SLOWEST
        goes_on = ~is_done & (change < allowed * level)
        if not goes_on.all():
            states[going[~goes_on]], is_open[going[is_done]] = state[~goes_on], False
            going, state, pull = going[goes_on], state[goes_on], pull[goes_on]
    return is_open


def _advance(state: Array, pull: Array, step: Array) -> tuple[Array, Array]:
    """The state a few steps later, and the last step's change."""
    size, earlier = np.empty_like(state), np.empty_like(state)
    for _ in range(_STEPS_PER_CHECK):
        state, earlier = product(np.abs(state, out=size), step, earlier), state
        state += pull
    earlier -= state
    state += earlier / 2  # the strongest directions swing to and fro, and this ends that
    return state, earlier
