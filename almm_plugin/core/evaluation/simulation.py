"""Scenes with known truth, made to the recipe of the paper's synthetic study."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.parameters import SCALE_MAX, SCALE_MIN, SIZE, SNR
from ...common.progress import checkpoint
from ...common.translation import tr
from ..numerics.blas import product

WHITE = 0
_ABUNDANCE_SIGMA, _SCALE_SIGMA = 10.0, 25.0  # pixels
_CONTRAST = 3.0
_MIXTURE_LIMIT = 0.01  # of each component's mean and variance, for reflectance from 0 to 1
_SMALLEST_ANGLE = 8.0  # degrees between endmembers
_STRIP_VALUES = 2**20


@dataclass(frozen=True)
class Recipe:
    size: int = SIZE.default
    snr: float = SNR.default  # dB
    noise: int = WHITE  # or the number of Gaussians in the pixels' noise
    scale_min: float = SCALE_MIN.default
    scale_max: float = SCALE_MAX.default
    seed: int = 0
    full_scale: float = 1.0  # the value of a perfect reflector, to which the mixture noise is relative

    def __post_init__(self) -> None:
        if not 0 < self.scale_min <= self.scale_max < np.inf:
            raise AlmmError(tr("The lowest scale must be above 0 and no more than the highest. Correct the range."))


@dataclass(frozen=True)
class SimulatedScene:
    """What `simulate` gives.

    Attributes
    ----------
    cube : array (bands, rows, columns)
    abundances : array (endmembers, rows, columns)
        The true fractions.
    endmembers : array (bands, endmembers)
        The spectra that were mixed, before scaling and noise.
    """

    cube: Array
    abundances: Array
    endmembers: Array


def simulate_scene(endmembers: Array, recipe: Recipe) -> SimulatedScene:
    _, cubes, abundances = zip(*simulate_strips(endmembers, recipe))
    return SimulatedScene(np.concatenate(cubes, axis=1), np.concatenate(abundances, axis=1), endmembers)


def simulate_strips(endmembers: Array, recipe: Recipe) -> Iterator[tuple[int, Array, Array]]:
    """The first row, the cube and the abundances of each strip in turn."""
    n_bands, count = endmembers.shape
    generator = np.random.default_rng([recipe.seed, 1])
    logits = _SmoothFields(generator, count, recipe.size, _ABUNDANCE_SIGMA)
    scales = _SmoothFields(generator, count, recipe.size, _SCALE_SIGMA)
    means, variances = generator.uniform(0, _MIXTURE_LIMIT, (2, recipe.noise))
    step = max(1, _STRIP_VALUES // (recipe.size * n_bands))
    strips = [slice(top, top + step) for top in range(0, recipe.size, step)]

    def truth(rows: slice) -> tuple[Array, Array]:
        weights = np.exp(_CONTRAST * logits.standardised(rows))
        scale = recipe.scale_min + (recipe.scale_max - recipe.scale_min) * scales.spanning_unit(rows)
        return weights / weights.sum(axis=0), scale

    gram = endmembers.T @ endmembers / (n_bands * recipe.size**2)
    endmember_power = pixel_power = 0.0
    for abundances, scale in map(truth, strips):
        amounts = (abundances * scale).reshape(count, -1)
        endmember_power += gram.diagonal() @ (scale**2).sum(axis=(1, 2)) / count
        pixel_power += float(np.sum(amounts * (gram @ amounts)))
    ratio = 10 ** (-recipe.snr / 10)
    for rows in strips:
        abundances, scale = truth(rows)
        cube = product(endmembers, (abundances * scale).reshape(count, -1)).reshape(n_bands, *scale.shape[1:])
        # Independent noise on each scaled endmember mixes to one Gaussian per pixel.
        variance = ratio * (endmember_power * (abundances**2).sum(axis=0) + (recipe.noise == WHITE) * pixel_power)
        cube += np.sqrt(variance) * generator.standard_normal(cube.shape)
        if recipe.noise != WHITE:
            component = generator.integers(recipe.noise, size=cube.shape)
            noise = means[component] + np.sqrt(variances[component]) * generator.standard_normal(cube.shape)
            cube += recipe.full_scale * noise
        yield rows.start, cube, abundances


class _SmoothFields:
    """Gaussian random fields, made row by row from a grid of knots so that a large scene is never held whole."""

    def __init__(self, generator: np.random.Generator, count: int, size: int, sigma: float) -> None:
        knots = np.arange(-4 * sigma, size + 4 * sigma, sigma)
        self._basis = np.exp(-0.5 * ((np.arange(size)[:, None] - knots) / sigma) ** 2)
        self._knots = generator.standard_normal((count, len(knots), len(knots)))
        parts = (self._rows(slice(top, top + 64)) for top in range(0, size, 64))
        sums = np.array([[f(part, axis=(1, 2)) for f in (np.min, np.max, np.sum, _sum_of_squares)] for part in parts])
        self._low, self._high = sums[:, 0].min(axis=0)[:, None, None], sums[:, 1].max(axis=0)[:, None, None]
        self._mean, mean_square = sums[:, 2:].sum(axis=0)[:, :, None, None] / size**2
        self._deviation = np.sqrt(np.maximum(mean_square - self._mean**2, 1e-12))

    def _rows(self, rows: slice) -> Array:
        checkpoint()
        return np.array([product(product(self._basis[rows], knots), self._basis.T) for knots in self._knots])

    def standardised(self, rows: slice) -> Array:
        return (self._rows(rows) - self._mean) / self._deviation

    def spanning_unit(self, rows: slice) -> Array:
        return (self._rows(rows) - self._low) / np.maximum(self._high - self._low, 1e-12)


def _sum_of_squares(values: Array, axis: tuple[int, int]) -> Array:
    return np.sum(values**2, axis=axis)


def choose_distinct(spectra: Array, count: int, seed: int) -> Array:
    """Indices of `count` random columns of `spectra`, at least 8 degrees apart where the library allows it."""
    order = np.random.default_rng([seed, 2]).permutation(spectra.shape[1])
    directions = spectra[:, order] / np.maximum(np.linalg.norm(spectra[:, order], axis=0), 1e-300)
    chosen, closest = [0], np.full(len(order), -1.0)
    while len(chosen) < count:
        closest = np.maximum(closest, directions[:, chosen[-1]] @ directions)
        closest[chosen] = np.inf
        distinct = np.flatnonzero(closest <= np.cos(np.radians(_SMALLEST_ANGLE)))
        chosen.append(int(distinct[0] if len(distinct) else closest.argmin()))
    return order[chosen]


def invent_spectra(count: int, seed: int, n_bands: int = 224) -> tuple[Array, Array]:
    """Reflectance-like spectra (D, count) and their wavelengths in nm: a continuum, an edge and absorption bands."""
    generator = np.random.default_rng([seed, 3])
    wavelengths = np.linspace(400, 2500, n_bands).round(2)
    at, pool = wavelengths[:, None], 20 * count

    def draw(low: float, high: float) -> Array:
        return generator.uniform(low, high, pool)

    slope = 1 + draw(-0.6, 0.6) * (at - 1450) / 1050
    edge = 1 - draw(0, 0.85) / (1 + np.exp((at - draw(500, 1000)) / draw(15, 120)))
    spectra = slope * edge
    for _ in range(5):
        spectra *= 1 - draw(0.05, 0.55) * np.exp(-0.5 * ((at - draw(450, 2450)) / draw(20, 160)) ** 2)
    spectra *= draw(0.35, 0.85) / spectra.max(axis=0)
    return spectra[:, choose_distinct(spectra, count, seed)], wavelengths
