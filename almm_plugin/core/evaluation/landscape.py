"""A made-up landscape to try things on: a river and a lake, forest, fields and a town, with known fractions.

The spectra are drawn to resemble their materials. They are no measurements.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ..numerics.blas import product

WATER, FOREST, GRASS, SOIL, TOWN = range(5)
SHAPE = (160, 220)
WAVELENGTHS = np.arange(420.0, 2441, 20)
_FINE = 4  # cells along a pixel, each of one class
_IN_LIBRARY, _IN_SCENE = 8, 6  # spectra of each class; the scene's are others than the library's
_FIELDS = 150
_NOISE = 0.002
# Reflectance in percent at these wavelengths, for each class in the order above.
_KNOTS = (400, 490, 550, 670, 700, 760, 900, 1100, 1300, 1440, 1660, 1800, 1930, 2100, 2220, 2480)
_PERCENT = (
    (7.0, 7.0, 6.0, 3.2, 2.8, 1.4, 1.0, 0.8, 0.6, 0.5, 0.5, 0.5, 0.4, 0.4, 0.4, 0.4),
    (1.8, 2.2, 5.0, 2.0, 5.0, 29, 33, 33, 29, 6, 14, 11, 2, 4.5, 6, 1.5),
    (3.5, 5.0, 12, 5.5, 14, 46, 51, 53, 48, 17, 32, 28, 6, 13, 18, 6),
    (8, 12, 15, 20, 21, 24, 30, 35, 39, 35, 43, 43, 34, 41, 35, 32),
    (14, 16, 16.5, 17.5, 18, 18, 18, 19, 20, 19, 20, 20, 18, 20, 19, 16),
)


@dataclass(frozen=True)
class Landscape:
    cube: Array  # (bands, rows, columns), reflectance
    fractions: Array  # (classes, rows, columns)
    spectra: Array  # (bands, n), a library for it
    labels: Array  # (n,)


def make_landscape(seed: int = 3) -> Landscape:
    random = np.random.default_rng(seed)
    cover = _cover(random).reshape(SHAPE[0], _FINE, SHAPE[1], _FINE)
    classes = range(len(_PERCENT))
    fractions = np.array([(cover == number).mean(axis=(1, 3)) for number in classes])
    cube = np.zeros((len(WAVELENGTHS), fractions[0].size))
    for number in classes:
        weights = np.exp([1.5 * _hills(random, SHAPE, 12).ravel() for _ in range(_IN_SCENE)])
        cube += product(_spectra(random, number, _IN_SCENE), weights / weights.sum(axis=0) * fractions[number].ravel())
    light = 1 + 0.08 * _hills(random, SHAPE, 14) * (1 - fractions[WATER])
    cube = cube.reshape(-1, *SHAPE) * light + _NOISE * random.standard_normal((len(cube), *SHAPE))
    library = np.hstack([_spectra(random, number, _IN_LIBRARY) for number in classes])
    return Landscape(cube, fractions, library, np.repeat(classes, _IN_LIBRARY))


def _spectra(random: np.random.Generator, number: int, count: int) -> Array:
    """(bands, count), which differ in brightness, slope and moisture."""
    fine = np.arange(360.0, 2521, 5)
    blur = np.exp(-0.5 * ((WAVELENGTHS[:, None] - fine) / 16) ** 2)
    usual = blur @ np.interp(fine, _KNOTS, _PERCENT[number]) / blur.sum(axis=1) / 100
    dips = ((970, 35, 0.3), (1200, 50, 0.5), (1450, 90, 1.0), (1940, 120, 1.2))
    moisture = sum(depth * np.exp(-0.5 * ((WAVELENGTHS - centre) / width) ** 2) for centre, width, depth in dips)
    pigment = np.exp(-0.5 * ((WAVELENGTHS - 600) / 90) ** 2)
    changes = np.column_stack([np.ones(len(usual)), (WAVELENGTHS - 1400) / 1000, moisture, pigment])
    amounts = random.uniform(-1, 1, (4, count)) * [[0.13], [0.08], [0.1], [0.12]]
    wet = 0.15 if number in (FOREST, GRASS) else 0.0
    return usual[:, None] * np.exp(changes @ amounts - wet * np.asarray(moisture)[:, None])


def _cover(random: np.random.Generator) -> Array:
    """The class of each fine cell."""
    shape = SHAPE[0] * _FINE, SHAPE[1] * _FINE
    y, x = np.indices(shape) / shape[1]
    speckle, rough = _hills(random, shape, 1.2), _hills(random, shape, 14)
    # Fields are the cells of a turned, uneven grid, each with its own share of green.
    along, across = 0.94 * x + 0.34 * y, 0.94 * y - 0.34 * x + 1
    strip = np.floor(13 * across + 0.3 * np.sin(31 * across)).astype(int)
    field = 37 * strip + np.floor(11 * along + 0.37 * strip**2).astype(int)
    green = random.choice([-3, -1, -0.2, 0.5, 1.2, 3, 3], _FIELDS)[field % _FIELDS]
    cover = np.where(speckle < green, GRASS, SOIL)
    cover[_hills(random, shape, 60) + 0.25 * rough + 0.12 * speckle + 2.2 * (x - 1.4 * y) > 0.75] = FOREST
    to_river = np.abs(y - 0.16 - 0.42 * x - 0.045 * np.sin(13 * x) - 0.015 * np.sin(31 * x + 1))
    to_lake = np.hypot(x - 0.78, 1.5 * (y - 0.49)) - 0.11 + 0.008 * rough
    cover[np.minimum(to_river - 0.006, to_lake) < 0.014 + 0.006 * rough + 0.004 * speckle] = FOREST
    to_town = np.hypot(x - 0.27, y - 0.5) + 0.012 * rough
    cover[to_town < 0.125] = np.where(speckle > 0, GRASS, FOREST)[to_town < 0.125]
    is_street = (np.minimum(along % 0.03, across % 0.03) < 0.004) & (to_town < 0.125)
    is_road = np.minimum(np.abs(y - 0.5 - 0.5 * (x - 0.27) ** 2), np.abs(x - 0.27 - 0.3 * (0.5 - y))) < 0.0022
    cover[(_hills(random, shape, 1.8) > 24 * to_town - 1.9) & (to_town < 0.14) | is_street] = TOWN
    cover[(to_river < 0.005 + 0.006 * x) | (to_lake < 0)] = WATER
    cover[is_road] = TOWN
    return cover


def _hills(random: np.random.Generator, shape: tuple[int, int], size: float) -> Array:
    """Smooth noise of variance 1, with features of about `size` cells."""
    frequency = np.hypot(np.fft.fftfreq(shape[0], 1.0)[:, None], np.fft.rfftfreq(shape[1], 1.0))
    smooth = np.fft.irfft2(np.fft.rfft2(random.standard_normal(shape)) * np.exp(-((3 * size * frequency) ** 2)), shape)
    return (smooth - smooth.mean()) / smooth.std()
