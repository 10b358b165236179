"""Finding the mislabelled, mixed and duplicated spectra of a library."""

import csv

import numpy as np
import pytest

import almm
from scenes import NAMES, WAVELENGTHS, Log, point, spectra, write_features, write_raster

LABELS = np.repeat(np.arange(3), 10)
SOUND = spectra()[:, LABELS] * (1 + 0.01 * np.random.default_rng(0).normal(size=(71, 30)).cumsum(axis=0))


def write(path, values, labels=LABELS, names=None):
    names = names or [f"s{index}" for index in range(len(labels))]
    almm.write_library(path, almm.Library.from_array(values, names, [NAMES[label] for label in labels], WAVELENGTHS))
    return path


def spoiled():
    values = SOUND.copy()
    values[:, 1], values[:, 2] = 0.9 * SOUND[:, 25] + 0.1 * SOUND[:, 26], 1.02 * SOUND[:, 27]
    values[:, 13] = (SOUND[:, 13] + SOUND[:, 4]) / 2
    values[:, 29] = np.round(SOUND[:, 20], 4)
    return values


def test_a_sound_library_is_kept_whole(tmp_path):
    almm.check_library(write(tmp_path / "a.csv", SOUND), tmp_path / "b.csv", progress=(log := Log()))
    assert (tmp_path / "b.csv").read_bytes() == (tmp_path / "a.csv").read_bytes()
    assert not log.warnings


@pytest.mark.parametrize("unit", [1, 1e4])
def test_each_kind_of_suspect_is_named_and_left_out(tmp_path, unit):
    values, names = unit * spoiled(), [f"s{index}" for index in range(29)] + ["<b>$x$"]
    values[30:33, 5], values[:, 6] = np.nan, np.nan
    given, log = write(tmp_path / "a.csv", values, names=names), Log()
    almm.check_library(given, tmp_path / "b.sli", output_report=tmp_path / "a.html", progress=log)
    found = {warning.split("'")[1]: warning.partition("looks ")[2] for warning in log.warnings}
    assert {name: text.partition(":")[0] for name, text in found.items()} == {
        **{"s1": "mislabelled", "s2": "mislabelled", "s6": "empty", "s13": "mixed", "<b>$x$": "duplicated"}
    }
    assert ("'roof'" in found["s1"], "'soil'" in found["s13"], "'s20'" in found["<b>$x$"]) == (True,) * 3
    cleaned, page = almm.read_library(tmp_path / "b.sli"), (tmp_path / "a.html").read_text()
    assert list(cleaned.names) == [name for name in names if name not in found]
    np.testing.assert_allclose(cleaned.groups[0].values, np.delete(values, [1, 2, 6, 13, 29], axis=1), rtol=1e-6)
    assert (page.count("<img"), "<b>" in page, "&lt;b&gt;" in page) == (3, False, True)


@pytest.mark.parametrize(("wrong", "right"), [(2, 25), (25, 2)])
def test_of_twins_in_two_classes_the_right_one_is_kept(tmp_path, wrong, right):
    values = SOUND.copy()
    values[:, wrong] = values[:, right]
    almm.check_library(write(tmp_path / "a.csv", values), tmp_path / "b.csv", progress=Log())
    assert {f"s{index}" for index in range(30)} - set(almm.read_library(tmp_path / "b.csv").names) == {f"s{wrong}"}


def test_a_smaller_library_spans_each_class(tmp_path):
    values = SOUND.copy()
    values[:, 5:10] *= np.linspace(0.7, 1.3, 71)[:, None]
    almm.check_library(write(tmp_path / "a.csv", values), tmp_path / "b.csv", max_per_class=2)
    cleaned = almm.read_library(tmp_path / "b.csv")
    assert cleaned.classes == tuple(np.repeat(NAMES[:3], 2))
    assert [int(name[1:]) // 5 for name in cleaned.names[:2]] == [0, 1]


def test_with_an_image_only_its_usable_bands_count(scene):
    values = SOUND.copy()
    values[:60, 7] = values[:60, 8]
    given, log = write(scene.folder / "a.csv", values), Log()
    almm.check_library(given, scene.folder / "b.csv", image=scene.image, exclude_bands="61-71", progress=log)
    assert ["'s8'" in warning and "repeats 's7'" in warning for warning in log.warnings] == [True]
    assert almm.read_library(scene.folder / "b.csv").groups[0].values.shape == (71, 29)


def test_no_class_is_emptied(tmp_path):
    almm.check_library(
        write(tmp_path / "a.csv", SOUND[:, [0, 0, 0, 0]], [0, 0, 1, 1]), tmp_path / "b.csv", progress=Log()
    )
    assert almm.read_library(tmp_path / "b.csv").classes == tuple(NAMES[:2])


def test_unmix_names_the_feature_behind_a_suspect(scene):
    image = write_raster(scene.folder / "a.tif", spoiled().reshape(71, 1, 30), WAVELENGTHS)
    places = [point(0, column) for column in range(30)]
    features = write_features(scene.folder / "a.gpkg", places, kind=[NAMES[label] for label in LABELS])
    almm.library_from_features(image, features, scene.library, class_field="kind", progress=Log())
    with scene.library.open(encoding="utf-8-sig") as file:
        assert [row["name"] for row in csv.DictReader(file)][13] == "grass 4 (feature 14)"
    scene.unmix()
    assert "'soil 2 (feature 2)' (mislabelled" in scene.log.text
