"""Small matrix helpers, and products that suit worker threads."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from .blas import faster_gemm, product

# Up to this many multiplications OpenBLAS skips the packing of its operands, which is faster for thin products,
# and starts no threads of its own, which would fight ours on a Dask worker.
_SERIAL_MULTIPLICATIONS = 2**18
_NARROWEST, _WORTH_CUTTING = 8, 64  # columns in a piece


def thin_product(matrix: Array, columns: Array, out: Array | None = None) -> Array:
    """`matrix @ columns` for a small matrix and many columns, in BLAS on the calling thread."""
    rows, count = len(matrix), columns.shape[1]
    out = np.empty((rows, count)) if out is None else out
    width = _SERIAL_MULTIPLICATIONS // max(matrix.size, 1) // _NARROWEST * _NARROWEST
    pieces = count // width if width >= _WORTH_CUTTING and not faster_gemm() else 0
    whole = pieces * width
    if pieces:
        stacked = columns[:, :whole].reshape(len(columns), pieces, width).swapaxes(0, 1)
        np.matmul(matrix, stacked, out=out[:, :whole].reshape(rows, pieces, width).swapaxes(0, 1))
    if whole < count:
        product(matrix, columns[:, whole:], out[:, whole:])
    return out


def sum_of_outer(left: Array, right: Array) -> Array:
    """`left @ right.T` for two matrices of many columns, in the same pieces as `thin_product`."""
    width = max(_NARROWEST, _SERIAL_MULTIPLICATIONS // (len(left) * len(right)))
    whole = left.shape[1] // width * width if len(right) * 4 <= width and not faster_gemm() else 0
    lefts, rights = (part[:, :whole].T.reshape(-1, width, len(part)) for part in (left, right))
    return (rights.swapaxes(1, 2) @ lefts).sum(axis=0).T + product(left[:, whole:], right[:, whole:].T)


def column_dots(left: Array, right: Array) -> Array:
    return np.einsum("ij,ij->j", left, right)


def apply_grams(grams: Array, pattern: Array, columns: Array) -> Array:
    """Multiply each of `columns` (P, N) by its own matrix among `grams` (K, P, P), which `pattern` (N,) names."""
    result = thin_product(grams[0], columns)
    others = np.flatnonzero(pattern)
    step = max(1, 2**20 // grams[0].size)
    for start in range(0, len(others), step):
        some = others[start : start + step]
        result[:, some] = np.einsum("npq,qn->pn", grams[pattern[some]], columns[:, some])
    return result


def orthonormal_basis(columns: Array, tolerance: float) -> Array:
    """Of the span of `columns`, without the directions weaker than `tolerance` times the strongest."""
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, singular >= tolerance * singular[0]]


def root_mean_square(values: Array) -> float:
    """The unit in which weights are stated, so that results do not depend on the data's units. Ignores NaN."""
    flat = values.ravel(order="K")
    if np.isnan(flat @ flat):
        flat = flat[~np.isnan(flat)]
    return float(np.sqrt(flat @ flat / len(flat))) or 1.0
