"""What ELMM and PLMM share: each pixel has endmembers of its own, tied to a base `B = A diag(s)` by a weight.

The best such endmembers are `B + r x' / (weight + x'x)` with `r = y - B x`. They lie in the span of `A` and `y`,
so their Gram matrix follows from the projection, and the D x P x N array that these models suggest is never built.
"""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array
from ....common.progress import checkpoint
from ...numerics.active_set import lawson_hanson, solve_nonnegative
from ...numerics.backend import nogil
from ...numerics.matrices import apply_grams, column_dots
from ..projection import Projection

_BATCH_VALUES = 2**19


def _own_problems_vectorised(
    grams: Array, pattern: Array, plain: Array, energy: Array, x: Array, s: Array, weight: float, own: Array, out: Array
) -> None:
    amounts, lean = x * s, x / (weight + column_dots(x, x))
    overlap = plain - apply_grams(grams, pattern, amounts)
    along = energy - column_dots(amounts, plain)
    misfit = np.maximum(along - column_dots(amounts, overlap), 0)
    half = (s * overlap + misfit * lean / 2).T[:, :, None] * lean.T[:, None, :]
    own[:] = grams[pattern] * s.T[:, :, None] * s.T[:, None, :] + half + half.swapaxes(1, 2)
    out[0] = s * plain + along * lean
    out[1] = np.maximum(s + overlap * lean / np.maximum(np.einsum("kpp->pk", grams)[:, pattern], 1e-300), 0)


@nogil(
    "void(f8[:,:,::1], i4[::1], f8[:,::1], f8[::1], f8[:,::1], f8[:,::1], f8, f8[:,:,::1], f8[:,:,::1])",
    twin=_own_problems_vectorised,
)
def _own_problems(
    grams: Array, pattern: Array, plain: Array, energy: Array, x: Array, s: Array, weight: float, own: Array, out: Array
) -> None:
    """Fills `own` (N, P, P) and `out[0]` with each pixel's least-squares problem, and `out[1]` with the best `s`."""
    size, count = x.shape
    work = np.empty((3, size))
    overlap, lean, half = work[0], work[1], work[2]
    for n in range(count):
        k = pattern[n]
        stiffness, along, in_span = weight, energy[n], 0.0
        for p in range(size):
            value = plain[p, n]
            for q in range(size):
                value -= grams[k, p, q] * x[q, n] * s[q, n]
            overlap[p] = value  # A'r
            stiffness += x[p, n] * x[p, n]
            along -= x[p, n] * s[p, n] * plain[p, n]  # y'r
            in_span += x[p, n] * s[p, n] * value
        misfit = max(along - in_span, 0.0)  # r'r
        for p in range(size):
            lean[p] = x[p, n] / stiffness
            half[p] = s[p, n] * overlap[p] + misfit * lean[p] / 2
            out[0, p, n] = s[p, n] * plain[p, n] + along * lean[p]
            out[1, p, n] = max(s[p, n] + overlap[p] * lean[p] / max(grams[k, p, p], 1e-300), 0.0)
        for p in range(size):
            for q in range(size):
                own[n, p, q] = grams[k, p, q] * s[p, n] * s[q, n] + half[p] * lean[q] + half[q] * lean[p]


KERNELS = (lawson_hanson, _own_problems)


def alternate(
    projection: Projection, where: Array, x: Array, s: Array, weight: float, anchor: tuple[Array, Array] | None = None
) -> tuple[Array, Array]:
    """One round for the pixels `where`: their own endmembers from `x` and `s` (P, n), then the best `x` and `s`.

    `anchor` (ridge (n,), pull (P, n)) adds `ridge x'x / 2 - pull'x` to the abundances' cost.
    """
    size = len(x)
    new_x, new_s = np.empty(x.shape), np.empty(x.shape)
    step = max(1, _BATCH_VALUES // size**2)
    for start in range(0, len(where), step):
        checkpoint()
        part = slice(start, start + step)
        pixels = where[part]
        own, out = np.empty((len(pixels), size, size)), np.empty((2, size, len(pixels)))
        plain, some_x, some_s = map(np.ascontiguousarray, (projection.plain[:, pixels], x[:, part], s[:, part]))
        pattern = projection.pattern[pixels].astype(np.int32)
        grams = np.ascontiguousarray(projection.plain_grams)
        _own_problems(grams, pattern, plain, projection.energy[pixels], some_x, some_s, weight, own, out)
        if anchor is not None:
            np.einsum("npp->np", own)[:] += anchor[0][part, None]
            out[0] += anchor[1][:, part]
        new_x[:, part] = solve_nonnegative(own, out[0], np.arange(len(pixels)), sum_to_one=True)[0]
        new_s[:, part] = out[1]
    return new_x, new_s


def absorbed_share(x: Array, weight: float) -> Array:
    """How much of the residual `y - B x` a pixel's own endmembers take up."""
    power = column_dots(x, x)
    return power / (weight + power)
