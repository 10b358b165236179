"""Incomplete library spectra, and matches that other materials fit as well."""

import numpy as np
import pytest

import almm
from almm.almm_plugin.core.evaluation.simulation import invent_spectra
from almm.almm_plugin.core.spectra.material_names import MaterialNames
from scenes import Log, read_csv

SPECTRA, WAVELENGTHS = invent_spectra(6, 0)
OWN, RIPPLE = SPECTRA[:, 0], 0.04 * np.sin(WAVELENGTHS / 60)
both_methods = pytest.mark.parametrize("method", ["angle", "features"])


def half(spectrum):
    return np.where(WAVELENGTHS > 1450, spectrum, np.nan)


def identify(endmember, method, classes=None, progress=None, **records):
    values = np.column_stack([*records.values(), SPECTRA[:, 1:]])
    names = [*records, "basalt", "chalk", "dune", "elm", "fern"]
    library = almm.Library.from_array(values, names, classes and classes + names[len(records) :], WAVELENGTHS)
    return almm.identify_endmembers(
        endmember[:, None], library, wavelengths=WAVELENGTHS, method=method, progress=progress or Log()
    )


@both_methods
def test_a_half_spectrum_does_not_beat_a_whole_one_that_fits_that_half_better(method):
    whole, part = OWN * (1 + RIPPLE * np.where(WAVELENGTHS > 1450, 0.1, 2)), half(OWN * (1 + 0.2 * RIPPLE))
    assert (np.diff(identify(half(OWN), method, whole=whole, part=part).indices[0, :2]) == 1).all()
    matches = identify(OWN, method, part=part, whole=whole)
    assert matches.indices[0, :2].tolist() == [1, 0]
    assert matches.coverage[0, :2].tolist() == [1, 0.5]
    assert not matches.accepted[0, 1]


@both_methods
def test_a_half_spectrum_is_accepted_where_it_is_the_true_match(method):
    matches = identify(0.5 * OWN, method, part=half(OWN), whole=OWN * (1 + RIPPLE))
    assert (matches.indices[0, 0], matches.accepted[0, 0], matches.coverage[0, 0]) == (0, True, 0.5)


@both_methods
def test_another_material_that_fits_as_well_is_a_rival_and_another_sample_is_not(method):
    first, second, log = OWN * (1 + 0.3 * RIPPLE), OWN * (1 - 0.33 * RIPPLE), Log()
    tied = identify(OWN, method, progress=log, slate=first, shale=second)
    assert (tied.accepted.any(), tied.rivals[0, 0]) == (False, 1)
    assert "on 100 % of the bands. shale fits as well" in log.text
    assert identify(OWN, method, slate_1=first, slate_2=second).accepted[0, :2].all()
    assert identify(OWN, method, ["rock", "rock"], slate=first, shale=second).accepted[0, :2].all()
    assert not identify(OWN, method, ["roof", "rock"], slate_1=first, slate_2=second).accepted.any()


@both_methods
def test_noise_does_not_make_a_rival_of_a_spectrum_that_clearly_differs(method):
    noisy = 3 * (OWN + np.random.default_rng(0).normal(0, 0.01, len(OWN)))
    matches = identify(noisy, method, slate=OWN, shale=OWN * (1 + 0.8 * RIPPLE))
    assert (matches.indices[0, :2].tolist(), matches.accepted[0, :2].tolist()) == ([0, 1], [True, False])


@pytest.mark.parametrize(
    ("first", "second", "alike"),
    [
        ("Alunite GDS82 Na82", "Alunite_K CU98-5C", True),
        ("Alunite RES-3 Na Syn", "alunite2", True),
        ("Kaolinite_1", "Kaolinite_2", True),
        ("grass (dry) 1", "grass (meadow)", True),
        ("red clay tile 1", "red sand 1", False),
        ("endmember 1", "endmember 2", False),
        ("A1", "A2", False),
        ("001", "002", False),
    ],
)
def test_names_tell_the_material(first, second, alike):
    assert MaterialNames([first, second], [first, second]).like(0).tolist() == [True, alike]


@both_methods
def test_the_cuprite_minerals_are_accepted(data, method):
    minerals, usgs = (almm.read_library(data / name) for name in ("cuprite/minerals.csv", "usgs/s06av95a_envi.sli"))
    matches = almm.identify_endmembers(minerals, usgs, method=method)
    assert matches.accepted[:, 0].all()
    assert sum(usgs.names[best][:6] == name[:6] for name, best in zip(minerals.names, matches.indices[:, 0])) == 11


@both_methods
def test_potsdam_is_not_named_after_minerals(data, tmp_path, method):
    found, named, table, report = (tmp_path / name for name in ("found.csv", "named.csv", "table.csv", "report.html"))
    almm.extract_endmembers_raster(data / "potsdam" / "enmap_potsdam.tif", found, progress=Log())
    usgs = data / "usgs" / "s06av95a_envi.sli"
    almm.identify_endmembers_file(
        found, usgs, named, method=method, output_matches=table, output_report=report, progress=Log()
    )
    assert almm.read_library(named).names[0] == almm.read_library(found).names[0]  # the bright roofs
    assert min(float(row["coverage"]) for row in read_csv(table) if row["rank"] == "1") > 0.9
    assert "Coverage (%)" in report.read_text()
