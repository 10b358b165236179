"""The vectorised solver's shortcut for few endmembers: pixels share their active sets, so each is factorised once."""

from __future__ import annotations

import functools

import numpy as np

from ...common.arrays import Array

MOST_IN_TABLE = 12  # the table has 2**P entries
_WORST_CONDITION = 1e9
_ROUNDS = 12
_BATCH_VALUES = 2**17


def solve_by_table(gram: Array, pattern: Array, targets: Array, sum_to_one: bool, amounts: Array) -> Array:
    """Fill `amounts` for the pixels of pattern 0 that settle, and return the indices of all others."""
    size, pending = len(targets), pattern != 0
    pays = size <= MOST_IN_TABLE and np.count_nonzero(~pending) >= 16 + 2**size // 2
    table = _table(gram.tobytes(), size, sum_to_one) if pays else None
    if table is None:
        return np.arange(len(pattern))
    _exchange(table, targets, amounts, pending)
    return np.flatnonzero(pending)


@functools.lru_cache(maxsize=2)
def _table(gram_bytes: bytes, size: int, sum_to_one: bool) -> Array | None:
    """For each support, the map from (target, 1) to the amounts inside it and the scaled slacks outside it."""
    gram = np.frombuffer(gram_bytes).reshape(size, size)
    norms = np.sqrt(gram.diagonal())
    if np.linalg.cond(gram / norms / norms[:, None]) > _WORST_CONDITION:
        return None
    level = gram.diagonal().mean()
    inside = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(bool)
    systems = np.zeros((2**size, size + 1, size + 1))
    systems[:, :size, :size] = np.where(inside[:, None, :], gram / level, -np.eye(size))
    systems[:, size, size] = 1.0
    if sum_to_one:  # the empty support is never reached
        systems[1:, :size, size], systems[1:, size, :size], systems[1:, size, size] = 1.0, inside[1:], 0.0
    table = np.linalg.inv(systems)[:, :size].copy()
    table[:, :, :size] /= level
    return table


def _exchange(table: Array, targets: Array, amounts: Array, pending: Array) -> None:
    """Block pivoting: swap every variable of the wrong sign at once. The few pixels that cycle become `pending`."""
    size, pixels = len(targets), np.flatnonzero(~pending)
    bits, step = 2 ** np.arange(size), _BATCH_VALUES // table[0].size
    extended: Array = np.ones((len(pixels), size + 1))
    extended[:, :size] = targets.T[pixels]
    supports, values = np.full(len(pixels), 2**size - 1), extended @ table[-1].T
    for _ in range(_ROUNDS):
        wrong = ((values < 0).astype(np.float32) @ bits.astype(np.float32)).astype(np.intp)
        done, going = np.flatnonzero(wrong == 0), np.flatnonzero(wrong)
        amounts.T[pixels[done]] = values.take(done, axis=0) * (supports[done, None] & bits != 0)
        pixels, extended, supports = pixels[going], extended.take(going, axis=0), (supports ^ wrong)[going]
        if not len(going):
            break
        values = np.empty((len(going), size))
        for start in range(0, len(going), step):
            part = slice(start, start + step)
            np.einsum("npq,nq->np", table.take(supports[part], axis=0), extended[part], out=values[part])
    pending[pixels] = True
