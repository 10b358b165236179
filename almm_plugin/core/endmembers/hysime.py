"""HySime (Bioucas-Dias and Nascimento, 2008): the noise of each band, and the size of the signal's subspace."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ..numerics.blas import product
from ..numerics.decomposition import decompose

_RIDGE = 1e-12  # of each band's power: noise-free and repeated bands make the correlation singular
_NOISE_FLOOR = 1e-5  # of the signal's mean power in a band, so that rounding is not counted as signal
_PIXELS_PER_REGRESSOR = 2
_STEP_MULTIPLICATIONS = 2**30


@dataclass(frozen=True)
class Subspace:
    """Powers are mean squares along the eigenvectors of the signal's correlation, strongest first.

    An eigenvector is counted where its `signal_power` exceeds its `noise_power`.
    """

    count: int
    noise_variance: Array  # (D,), per band
    signal_power: Array  # (D,), the pixels' power less the noise's, at least 0
    noise_power: Array  # (D,)


def hysime(pixels: Array, progress: Progress | None = None) -> Subspace:
    """The signal subspace of `pixels` (D, N)."""
    n_bands, n_pixels = pixels.shape
    correlation = correlate(pixels, progress)
    to_noise, noise_variance = regress_bands(correlation, n_pixels)
    to_signal = np.eye(n_bands) - to_noise
    eigenvalues, eigenvectors = decompose(np.linalg.eigh, product(product(to_signal, correlation), to_signal.T))
    noise_power = noise_variance @ eigenvectors**2 + _NOISE_FLOOR * eigenvalues.mean()
    signal_power = np.maximum(np.sum(eigenvectors * product(correlation, eigenvectors), axis=0) - noise_power, 0)
    order = np.argsort(-signal_power, kind="stable")
    return Subspace(int(np.sum(signal_power > noise_power)), noise_variance, signal_power[order], noise_power[order])


def correlate(pixels: Array, progress: Progress | None = None) -> Array:
    """`Y Y' / N`, in steps that can be cancelled."""
    n_bands, n_pixels = pixels.shape
    step = max(256, _STEP_MULTIPLICATIONS // n_bands**2)
    total = np.zeros((n_bands, n_bands))
    for start in range(0, n_pixels, step):
        if progress:
            progress.advance(start / n_pixels)
        part = pixels[:, start : start + step]
        total += product(part, part.T)
    return total / max(n_pixels, 1)


def regress_bands(correlation: Array, n_pixels: int) -> tuple[Array, Array]:
    """The matrix (D, D) that leaves of each band what the others cannot predict, and that noise's variance (D,).

    Few pixels would be fitted perfectly, noise and all. The bands are then dealt into groups that regress apart.
    """
    to_noise, variance = np.zeros_like(correlation), np.zeros(len(correlation))
    live = np.flatnonzero(correlation.diagonal() > 0)
    n_groups = -(-len(live) // max(1, n_pixels // _PIXELS_PER_REGRESSOR))
    for bands in (live[first::n_groups] for first in range(n_groups)):
        if len(bands) > 1:
            block = correlation[np.ix_(bands, bands)]
            size = np.sqrt(block.diagonal())
            values, vectors = decompose(np.linalg.eigh, block / size / size[:, None])
            vectors /= size[:, None]
            inverse = product(vectors / (np.maximum(values, 0) + _RIDGE), vectors.T)
            to_noise[np.ix_(bands, bands)] = inverse / inverse.diagonal()[:, None]
            variance[bands] = n_pixels / (n_pixels - len(bands) + 1) / inverse.diagonal()
    return to_noise, variance
