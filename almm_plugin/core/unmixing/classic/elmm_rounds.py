"""ELMM's rounds. A pixel takes hundreds, and its support seldom changes, so each starts from the last one's."""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array
from ...numerics.backend import nogil
from ..projection import Projection
from .pixel_endmembers import alternate


def _vectorised(
    grams: Array,
    pattern: Array,
    plain: Array,
    energy: Array,
    x: Array,
    s: Array,
    weight: float,
    rounds: int,
    tolerance: float,
) -> int:
    going = np.arange(len(energy))
    projection = Projection(going >= 0, plain, plain, energy, pattern, grams, grams, np.zeros(0))
    for _ in range(rounds if len(going) else 0):
        old_x, old_s = x[:, going], s[:, going]
        x[:, going], s[:, going] = new_x, new_s = alternate(projection, going, old_x, old_s, weight)
        going = going[np.maximum(np.abs(new_x - old_x), np.abs(new_s - old_s)).max(axis=0) >= tolerance]
        if not len(going):
            break
    return len(going)


@nogil("i8(f8[:,:,::1], i4[::1], f8[:,::1], f8[::1], f8[:,::1], f8[:,::1], f8, i8, f8)", twin=_vectorised)
def alternate_until_settled(
    grams: Array,
    pattern: Array,
    plain: Array,
    energy: Array,
    x: Array,
    s: Array,
    weight: float,
    rounds: int,
    tolerance: float,
) -> int:
    """Repeats `pixel_endmembers.alternate` on `x` and `s` (P, N), and counts the pixels that do not settle.

    An endmember outside the support keeps its scale and stays the given one, so a round needs only the rows inside.
    """
    size, one = np.uint64(len(x)), np.uint64(1)
    work, rows, support = np.empty((12, len(x))), np.empty((len(x), len(x))), np.empty(len(x), np.uint64)
    share, scale, seen, lean, half, new_scale = work[0], work[1], work[2], work[3], work[4], work[5]
    inverse_pivot, with_target, with_ones, trial, target, inverse_power = (
        work[6],
        work[7],
        work[8],
        work[9],
        work[10],
        work[11],
    )
    gram, is_inside, unconverged = np.empty((len(x), len(x))), np.empty(len(x), np.bool_), 0
    for pixel in range(len(energy)):
        level, used = 0.0, np.uint64(0)
        for p in range(size):
            share[p], scale[p], seen[p], is_inside[p] = x[p, pixel], s[p, pixel], plain[p, pixel], x[p, pixel] > 0.0
            for q in range(size):
                gram[p, q] = grams[pattern[pixel], p, q]
            inverse_power[p], level = 1.0 / max(gram[p, p], 1e-300), level + gram[p, p] / size
            if is_inside[p]:
                support[used], used = p, used + one
        change = np.inf
        for _ in range(rounds):
            stiffness, along = weight, energy[pixel]
            for i in range(used):
                p = support[i]
                trial[i] = share[p] * scale[p]
                stiffness, along = stiffness + share[p] * share[p], along - trial[i] * seen[p]
            misfit, softness = along, 1.0 / stiffness
            for p in range(size):
                overlap = seen[p]
                for i in range(used):
                    overlap -= gram[p, support[i]] * trial[i]
                misfit -= share[p] * scale[p] * overlap
                lean[p], half[p] = share[p] * softness, scale[p] * overlap
                new_scale[p] = max(scale[p] + overlap * lean[p] * inverse_power[p], 0.0)
                target[p] = scale[p] * seen[p] + along * lean[p]
            for p in range(size):
                half[p] += max(misfit, 0.0) * lean[p] / 2
            for _ in range(10 * len(x) + 50):  # Murty's rule: swap the first endmember that is on the wrong side
                excess, curvature = -1.0, 0.0
                for i in range(used):
                    p, own_target, own_ones = support[i], target[support[i]] + level, 1.0
                    for a in range(i + one):
                        q = support[a]
                        value = gram[p, q] * scale[p] * scale[q] + half[p] * lean[q] + half[q] * lean[p] + level
                        for b in range(a):
                            value -= rows[i, b] * rows[b, a]
                        if a < i:
                            rows[i, a], rows[a, i] = value, value * inverse_pivot[a]
                            own_target -= rows[a, i] * with_target[a]
                            own_ones -= rows[a, i] * with_ones[a]
                    inverse_pivot[i] = 1.0 / max(value, 1e-14 * level)
                    with_target[i], with_ones[i] = own_target, own_ones
                    excess += own_ones * inverse_pivot[i] * own_target
                    curvature += own_ones * inverse_pivot[i] * own_ones
                multiplier, wrong, leaning, halves = excess / curvature, size, 0.0, 0.0
                for back in range(used):
                    row = used - one - back
                    value = (with_target[row] - multiplier * with_ones[row]) * inverse_pivot[row]
                    for later in range(row + one, used):
                        value -= rows[row, later] * trial[later]
                    trial[row], wrong = value, support[row] if value < 0.0 else wrong
                    leaning, halves = leaning + lean[support[row]] * value, halves + half[support[row]] * value
                for p in range(wrong):
                    if not is_inside[p]:
                        gain = target[p] - multiplier - half[p] * leaning - lean[p] * halves
                        for i in range(used):
                            gain -= gram[p, support[i]] * scale[p] * scale[support[i]] * trial[i]
                        if gain > 1e-12 * level:
                            wrong = np.uint64(p)
                            break
                if wrong == size:
                    break
                is_inside[wrong], used = not is_inside[wrong], np.uint64(0)
                for p in range(size):
                    if is_inside[p]:
                        support[used], trial[used], used = p, share[p], used + one
            change, place = 0.0, 0
            for p in range(size):
                value = trial[place] if is_inside[p] else 0.0
                change = max(change, abs(value - share[p]), abs(new_scale[p] - scale[p]))
                share[p], scale[p], place = value, new_scale[p], place + is_inside[p]
            if change < tolerance:
                break
        unconverged += change >= tolerance
        for p in range(size):
            x[p, pixel], s[p, pixel] = share[p], scale[p]
    return unconverged
