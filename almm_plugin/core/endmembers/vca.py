"""Vertex component analysis (Nascimento and Bioucas-Dias, 2005)."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ..numerics.blas import product
from ..numerics.decomposition import decompose
from .hysime import correlate


def vca(
    pixels: Array, count: int, random: np.random.Generator, progress: Progress | None = None
) -> tuple[Array, Array]:
    """Endmembers (D, P) and their indices among `pixels` (D, N). They are those pixels, projected to shed noise."""
    correlation = correlate(pixels, progress)
    mean = pixels.mean(axis=1, keepdims=True)
    variances, axes = leading_axes(correlation - mean @ mean.T, count)
    if _is_clean(np.trace(correlation), variances.sum() + np.sum(mean**2), count, len(pixels)):
        _, axes = leading_axes(correlation, count)
        coordinates = product(axes.T, pixels)
        indices = find_vertices(onto_plane(coordinates), random)
        return axes @ coordinates[:, indices], indices
    axes = axes[:, : count - 1]
    coordinates = product(axes.T, pixels) - axes.T @ mean
    lift = np.full(pixels.shape[1], np.linalg.norm(coordinates, axis=0).max())
    indices = find_vertices(np.vstack([coordinates, lift]), random)
    return axes @ coordinates[:, indices] + mean, indices


def _is_clean(power: float, kept_power: float, count: int, n_bands: int) -> bool:
    """Whether the SNR is above 15 + 10 log10(P) dB. Without the division, which noise-free data would break."""
    return count in (1, n_bands) or kept_power - power * count / n_bands > 10**1.5 * count * (power - kept_power)


def leading_axes(matrix: Array, count: int) -> tuple[Array, Array]:
    """The largest eigenvalues and their vectors (D, count), with signs that do not depend on LAPACK."""
    values, vectors = decompose(np.linalg.eigh, matrix)
    vectors = vectors[:, ::-1][:, :count]
    return values[::-1][:count], vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(count)])


def onto_plane(coordinates: Array) -> Array:
    """The projective projection, which removes each pixel's scale. Pixels that never meet the plane become 0."""
    height = coordinates.mean(axis=1) @ coordinates
    return coordinates / np.where(height > 0, height, np.inf)


def find_vertices(points: Array, random: np.random.Generator) -> Array:
    """Indices of P of `points` (P, N), each the extreme along a random direction orthogonal to those before it."""
    size = len(points)
    if size == 1:
        return np.zeros(1, np.intp)
    indices: list[int] = []
    spanned = np.eye(size)[:, -1:]
    for _ in range(size):
        direction = random.standard_normal(size)
        reach = np.abs((direction - spanned @ (spanned.T @ direction)) @ points)
        reach[indices] = -1
        indices.append(int(reach.argmax()))
        spanned = np.linalg.qr(points[:, indices])[0]
    return np.array(indices, np.intp)
