"""The libraries, images and simulated scenes of the accuracy benchmark, as reflectances from 0 to 1."""

import numpy as np
from osgeo import gdal, ogr

from almm.almm_plugin.common.library import number_classes
from almm.almm_plugin.core.evaluation.simulation import Recipe, choose_distinct, simulate_scene
from almm.almm_plugin.formats.libraries import read_library

gdal.UseExceptions()
gdal.PushErrorHandler("CPLQuietErrorHandler")  # HySU's TIFF tags draw a harmless warning
STORED_UNIT = 1e4


def library(path, class_field=None, without=()):
    """Spectra (D, n) and their class numbers."""
    found = read_library(path, class_field)
    kept = ~np.isin(found.classes, without)
    spectra = found.groups[0].values[:, kept]
    unit = STORED_UNIT if np.nanmax(spectra) > 100 else 1
    return spectra / unit, number_classes(np.array(found.classes)[kept])[1]


def image(path):
    """The cube without its empty bands, NaN where there is no data, and the geotransform."""
    dataset = gdal.Open(str(path))
    cube = dataset.ReadAsArray().astype(float)
    cube[cube == dataset.GetRasterBand(1).GetNoDataValue()] = np.nan
    return cube[~np.isnan(cube).all(axis=(1, 2))] / STORED_UNIT, dataset.GetGeoTransform()


def points(path, field, cube, transform):
    """The rows, columns and values of the points that lie on whole pixels. They share the image's CRS."""
    source, found = ogr.Open(str(path)), []
    for feature in source.GetLayer():
        point = feature.GetGeometryRef()
        row = int((point.GetY() - transform[3]) // transform[5])
        column = int((point.GetX() - transform[0]) // transform[1])
        if 0 <= row < cube.shape[1] and 0 <= column < cube.shape[2] and np.isfinite(cube[:, row, column]).all():
            found.append((row, column, feature[field]))
    return map(np.array, zip(*found))


def add_noise(clean, snr, random):
    return clean + np.sqrt(np.mean(clean**2)) * 10 ** (-snr / 20) * random.standard_normal(clean.shape)


def mix(spectra, labels, count, random, scales=(0.75, 1.25), snr=35):
    """Pixels of 1, 2 or 3 classes (15, 50, 35 %) with flat Dirichlet weights, and their abundances."""
    members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    weights = np.zeros((len(labels), count))
    for pixel, size in enumerate(random.choice([1, 2, 3], count, p=[0.15, 0.5, 0.35])):
        chosen = [random.choice(members[label]) for label in random.choice(len(members), size, replace=False)]
        weights[chosen, pixel] = random.dirichlet(np.ones(size))
    pixels = add_noise(spectra @ weights * random.uniform(*scales, count), snr, random)
    return pixels, np.array([weights[own].sum(axis=0) for own in members])


def held_out(spectra, labels, seed):
    """Half of each class as the library, and 2,000 mixtures of the other half with their abundances."""
    random, known = np.random.default_rng(seed), np.zeros(len(labels), bool)
    for label in range(labels.max() + 1):
        members = random.permutation(np.flatnonzero(labels == label))
        known[members[: (len(members) + 1) // 2]] = True
    return spectra[:, known], labels[known], *mix(spectra[:, ~known], labels[~known], 2000, random)


def minerals(data):
    """The USGS spectra that have every band."""
    spectra = read_library(data / "usgs/s06av95a_envi.sli").groups[0].values
    return spectra[:, ((spectra > 0) & (spectra < 1.5)).all(axis=0)]


def recipe_scene(spectra, seed):
    scene = simulate_scene(spectra[:, choose_distinct(spectra, 5, seed)], Recipe(seed=seed))
    return scene.cube, scene.abundances, scene.endmembers


def parcel_scene(spectra, seed, width=6, count=20):
    """Square parcels with sharp edges, each with its own abundances and scale, and 25 dB noise."""
    random, endmembers = np.random.default_rng(seed), spectra[:, choose_distinct(spectra, 5, seed)]
    parcel = np.ones((width, width))
    abundances = np.kron(random.dirichlet(np.full(5, 0.3), (count, count)).transpose(2, 0, 1), parcel)
    scale = np.kron(random.uniform(0.75, 1.25, (count, count)), parcel)
    return add_noise(np.tensordot(endmembers, abundances * scale, axes=1), 25, random), abundances, endmembers
