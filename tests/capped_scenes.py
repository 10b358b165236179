"""Scenes of the paper's recipe in which no pixel holds more than 0.8 of any material."""

import numpy as np
from scipy.optimize import linear_sum_assignment

import almm
from almm.almm_plugin.core.evaluation.simulation import Recipe, simulate_scene

CAP = 0.8


def masked(abundances, random):
    """Purer pixels are nodata."""
    return np.where(abundances.max(axis=0) < CAP, abundances, np.nan)


def clipped(abundances, random):
    """The excess goes to the other materials, in proportion."""
    top = abundances.max(axis=0)
    return np.where(top > CAP, np.where(abundances == top, CAP, abundances * (1 - CAP) / (1 - top)), abundances)


def evened(abundances, random):
    """Purer pixels hold equal shares instead."""
    return np.where(abundances.max(axis=0) < CAP, abundances, 1 / len(abundances))


def scattered(abundances, random):
    """Each pixel is drawn evenly from all mixtures below the cap, whatever its neighbours hold."""
    drawn = random.dirichlet(np.ones(len(abundances)), 3 * abundances[0].size)
    return drawn[drawn.max(axis=1) < CAP][: abundances[0].size].T.reshape(abundances.shape)


def softened(abundances, random):
    """The recipe's contrast is lowered until the cap holds, so every material is present almost everywhere."""
    while abundances.max() > CAP:
        abundances = abundances**0.97 / np.sum(abundances**0.97, axis=0)
    return abundances


def uncapped(abundances, random):
    return abundances


def capped_scene(endmembers, cap, seed, snr=25, size=100):
    """The cube and its abundances, with the recipe's scale factors and both its kinds of noise."""
    random = np.random.default_rng(seed)
    plain = simulate_scene(np.eye(endmembers.shape[1]), Recipe(size=size, snr=np.inf, seed=seed))
    scales, abundances = plain.cube / plain.abundances, cap(plain.abundances, random)
    cube = np.tensordot(endmembers, abundances * scales, axes=1)
    endmember_power = np.mean(np.mean(endmembers**2, axis=0) * np.mean(scales**2, axis=(1, 2)))
    variance = 10 ** (-snr / 10) * (endmember_power * np.sum(abundances**2, axis=0) + np.nanmean(cube**2))
    return cube + np.sqrt(variance) * random.standard_normal(cube.shape), abundances


def mean_angle(found, truth):
    """In degrees, under the best pairing."""
    cosines = (truth / np.linalg.norm(truth, axis=0)).T @ (found / np.linalg.norm(found, axis=0))
    return np.degrees(np.arccos(np.minimum(cosines[linear_sum_assignment(-cosines)], 1))).mean()


def angles_of_finders(cube, truth, **settings):
    """The mean angles of plain VCA, refined VCA and minimum volume."""
    return [
        mean_angle(almm.extract_endmembers(cube, truth.shape[1], **own, **settings).endmembers, truth)
        for own in ({"refine": False}, {}, {"method": "minimum_volume"})
    ]
