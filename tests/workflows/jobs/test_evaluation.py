import numpy as np
import pytest
from osgeo import ogr

import almm
from almm.almm_plugin.formats.colours import class_colours
from oracles import fclsu
from scenes import NAMES, TRANSFORM, Log, band_names, box, point, read, read_csv, spectra, write_features, write_raster


@pytest.fixture
def estimate(scene):
    """Abundances near the truth, with one nodata pixel, saved as estimate.tif."""
    values = np.abs(scene.truth + 0.1 * np.random.default_rng(1).normal(size=scene.truth.shape)).astype(np.float32)
    values[:, 11, 14] = np.nan
    write_raster(scene.folder / "estimate.tif", values, nodata=np.nan, names=NAMES[:3])
    return values


def evaluate(scene, reference=None, **options):
    scene.log = Log()
    return almm.evaluate_raster(scene.folder / "estimate.tif", reference, progress=scene.log, **options)


@pytest.mark.parametrize("classes", ["grass", "grass + roof"])
def test_a_sum_of_classes_has_the_colour_of_its_first(scene, estimate, classes):
    path = write_features(scene.folder / "plots.gpkg", [point(1, 1), point(2, 5)], share=[0.3, 0.6])
    options = {"fraction_fields": ["share"], "fraction_classes": classes, "output_report": scene.folder / "a.html"}
    evaluate(scene, reference_features=path, **options)
    shown = [colour in (scene.folder / "a.html").read_text(encoding="utf-8") for colour in class_colours(NAMES[:3])]
    assert shown == [False, True, False]


@pytest.mark.parametrize(
    ("names", "unit", "how"), [(["ROOF", "soil", "grass"], 1, "by name"), ((), 100, "by best assignment")]
)
def test_fractions_are_scored_by_the_papers_formula(scene, estimate, names, unit, how):
    reference = write_raster(scene.folder / "truth.tif", unit * scene.truth[[2, 0, 1]], names=names)
    difference, report = scene.folder / "difference.tif", scene.folder / "report.html"
    scores = evaluate(scene, reference, output_difference=difference, output_report=report)
    error, valid = estimate - scene.truth, ~np.isnan(estimate[0])
    assert scores["armse"] == pytest.approx(np.sqrt((error[:, valid] ** 2).mean(axis=0)).mean(), rel=1e-5)
    assert scores["oa"] == pytest.approx(100 * (estimate.argmax(axis=0) == scene.truth.argmax(axis=0))[valid].mean())
    assert scores["rrmse"] is None
    assert f"= roof ({how})" in scene.log.text
    assert band_names(difference) == NAMES[:3]
    np.testing.assert_allclose(read(difference), error, atol=1e-6)
    soil, truth = error[0][valid], scene.truth[0][valid]
    for value in (np.abs(soil).mean(), np.sqrt(np.mean(soil**2)), soil.mean(), 1 - np.mean(soil**2) / truth.var()):
        assert f">{value:#.3g}<" in report.read_text()


def test_names_win_over_a_better_assignment(scene, estimate):
    assert (
        evaluate(scene, write_raster(scene.folder / "truth.tif", scene.truth, names=["grass", "soil", "roof"]))["armse"]
        > 0.2
    )


@pytest.mark.parametrize("named", [False, True])
def test_overall_accuracy_against_a_class_raster(scene, estimate, named):
    classes = np.array([3, 1, 2], np.uint8)[scene.truth.argmax(axis=0)]
    classes[:3] = 0

    def name(dataset):
        dataset.GetRasterBand(1).SetCategoryNames(["Unclassified", "grass", "roof", "soil"])

    reference = write_raster(scene.folder / "classes.tif", classes[None], edit=name if named else None)
    scores, valid = (
        evaluate(scene, reference, output_report=scene.folder / "report.html"),
        (classes > 0) & ~np.isnan(estimate[0]),
    )
    assert scores["oa"] == pytest.approx(100 * (estimate.argmax(axis=0) == scene.truth.argmax(axis=0))[valid].mean())
    assert scores["armse"] is None
    assert "confusion matrix" in (scene.folder / "report.html").read_text()


def test_a_finer_reference_is_averaged_to_the_grid(scene, estimate):
    fine = np.kron(scene.truth, np.array([[[0.5, 1.5], [1.5, 0.5]]]))
    finer = write_raster(
        scene.folder / "fine.tif", fine, transform=(TRANSFORM[0], 15, 0, TRANSFORM[3], 0, -15), names=NAMES[:3]
    )
    assert evaluate(scene, finer)["armse"] == pytest.approx(almm.evaluate(estimate, scene.truth).armse, rel=1e-5)


def test_labels_and_fractions_at_features(scene, estimate):
    places = [(3, 3), (4, 9), (7, 2), (9, 9)]
    at = estimate[(slice(None), *np.transpose(places))]
    labels = [NAMES[index] for index in at.argmax(axis=0)]
    labels[0] = "water"
    geometries = [*(point(*place) for place in places), point(11, 14), point(50, 50)]
    path = write_features(
        scene.folder / "points.gpkg",
        geometries,
        4326,
        kind=[*labels, "soil", "soil"],
        unbuilt=[50.0, 60, 70, None, 0, 0],
        roof_fraction=[0.1] * 6,
    )
    assert evaluate(scene, reference_features=path, class_field="KIND")["oa"] == 75
    scores = evaluate(scene, reference_features=path, fraction_fields=["unbuilt"], fraction_classes="Soil + grass")
    assert scores["armse"] == pytest.approx(np.abs(at[0, :3] + at[1, :3] - [0.5, 0.6, 0.7]).mean(), rel=1e-5)
    assert evaluate(scene, reference_features=path)["armse"] == pytest.approx(np.abs(at[2] - 0.1).mean(), rel=1e-5)
    with pytest.raises(almm.AlmmError, match="with these classes: soil, grass, roof"):
        evaluate(scene, reference_features=path, fraction_fields=["unbuilt"], fraction_classes="sand")


