"""Every public library opens with the wavelengths, scale and classes that its publisher gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from almm.almm_plugin.common.errors import AlmmError
from almm.almm_plugin.formats.libraries import read_library


@pytest.mark.parametrize(
    ("name", "field", "shape", "classes", "first_wavelength", "first_value"),
    [
        ("jasper/bundles.csv", None, (198, 529), 4, None, 136),
        ("jasper/endmembers.csv", None, (198, 4), 4, None, 0),
        ("urban/endmembers.csv", None, (162, 4), 4, 412, 97),
        ("cuprite/minerals.csv", None, (188, 12), 12, 419.58, 0.593783),
        ("emit/basic_endmember_library.csv", None, (224, 5), 3, 365.92981, 0),
        ("potsdam/speclib_potsdam.gpkg", None, (224, 15), 4, 418.24, 0.02),
        ("hysu/DLR_HySU_HS_library.lib", None, (135, 6), 6, 417.4, 644),
        ("hysu/DLR_HySU_HS_library_ASCII.txt", None, (135, 7), 6, 417.4, 644),
        ("hysu/DLR_HySU_SVC.hdr", None, (135, 6), 6, 417.4, 658.599365),
        ("ecostress/a.spectrum.txt", "TYPE", (561, 1), 1, 300, 0.0882),
        ("usgs/splib07a/splib07a_Calcite_WS272_ASDNGa_AREF.txt", None, (2151, 1), 1, 350, 0.8395046),
        ("usgs/splib07a/splib07a_Aspen_YNP-AS-1_forest_AVIRISb_RTGC.txt", None, (224, 1), 1, 370.49, np.nan),
    ],
)
def test_files(data, name, field, shape, classes, first_wavelength, first_value):
    library = read_library(data / name, field)
    (group,) = library.groups
    assert (group.values.shape, len(set(library.classes))) == (shape, classes)
    assert_allclose(group.values[0, 0], first_value, rtol=1e-6)
    if first_wavelength is None:
        assert group.wavelengths is None
    else:
        assert group.wavelengths[0] == pytest.approx(first_wavelength)


def test_hysu_field_library_is_the_same_as_binary_and_as_text(data):
    binary, text = (read_library(data / "hysu" / name) for name in ("DLR_HySU_SVC.lib", "DLR_HySU_SVC_ASCII.txt"))
    assert binary.classes == text.classes
    assert_array_equal(binary.groups[0].wavelengths, text.groups[0].wavelengths)
    assert_allclose(binary.groups[0].values, text.groups[0].values, rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", ["library_berlin.sli", "library_berlin.gpkg", ""])
def test_berlin(data, name):
    library = read_library(data / "berlin" / name, "Level_3")
    rows = [line.split(",") for line in (data / "berlin/library_berlin.csv").read_text().splitlines()[1:]]
    assert list(zip(library.names, library.classes)) == [(row[0], row[3]) for row in rows]
    assert_allclose(library.groups[0].values.T, np.fromfile(data / "berlin/library_berlin.sli").reshape(75, 177))
    assert_array_equal(library.groups[0].wavelengths[[0, -1]], [460, 2409])


def test_usgs_envi_library_has_nan_for_deleted_channels(data):
    (group,) = read_library(data / "usgs/s06av95a_envi.sli").groups
    stored = np.fromfile(data / "usgs/s06av95a_envi.sli").reshape(1365, 224).T
    assert_array_equal(group.values, np.where(stored < -1, np.nan, stored))
    assert group.wavelengths[0] == 383.15


@pytest.mark.parametrize(
    ("folder", "count", "band_counts"),
    [("usgs/splib07a", 13, {224, 480, 2151}), ("ecostress", 8, {550, 561, 2151, 2256, 2530, 2844})],
)
def test_folders_of_single_spectra(data, folder, count, band_counts):
    library = read_library(data / folder)
    assert len(set(library.names)) == count
    assert sorted(np.concatenate([group.positions for group in library.groups])) == list(range(count))
    assert {len(group.values) for group in library.groups} == band_counts
    for group in library.groups:
        assert 200 < group.wavelengths.min() < group.wavelengths.max() < 16000
        assert 0.05 < np.nanmax(group.values) < 1.1


def test_a_folder_gives_each_library_once(data):
    assert len(read_library(data / "hysu").names) == 12


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("hysu/DLR_HySU_HS_full.hdr", "an image"),
        ("jasper/cube.tif", "not a spectral library"),
        ("potsdam/landcover_potsdam_point.gpkg", "no field of spectral profiles"),
    ],
)
def test_other_files_are_refused(data, name, cause):
    with pytest.raises(AlmmError, match=cause):
        read_library(data / name)
