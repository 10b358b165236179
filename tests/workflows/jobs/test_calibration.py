"""Correcting a map with reference plots."""

import re

import numpy as np
import pytest
from scipy import stats

import almm
from almm.almm_plugin.core.evaluation.calibration import Plots, calibrate
from scenes import NAMES, TRANSFORM, Log, band_names, point, read, write_features, write_raster

SHAPE = (30, 40)
TRUTH = np.random.default_rng(0).dirichlet(np.ones(4), SHAPE).transpose(2, 0, 1)
# A third of the soil passes for roof, and a fifth of the grass for water.
CONFUSED = np.tensordot([[2 / 3, 0, 0, 0], [0, 0.8, 0, 0], [1 / 3, 0, 1, 0], [0, 0.2, 0, 1]], TRUTH, 1)
PLACES = np.divmod(np.random.default_rng(1).permutation(1200)[:50], 40)


def run(folder, estimate, names=NAMES, reference=None, **options):
    log, given = Log(), write_raster(folder / "a.tif", estimate, names=names)
    results = almm.calibrate_raster(given, reference, folder / "b.tif", progress=log, **options)
    return read(folder / "b.tif"), results, log


def plots(folder, **fields):
    columns = {name: values[PLACES].tolist() for name, values in fields.items()}
    return write_features(folder / "plots.gpkg", [point(*place) for place in zip(*PLACES)], 4326, **columns)


@pytest.mark.parametrize("whole", [1, 100])
def test_fifty_plots_undo_a_confusion(tmp_path, whole):
    estimate = whole * CONFUSED
    estimate[:, 0, 0] = np.nan
    features = plots(tmp_path, **dict(zip(NAMES[::-1], 100 * TRUTH[::-1])))
    found, results, log = run(tmp_path, estimate, reference_features=features, output_report=tmp_path / "a.html")
    assert np.isnan(found[:, 0, 0]).all()
    assert np.abs(found - TRUTH)[:, 1:].mean() < 0.002
    assert results["mae_before"] == pytest.approx(np.abs(CONFUSED - TRUTH)[:, PLACES[0], PLACES[1]].mean(), abs=1e-6)
    assert results["mae_after"] < 0.002
    assert band_names(tmp_path / "b.tif") == NAMES
    cover, low, high = map(float, re.search(r"soil: (\S+) % .* (\S+) to (\S+) %", log.text).groups())
    assert low < 100 * TRUTH[0].mean() < high < cover + 2
    assert "The map is corrected" in (tmp_path / "a.html").read_text()


def test_a_map_is_unchanged_where_the_plots_show_no_gain(tmp_path):
    noisy = TRUTH + np.random.default_rng(2).normal(0, 0.05, TRUTH.shape)
    found, results, log = run(tmp_path, TRUTH, reference_features=plots(tmp_path, **dict(zip(NAMES, noisy))))
    np.testing.assert_array_equal(found, np.float32(TRUTH))
    assert results["mae_after"] == results["mae_before"]
    assert "unchanged" in log.text


def test_a_sum_of_classes_is_corrected_and_keeps_its_proportions(tmp_path):
    options = {"fraction_fields": ["open"], "fraction_classes": "soil + grass"}
    found, _, _ = run(tmp_path, CONFUSED, reference_features=plots(tmp_path, open=TRUTH[0] + TRUTH[1]), **options)
    assert np.abs(found[:2].sum(axis=0) - TRUTH[:2].sum(axis=0)).mean() < 0.003
    np.testing.assert_allclose(found.sum(axis=0), 1, atol=1e-6)
    np.testing.assert_allclose(found[0] * CONFUSED[1], found[1] * CONFUSED[0], atol=1e-5)


def test_a_map_of_one_class_from_another_program(tmp_path):
    found, _, _ = run(tmp_path, 0.1 + 0.5 * TRUTH[:1], ["soil"], reference_features=plots(tmp_path, soil=TRUTH[0]))
    assert np.abs(found - TRUTH[:1]).mean() < 0.005