def test_a_reconstruction_is_scored_on_the_bands_that_both_have(scene, estimate):
    made = scene.cube + 0.02 * np.random.default_rng(2).normal(size=scene.cube.shape)
    made[5] = np.nan
    scores = evaluate(scene, input=scene.image, reconstruction=write_raster(scene.folder / "made.tif", made))
    seen, made = (np.delete(cube, 5, axis=0).reshape(70, -1) for cube in (scene.cube, made))
    cosines = (seen * made).sum(axis=0) / np.linalg.norm(seen, axis=0) / np.linalg.norm(made, axis=0)
    assert scores["rrmse"] == pytest.approx(np.sqrt(((seen - made) ** 2).mean(axis=0)).mean(), rel=1e-5)
    assert scores["asam"] == pytest.approx(np.degrees(np.arccos(cosines)).mean(), rel=1e-5)


def test_nothing_to_compare_is_refused(scene, estimate):
    with pytest.raises(almm.AlmmError, match="nothing to evaluate against"):
        evaluate(scene)
    with pytest.raises(almm.AlmmError, match="cover the same ground"):
        evaluate(
            scene, write_raster(scene.folder / "far.tif", scene.truth, transform=(0, 30, 0, 0, 0, -30), names=NAMES[:3])
        )


def test_compare_scores_all_eight_methods(noisy_scene):
    scene, table, report = noisy_scene, noisy_scene.folder / "scores.csv", noisy_scene.folder / "report.html"
    reference = write_raster(scene.folder / "truth.tif", scene.truth, names=NAMES)
    almm.compare_raster(scene.image, scene.library, table, reference=reference, output_report=report, progress=Log())
    rows = {row.pop("method"): {key: float(value) for key, value in row.items()} for row in read_csv(table)}
    assert list(rows) == ["FCLSU", "CLSU", "SCLSU", "SUnSAL", "SSUnSAL", "ELMM", "PLMM", "ALMM"]
    pixels = scene.cube.reshape(71, -1)
    expected = fclsu(pixels, spectra(count=4))
    assert rows["FCLSU"]["armse"] == pytest.approx(
        np.sqrt(((expected - scene.truth.reshape(4, -1)) ** 2).mean(axis=0)).mean(), rel=1e-4
    )
    assert rows["FCLSU"]["rrmse"] == pytest.approx(
        np.sqrt(((pixels - spectra(count=4) @ expected) ** 2).mean(axis=0)).mean(), rel=1e-4
    )
    assert rows["ALMM"]["armse"] < rows["FCLSU"]["armse"] / 3
    assert "data:image/png" in report.read_text()
    almm.compare_raster(scene.image, scene.library, scene.folder / "scores.gpkg", methods=[2, "ALMM"])
    dataset = ogr.Open(str(scene.folder / "scores.gpkg"))
    assert [(row["method"], row["armse"]) for row in dataset.GetLayer()] == [("SCLSU", None), ("ALMM", None)]


@pytest.mark.parametrize("stray", [255, -9999, 0])
def test_stray_values_and_fill_in_a_reference_are_nodata(scene, estimate, stray):
    scene.truth[:, 4, :5] = stray
    scores = evaluate(scene, write_raster(scene.folder / "truth.tif", scene.truth, names=NAMES[:3]))
    assert scores["armse"] == pytest.approx(
        almm.evaluate(
            estimate,
            np.ma.masked_where(np.broadcast_to((scene.truth == stray).all(axis=0), estimate.shape), scene.truth),
        ).armse,
        rel=1e-5,
    )
    assert scores["armse"] < 0.1
    assert bool(scene.log.warnings) == bool(stray)


def test_a_reference_of_some_classes_scores_only_pixels_whose_largest_it_knows(scene):
    write_raster(scene.folder / "estimate.tif", scene.truth, names=NAMES[:3])
    assert evaluate(scene, write_raster(scene.folder / "truth.tif", scene.truth[:2], names=NAMES[:2]))["oa"] == 100


def test_polygons_count_by_their_area_even_when_sampled(scene):
    write_raster(scene.folder / "estimate.tif", np.ones((2, 400, 300)) * [[[0.9]], [[0.1]]], names=NAMES[:2])
    path = write_features(scene.folder / "areas.gpkg", [box(0, 0, 370, 300), box(370, 0, 400, 300)], kind=NAMES[:2])
    assert evaluate(scene, reference_features=path, class_field="kind")["oa"] == pytest.approx(92.5)


def test_a_class_map_is_no_abundances_and_percent_are_no_classes(scene, estimate):
    with pytest.raises(almm.AlmmError, match="too many for classes"):
        evaluate(scene, write_raster(scene.folder / "percent.tif", (100 * scene.truth[:1]).astype(np.uint8)))
    almm.classify_sam_raster(scene.image, scene.library, scene.folder / "estimate.tif")
    with pytest.raises(almm.AlmmError, match="is a class map"):
        evaluate(scene, scene.folder / "estimate.tif")
