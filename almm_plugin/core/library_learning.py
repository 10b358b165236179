"""Learns a dictionary, sub-classes and priors from a library with several spectra per class."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..class_model import ClassModel
from ..progress import Progress
from ..translation import tr
from .cross_validation import CrossValidation, Trial
from .image_statistics import band_noise, scale_distribution, structured_part, thin_out, variability_share
from .library_fit import Fit, Fitter, Space, Weights, pooled_covariance
from .mixtures import mix
from .products import column_dots, root_mean_square
from .subclasses import group_means
from .uncertainty import calibrate

_MOST_SPECTRA = 2000  # more add nothing to a covariance
_MOST_DIRECTIONS = 64
_MOST_IMAGE_DIRECTIONS = 24
_MOST_SPLITS = 12  # every sub-class slows every pixel
_MIXTURES = 2400
_MANY_CLASSES = 30
_NOISE_LEVELS = np.array([0, 0.003, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32])
_START = Weights(floor=0.1, scale=8.0, splits=0, share=0.0, brightness=0.3)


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
    means, pixels = group_means(spectra, labels), thin_out(np.asarray(pixels, dtype=np.float64))
    level = root_mean_square(means)
    bands, class_order, members = _canonical_order(spectra, labels, means, pixels)
    labels = np.argsort(class_order)[labels[members]]
    sample = _sample(labels, random)
    spectra, labels = spectra[np.ix_(bands, members[sample])] / level, labels[sample]
    means, pixels = means[np.ix_(bands, class_order)] / level, pixels[bands] / level
    many = len(classes) > _MANY_CLASSES
    count = max(_MIXTURES // 4, _MIXTURES * _MANY_CLASSES // len(classes)) if many else _MIXTURES

    options = _options(len(classes), many)

    noise = band_noise(pixels)
    progress.advance(0.05)
    residuals = spectra - group_means(spectra, labels)[:, labels]
    share = variability_share(pixels, mix(spectra, labels, count // 4, random)[0], means, noise)
    spectra = means[:, labels] + np.sqrt(share) * residuals
    variances, directions = np.linalg.eigh(pooled_covariance(residuals, labels))
    basis = _span(means, directions[:, variances > 1e-10][:, -_MOST_DIRECTIONS:])
    progress.advance(0.1)
    space = Space(basis, float(np.median(noise)), np.zeros((basis.shape[1],) * 2), len(bands))
    first = Fitter(basis.T @ spectra, labels, space, max(options["splits"]))
    pixels = pixels[:, :: max(1, pixels.shape[1] // count)]
    mixtures = mix(basis.T @ spectra, labels, count // 2, random)[0]
    centre, spread = scale_distribution(basis.T @ pixels, mixtures, first.fit(_START._replace(scale=1.0)))
    pixels, noise = pixels / centre, noise / centre**2
    fit = first.fit(_START._replace(splits=max(options["splits"])))
    unexplained = structured_part(pixels - basis @ fit.endmembers @ fit.solve(basis.T @ pixels)[1], noise)
    unexplained = unexplained[:, :_MOST_IMAGE_DIRECTIONS]
    basis = _span(basis, unexplained / np.linalg.norm(unexplained, axis=0))
    reduced, unexplained = basis.T @ spectra, basis.T @ unexplained
    space = Space(
        basis, float(np.median(noise)), unexplained @ unexplained.T, len(bands) if n_atoms is None else n_atoms
    )
    validation = CrossValidation(space, noise, spread)
    validation.hold_out(spectra, labels, max(options["splits"]), count, seed, progress.part(0.15, 0.3))
    weights = validation.choose(_START, options, progress.part(0.3, 0.85))
    fit = Fitter(reduced, labels, space, weights.splits).fit(weights)
    trial, truth, terms = validation.run(weights), validation.truth, []
    for step, noise_level in enumerate(_NOISE_LEVELS):
        progress.advance(0.85 + 0.15 * step / len(_NOISE_LEVELS))
        noisy = validation.run(weights, noise_level)
        terms.append(calibrate(noisy.abundances, noisy.misfit / np.maximum(noisy.scale, 1e-3), truth))

    image_order = np.argsort(bands)
    class_model = ClassModel(
        classes=tuple(classes[number] for number in class_order),
        band_levels=np.sqrt(np.mean(means**2, axis=1))[image_order],
        owners=fit.owners,
        offsets=np.ascontiguousarray((basis @ fit.endmembers - means[:, fit.owners]).T[:, image_order]),
        shares=fit.shares,
        share_weight=float(fit.share_weight),
        scale_weight=float(fit.scale_weight),
        scale_centre=centre,
        noise_levels=_NOISE_LEVELS * centre,
        error_terms=np.stack(terms, axis=1),
        expected_error=np.where(np.bincount(labels) > 1, _class_errors(trial, truth), np.nan),
        confusion=_confusion(trial, truth),
    )
    atoms, beta = _dictionary(fit, basis[image_order])
    progress.info(
        tr(
            "Learned {atoms} atoms and {subclasses} sub-classes from the library. The image is {centre:.2f} times as "
            "bright as the library. Cross-validation chose lambda = {floor:g}, a scale prior of {scale:g} and an "
            "abundance prior of {share:g}, with an abundance RMSE of {error:.3f}.",
            atoms=atoms.shape[1],
            subclasses=len(fit.owners),
            centre=centre,
            floor=weights.floor,
            scale=weights.scale,
            share=weights.share,
            error=np.sqrt(np.mean((trial.abundances - truth) ** 2)),
        )
    )
    progress.advance(1)
    return atoms, beta, class_model.reorder(classes)


def _canonical_order(spectra: Array, labels: Array, means: Array, pixels: Array) -> tuple[Array, Array, Array]:
    """Bands, classes and spectra sorted by their values, so that random draws do not depend on the order given."""
    bands = np.argsort(np.sum(means**2, axis=1) + np.mean(pixels**2, axis=1), kind="stable")
    typical = pixels.mean(axis=1)
    classes = np.argsort(column_dots(means, means) + typical @ means, kind="stable")
    return bands, classes, np.lexsort([column_dots(spectra, spectra) + typical @ spectra, np.argsort(classes)[labels]])


def _sample(labels: Array, random: np.random.Generator) -> Array:
    """The positions of all spectra, or in a large library of equally many from each of the larger classes."""
    sizes = np.bincount(labels)
    quota = max(8, _MOST_SPECTRA // len(sizes))
    return np.concatenate(
        [start + np.sort(random.permutation(size)[:quota]) for start, size in zip(np.cumsum(sizes) - sizes, sizes)]
    )


def _span(*columns: Array) -> Array:
    left, singular, _ = np.linalg.svd(np.hstack(columns), full_matrices=False)
    return left[:, singular >= 1e-9 * singular[0]]


def _options(n_classes: int, many: bool) -> dict[str, Sequence[Any]]:
    """The values to try for each weight, the plainest first."""
    return {
        "floor": (10.0, 1.0, 0.3, 0.1, 0.03, 0.01, 0.003),
        "scale": (0.0, 3.0, 8.0, 25.0, 80.0, 250.0),
        "splits": (0,) if many else sorted({min(times * n_classes, _MOST_SPLITS) for times in (0, 1, 3)}),
        # This prior makes every amount positive, which is slow among many classes.
        "share": (0.0,) if many else (0.0, 0.3, 1.0, 3.0, 10.0),
        "brightness": (0.0, 0.3, 1.0),
    }


def _dictionary(fit: Fit, basis: Array) -> tuple[Array, float]:
    """Atoms, the longest of length 1, and beta, such that `EE' + beta I` is proportional to the fit's covariance."""
    unit = float(fit.variances[0]) if len(fit.variances) else fit.floor
    atoms = basis @ fit.directions * np.sqrt(fit.variances / unit)
    return np.ascontiguousarray(atoms * np.where(np.sum(atoms**3, axis=0) < 0, -1, 1)), fit.floor / unit


def _class_errors(trial: Trial, truth: Array) -> Array:
    return np.sqrt(np.mean((trial.abundances - truth) ** 2, axis=1))


def _confusion(trial: Trial, truth: Array) -> Array:
    """From the purest mixtures of each class."""
    purest = truth >= truth.max(axis=1, keepdims=True)
    return (purest @ trial.abundances.T / purest.sum(axis=1, keepdims=True)).round(4)
