"""Libraries from features, and counting, extracting and naming endmembers, from file to file."""

import numpy as np
import pytest
from osgeo import ogr

import almm
from scenes import (
    WAVELENGTHS,
    Log,
    box,
    centre,
    point,
    read,
    read_csv,
    spectra,
    write_csv,
    write_features,
    write_raster,
)


def from_features(scene, geometries, classes, code=32633, **options):
    scene.log, output = Log(), scene.folder / "sampled.csv"
    features = write_features(scene.folder / "features.gpkg", geometries, code, Kind=classes)
    almm.library_from_features(scene.image, features, output, progress=scene.log, **{"class_field": "kind", **options})
    return almm.read_library(output)


@pytest.mark.parametrize("code", [32633, 4326, 3035])
def test_points_and_polygons_in_any_crs_give_their_pixels(scene, code):
    tiny = box(8.1, 3.1, 8.3, 3.3)
    library = from_features(scene, [point(5, 7), box(1, 2, 3, 4), tiny], ["b", "a", "b"], code)
    assert library.classes == ("b", "a", "a", "a", "a", "b")
    np.testing.assert_allclose(
        library.groups[0].values, scene.cube[:, [5, 1, 1, 2, 2, 8], [7, 2, 3, 2, 3, 3]], atol=1e-7
    )
    np.testing.assert_allclose(library.groups[0].wavelengths, WAVELENGTHS)


def test_lost_features_are_reported_and_a_huge_polygon_is_capped(scene):
    scene.cube[:, 6, 6] = -9999
    write_raster(scene.image, scene.cube, WAVELENGTHS, nodata=-9999)
    geometries = [box(-5000, -5000, 5000, 5000), point(-1, 3), point(6, 6), point(2, 2), point(3, 3)]
    library = from_features(scene, geometries, ["a", "b", "b", "c", None], max_per_feature=20)
    assert library.classes == ("a",) * 20 + ("c",)
    assert np.unique(library.groups[0].values[:, :20], axis=1).shape[1] == 20
    for line in (
        "outside the image (ids 2)",
        "on nodata or masked pixels (ids 3)",
        "have no class",
        "no valid pixel: b",
        "capped at 20",
    ):
        assert line in scene.log.text


def test_a_wrong_class_field_lists_those_that_exist(scene):
    with pytest.raises(almm.AlmmError, match=r"no field 'level'\. Choose one of: Kind"):
        from_features(scene, [point(1, 1)], ["a"], class_field="level")


def test_features_that_all_miss_the_image_are_refused(scene):
    with pytest.raises(almm.AlmmError, match="1 are outside the image"):
        from_features(scene, [point(100, 1)], ["a"])


def test_the_count_and_its_report(tmp_path):
    almm.simulate_raster(tmp_path / "cube.tif", size=100, seed=1)
    result = almm.count_endmembers_raster(tmp_path / "cube.tif", output_report=tmp_path / "report.html")
    assert result["count"] == result["usable_count"] == almm.count_endmembers(read(tmp_path / "cube.tif")) == 5
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 2


@pytest.mark.parametrize(
    ("name", "wavelengths"), [("found.csv", WAVELENGTHS), ("found.sli", WAVELENGTHS), ("found.csv", None)]
)
def test_extraction_finds_the_pure_pixels_and_never_fill(scene, name, wavelengths):
    scene.cube[:, 5], scene.cube[:, 6], scene.cube[70] = 0, 0.9, np.nan
    image, points = write_raster(scene.image, scene.cube, wavelengths), scene.folder / "points.gpkg"
    almm.extract_endmembers_raster(image, scene.folder / name, n_endmembers=3, refine=False, output_points=points)
    dataset = ogr.Open(str(points))
    places = [feature.GetGeometryRef().GetPoint_2D() for feature in dataset.GetLayer()]
    assert sorted(places) == [centre(0, 0), centre(0, 1), centre(0, 2)]
    scene.truth[:, 5:7] = np.nan
    np.testing.assert_allclose(
        scene.unmix(library=scene.folder / name)[np.argsort([x for x, _ in places])], scene.truth, atol=1e-4
    )


