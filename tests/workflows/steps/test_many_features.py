"""Thousands of polygons: a bounded library, and scores in flat memory."""

import tracemalloc
from collections import Counter

import numpy as np
import pytest

import almm
from almm.almm_plugin.workflows.steps.images import class_sample, feature_pixels
from scenes import NAMES, Log, box, point, write_features, write_raster


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(feature_pixels, "_BATCH_VALUES", 2**14)


def squares(size, side):
    return [box(top, left, top + side, left + side) for top in range(0, size, side) for left in range(0, size, side)]


@pytest.mark.parametrize(("limit", "value", "most"), [("MOST_PER_CLASS", 245, 245), ("MOST_VALUES", 3 * (50 + 16), 50)])
def test_a_large_class_is_sampled_evenly_over_its_features(tmp_path, monkeypatch, limit, value, most):
    monkeypatch.setattr(class_sample, limit, value)
    rows, columns = np.indices((100, 100), dtype=float)
    image = write_raster(tmp_path / "places.tif", np.array([rows + 1, columns + 1, rows + 200]))
    outside = [box(500, 500, 510, 510)] * 100
    kinds = ["wide"] * 198 + ["rare"]
    path = write_features(tmp_path / "f.gpkg", [*outside, *squares(100, 10)[:98], box(95, 95, 99, 99)], kind=kinds)
    log, output = Log(), tmp_path / "out.csv"
    almm.library_from_features(image, path, output, class_field="kind", progress=log)
    library = almm.read_library(output)
    assert Counter(library.classes) == {"wide": most, "rare": 16}
    places = library.groups[0].values[:2, :most].astype(int) - 1
    per_feature = Counter(map(tuple, places.T // 10))
    assert len(per_feature) == min(most, 98) and max(per_feature.values()) - min(per_feature.values()) <= 1
    assert len(set(map(tuple, places.T))) == most and len(set(places[0] % 10)) > 7 and places[0].max() > 70
    assert f"sample of {most} pixels" in log.text and "wide (9800)" in log.text


def test_more_classes_than_a_library_may_have_are_refused(scene, monkeypatch):
    monkeypatch.setattr("almm.almm_plugin.formats.limits.MAX_CLASSES", 2)
    path = write_features(scene.folder / "f.gpkg", [point(0, column) for column in range(3)], kind=NAMES[:3])
    with pytest.raises(almm.AlmmError, match=r"3 classes.*class field"):
        almm.library_from_features(scene.image, path, scene.folder / "out.csv")


def test_wall_to_wall_polygons_are_scored_in_flat_memory(tmp_path):
    def peak(size):
        values = np.random.default_rng(0).dirichlet(np.ones(3), (size, size)).transpose(2, 0, 1).astype(np.float32)
        image = write_raster(tmp_path / f"{size}.tif", values, names=NAMES)
        classes = np.arange((size // 50) ** 2) % 3
        fields = {"class": np.array(NAMES)[classes].tolist(), "soil": (classes / 4).tolist()}
        path = write_features(tmp_path / f"{size}.gpkg", squares(size, 50), **fields)
        tracemalloc.start()
        results = almm.evaluate_raster(image, reference_features=path)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        labels = np.kron(classes.reshape(size // 50, -1), np.ones((50, 50)))
        means = values[0].reshape(size // 50, 50, -1, 50).mean(axis=(1, 3), dtype=float).ravel()
        assert results["oa"] == pytest.approx(100 * (values.argmax(axis=0) == labels).mean())
        assert results["armse"] == pytest.approx(np.abs(means - classes / 4).mean())
        return highest

    assert peak(500) < peak(100) + 1e6
