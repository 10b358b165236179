"""A DataArray in gives DataArrays out."""

import numpy as np
import pytest
import xarray

import almm
from scenes import NAMES, WAVELENGTHS, mix, spectra

CUBE, TRUTH = mix(spectra(), noise=0.002)
LIBRARY = almm.Library.from_array(spectra(np.arange(350, 2600.0)), NAMES[:3], wavelengths=np.arange(350, 2600.0))


def labelled(values=CUBE, **attributes):
    coordinates = {"y": 100.0 - np.arange(12), "x": 30.0 * np.arange(15), "spatial_ref": 0}
    coordinates["wavelength"] = ("band", WAVELENGTHS / 1000, {"units": "um"})
    return xarray.DataArray(values, coordinates, ("band", "y", "x"), attrs=attributes)


@pytest.mark.parametrize("arrange", [lambda cube: cube, lambda cube: cube.transpose("y", "x", "band").chunk({"x": 8})])
def test_maps_have_the_cubes_coordinates_and_the_class_names(arrange):
    cube = arrange(labelled(grid_mapping="spatial_ref"))
    found = almm.unmix(cube, LIBRARY, outputs=["rmse", "uncertainty", "reconstruction", "coefficients"])
    assert found.abundances.dims == found.uncertainty.dims == ("class", "y", "x")
    assert (found.scale.dims, found.coefficients.dims) == (("y", "x"), ("atom", "y", "x"))
    assert (found.abundances.chunks is None) == (cube.chunks is None)
    assert found.rmse.encoding["grid_mapping"] in found.rmse.coords
    assert float(found.abundances.sel({"class": "grass", "y": 95, "x": 60})) == pytest.approx(TRUTH[1, 5, 2], abs=0.01)
    assert float(abs(found.reconstruction - cube).max()) < 0.02
    np.testing.assert_array_equal(found.endmembers.wavelength, cube.wavelength)
    np.testing.assert_allclose(found.endmembers.sel({"class": "roof"}), spectra()[:, 2], atol=1e-9)


def test_a_mask_and_a_fill_value_are_taken_by_their_labels():
    values = np.round(CUBE * 1e4).astype(np.int16)
    values[5:9, 2, 3], values[:, 4, 4] = -9999, -9999
    cube = labelled(values, _FillValue=-9999)
    found = almm.unmix(cube, 1e4 * spectra(), mask=((cube.x < 400) & (cube.y > 0))).abundances.values
    assert np.isnan(found[:, :, 14]).all()
    assert np.isnan(found[:, 4, 4]).all()
    np.testing.assert_allclose(found[:, 2, 3], TRUTH[:, 2, 3], atol=0.01)


def test_results_go_back_in_with_their_names():
    cube = labelled()
    extracted = almm.extract_endmembers(cube, 3).endmembers.assign_coords({"class": ["a", "b", "c"]})
    classified = almm.classify_sam(cube, extracted.T)
    assert (classified.classes, classified.labels.dims) == (("a", "b", "c"), ("y", "x"))
    abundances = almm.unmix_classic(cube, LIBRARY, "SCLSU").abundances
    misnamed = abundances.assign_coords({"class": ["grass", "soil", "roof"]}).transpose("x", "y", "class")
    assert almm.evaluate(abundances, misnamed).pairs == {1: 0, 0: 1, 2: 2}


def test_endmembers_are_matched_by_their_wavelength_coordinate():
    for at in (WAVELENGTHS[::-1], np.arange(350, 2600.0)):
        endmembers = xarray.DataArray(spectra(at).T, {"wavelength": at}, ("spectrum", "wavelength"))
        np.testing.assert_allclose(almm.unmix_classic(labelled(), endmembers, "SCLSU").abundances, TRUTH, atol=0.01)


def test_other_arrays_are_aligned_by_their_coordinates():
    def turned(values):
        return values.isel(y=slice(None, None, -1)).transpose("x", ...)

    cube = labelled()
    mask = (cube.y > 95) & (cube.x >= 0)
    found = almm.unmix(cube, LIBRARY, mask=turned(mask), outputs=["reconstruction"])
    np.testing.assert_array_equal(found.scale.notnull(), mask)
    scores = almm.evaluate(
        found.abundances, turned(found.abundances), cube=cube, reconstruction=turned(found.reconstruction)
    )
    assert (scores.armse, scores.rrmse < 0.003) == (0, True)
    with pytest.warns(almm.AlmmWarning, match="differ in their coordinate x"):
        almm.unmix(cube, LIBRARY, mask=mask.assign_coords(x=mask.x + 60))