@pytest.mark.parametrize("method", ["angle", "features"])
def test_identification_renames_or_replaces_the_endmembers(scene, method):
    fine = np.arange(380, 2520.0, 2)
    library = write_csv(scene.folder / "reference.csv", spectra(fine, 4), fine)
    values = np.column_stack([0.5 * spectra()[:, [2, 0]], 0.3 + 0.25 * np.sin(WAVELENGTHS / 31)])
    unknown, named, matches = (
        write_csv(scene.folder / "unknown.csv", values, classes="xyz"),
        scene.folder / "named.csv",
        scene.folder / "matches.csv",
    )
    report = scene.folder / "report.html"
    almm.identify_endmembers_file(
        unknown, library, named, method=method, output_matches=matches, output_report=report, progress=Log()
    )
    assert almm.read_library(named).classes == ("roof", "soil", "z")
    np.testing.assert_allclose(almm.read_library(named).groups[0].values, values)
    best = read_csv(matches)[0]
    assert (best["endmember"], best["rank"], best["match"]) == ("x", "1", "roof")
    assert float(best["score"]) == pytest.approx(0 if method == "angle" else 1, abs=1e-3)
    assert report.read_text().count("data:image/png") == 3
    almm.identify_endmembers_file(unknown, library, named, method=method, keep="best", progress=Log())
    np.testing.assert_allclose(almm.read_library(named).groups[0].values, spectra()[:, [2, 0]], atol=1e-9)


def test_without_a_library_names_describe_the_shape(scene):
    values = np.column_stack(
        [np.where(WAVELENGTHS < 710, 0.05, 0.5), 20 / WAVELENGTHS, np.minimum(WAVELENGTHS - 300, 900) / 2000]
    )
    almm.identify_endmembers_file(write_csv(scene.library, values, classes="xyz"), None, scene.folder / "named.csv")
    assert almm.read_library(scene.folder / "named.csv").classes == (
        "x (like green vegetation)",
        "y (like water or shade)",
        "z (like soil, tile or dry plants)",
    )


def plain_scene():
    """Two plants, water and soil, each pure in one pixel."""
    green, water = np.where(WAVELENGTHS < 710, 0.05, 0.5), 20 / WAVELENGTHS
    values = np.column_stack([green * WAVELENGTHS**-0.3 * 5, water, green, np.minimum(WAVELENGTHS - 300, 900) / 2000])
    abundances = np.random.default_rng(0).dirichlet(np.ones(4), 400).T
    abundances[:, :4] = np.eye(4)
    return (values @ abundances).reshape(-1, 20, 20)


PLAIN_NAMES = [
    "like green vegetation 2",
    "like water or shade",
    "like green vegetation 1",
    "like soil, tile or dry plants",
]


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_classes_without_a_library_are_named_by_their_shape(seed):
    result = almm.unmix(plain_scene(), n_endmembers=4, wavelengths=WAVELENGTHS, seed=seed, progress=Log())
    assert [result.classes[index] for index in result.abundances[:, 0, :4].argmax(axis=0)] == PLAIN_NAMES


def test_without_wavelengths_classes_are_numbered():
    assert almm.unmix(plain_scene(), n_endmembers=2, progress=Log()).classes == ("endmember 1", "endmember 2")


@pytest.mark.parametrize("suffix", [".csv", ".sli"])
def test_plain_names_are_not_given_twice_and_water_is_not_taken_for_shade(tmp_path, suffix):
    image, log = write_raster(tmp_path / "scene.tif", plain_scene(), WAVELENGTHS), Log()
    found, named = tmp_path / f"found{suffix}", tmp_path / f"named{suffix}"
    almm.extract_endmembers_raster(image, found, n_endmembers=4, progress=Log())
    almm.identify_endmembers_file(found, None, named)
    library = almm.read_library(named)
    assert sorted(library.classes) == sorted(PLAIN_NAMES)
    almm.unmix(plain_scene(), library, wavelengths=WAVELENGTHS, progress=log)
    assert "Shade:" not in log.text
