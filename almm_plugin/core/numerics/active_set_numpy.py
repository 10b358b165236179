"""The exact solver without numba: the same optimum, with all pixels stepping together."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.progress import checkpoint
from .support_table import solve_by_table

_BATCH_VALUES = 2**18


def solve_vectorised(
    grams: Array, pattern: Array, targets: Array, sum_to_one: bool, tolerance: float, max_steps: int, amounts: Array
) -> int:
    """The twin of `active_set.lawson_hanson`. It has no use for a start."""
    amounts[:] = 0
    size, pending = len(targets), solve_by_table(grams[0], pattern, targets, sum_to_one, amounts)
    unconverged, batch = 0, max(256, _BATCH_VALUES // (4 * size))
    for start in range(0, len(pending), batch):
        pixels = pending[start : start + batch]
        found, failed = _lawson_hanson(grams, pattern[pixels], targets.T[pixels], sum_to_one, tolerance, max_steps)
        amounts[:, pixels] = found.T
        unconverged += failed
    return unconverged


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
