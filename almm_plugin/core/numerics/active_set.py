"""The exact solver that ALMM and the classic methods share: a small quadratic programme per pixel."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from .active_set_numpy import solve_vectorised
from .backend import nogil, prepare_kernels
from .support_table import MOST_IN_TABLE

# Keeps the factorisation alive for duplicate endmembers and for more endmembers than bands.
_RIDGE = 1e-14
_TOLERANCE = 1e-13


def solve_nonnegative(
    grams: Array, targets: Array, pattern: Array | None = None, *, sum_to_one: bool = False, start: Array | None = None
) -> tuple[Array, int]:
    """Minimise `m'Gm / 2 - c'm` over `m >= 0`, and `sum(m) = 1` if asked, for each column `c` of `targets` (P, N).

    `grams` is one matrix (P, P), or several (K, P, P) among which `pattern` (N,) chooses per column.
    A feasible `start` near the answer saves steps, and may be overwritten.
    Returns the minimisers (P, N) and how many of them hit the step limit.
    """
    size, count = targets.shape
    grams = np.array(grams, dtype=np.float64, order="C", ndmin=3)
    diagonals = np.einsum("kpp->kp", grams)
    level = float(diagonals.mean()) or 1.0
    if sum_to_one:
        # Constant on the simplex; it makes the matrix definite for a shade endmember or P = bands + 1.
        grams += level
        targets = targets + level
    diagonals += _RIDGE * np.maximum(diagonals, _RIDGE * level)
    pattern = np.zeros(count, np.int32) if pattern is None else np.ascontiguousarray(pattern, np.int32)
    amounts = np.zeros((size, count)) if start is None else np.require(start, np.float64, ["C", "W"])
    targets = np.require(targets, np.float64, ["C", "W"])
    return amounts, int(lawson_hanson(grams, pattern, targets, sum_to_one, _TOLERANCE, 10 * size + 50, amounts))


def numpy_delay(size: int, holed: float = 0.0) -> float:
    """The seconds more that a pixel takes without numba. `holed` is the share of pixels that lack bands."""
    stepwise = 1.5e-6 * size
    return stepwise if size > MOST_IN_TABLE else holed * stepwise + 1e-8 * 1.45**size


def prepare_solver(size: int, pixels: int, progress: Progress) -> None:
    """Before solving so many `pixels` for `size` endmembers."""
    progress.check()
    prepare_kernels([lawson_hanson], progress, pixels * numpy_delay(size))


@nogil("i8(f8[:,:,::1], i4[::1], f8[:,::1], b1, f8, i8, f8[:,::1])", twin=solve_vectorised)
def lawson_hanson(
    grams: Array, pattern: Array, targets: Array, sum_to_one: bool, tolerance: float, max_steps: int, amounts: Array
) -> int:
    """Lawson and Hanson's active sets on the Gram matrix, with an LDL' factorisation that grows by rows.

    `amounts` come in as zeros, or as a point to start from.
    """
    size, count = targets.shape
    padded = (size + 3) // 4 * 4
    gram, upper, work = np.zeros((padded, padded)), np.empty((size, size)), np.zeros((9, padded))
    target, weight, inverse_pivot, row, inverse_norm = work[0], work[1], work[2], work[3], work[4]
    forward_target, forward_ones, trial, current = work[5], work[6], work[7], work[8]
    support = np.empty(size, np.uint32)
    unconverged, loaded = 0, -1
    for pixel in range(count):
        if pattern[pixel] != loaded:
            loaded = pattern[pixel]
            for j in range(size):
                inverse_norm[j] = 1.0 / np.sqrt(grams[loaded, j, j])
                for i in range(size):
                    gram[j, i] = grams[loaded, j, i]
        entering, best, threshold = -1, -np.inf if sum_to_one else 0.0, 0.0
        for j in range(size):
            target[j], weight[j] = targets[j, pixel], inverse_norm[j]
            threshold = max(threshold, target[j] * weight[j] * tolerance)
            merit = target[j] - 0.5 * gram[j, j] if sum_to_one else target[j] * weight[j]
            if merit > best:
                entering, best = j, merit
        used, steps, factored = 0, 0, 0
        for j in range(size):
            value = amounts[j, pixel]
            if value > 0.0:  # in falling order: those that leave are the small ones, and the rows before them stay
                place, amounts[j, pixel], weight[j] = used, 0.0, 0.0
                while place > 0 and current[place - 1] < value:
                    support[place], current[place] = support[place - 1], current[place - 1]
                    place -= 1
                support[place], current[place] = j, value
                used += 1
        if used:
            entering = size  # none, at first
        while entering >= 0:
            steps += 1
            if steps > max_steps:
                unconverged += 1
                break
            if entering < size:
                support[used], current[used], weight[entering] = entering, 0.0, 0.0
                factored = used
                used += 1
            multiplier, stalled = 0.0, False
            while True:
                for i in range(factored, used):
                    own = support[i]
                    pivot, with_target, with_ones = gram[own, own], target[own], 1.0
                    last = np.uint64(i)
                    for a in range(last):
                        row[a] = gram[own, support[a]]
                    for a in range(last):
                        value = row[a]
                        for b in range(a + np.uint64(1), last):
                            row[b] -= value * upper[a, b]
                        upper[a, last] = factor = value * inverse_pivot[a]
                        pivot -= value * factor
                        with_target -= factor * forward_target[a]
                        with_ones -= factor * forward_ones[a]
                    inverse_pivot[i] = 1.0 / max(pivot, 1e-15 * gram[own, own])
                    forward_target[i], forward_ones[i] = with_target, with_ones
                if sum_to_one:
                    excess, curvature = -1.0, 0.0
                    for i in range(used):
                        excess += forward_ones[i] * inverse_pivot[i] * forward_target[i]
                        curvature += forward_ones[i] * inverse_pivot[i] * forward_ones[i]
                    multiplier = excess / curvature
                lowest = np.inf
                for back in range(used):
                    at = np.uint32(used - 1 - back)
                    value = (forward_target[at] - multiplier * forward_ones[at]) * inverse_pivot[at]
                    for done in range(back):
                        later = np.uint32(used - 1 - done)
                        value -= upper[at, later] * trial[later]
                    trial[at] = value
                    lowest = min(lowest, value)
                if lowest > 0.0:
                    break
                # Move towards the trial point until the first amount reaches zero, and drop that endmember.
                leaving, reach = 0, np.inf
                for i in range(used):
                    if trial[i] <= 0.0:
                        share = current[i] / (current[i] - trial[i]) if current[i] > 0.0 else 0.0
                        if share < reach:
                            leaving, reach = i, share
                used -= 1
                if reach == 0.0 and support[leaving] == entering:
                    stalled = True  # the best gain was rounding noise
                    break
                weight[support[leaving]] = inverse_norm[support[leaving]]
                for i in range(used + 1):
                    current[i] = max(current[i] + reach * (trial[i] - current[i]), 0.0)
                for i in range(leaving, used):
                    support[i], current[i] = support[i + 1], current[i + 1]
                factored = leaving
            if stalled:
                break
            for i in range(used):
                current[i] = trial[i]
            # The steepest way down, four endmembers at a time so that the sums stay in registers.
            entering, best = -1, threshold
            for quarter in range(padded // 4):
                j0 = np.uint32(4 * quarter)
                j1, j2, j3 = j0 + np.uint32(1), j0 + np.uint32(2), j0 + np.uint32(3)
                g0, g1, g2, g3 = target[j0], target[j1], target[j2], target[j3]
                for i in range(used):
                    own, value = support[i], trial[i]
                    g0 -= gram[own, j0] * value
                    g1 -= gram[own, j1] * value
                    g2 -= gram[own, j2] * value
                    g3 -= gram[own, j3] * value
                g0, g1 = (g0 - multiplier) * weight[j0], (g1 - multiplier) * weight[j1]
                g2, g3 = (g2 - multiplier) * weight[j2], (g3 - multiplier) * weight[j3]
                top = max(max(g0, g1), max(g2, g3))
                place = 4 * quarter + (g0 < top) * (1 + (g1 < top) * (1 + (g2 < top)))
                entering += (top > best) * (place - entering)
                best = max(best, top)
        for i in range(used):
            amounts[support[i], pixel] = current[i]
    return unconverged
