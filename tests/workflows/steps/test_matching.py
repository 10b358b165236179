import numpy as np
import pytest
from scipy.integrate import quad

import almm
from almm.almm_plugin.core.spectra.resampling import resample
from scenes import NAMES, WAVELENGTHS, read, spectra, write_csv, write_raster


def notch(at):
    return 0.5 - 0.3 * np.exp(-0.5 * ((at - 1000) / 4) ** 2)


@pytest.mark.parametrize("axis", [np.arange(900, 1101.0), 900 + 200 * np.linspace(0, 1, 300) ** 1.5])
def test_known_widths_give_the_gaussian_response(axis):
    centres, sigma = np.array([990.0, 1000.0, 1007.5]), 12 / 2.3548200450309493
    expected = [
        quad(lambda at, centre=centre: notch(at) * np.exp(-0.5 * ((at - centre) / sigma) ** 2), 950, 1050)[0]
        / (sigma * np.sqrt(2 * np.pi))
        for centre in centres
    ]
    np.testing.assert_allclose(
        resample(notch(axis)[:, None], axis, centres, np.full(3, 12.0))[:, 0], expected, atol=1e-4
    )


def test_spectra_on_the_images_own_bands_are_not_blurred_again():
    centres = np.arange(950, 1050, 3.0)
    kept = np.delete(centres, [0, 33])
    found = resample(notch(kept)[:, None], kept + 0.004, centres, np.full(34, 9.0))[:, 0]
    np.testing.assert_array_equal(found, [np.nan, *notch(kept), np.nan])


@pytest.mark.parametrize("widths", [None, np.full(71, 10.0)])
@pytest.mark.parametrize("gap_as_nan", [False, True])
def test_a_wide_gap_is_never_bridged(widths, gap_as_nan):
    axis = np.arange(350, 2551.0)
    gap = (axis > 1345) & (axis < 1465)
    values = np.where(gap[:, None], np.nan, spectra(axis))
    found = resample(*((values, axis) if gap_as_nan else (values[~gap], axis[~gap])), WAVELENGTHS, widths)
    np.testing.assert_allclose(
        found, np.where(((WAVELENGTHS > 1345) & (WAVELENGTHS < 1465))[:, None], np.nan, spectra()), atol=1e-4
    )


def test_multispectral_bands_pair_up_but_are_not_interpolated():
    landsat = np.array([485.0, 560, 660, 830, 1650, 2215])
    found = resample(spectra(landsat), landsat, np.array([482.0, 562, 655, 740, 1650]))
    np.testing.assert_array_equal(found, np.insert(spectra(landsat)[[0, 1, 2, 4]], 3, np.nan, axis=0))


def test_a_library_without_wavelengths_may_omit_the_empty_bands(scene):
    scene.cube[30:33] = np.nan
    library = write_csv(scene.folder / "good.csv", np.delete(spectra(), [30, 31, 32], axis=0), None)
    np.testing.assert_allclose(
        scene.unmix(write_raster(scene.folder / "gaps.tif", scene.cube), library), scene.truth, atol=1e-4
    )


def test_one_spectrum_with_gaps_does_not_cost_everyone_the_bands(scene):
    values = np.tile(spectra(), 5)
    values[10:60, 3] = np.nan
    found = scene.unmix(library=write_csv(scene.folder / "bundles.csv", values, classes=NAMES[:3] * 5), n_atoms=0)
    np.testing.assert_allclose(found, scene.truth, atol=1e-5)
    assert "71 of 71" in scene.log.text
    assert "Spectra left out" in scene.log.warnings[0]


def test_a_class_whose_only_spectrum_costs_many_bands_is_named(scene):
    values = spectra()
    values[30:, 1] = np.nan
    np.testing.assert_allclose(scene.unmix(library=write_csv(scene.library, values)), scene.truth, atol=1e-3)
    assert "41 bands are left out because a few spectra lack them, 'grass'" in scene.log.warnings[0]


def test_five_hundred_classes_are_solved(scene):
    endmembers = np.hstack([spectra(), np.random.default_rng(0).random((71, 497))])
    library = write_csv(scene.folder / "many.csv", endmembers, classes=[f"class {number}" for number in range(500)])
    found = scene.unmix(library=library, n_atoms=0, output_class=scene.folder / "classes.tif")
    assert found.shape[0] == 500
    np.testing.assert_allclose(np.tensordot(endmembers, found * scene.scale, 1), scene.cube, atol=1e-5)
    np.testing.assert_array_equal(read(scene.folder / "classes.tif")[0], found.argmax(axis=0) + 1)


def test_more_classes_than_the_limit_are_refused(scene):
    library = write_csv(
        scene.folder / "many.csv", np.ones((71, 2001)), classes=[f"class {number}" for number in range(2001)]
    )
    with pytest.raises(almm.AlmmError, match="2001 classes, and the limit is 2000"):
        scene.unmix(library=library)
