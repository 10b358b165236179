"""The exact solver without numba: the same optimum, with all pixels stepping together."""

from __future__ import annotations

import functools

import numpy as np

from ..arrays import Array
from ..progress import checkpoint

_LARGEST_TABLE = 12  # endmembers; the table has 2**P entries
_WORST_CONDITION = 1e8
_EXCHANGE_ROUNDS = 12
_BATCH_VALUES = 2**18


def solve_vectorised(
    grams: Array, pattern: Array, targets: Array, sum_to_one: bool, tolerance: float, max_steps: int, amounts: Array
) -> int:
    """The twin of `active_set.lawson_hanson`."""
    size, count = targets.shape
    solved = np.zeros(count, bool)
    common = np.flatnonzero(pattern == 0)
    if size <= _LARGEST_TABLE and len(common) >= max(16, 2**size // 8):
        table = _support_table(grams[0].tobytes(), size, sum_to_one)
        if table is not None:
            _exchange(table, common, targets, amounts, solved)
    pending = np.flatnonzero(~solved)
    unconverged, batch = 0, max(256, _BATCH_VALUES // (4 * size))
    for start in range(0, len(pending), batch):
        pixels = pending[start : start + batch]
        found, failed = _lawson_hanson(grams, pattern[pixels], targets.T[pixels], sum_to_one, tolerance, max_steps)
        amounts[:, pixels] = found.T
        unconverged += failed
    return unconverged


@functools.lru_cache(maxsize=2)
def _support_table(gram_bytes: bytes, size: int, sum_to_one: bool) -> Array | None:
    """For each support, the map from (target, 1) to the amounts inside it and the scaled slacks outside it."""
    gram = np.frombuffer(gram_bytes).reshape(size, size)
    if np.linalg.cond(gram) > _WORST_CONDITION:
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


def _exchange(table: Array, pixels: Array, targets: Array, amounts: Array, solved: Array) -> None:
    """Block pivoting: swap every variable of the wrong sign at once. Few rounds settle nearly all pixels."""
    size = len(targets)
    bits = 2 ** np.arange(size)
    float_bits, step = bits.astype(np.float32), _BATCH_VALUES // table[0].size
    extended = np.ones((len(pixels), size + 1))
    extended[:, :size] = targets.T[pixels]
    supports = np.full(len(pixels), 2**size - 1)
    values = np.einsum("pq,nq->np", table[-1], extended)
    for _ in range(_EXCHANGE_ROUNDS):
        wrong = np.einsum("np,p->n", (values < 0).astype(np.float32), float_bits).astype(np.intp)
        done, going = np.flatnonzero(wrong == 0), np.flatnonzero(wrong)
        amounts.T[pixels[done]] = values.take(done, axis=0) * (supports[done, None] & bits != 0)
        solved[pixels[done]] = True
        if not len(going):
            return
        pixels, extended, supports = pixels[going], extended.take(going, axis=0), (supports ^ wrong)[going]
        values = np.empty((len(going), size))
        for start in range(0, len(going), step):
            part = slice(start, start + step)
            np.einsum("npq,nq->np", table.take(supports[part], axis=0), extended[part], out=values[part])


def _lawson_hanson(
    grams: Array, pattern: Array, targets: Array, sum_to_one: bool, tolerance: float, max_steps: int
) -> tuple[Array, int]:
    """`targets` and the result are (N, P) here."""
    count = len(targets)
    diagonals = np.einsum("kpp->kp", grams)[pattern]
    inverse_norms = 1 / np.sqrt(diagonals)
    thresholds = tolerance * np.maximum((targets * inverse_norms).max(axis=1), 0)
    amounts, support = np.zeros(targets.shape), np.zeros(targets.shape, bool)
    going = np.arange(count)
    entering = np.argmax(targets - diagonals / 2, axis=1) if sum_to_one else np.full(count, -1)
    if sum_to_one:
        support[going, entering] = True
    for _ in range(2 * max_steps):
        checkpoint()
        trial, gain = _solve_on_support(grams, pattern[going], targets[going], support[going], sum_to_one)
        inside, current = support[going], amounts[going]
        blocked = inside & (trial <= 0)
        shares = np.where(blocked, current / np.maximum(current - trial, 1e-300), np.inf)
        leaving, reach = shares.argmin(axis=1), np.minimum(shares.min(axis=1), 1)
        retreats = blocked.any(axis=1)
        stalled = retreats & (reach == 0) & (leaving == entering)
        amounts[going] = np.maximum(current + reach[:, None] * (trial - current), 0)
        amounts[going[retreats], leaving[retreats]] = support[going[retreats], leaving[retreats]] = 0

        gain = np.where(inside, 0, gain * inverse_norms[going])
        grows = ~retreats & (gain.max(axis=1) > thresholds[going])
        entering = np.where(grows, gain.argmax(axis=1), -1)
        support[going[grows], entering[grows]] = True
        goes_on = grows | (retreats & ~stalled)
        going, entering = going[goes_on], entering[goes_on]
        if not len(going):
            break
    return amounts, len(going)


def _solve_on_support(
    grams: Array, pattern: Array, targets: Array, support: Array, sum_to_one: bool
) -> tuple[Array, Array]:
    """The minimiser with all amounts outside `support` at zero, and the negative gradient there."""
    trial, gain = np.zeros(targets.shape), targets.copy()
    sizes = support.sum(axis=1)
    for size in np.unique(sizes[sizes > 0]):
        alike = np.flatnonzero(sizes == size)
        for rows in np.array_split(alike, -(-len(alike) * size * support.shape[1] // (8 * _BATCH_VALUES))):
            members = np.nonzero(support[rows])[1].reshape(len(rows), size)
            gram_rows = grams[pattern[rows, None], members]
            sides = np.stack([targets[rows[:, None], members], np.ones(members.shape)], axis=2)
            solutions = np.linalg.solve(np.take_along_axis(gram_rows, members[:, None, :], axis=2), sides)
            values = solutions[:, :, 0]
            if sum_to_one:
                multiplier = (values.sum(axis=1, keepdims=True) - 1) / solutions[:, :, 1].sum(axis=1, keepdims=True)
                values = values - multiplier * solutions[:, :, 1]
                gain[rows] -= multiplier
            trial[rows[:, None], members] = values
            gain[rows] -= np.einsum("nkp,nk->np", gram_rows, values)
    return trial, gain
