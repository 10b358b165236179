"""Folders of measurements, and the public files of spectrometers."""

import numpy as np
import pytest
from field_files import ASD_WAVELENGTHS, material, write_asd, write_asd_text, write_sed, write_sig
from numpy.testing import assert_allclose, assert_array_equal

from almm.almm_plugin.common.errors import AlmmError
from almm.almm_plugin.formats.libraries import library_files, read_library

NM = ASD_WAVELENGTHS[:200]


def write(folder, *names):
    for seed, name in enumerate(names):
        path, values = folder / name, material(NM, seed)
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix.lower() in (".sig", ".sed"):
            (write_sig if path.suffix.lower() == ".sig" else write_sed)(path, values, NM)
        else:
            (write_asd_text if path.suffix == ".txt" else write_asd)(path, values)
    return folder


@pytest.mark.parametrize(
    "classes",
    [
        {"grass00001.asd": "grass", "Grass_02.SED": "grass", "red roof (3).sig": "red roof", "soil.001": "soil"},
        {"240601_oak_R001_T002.sig": "oak", "oak_001_moc.sig": "oak", "sand-1-2.asd": "sand", "0042.asd": "0042"},
        {"grass00001.asd.txt": "grass", "grass_2.txt": "grass", "soil.000.txt": "soil"},
        {"oak_026_resamp.sig": "oak", "sand_01_moc_resamp.sig": "sand"},
        {"grass00001.asd": "grass", "grass00002.asd": "grass"},
        {"plot1_00001.asd": "plot1", "plot1_00002.asd": "plot1", "plot2_00001.asd": "plot2"},
        {"oak/a1.asd": "oak", "oak/b1.sig": "oak", "soil 2/a1.asd": "soil 2", "panel1.sed": "panel"},
        {"day 1/grass1.asd": "grass", "day 1/soil1.asd": "soil"},
    ],
)
def test_classes(tmp_path, classes):
    library = read_library(write(tmp_path, *classes))
    (group,) = library.groups
    for seed, expected in enumerate(classes.values()):
        (column,) = np.flatnonzero(np.abs(group.values.T - material(NM, seed)).max(axis=1) < 1e-4)
        assert library.classes[group.positions[column]] == expected
    assert len(library.names) == len(classes)
    assert {tmp_path / name for name in classes} <= set(library_files(tmp_path))


def test_the_class_field_may_keep_measurements_apart(tmp_path):
    assert read_library(write(tmp_path, "a1.asd", "a2.asd"), "name").classes == ("a1", "a2")


def test_notes_beside_the_subfolders_do_not_hide_them(tmp_path):
    write(tmp_path, "oak/a.asd", "soil/b.asd", "soil/old/c.asd")
    (tmp_path / "notes.txt").write_text("Collected in May.")
    (tmp_path / "sites.xlsx").write_bytes(b"PK")
    (tmp_path / "photos.001").write_text("450,1\n550,2\n650,3")
    library = read_library(tmp_path)
    assert library.classes == ("oak", "soil")
    assert all(name in " ".join(library.notes) for name in ("notes.txt", "sites.xlsx", "photos.001", "not read: old"))
    assert tmp_path / "oak/a.asd" in library_files(tmp_path)


@pytest.mark.parametrize("names", [("oak1.asd", "soil1.asd"), ("oak/a.asd", "soil/b.asd")])
def test_a_list_of_positions_among_measurements_is_no_library(tmp_path, names):
    write(tmp_path, *names)
    (tmp_path / "gps.txt").write_text("1 52.1 13.2\n2 52.2 13.1\n3 52.4 13.3\n4 52.4 13.3\n")
    library = read_library(tmp_path)
    assert library.classes == ("oak", "soil")
    assert "not libraries: gps.txt" in " ".join(library.notes)


def test_measurements_that_lie_too_deep_are_refused_for_that(tmp_path):
    with pytest.raises(AlmmError, match="choose a folder further down"):
        read_library(write(tmp_path, "day 1/oak/a.asd", "day 1/soil/a.asd"))


def test_a_library_in_the_folder_keeps_its_classes_and_hides_the_subfolders(tmp_path):
    write(tmp_path, "raw/a.asd", "grass1.asd")
    (tmp_path / "x.csv").write_text("name,450,550\nsand 1,40,20")
    library = read_library(tmp_path)
    assert library.classes == ("grass", "sand 1")
    assert_allclose(library.groups[1].values, [[0.4], [0.2]])
    assert tmp_path / "raw/a.asd" not in library_files(tmp_path)


def test_a_text_export_beside_its_file_counts_once(tmp_path):
    write(tmp_path, "grass00001.asd")
    write(tmp_path, "grass00001.asd.txt")
    assert read_library(tmp_path).names == ("grass00001",)


@pytest.mark.parametrize(
    ("name", "at_550", "is_clean"),
    [
        ("asd/ribb00003.asd", 0.06889, False),
        ("asd/ribb00003.asd.txt", 0.06889, False),
        ("asd/44231B009-1-FW300000.asd", 0.20085, True),
        ("asd/v8sample00001.asd", 0.87732, True),
        ("svc/241016_1051_R009_T014.sig", 0.0923, True),
        ("svc/250527_0942_R001_T002-de.sig", 0.1270, False),
        ("svc/250527_0942_R001_T002-en.sig", 0.1270, False),
        ("svc/BNL13001_000.sig", 0.0849, True),
        ("sed/darwin.sed", 0.11971, False),
        ("sed/1566060_09506_working.sed", 0.12417, True),
        ("text/BeckmanLawn.txt", 0.06709, True),
    ],
)
def test_public_files(data, name, at_550, is_clean):
    (group,) = read_library(data / "field" / name).groups
    (values,) = group.values.T
    assert values[np.argmin(np.abs(group.wavelengths - 550))] == pytest.approx(at_550, abs=1e-5)
    assert np.all(np.diff(group.wavelengths) > 0)
    assert 0 <= np.nanmin(values) < np.nanmax(values) < 1
    assert np.isnan(np.interp([1380, 1870], group.wavelengths, values)).tolist() == [not is_clean] * 2
    assert np.isfinite(values).all() == is_clean


@pytest.mark.parametrize("name", ["asd/v7sample00000.asd", "sed/1566060_15025_not_working.sed"])
def test_public_files_without_reflectance(data, name):
    with pytest.raises(AlmmError, match="no reflectance"):
        read_library(data / "field" / name)


def test_the_vendors_own_results_are_met(data):
    ours, theirs = (read_library(data / f"field/svc/BNL13001_000{end}.sig").groups[0] for end in ("", "_moc"))
    assert_array_equal(ours.wavelengths, theirs.wavelengths)
    ours, theirs = (read_library(data / f"field/asd/ribb00003.asd{end}").groups[0] for end in ("", ".txt"))
    assert_allclose(ours.values, theirs.values, rtol=1e-12)


def test_no_laboratory_spectrum_of_the_usgs_has_wild_values(data, tmp_path):
    for group in read_library(data / "usgs/splib07a").groups:
        for values in group.values.T:
            is_known = np.isfinite(values)
            order = np.argsort(group.wavelengths[is_known])
            path = write_sed(tmp_path / "x.sed", values[is_known][order], group.wavelengths[is_known][order])
            assert np.isfinite(read_library(path).groups[0].values).all()
