"""Measures a library's errors on mixtures of spectra that the fit has not seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array
from ....common.progress import Progress
from ...numerics.blas import product
from .library_model import Fit, Space, fit_library
from .mixtures import mix

_FOLDS = 8


@dataclass(frozen=True)
class Trial:
    """The answers for all folds' mixtures."""

    abundances: Array  # (P, N)
    scale: Array  # (N,)
    misfit: Array  # (N,), RMS over the bands


@dataclass(frozen=True)
class _Fold:
    fit: Fit
    clean: Array  # (R, n)
    noise: Array  # (R, n), with the image's variances
    unit_noise: Array  # (R, n), white
    outside: Array  # (n,), the energy of the clean mixtures outside the space
    pure: Array  # (R, k), the held-out spectra themselves
    pure_labels: Array  # (k,)


class CrossValidation:
    """Mixtures of held-out `spectra` (D, n) with the image's `noise` (D,) and its spread of scales."""

    def __init__(self, space: Space, noise: Array) -> None:
        self._space, self._noise = space, noise
        self._folds: list[_Fold] = []
        self.truth: Array = np.empty((0, 0))

    def hold_out(self, spectra: Array, labels: Array, count: int, seed: int, progress: Progress) -> None:
        """Make about `count` mixtures. A class of one spectrum has to serve on both sides."""
        random, basis = np.random.default_rng([seed, 5]), self._space.basis
        sizes, ranks = np.bincount(labels), np.zeros(len(labels), np.intp)
        for label, size in enumerate(sizes):
            ranks[labels == label] = random.permutation(size)
        turns, reduced, truths = np.minimum(sizes, _FOLDS)[labels], product(basis.T, spectra), []
        for fold in range(_FOLDS):
            progress.advance(fold / _FOLDS)
            held = ranks % turns == fold % turns
            kept = ~held | (turns == 1)
            pixels, truth = mix(spectra[:, held], labels[held], count // _FOLDS, random)
            pixels *= np.exp(self._space.scale_spread * random.standard_normal(pixels.shape[1]))
            clean, white = product(basis.T, pixels), np.asarray(random.standard_normal(pixels.shape))
            self._folds.append(
                _Fold(
                    fit_library(reduced[:, kept], labels[kept], self._space),
                    clean,
                    product(basis.T * np.sqrt(self._noise), white),
                    product(basis.T, white),
                    np.sum((pixels - product(basis, clean)) ** 2, axis=0),
                    reduced[:, held],
                    labels[held],
                )
            )
            truths.append(truth)
        self.truth = np.hstack(truths)

    def run(self, progress: Progress, noise_level: float | None = None) -> Trial:
        """Unmix every fold, with the image's noise or with white noise of this standard deviation."""
        n_bands, size = self._space.basis.shape
        white_noise = self._space.white_noise if noise_level is None else noise_level**2
        answers = []
        for fold in self._folds:
            progress.check()
            fit = fold.fit
            pixels = fold.clean + (fold.noise if noise_level is None else noise_level * fold.unit_noise)
            abundances, amounts = fit.solve(pixels)
            energy = np.sum((pixels - product(fit.endmembers, amounts)) ** 2, axis=0) + fold.outside
            misfit = np.sqrt((energy + (n_bands - size) * white_noise) / n_bands)
            answers.append((abundances, amounts.sum(axis=0), misfit))
        return Trial(*(np.hstack(parts) for parts in zip(*answers)))

    def confusion(self, progress: Progress) -> Array:
        """The mean abundances (columns) that the held-out spectra of each class (rows) are given."""
        total = np.zeros((len(self.truth), len(self.truth)))
        for fold in self._folds:
            progress.check()
            np.add.at(total, fold.pure_labels, fold.fit.solve(fold.pure)[0].T)
        return total / total.sum(axis=1, keepdims=True)
