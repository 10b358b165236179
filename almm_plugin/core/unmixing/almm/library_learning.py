"""Learns a dictionary and priors from a library with several spectra per class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....common.arrays import Array
from ....common.class_model import ClassModel
from ....common.progress import Progress
from ....common.translation import tr
from ...numerics.blas import product
from ...numerics.matrices import column_dots, orthonormal_basis, root_mean_square
from ..model import MixingModel
from .cross_validation import CrossValidation
from .image_statistics import (
    band_noise,
    noisy_bands,
    principal_components,
    structured_part,
    thin_out,
    variability_share,
)
from .library_model import SMALLEST_FLOOR, Space, fit_library, pool, to_dictionary
from .mixtures import mix
from .scales import measure_scales
from .subclasses import MOST_SPECTRA, group_means, thin_spectra
from .uncertainty import fit_error_terms

_MOST_SAMPLED = 2000  # more add nothing to a covariance
_MOST_IMAGE_DIRECTIONS = 24
_RESIDUAL_SHARE = 0.3  # of what the library leaves of the image: much of that is lacking materials, not variability
_CLOSE_FIT = 1e-4  # of the library's variance; real images leave more than that beyond their noise
_MOST_MIXTURES, _FEWEST_MIXTURES = 1600, 480
_MANY_CLASSES = 16
_NOISE_LEVELS = np.array([0, 0.01, 0.03, 0.1, 0.3])  # relative to the RMS of the class means


@dataclass(frozen=True)
class _Setting:
    """A library as it applies to one image, whose typical scale has been divided out."""

    spectra: Array  # (D, n)
    space: Space
    noise: Array  # (D,), variances
    centre: float  # the typical scale


def learn_from_library(
    spectra: Array,
    labels: Array,
    classes: Sequence[str],
    pixels: Array,
    *,
    n_atoms: int | None = None,
    seed: int = 0,
    progress: Progress,
) -> tuple[Array, float, ClassModel]:
    """Atoms (D, L), their weight beta, and the class model, for `LibraryMethod`.

    `spectra` (D, n) and `pixels` (D, N), a sample of the image, are finite and share bands and units.
    `labels` (n,) index `classes`, each of which has a spectrum. `n_atoms` caps L.
    """
    progress.advance(0)
    random = np.random.default_rng([seed, 4])
    spectra, pixels = np.asarray(spectra, dtype=np.float64), thin_out(pixels)
    means = group_means(spectra, labels)
    level = root_mean_square(means)
    bands, class_order, members = _canonical_order(spectra, labels, means, pixels)
    labels = np.argsort(class_order)[labels[members]]
    sample = _sample(labels, random)
    spectra, labels = spectra[np.ix_(bands, members[sample])] / level, labels[sample]
    means, pixels = means[np.ix_(bands, class_order)] / level, pixels[bands] / level

    setting = _adapt(spectra, labels, means, pixels, random, progress.part(0, 0.2))
    space = setting.space if n_atoms is None else replace(setting.space, most_atoms=n_atoms)
    fit = fit_library(product(space.basis.T, setting.spectra), labels, space)
    validation = CrossValidation(space, setting.noise)
    validation.hold_out(setting.spectra, labels, _n_mixtures(len(classes)), seed, progress.part(0.2, 0.4))
    errors = np.sqrt(np.mean((validation.run(progress).abundances - validation.truth) ** 2, axis=1))

    given_order = np.argsort(bands)
    basis, means = space.basis[given_order], means[given_order]
    atoms, beta = to_dictionary(basis @ fit.directions, fit.variances, fit.floor)
    class_model = ClassModel(
        classes=tuple(classes[number] for number in class_order),
        band_levels=np.sqrt(np.mean(means**2, axis=1)),
        owners=fit.owners,
        offsets=np.ascontiguousarray((basis @ fit.endmembers - means[:, fit.owners]).T),
        shares=fit.shares,
        share_weight=0.0,
        scale_weight=float(fit.scale_weight),
        scale_centre=setting.centre,
        noise_levels=_NOISE_LEVELS * setting.centre,
        error_terms=_error_terms(validation, progress.part(0.4, 0.95)),
        expected_error=np.where(np.bincount(labels) > 1, errors, np.nan),
        confusion=validation.confusion(progress).round(4),
        spread_weights=fit.spread_weights,
    )
    progress.info(
        tr(
            "Learned from the library how the classes vary; {count} spectra stand for them. On mixtures of spectra "
            "that were held out, the abundance RMSE is {error:.3f}.",
            count=len(fit.owners),
            error=np.sqrt(np.mean(errors**2)),
        )
    )
    progress.advance(1)
    return atoms, beta, class_model.reorder(classes)


def _adapt(
    spectra: Array, labels: Array, means: Array, pixels: Array, random: np.random.Generator, progress: Progress
) -> _Setting:
    """Measure the image's noise, variability and scales, and what a plain fit of the library leaves of it."""
    noise = band_noise(pixels)
    progress.advance(0.3)
    deviations = spectra - group_means(spectra, labels)[:, labels]
    share = variability_share(pixels, mix(spectra, labels, _FEWEST_MIXTURES, random)[0], means, noise)
    spectra = means[:, labels] + np.sqrt(share) * deviations
    pooled = pool(deviations, labels)
    varying = principal_components(pooled, 0)[0][:, :MOST_SPECTRA]
    progress.advance(0.5)

    plain = MixingModel(thin_spectra(spectra, labels))
    centre, spread, amounts = measure_scales(plain, pixels)
    pixels, noise = pixels / centre, noise / centre**2
    left = pixels - product(plain.endmembers, amounts / centre)
    progress.advance(0.8)
    white = float(np.median(noise))
    # With more spectra than they have dimensions, a close fit is no surprise, and proves nothing.
    is_unique = varying.shape[1] + means.shape[1] == len(labels) < len(spectra)
    unseen = _unseen_share(left, white, float(np.sum(pooled**2))) if is_unique else 1.0
    structure = (
        np.sqrt(_RESIDUAL_SHARE * max(unseen, SMALLEST_FLOOR))
        * structured_part(left, white)[:, :_MOST_IMAGE_DIRECTIONS]
    )
    unexplained = np.hstack([structure, noisy_bands(noise)[:, :_MOST_IMAGE_DIRECTIONS]])
    basis = orthonormal_basis(np.hstack([means, varying, unexplained / np.linalg.norm(unexplained, axis=0)]), 1e-9)
    unexplained = product(basis.T, unexplained)
    space = Space(basis, white, product(unexplained, unexplained.T), spread, len(basis), unseen)
    return _Setting(spectra, space, noise, centre)


