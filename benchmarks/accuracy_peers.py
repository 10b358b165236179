"""What people use instead: a random forest on synthetic mixtures, and a MESMA-style search.

Each yields the abundances (P, N) of several settings. The benchmark reports whichever scores best against the truth,
an advantage that ALMM does not get. Spectra are reflectances from 0 to 1.
"""

from itertools import combinations, product

import numpy as np
from accuracy_data import mix
from sklearn.ensemble import RandomForestRegressor

TRAINING_MIXTURES = 4000


def forests(spectra, labels, pixels):
    """On plain mixtures, as in the EnMAP-Box; and told the tests' scales and noise, with normalised spectra too."""

    def with_shape(values):
        return np.vstack([values, values / np.maximum(np.linalg.norm(values, axis=0), 1e-9)])

    for features, recipe in ((np.asarray, {"scales": (1, 1), "snr": np.inf}), (with_shape, {})):
        training, truth = mix(spectra, labels, TRAINING_MIXTURES, np.random.default_rng(0), **recipe)
        forest = RandomForestRegressor(100, max_features="sqrt", random_state=0)
        yield forest.fit(features(training).T, truth.T).predict(features(pixels).T).T


def searches(spectra, labels, pixels):
    """The best of all models of one to three spectra from different classes, with shade, then shade-normalised."""
    for scales in ((0, np.inf), (0.2, 1.05), (0.7, 1.3)):
        levels = [_best_model(spectra, labels, pixels, size, scales) for size in (1, 2, 3)]
        fallback = _best_model(spectra, labels, pixels, 1, (-np.inf, np.inf))[1]
        for gain in (0, 0.002, 0.007):  # the fall in RMSE that earns one more spectrum
            rmse, abundances = np.full(pixels.shape[1], np.inf), fallback
            for level_rmse, level_abundances in levels:
                better = level_rmse + gain < rmse
                rmse, abundances = np.where(better, level_rmse, rmse), np.where(better, level_abundances, abundances)
            yield abundances


def _best_model(spectra, labels, pixels, size, scales):
    members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    gram, products, energy = spectra.T @ spectra, spectra.T @ pixels, np.sum(pixels**2, axis=0)
    best, abundances = np.full(len(energy), np.inf), np.zeros((len(members), len(energy)))
    for classes in combinations(members, size):
        for model in map(list, product(*classes)):
            amounts = np.linalg.pinv(gram[np.ix_(model, model)]) @ products[model]
            misfit, total = energy - np.sum(amounts * products[model], axis=0), amounts.sum(axis=0)
            allowed = (amounts.min(axis=0) > 0) & (total >= scales[0]) & (total <= scales[1])
            better = np.flatnonzero(allowed & (misfit < best))
            best[better], abundances[:, better] = misfit[better], 0
            abundances[np.ix_(labels[model], better)] = amounts[:, better] / total[better]
    return np.sqrt(np.maximum(best, 0) / len(pixels)), abundances
