"""What people use instead: plain unmixing with all spectra, a random forest on synthetic mixtures, and MESMA.

Each yields the abundances (P, N) of several settings. The benchmark reports whichever scores best against the truth,
an advantage that ALMM does not get. Spectra are reflectances from 0 to 1.
"""

from itertools import combinations, product

import numpy as np
from accuracy_data import mix
from mesma.core.mesma import MesmaCore, MesmaModels
from scipy.optimize import nnls
from sklearn.ensemble import RandomForestRegressor

TRAINING_MIXTURES = 4000


def all_spectra(spectra, labels, pixels, *, sum_to_one):
    """FCLSU or SCLSU, summed per class. With more spectra than bands many answers tie, and a slight ridge picks one."""
    size, level = len(labels), np.sqrt(np.mean(np.sum(spectra**2, axis=0)))
    for ridge in (0, 1e-3):
        extra = np.vstack([np.full(size, 1e3 * level * sum_to_one), ridge * level * np.eye(size)])
        matrix, sides = np.vstack([spectra, extra]), np.r_[extra[0, 0], np.zeros(size)]
        amounts = np.transpose([nnls(matrix, np.r_[pixel, sides], maxiter=50 * size)[0] for pixel in pixels.T])
        totals = np.array([amounts[labels == label].sum(axis=0) for label in range(labels.max() + 1)]) + 1e-300
        yield totals / totals.sum(axis=0)


def mesma_package(spectra, labels, pixels):
    """Up to two classes and shade, shade-normalised. Without limits on shade or RMSE nearly every pixel is modelled."""
    models, unused = MesmaModels(), -9999
    models.setup(np.array([f"{label:03}" for label in labels]))
    top = max(1.0, spectra.max(), pixels.max())  # it refuses values above 1
    for limits, gain in product([(-0.05, 1.05, unused, unused), (0, unused, unused, unused)], (0, 0.007)):
        found = MesmaCore().execute(
            pixels[:, None] / top,
            spectra / top,
            models.return_look_up_table(),
            models.em_per_class,
            constraints=(*limits, unused, unused, unused),
            fusion_value=gain,
            log=lambda *_, **__: None,
        )
        fractions = np.maximum(found[1][:-1, 0], 0) + 1e-12  # an unmodelled pixel gets equal shares
        yield fractions / fractions.sum(axis=0)


def forests(spectra, labels, pixels):
    """On plain mixtures, as in the EnMAP-Box; and told the tests' scales and noise, with normalised spectra too."""

    def with_shape(values):
        return np.vstack([values, values / np.maximum(np.linalg.norm(values, axis=0), 1e-9)])

    for features, recipe in ((np.asarray, {"scales": (1, 1), "snr": np.inf}), (with_shape, {})):
        training, truth = mix(spectra, labels, TRAINING_MIXTURES, np.random.default_rng(0), **recipe)
        forest = RandomForestRegressor(100, max_features="sqrt", random_state=0)
        yield forest.fit(features(training).T, truth.T).predict(features(pixels).T).T


def searches(spectra, labels, pixels):
    """MESMA-style, with one class more than the package's default.

    The best of all models of one to three spectra from different classes, with shade, then shade-normalised.
    """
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