def test_a_reference_raster_is_sampled(tmp_path, monkeypatch):
    monkeypatch.setattr("almm.almm_plugin.workflows.steps.references.plots._MOST_PLOTS", 200)
    reference = write_raster(tmp_path / "truth.tif", TRUTH[::-1], names=NAMES[::-1])
    found, _, log = run(tmp_path, CONFUSED, reference=reference)
    assert np.abs(found - TRUTH).mean() < 0.002
    assert "On 134 plots" in log.text


@pytest.mark.parametrize("kind", ["features", "raster"])
def test_labels_are_pure_plots(tmp_path, kind):
    labels = TRUTH.argmax(axis=0)
    pure = np.float64(labels == np.arange(4)[:, None, None])
    if kind == "raster":
        options = {"reference": write_raster(tmp_path / "truth.tif", np.uint8(labels + 1)[None])}
    else:
        options = {"reference_features": plots(tmp_path, kind=np.array(NAMES)[labels]), "class_field": "kind"}
    assert np.abs(run(tmp_path, 0.7 * pure + 0.075, **options)[0] - pure).mean() < 0.01


def test_labels_that_lack_a_mapped_class_are_refused(tmp_path):
    features = plots(tmp_path, kind=np.where(TRUTH[0] > TRUTH[1], "soil", "grass"))
    with pytest.raises(almm.AlmmError, match="no label for these mapped classes: roof, water"):
        run(tmp_path, TRUTH, reference_features=features, class_field="kind")


@pytest.mark.parametrize("estimate", [TRUTH, CONFUSED])
def test_a_coarser_reference_does_not_flatten_the_map(tmp_path, estimate):
    coarse, transform = TRUTH.reshape(4, 15, 2, 20, 2).mean(axis=(2, 4)), (TRANSFORM[0], 60, 0, TRANSFORM[3], 0, -60)
    found, _, log = run(
        tmp_path, estimate, reference=write_raster(tmp_path / "c.tif", coarse, transform=transform, names=NAMES)
    )
    assert np.abs(found - TRUTH).mean() < 0.002
    assert "On 300 plots" in log.text


@pytest.mark.parametrize("estimate", [TRUTH, CONFUSED])
def test_undeclared_fill_counts_neither_as_a_plot_nor_as_cover(tmp_path, estimate):
    filled = np.where(np.arange(40) < 20, estimate, 0)
    _, results, log = run(tmp_path, filled, reference_features=plots(tmp_path, **dict(zip(NAMES, TRUTH))))
    assert results["mae_after"] < 0.005
    assert float(re.search(r"soil: (\S+) %", log.text)[1]) == pytest.approx(100 * TRUTH[0, :, :20].mean(), abs=0.3)


def test_what_cannot_serve_is_refused(tmp_path):
    few = write_features(tmp_path / "few.gpkg", [point(0, 0), point(1, 1)], soil=[0.5, 0.2], roof=[0.1, 0.2])
    twice = {"reference_features": few, "fraction_fields": ["soil", "roof"], "fraction_classes": "soil; soil + roof"}
    for options, message in (({}, "one reference"), ({"reference_features": few}, "at least 8"), (twice, "two sums")):
        with pytest.raises(almm.AlmmError, match=message):
            run(tmp_path, CONFUSED, **options)
    assert not (tmp_path / "b.tif").exists()


def test_the_intervals_and_the_cross_validated_error_hold_on_other_plots():
    random, truth = np.random.default_rng(3), TRUTH.reshape(4, -1)
    estimate = CONFUSED.reshape(4, -1) * random.lognormal(0, 0.3, truth.shape)
    estimate, runs = estimate / estimate.sum(axis=0), []
    for _ in range(60):
        some = random.permutation(1200)[:40]
        found = calibrate(Plots(estimate[:, some], truth[:, some], np.eye(4)))
        mapped = found.correction.apply(estimate)
        cover, reach = found.cover(mapped.mean(axis=1))
        inside = np.abs(cover - truth.mean(axis=1)) <= reach
        runs.append((inside.mean(), np.abs(found.after).mean() / np.abs(mapped - truth).mean()))
    covered, ratio = np.mean(runs, axis=0)
    assert 0.92 < covered < 0.995
    assert 0.95 < ratio < 1.05
    plain = stats.t.ppf(0.975, 39) * stats.sem(found.after, axis=1)
    assert ((plain < reach) & (reach < 1.4 * plain)).all()