def _unseen_share(residuals: Array, white: float, variance: float) -> float:
    """0 if the library fits the image down to its noise, as it does mixtures of its own spectra; soon 1 otherwise."""
    energies = column_dots(residuals, residuals)
    structure = structured_part(residuals[:, energies <= np.quantile(energies, 0.85)], white)  # without thin cloud
    return min(float(np.sum(structure**2)) / max(_CLOSE_FIT * variance, SMALLEST_FLOOR), 1.0)


def _error_terms(validation: CrossValidation, progress: Progress) -> Array:
    terms = []
    for step, noise_level in enumerate(_NOISE_LEVELS):
        progress.advance(step / len(_NOISE_LEVELS))
        trial = validation.run(progress, noise_level)
        terms.append(fit_error_terms(trial.abundances, trial.scale, trial.misfit, validation.truth))
    return np.stack(terms, axis=1)


def _canonical_order(spectra: Array, labels: Array, means: Array, pixels: Array) -> tuple[Array, Array, Array]:
    """Bands, classes and spectra sorted by their values, so that random draws do not depend on the order given."""
    bands = np.argsort(np.sum(means**2, axis=1) + np.mean(pixels**2, axis=1), kind="stable")
    typical = pixels.mean(axis=1)
    classes = np.argsort(column_dots(means, means) + typical @ means, kind="stable")
    return (
        bands,
        classes,
        np.lexsort([column_dots(spectra, spectra) + product(typical, spectra), np.argsort(classes)[labels]]),
    )


def _sample(labels: Array, random: np.random.Generator) -> Array:
    """The positions of all spectra, or in a large library of equally many from each of the larger classes."""
    sizes = np.bincount(labels)
    quota = max(8, _MOST_SAMPLED // len(sizes))
    return np.concatenate(
        [start + np.sort(random.permutation(size)[:quota]) for start, size in zip(np.cumsum(sizes) - sizes, sizes)]
    )


def _n_mixtures(n_classes: int) -> int:
    return int(np.clip(_MOST_MIXTURES * _MANY_CLASSES // n_classes, _FEWEST_MIXTURES, _MOST_MIXTURES))
