"""Learns a dictionary from an image's noise and residuals, for classes of one spectrum. This is not the paper's."""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array
from ....common.progress import Progress
from ....common.translation import tr
from ...numerics.active_set import solve_nonnegative
from ...numerics.blas import product
from ...numerics.decomposition import decompose
from ...numerics.matrices import root_mean_square
from .image_statistics import band_noise, noisy_bands, structured_part, thin_out
from .library_model import SMALLEST_FLOOR, WEAKEST_ATOM, to_dictionary


def learn_from_residuals(
    pixels: Array, endmembers: Array, *, n_atoms: int | None = None, progress: Progress
) -> tuple[Array, float]:
    """Atoms (D, L) and beta for `ScaledMethod`, from finite `pixels` (D, N). `n_atoms` caps L; unset, at D / 2.

    Noisy bands and the directions in which the fit fails count for less. With white noise alone this is SCLSU.
    """
    progress.advance(0)
    pixels = thin_out(pixels)
    unit = root_mean_square(pixels)
    pixels, endmembers = pixels / unit, endmembers / unit
    noise = band_noise(pixels)
    white = max(float(np.median(noise)), SMALLEST_FLOOR)
    noise = white + np.sum(noisy_bands(noise) ** 2, axis=1)
    progress.advance(0.3)
    filters = endmembers.T * (white / noise)
    residuals = pixels - product(endmembers, solve_nonnegative(filters @ endmembers, product(filters, pixels))[0])
    # The mean residual is the error of the commonest endmember. Taken for variability, it biases the rare ones.
    residuals -= residuals.mean(axis=1, keepdims=True)
    deviations = np.sqrt(noise / white)[:, None]
    structure = deviations * structured_part(residuals / deviations, white)
    progress.advance(0.7)
    variances, directions = decompose(np.linalg.eigh, product(structure, structure.T) + np.diag(noise - white))
    variances, directions = variances[::-1], directions[:, ::-1]
    floor = white + float(np.sum(structure**2)) / len(pixels)
    most_atoms = max(1, len(pixels) // 2) if n_atoms is None else n_atoms
    count = min(most_atoms, int(np.sum(variances > WEAKEST_ATOM * floor)))
    progress.info(tr("Learned {count} ways in which the image departs from the endmembers.", count=count))
    progress.advance(1)
    return to_dictionary(directions[:, :count], variances[:count], floor)
