"""Matching endmembers to a library."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cosine
from scipy.stats import linregress

from almm.almm_plugin.common.errors import Cancelled
from almm.almm_plugin.common.progress import Progress
from almm.almm_plugin.core.evaluation.simulation import invent_spectra
from almm.almm_plugin.core.spectra import identification
from almm.almm_plugin.core.spectra.identification import feature_fits, spectral_angles
from almm.almm_plugin.core.spectra.resampling import resample
from almm.almm_plugin.formats.libraries import read_library


@pytest.fixture
def spectra(monkeypatch):
    """Endmembers, a library of several chunks and wavelengths with a wide gap. Some values are missing."""
    monkeypatch.setattr(identification, "_CHUNK_VALUES", 300)
    random = np.random.default_rng(0)
    values, wavelengths = invent_spectra(23, 0, 60)
    values += random.normal(0, 0.002, values.shape)
    values[:, 2::2][random.random((60, 11)) < 0.2] = np.nan
    bands = (wavelengths < 1300) | (wavelengths > 1700)
    return values[bands, :3], values[bands, 3:], wavelengths[bands]


def pairwise(measure, endmembers, library, wavelengths):
    def on_shared_bands(first, second):
        shared = ~np.isnan(first + second)
        return measure(first[shared], second[shared], wavelengths[shared])

    return np.array([[on_shared_bands(first, second) for second in library.T] for first in endmembers.T])


def without_continuum(spectrum, wavelengths):
    points = np.column_stack([[*wavelengths, *wavelengths[[0, -1]]], [*spectrum, -1, -1]])
    corners = np.sort(ConvexHull(points).vertices)[:-2]
    return spectrum / np.interp(wavelengths, wavelengths[corners], spectrum[corners])


def test_angles_agree_with_scipy(spectra):
    expected = pairwise(lambda first, second, _: np.degrees(np.arccos(1 - cosine(first, second))), *spectra)
    np.testing.assert_allclose(spectral_angles(*spectra[:2]), expected, atol=1e-8)


def test_feature_fits_agree_with_qhull_and_a_regression(spectra):
    def fit(first, second, wavelengths):
        return max(linregress(without_continuum(second, wavelengths), without_continuum(first, wavelengths)).rvalue, 0)

    np.testing.assert_allclose(feature_fits(*spectra), pairwise(fit, *spectra), atol=1e-10)


def test_the_order_of_bands_repeated_bands_and_units_do_not_matter(spectra):
    endmembers, library, wavelengths = spectra
    bands = np.random.default_rng(1).permutation([*range(len(wavelengths)), 5, 6, 7])
    shuffled = feature_fits(1e4 * endmembers[bands], library[bands], wavelengths[bands] / 1000)
    np.testing.assert_allclose(shuffled, feature_fits(*spectra), atol=1e-10)


def test_features_find_a_weak_absorption_on_another_slope_where_angles_do_not():
    wavelengths = np.linspace(2000, 2500, 50)
    here, there = (np.exp(-0.5 * ((wavelengths - centre) / 20) ** 2) for centre in (2200, 2330))
    slope = np.linspace(0.3, 0.6, 50)
    endmember = (slope * (1 - 0.05 * here))[:, None]
    library = np.column_stack([slope[::-1] * (1 - 0.4 * here), slope * (1 - 0.05 * there)])
    assert spectral_angles(endmember, library).argmin() == 1
    np.testing.assert_allclose(feature_fits(endmember, library, wavelengths), [[1, 0]], atol=1e-6)


def test_spectra_that_cannot_be_compared(spectra):
    endmembers, _, wavelengths = spectra
    library = np.full((len(wavelengths), 4), np.nan)
    library[:3, 1], library[:, 2], library[:, 3] = 0.5, 0, 0.5
    np.testing.assert_array_equal(np.isnan(spectral_angles(endmembers, library)[0]), [True, True, True, False])
    np.testing.assert_array_equal(feature_fits(endmembers, library, wavelengths)[0], [np.nan, np.nan, 0, 0])
    assert np.isnan(feature_fits(library[:, :1], endmembers, None)).all()


def test_a_search_can_be_cancelled(spectra):
    class Stop(Progress):
        def is_cancelled(self):
            return True

    with pytest.raises(Cancelled):
        spectral_angles(*spectra[:2], Stop())
    with pytest.raises(Cancelled):
        feature_fits(*spectra, Stop())


def test_the_cuprite_minerals_are_named_from_the_usgs_library(data):
    minerals, usgs = read_library(data / "cuprite" / "minerals.csv"), read_library(data / "usgs" / "s06av95a_envi.sli")
    endmembers, wavelengths = minerals.groups[0].values, minerals.groups[0].wavelengths
    library = resample(usgs.groups[0].values, usgs.groups[0].wavelengths, wavelengths)
    angles, fits = spectral_angles(endmembers, library), feature_fits(endmembers, library, wavelengths)
    for best in (np.nanargmin(angles, axis=1), np.nanargmax(fits, axis=1)):
        wrong = [name for name, match in zip(minerals.names, best) if not usgs.names[match].startswith(name[:6])]
        assert set(wrong) <= {"Pyrope"}
    assert np.nanmax(fits, axis=1).min() > 0.93
