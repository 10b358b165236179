"""Multispectral scenes of plants, soil and roof, with a field library that covers every sensor."""

import numpy as np

import almm
from scenes import Log, mix, read, write_csv

FIELD = np.arange(350.0, 2501.0, 5)
CLASSES = ["plants", "soil", "roof"]
# Centres and widths as the sensors' handbooks have them, independent of the product's own table.
OLI = {"B1": (443, 16), "B2": (482, 60), "B3": (561, 57), "B4": (655, 37), "B5": (865, 28)}
OLI |= {"B6": (1609, 85), "B7": (2201, 187)}
TM = {"B1": (485, 65), "B2": (569, 81), "B3": (660, 67), "B4": (840, 128), "B5": (1676, 217), "B7": (2223, 252)}
MSI = {"B2": (493, 64), "B3": (560, 35), "B4": (665, 31), "B5": (704, 14), "B6": (740, 14), "B7": (783, 19)}
MSI |= {"B8": (833, 105), "B8A": (865, 20), "B11": (1614, 90), "B12": (2202, 174)}


def reflectance(at):
    at = np.asarray(at, float)
    leaf = 0.03 + 0.05 * np.exp(-(((at - 550) / 35) ** 2)) + 0.45 / (1 + np.exp((715 - at) / 15))
    leaf *= np.interp(at, [1100, 1650, 2500], [1, 0.5, 0.12])
    soil = np.interp(at, [350, 650, 1600, 2500], [0.05, 0.25, 0.42, 0.33])
    return np.column_stack([leaf, soil, np.interp(at, [350, 600, 2500], [0.17, 0.21, 0.18])])


def seen_by(bands):
    """The materials through Gaussian responses."""
    centres, widths = np.transpose(list(bands.values()))
    response = np.exp(-4 * np.log(2) * ((FIELD - centres[:, None]) / widths[:, None]) ** 2)
    return response @ reflectance(FIELD) / response.sum(axis=1)[:, None]


def scene_of(bands, shape=(20, 20)):
    """The cube in reflectance, and its abundances."""
    return mix(seen_by(bands), shape, noise=0.0005)


def as_landsat(cube):
    return np.round((cube + 0.2) / 2.75e-5).astype(np.uint16)


def as_sentinel(cube):
    return np.round(cube * 1e4 + 1000).astype(np.uint16)


def only(bands, names):
    return {name: bands[name] for name in names.split()}


B8A_LAST = only(MSI, "B2 B3 B4 B5 B6 B7 B8 B11 B12 B8A")


def centres(bands):
    return [centre for centre, _ in bands.values()]


def field_library(folder):
    return write_csv(folder / "field.csv", reflectance(FIELD), FIELD, CLASSES)


def unmixed(folder, image, library=None, **options):
    """The abundances and the log."""
    log = Log()
    almm.unmix_raster(image, library or field_library(folder), folder / "out.tif", progress=log, n_atoms=0, **options)
    return read(folder / "out.tif"), log


def error(found, truth):
    return float(np.sqrt(np.mean((found - truth) ** 2)))
