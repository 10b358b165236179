"""SPECCHIO's exports, columns of standard deviations, and the USGS library resampled to a sensor."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from almm.almm_plugin.formats.libraries import read_library


@pytest.fixture
def read(tmp_path):
    def read(text, class_field=None):
        (tmp_path / "lawn.txt").write_text(text, encoding="utf-8")
        return read_library(tmp_path / "lawn.txt", class_field)

    return read


@pytest.mark.parametrize("names", [("oak", "elm"), ("R001", "R002"), ("7", "8")])
def test_specchio_names_and_attributes(read, names):
    rows = [
        "Spectrum Number,1,2",
        "File Name,{}, {}".format(*names),
        "Location Name,Juupajoki, Finland,Juupajoki, Finland",
    ]
    rows += ["Cover,tree,shrub", "Altitude,170.0,", "Publication,Smith, J., 2013,"]
    for seed in range(12):
        header = "\n".join(np.random.default_rng(seed).permutation(rows))
        library = read(header + "\n450.0,0.1,0.4\n550.0,0.2,0.5\n650.0,0.3,6E-1\n", "cover")
        assert (library.names, library.classes) == (names, ("tree", "shrub")), header
        assert_array_equal(library.groups[0].values.T, [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]])


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("#Wavelength in nm, Average Reflectance, Standard Deviation: N = 68, Hours: ,17.5", ["lawn"]),
        ("Wavelength Reflectance Standard Deviation", ["lawn"]),
        ("# wavelength mean std", ["lawn"]),
        ("wavelength\tgrass\tStd. Dev.", ["grass"]),
        ("wavelength\tgrass_mean\tgrass_sd", ["grass_mean"]),
        ("wavelength\tgrass\tsigma (grass)", ["grass"]),
        ("wavelength\tgrass\tSpectralon std", ["grass", "Spectralon std"]),
        ("wavelength\tNE\tSE", ["NE", "SE"]),
        ("# Two lawns in May", ["lawn (1)", "lawn (2)"]),
    ],
)
def test_standard_deviations_are_not_spectra(read, header, names):
    body = "\n450 0.1 0.01\n550 0.2 0.03\n650 0.3 0.02\n"
    library = read(header + (body.replace(" ", "\t") if "\t" in header else body))
    assert list(library.names) == names
    assert_array_equal(library.groups[0].values.T, [[0.1, 0.2, 0.3], [0.01, 0.03, 0.02]][: len(names)])
    assert ("standard deviations" in " ".join(library.notes)) == (len(names) == 1)


def test_a_resampled_usgs_set(tmp_path):
    files = {
        "Wavelengths Landsat8 (3 bands) microns": [0.48, 0.56, 0.65],
        "Wavelengths microns for Landsat8 SRFs": [0.4, 0.5, 0.6, 0.7],
        "Bandpass (FWHM) Landsat8 (3 bands) nm": [60, 57, 37],
        "Bandpass (FWHM) Landsat8 (3 bands) um": [0.06, 0.057, 0.037],
        "SRF Band 1 Landsat8 Blue": [0, 1, 0, 0],
        "ChapterM/Calcite WS272 ASDNGa AREF": [0.1, 0.2, 0.3],
        "ChapterV/Oak fresh BECKa AREF": [0.4, 0.5, -1.23e34],
    }
    for name, values in files.items():
        chapter, _, title = name.rpartition("/")
        (tmp_path / chapter).mkdir(exist_ok=True)
        text = "\n".join([f" S07LSAT8 Record=1: {title}", *map(" {:.7e}".format, values)])
        (tmp_path / chapter / f"S07LSAT8_{title.replace(' ', '_')}.txt").write_text(text)
    library = read_library(tmp_path)
    (group,) = library.groups
    assert library.classes == ("Calcite WS272 ASDNGa AREF", "Oak fresh BECKa AREF")
    assert_array_equal(group.values.T, [[0.1, 0.2, 0.3], [0.4, 0.5, np.nan]])
    assert_allclose([group.wavelengths, group.widths], [[480, 560, 650], [60, 57, 37]])
    assert read_library(tmp_path, "folder").classes == ("ChapterM", "ChapterV")


@pytest.mark.parametrize(
    ("name", "count", "spectrum", "band", "value"),
    [
        ("Spectral_Space_1.csv", 4, "pine_transmittance_exposed_B", 200, 0.05879),
        ("rsSentinel2", 3, "Kaolinite CM9 BECKb AREF", 0, 0.68334),
    ],
)
def test_public_files(data, name, count, spectrum, band, value):
    library = read_library(data / "tables" / name)
    assert len(library.names) == count
    assert library.groups[0].values[band, library.names.index(spectrum)] == pytest.approx(value, abs=5e-6)
