"""What an image tells about its noise and its variability, without any reference."""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array
from ...endmembers.hysime import correlate, regress_bands
from ...numerics.blas import product
from ...numerics.decomposition import decompose
from ...numerics.matrices import orthonormal_basis

_ENOUGH_PIXELS = 2000
_LARGEST_DECOMPOSITION = 500
_FEW_BANDS = 16
_NOISY = 4.0  # times the median variance
_GLINT = 5.0  # times the brightness that 95 % of the pixels stay below
# Sparse scenes and scenes of narrow classes vary less than even mixtures do, so only a far calmer image counts.
_VARIABILITY_LEEWAY = 4.0
# Variability along each direction of the endmembers' span leaves no residual. This is its variance as a share of
# the energy that does show, measured on mixtures of held-out library spectra.
HIDDEN_SHARE = 0.1
NOISE_MARGIN = 1.05  # a misfit this close to the estimated noise is noise


def thin_out(pixels: Array) -> Array:
    """As many of `pixels` (D, N) as second moments need, without the blank and the absurdly bright."""
    pixels = np.asarray(pixels[:, :: max(1, pixels.shape[1] // max(_ENOUGH_PIXELS, 2 * len(pixels)))], np.float64)
    norms = np.linalg.norm(pixels, axis=0)
    if not norms.any():
        return pixels
    return pixels[:, (norms > 0) & (norms <= _GLINT * np.quantile(norms[norms > 0], 0.95))]


def principal_components(columns: Array, smallest: float) -> tuple[Array, Array]:
    """The eigenvectors and eigenvalues of `columns @ columns.T` above `smallest`, largest first."""
    wide = columns.shape[1] >= len(columns)
    variances, vectors = decompose(np.linalg.eigh, product(columns, columns.T) if wide else product(columns.T, columns))
    kept = np.flatnonzero(variances > max(smallest, 1e-10 * variances[-1], 1e-10))[::-1]
    variances, vectors = variances[kept], vectors[:, kept]
    return vectors if wide else product(columns, vectors) / np.sqrt(variances), variances


def band_noise(pixels: Array) -> Array:
    """The noise variance (D,) in each band: what the other bands cannot predict."""
    n_bands, count = pixels.shape
    if n_bands <= _FEW_BANDS or count < 1.5 * n_bands:
        return np.full(n_bands, _white_noise(pixels))
    return regress_bands(correlate(pixels), count)[1]


def _white_noise(pixels: Array) -> float:
    """From the weakest principal components, for too few bands or pixels to regress on."""
    short, long = sorted(pixels.shape)
    if short < 4:
        return 0.0
    powers = decompose(np.linalg.svd, pixels, compute_uv=False) ** 2
    return float(powers[-1] / long if len(pixels) <= _FEW_BANDS else np.median(powers) / (long - short / 3))


def noisy_bands(noise: Array) -> Array:
    """Columns `F` (D, k), longest first, such that `FF'` is the excess noise of bands far noisier than the rest."""
    typical = float(np.median(noise))
    bands = np.argsort(-noise, kind="stable")[: np.count_nonzero(noise > max(_NOISY * typical, 1e-8))]
    return (np.arange(len(noise))[:, None] == bands) * np.sqrt(noise[bands] - typical)


def structured_part(residuals: Array, white: float) -> Array:
    """Columns `F` (D, k), longest first, such that `FF'` is what `residuals` (D, N) hold beyond `white` variance."""
    residuals = residuals[:, :: max(1, min(residuals.shape) // _LARGEST_DECOMPOSITION)]
    n_bands, count = residuals.shape
    # Marchenko and Pastur's limit on the eigenvalues that white noise gives by chance.
    chance = 1.1 * white * (1 + np.sqrt(n_bands / count)) ** 2
    directions, variances = principal_components(residuals / np.sqrt(count), chance)
    return directions * np.sqrt(variances - white)


def variability_share(pixels: Array, mixtures: Array, means: Array, noise: Array) -> float:
    """How much of the library's variance the image shows, from 0 to 1, judged by what the class `means` leave."""
    span = orthonormal_basis(means, 0)

    def left_over(spectra: Array, noise_energy: float) -> float:
        energy = float(np.mean(np.sum((spectra - product(span, product(span.T, spectra))) ** 2, axis=0)))
        return (energy - noise_energy) / (float(np.mean(spectra**2)) or 1.0)

    expected = left_over(mixtures, 0.0)
    if expected < 1e-9 or len(means) <= _FEW_BANDS:
        noise = np.zeros(len(means))  # so few bands cannot tell noise from variability
    if expected < 1e-9:
        return 1.0
    found = left_over(pixels, float(noise @ (1 - np.sum(span**2, axis=1))))
    return float(np.clip(_VARIABILITY_LEEWAY * found / expected, 0, 1))
