"""Unconstrained least squares, the classic methods on all spectra, and PLMM's defaults."""

import numpy as np
import pytest

import almm
from oracles import fclsu, sclsu
from scenes import Log, mix, read, spectra

LABELS = ["b", "a", "b", "c", "a"]


@pytest.mark.parametrize("n_bands", [71, 4])
def test_ucls_is_least_squares_on_each_pixels_own_bands(n_bands):
    endmembers = spectra(count=5)[:: 71 // n_bands][:n_bands]
    pixels = mix(endmembers, noise=0.05)[0].reshape(n_bands, -1)
    pixels[1, :9] = np.nan
    found = almm.unmix_classic(pixels, endmembers, 7, progress=Log()).abundances
    np.testing.assert_allclose(found[:, 9:], np.linalg.lstsq(endmembers, pixels[:, 9:], rcond=None)[0], atol=1e-7)
    seen = np.arange(n_bands) != 1
    holed = np.linalg.lstsq(endmembers[seen], pixels[seen, :9], rcond=None)[0]
    np.testing.assert_allclose(found[:, :9], holed, atol=1e-7)
    assert found.min() < 0


@pytest.mark.parametrize(("method", "oracle"), [("FCLSU", fclsu), ("SCLSU", sclsu)])
def test_all_spectra_are_solved_and_summed_per_class(method, oracle):
    endmembers = spectra(count=5)
    pixels = mix(endmembers, noise=0.02)[0].reshape(71, -1)
    found = almm.unmix_classic(pixels, endmembers, method, classes=LABELS, all_spectra=True, progress=Log())
    each = oracle(pixels, endmembers)
    np.testing.assert_allclose(found.abundances, [each[0] + each[2], each[1] + each[4], each[3]], atol=1e-5)
    assert found.parameters["all_spectra"] is True


@pytest.mark.parametrize("method", ["CLSU", "ELMM", "PLMM", "UCLS"])
def test_all_spectra_equal_a_class_for_each(method):
    endmembers = spectra(count=5)
    cube = mix(endmembers, noise=0.02)[0]
    found = almm.unmix_classic(cube, endmembers, method, classes=LABELS, all_spectra=True, progress=Log())
    each = almm.unmix_classic(cube, endmembers, method, progress=Log())
    np.testing.assert_allclose(found.abundances[0], each.abundances[[0, 2]].sum(axis=0), atol=1e-9)
    np.testing.assert_allclose(found.endmembers[:, 0], each.endmembers[:, [0, 2]].mean(axis=1))


@pytest.mark.parametrize("seed", [2, 20, 21])
def test_plmm_is_about_as_good_as_fclsu_on_the_papers_recipe(data, seed):
    minerals = almm.read_library(data / "usgs/s06av95a_envi.sli").groups[0].values
    scene = almm.simulate(minerals[:, ((minerals > 0) & (minerals < 1.5)).all(axis=0)], size=100, seed=seed)
    plain, perturbed = (
        almm.evaluate(
            almm.unmix_classic(scene.cube, scene.endmembers, name, progress=Log()).abundances, scene.abundances
        )
        for name in ("FCLSU", "PLMM")
    )
    assert perturbed.armse <= 1.05 * plain.armse


def test_plmm_keeps_the_classes_of_urban(data):
    cube, endmembers = read(data / "urban/cube.tif"), almm.read_library(data / "urban/endmembers.csv").groups[0].values
    labels = almm.classify_sam(cube, endmembers).labels
    plain, perturbed = (
        almm.evaluate(almm.unmix_classic(cube, endmembers, name, progress=Log()).abundances, labels).oa
        for name in ("FCLSU", "PLMM")
    )
    assert 100 - perturbed <= 1.05 * (100 - plain)
