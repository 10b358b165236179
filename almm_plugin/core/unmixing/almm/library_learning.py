"""Learns a dictionary, sub-classes and priors from a library with several spectra per class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....common.arrays import Array
from ....common.class_model import ClassModel
from ....common.progress import Progress
from ....common.translation import tr
from ...numerics.blas import product
from ...numerics.matrices import column_dots, orthonormal_basis, root_mean_square
from .cross_validation import CrossValidation
from .image_statistics import (
    band_noise,
    noisy_bands,
    principal_components,
    scale_distribution,
    structured_part,
    thin_out,
    variability_share,
)
from .library_model import Fitter, Space, Tuning, pool, to_dictionary
from .mixtures import mix
from .subclasses import group_means
from .uncertainty import calibrate

_MOST_SPECTRA = 2000  # more add nothing to a covariance
_MOST_LIBRARY_DIRECTIONS, _MOST_IMAGE_DIRECTIONS = 64, 24
_MOST_SPLITS = 12  # every sub-class slows every pixel
_MOST_MIXTURES, _FEWEST_MIXTURES = 2400, 480
_MANY_CLASSES = 16
_NOISE_LEVELS = np.array([0, 0.003, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32])  # relative to the RMS of the class means
_START = Tuning(floor=0.1, scale=8.0, splits=0, share=0.0, brightness=0.3)


@dataclass(frozen=True)
class _Setting:
    """A library as it applies to one image, whose typical scale has been divided out."""

    spectra: Array  # (D, n)
    space: Space
    noise: Array  # (D,), variances
    centre: float  # the typical scale
    spread: float  # of the scale's logarithm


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
    options = _options(len(classes))
    validation = CrossValidation(space, setting.noise, setting.spread)
    count = _n_mixtures(len(classes))
    validation.hold_out(setting.spectra, labels, max(options["splits"]), count, seed, progress.part(0.2, 0.3))
    weights = validation.choose(_START, options, progress.part(0.3, 0.8))
    fit = Fitter(product(space.basis.T, setting.spectra), labels, space, weights.splits).fit(weights)
    errors = np.sqrt(np.mean((validation.run(weights, progress).abundances - validation.truth) ** 2, axis=1))

    given_order = np.argsort(bands)
    basis, means = space.basis[given_order], means[given_order]
    atoms, beta = to_dictionary(basis @ fit.directions, fit.variances, fit.floor)
    class_model = ClassModel(
        classes=tuple(classes[number] for number in class_order),
        band_levels=np.sqrt(np.mean(means**2, axis=1)),
        owners=fit.owners,
        offsets=np.ascontiguousarray((basis @ fit.endmembers - means[:, fit.owners]).T),
        shares=fit.shares,
        share_weight=float(fit.share_weight),
        scale_weight=float(fit.scale_weight),
        scale_centre=setting.centre,
        noise_levels=_NOISE_LEVELS * setting.centre,
        error_terms=_error_terms(validation, weights, progress.part(0.8, 0.95)),
        expected_error=np.where(np.bincount(labels) > 1, errors, np.nan),
        confusion=validation.confusion(weights, progress).round(4),
    )
    progress.info(
        tr(
            "Learned {atoms} atoms and {subclasses} sub-classes from the library. The image's typical scale is "
            "{centre:.3g}. Cross-validation chose lambda {floor:g}, a scale prior of {scale:g} and an abundance "
            "prior of {share:g}; its abundance RMSE is {error:.3f}.",
            atoms=len(fit.variances),
            subclasses=len(fit.owners),
            centre=setting.centre,
            floor=weights.floor,
            scale=weights.scale,
            share=weights.share,
            error=np.sqrt(np.mean(errors**2)),
        )
    )
    progress.advance(1)
    return atoms, beta, class_model.reorder(classes)


def _adapt(
    spectra: Array, labels: Array, means: Array, pixels: Array, random: np.random.Generator, progress: Progress
) -> _Setting:
    """Measure the image's noise, variability and scales, and what a first fit of the library leaves of it."""
    count, splits = _n_mixtures(means.shape[1]), max(_options(means.shape[1])["splits"])
    noise = band_noise(pixels)
    white = float(np.median(noise))
    progress.advance(0.3)
    residuals = spectra - group_means(spectra, labels)[:, labels]
    share = variability_share(pixels, mix(spectra, labels, count // 4, random)[0], means, noise)
    spectra = means[:, labels] + np.sqrt(share) * residuals
    basis = _span(means, principal_components(pool(residuals, labels), 0)[0][:, :_MOST_LIBRARY_DIRECTIONS])
    progress.advance(0.5)

    spikes, pixels = noisy_bands(noise)[:, :_MOST_IMAGE_DIRECTIONS], pixels[:, :: max(1, pixels.shape[1] // count)]
    space = _space(basis, white, spikes)
    reduced = product(space.basis.T, spectra)
    fit = Fitter(reduced, labels, space, 0).fit(_START._replace(scale=1.0))
    mixtures = mix(reduced, labels, count // 2, random)[0]
    centre, spread = scale_distribution(product(space.basis.T, pixels), mixtures, fit, progress)
    pixels, noise, white = pixels / centre, noise / centre**2, white / centre**2
    progress.advance(0.8)

    space = _space(basis, white, spikes / centre)
    fit = Fitter(product(space.basis.T, spectra), labels, space, splits).fit(_START._replace(splits=splits))
    left = pixels - product(space.basis @ fit.endmembers, fit.solve(product(space.basis.T, pixels))[1])
    unexplained = structured_part(left, white)[:, :_MOST_IMAGE_DIRECTIONS]
    return _Setting(spectra, _space(basis, white, unexplained), noise, centre, spread)


def _space(library_basis: Array, white: float, unexplained: Array) -> Space:
    basis = _span(library_basis, unexplained / np.linalg.norm(unexplained, axis=0))
    unexplained = basis.T @ unexplained
    return Space(basis, white, unexplained @ unexplained.T, len(basis))


def _error_terms(validation: CrossValidation, weights: Tuning, progress: Progress) -> Array:
    terms = []
    for step, noise_level in enumerate(_NOISE_LEVELS):
        progress.advance(step / len(_NOISE_LEVELS))
        trial = validation.run(weights, progress, noise_level)
        terms.append(calibrate(trial.abundances, trial.scale, trial.misfit, validation.truth))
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
    quota = max(8, _MOST_SPECTRA // len(sizes))
    return np.concatenate(
        [start + np.sort(random.permutation(size)[:quota]) for start, size in zip(np.cumsum(sizes) - sizes, sizes)]
    )


def _span(*columns: Array) -> Array:
    return orthonormal_basis(np.hstack(columns), 1e-9)


def _n_mixtures(n_classes: int) -> int:
    return int(np.clip(_MOST_MIXTURES * _MANY_CLASSES // n_classes, _FEWEST_MIXTURES, _MOST_MIXTURES))


def _options(n_classes: int) -> dict[str, Sequence[Any]]:
    """The values to try for each weight, the plainest first."""
    if n_classes > _MANY_CLASSES:
        # The prior on abundances makes every amount positive, which is slow among many classes.
        return {"floor": (1.0, 0.1, 0.01), "scale": (0.0, 8.0, 80.0), "splits": (0,)}
    return {
        "floor": (10.0, 1.0, 0.3, 0.1, 0.03, 0.01, 0.003),
        "scale": (0.0, 3.0, 8.0, 25.0, 80.0, 250.0),
        "splits": sorted({min(times * n_classes, _MOST_SPLITS) for times in (0, 1, 3)}),
        "share": (0.0, 0.3, 1.0, 3.0, 10.0),
        "brightness": (0.0, 0.3, 1.0),
    }
