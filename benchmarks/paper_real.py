"""The paper's protocols for its two real scenes, on stand-ins: a crop of Urban, and a simulated Cuprite."""

from functools import partial

import numpy as np
from osgeo import gdal
from paper_published import (
    CUPRITE,
    CUPRITE_WEIGHTS,
    FEATURE_THRESHOLD,
    METHODS,
    PRINCIPAL_MINERALS,
    URBAN,
    URBAN_WEIGHTS,
)
from paper_runs import print_beside_paper, print_header, print_row, score_methods, score_with_fits, unmix, vca

import almm

URBAN_RUNS = 10
CUPRITE_SNRS = (25, 40)  # dB: the recipe's, and the cleanest of the paper's sweep
MATCHES_PER_ENDMEMBER = 2  # the paper keeps 24 spectra for 14 endmembers
NAME_LETTERS = 6  # USGS shortens the names in mixtures, as in "Kaolin_Smect"


def urban(data):
    cube = gdal.Open(str(data / "urban/cube.tif")).ReadAsArray().astype(float)
    reference = almm.read_library(data / "urban/endmembers.csv").groups[0].values
    cube, reference = cube / cube.max(), reference / cube.max()  # rRMSE needs a scale, and the crop states none
    labels = almm.classify_sam(cube, reference, threads=1).labels

    def accuracy(abundances):
        return almm.evaluate(abundances, labels).oa

    extracted = (vca(cube, reference.shape[1], seed) for seed in range(URBAN_RUNS))
    print_header("Urban")
    print_beside_paper([score_with_fits(cube, endmembers, URBAN_WEIGHTS, accuracy) for endmembers in extracted], URBAN)
    print_row("**OA, ours, reference endmembers**", score_methods(cube, reference, URBAN_WEIGHTS, accuracy))
    print(f"\nHySime's count: {almm.count_endmembers(cube, threads=1)}.")
    return {}


def cuprite(data):
    minerals, usgs = (almm.read_library(data / name) for name in ("cuprite/minerals.csv", "usgs/s06av95a_envi.sli"))
    wavelengths = minerals.groups[0].wavelengths
    usgs = covering(usgs, wavelengths)
    for snr in CUPRITE_SNRS:
        scene = almm.simulate(minerals.groups[0].values, n_endmembers=len(minerals.names), snr=snr)
        count = almm.count_endmembers(scene.cube, threads=1)
        matched = matched_spectra(vca(scene.cube, count, 0), wavelengths, usgs)
        truth = principal_shares(scene.abundances, minerals.names)
        accuracy = partial(principal_accuracy, names=matched.names, truth=truth, every_truth=scene.abundances)
        print_header(f"Cuprite, simulated at {snr} dB")
        scores = score_with_fits(scene.cube, matched, CUPRITE_WEIGHTS, accuracy, wavelengths=wavelengths)
        print_beside_paper([scores], CUPRITE)
        exact = unmix("ALMM", scene.cube, matched, CUPRITE_WEIGHTS, solver="exact", wavelengths=wavelengths)
        print_row("OA, ours, exact solver", [""] * (len(METHODS) - 1) + [accuracy(exact.abundances)])
        n_bands = np.isfinite(exact.endmembers[:, 0]).sum()
        present = [mineral for mineral in PRINCIPAL_MINERALS if is_mineral(matched.names, mineral).any()]
        print(f"\nHySime's count: {count}. Matched: {len(matched.names)} of {len(usgs.names)} spectra,", end=" ")
        print(f"on {n_bands} bands. Among them: {', '.join(present)}.")
    return {}


def covering(library, wavelengths):
    """The spectra that have all of `wavelengths`. Unmixing leaves out a band that any endmember lacks."""
    group = library.groups[0]
    nearest = np.abs(wavelengths[:, None] - group.wavelengths).argmin(axis=1)
    return subset(library, np.flatnonzero(np.isfinite(group.values[nearest]).all(axis=0)))


def matched_spectra(endmembers, wavelengths, library):
    """The spectra of `library` whose feature fit to any of `endmembers` passes the paper's threshold."""
    matches = almm.identify_endmembers(
        endmembers,
        library,
        wavelengths=wavelengths,
        method="features",
        threshold=FEATURE_THRESHOLD,
        n_matches=MATCHES_PER_ENDMEMBER,
    )
    return subset(library, np.unique(matches.indices[matches.scores >= FEATURE_THRESHOLD]))


def subset(library, kept):
    names, group = [library.names[index] for index in kept], library.groups[0]
    return almm.Library.from_array(group.values[:, kept], names, None, group.wavelengths, group.widths)


def is_mineral(names, mineral):
    return np.array([name.startswith(mineral[:NAME_LETTERS]) for name in names])


def principal_shares(abundances, names):
    """Per principal mineral, the sum over the spectra that bear its name."""
    return np.array([abundances[is_mineral(names, mineral)].sum(axis=0) for mineral in PRINCIPAL_MINERALS])


def principal_accuracy(abundances, names, truth, every_truth):
    """OA among the four minerals, where one of them is the largest of all. A pixel with none of them is wrong."""
    found, counted = principal_shares(abundances, names), truth.max(axis=0) >= every_truth.max(axis=0)
    right = (found.argmax(axis=0) == truth.argmax(axis=0)) & (found.max(axis=0) > 0)
    return 100 * right[counted].mean()
