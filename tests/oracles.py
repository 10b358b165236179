"""Test data, and answers from scipy that share no code with the product."""

import numpy as np
from scipy.optimize import nnls


def mixtures(count, n_pixels, n_bands=60, noise=0.01, seed=0):
    """Pixels (D, N), smooth and correlated endmembers (D, P), and sparse abundances (P, N)."""
    random = np.random.default_rng(seed)
    walks = random.normal(size=(n_bands, count)).cumsum(axis=0)
    endmembers = 0.4 + 0.3 * np.tanh(walks / np.sqrt(n_bands))
    abundances = random.dirichlet(np.full(count, min(0.5, 3 / count)), n_pixels).T
    scale = random.uniform(0.75, 1.25, n_pixels)
    return endmembers @ abundances * scale + noise * random.normal(size=(n_bands, n_pixels)), endmembers, abundances


def clsu(pixels, endmembers):
    return np.array([nnls(endmembers, pixel, maxiter=10_000)[0] for pixel in pixels.T]).T


def sclsu(pixels, endmembers):
    amounts = clsu(pixels, endmembers)
    return amounts / amounts.sum(axis=0)


def whitened_nnls(pixels, endmembers, atoms, beta):
    weights = beta * np.linalg.inv(atoms @ atoms.T + beta * np.eye(len(atoms)))
    root = np.linalg.cholesky(weights).T
    return clsu(root @ pixels, root @ endmembers)


def fclsu(pixels, endmembers):
    """Exact: the point of the hull of `A - y` nearest to the origin is a normalised NNLS solution."""
    side = np.append(np.zeros(len(pixels)), 1)
    ones = np.ones(endmembers.shape[1])
    amounts = np.array([nnls(np.vstack([endmembers - y[:, None], ones]), side, maxiter=10_000)[0] for y in pixels.T]).T
    return amounts / amounts.sum(axis=0)


def sunsal(pixels, endmembers, weight):
    """With independent endmembers the L1 term is a shift of the pixel."""
    shift = np.linalg.pinv(endmembers).T @ np.full(endmembers.shape[1], weight)
    return clsu(pixels - shift[:, None], endmembers)
