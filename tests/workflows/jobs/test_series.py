"""`unmixseries` on scenes whose cover is known."""

import os
import shutil

import built_products
import numpy as np
import pytest

import almm
from scenes import (
    NAMES,
    TRANSFORM,
    WAVELENGTHS,
    Log,
    box,
    mix,
    read,
    read_csv,
    spectra,
    write_csv,
    write_features,
    write_raster,
)

DATES = ["2023-04-01", "2023-06-15", "2023-09-30"]


class Archive:
    def __init__(self, folder):
        self.folder, self.maps, self.truths = folder, folder / "maps", {}
        varied = spectra()[:, [0, 1, 2] * 3] + 0.004 * np.random.default_rng(0).normal(size=(71, 9))
        self.library = write_csv(folder / "library.csv", varied, classes=NAMES[:3] * 3)
        self.paths = [self.add(f"s_{date.replace('-', '')}", seed) for seed, date in enumerate(DATES)][::-1]

    def add(self, name, seed, wavelengths=WAVELENGTHS, shape=(20, 30), gain=1, **options):
        cube, self.truths[name] = mix(spectra(wavelengths), shape, 0.002, seed)
        return write_raster(self.folder / f"{name}.tif", gain * cube, wavelengths, **options)

    def run(self, paths=None, **options):
        self.log, table = Log(), self.folder / "cover.csv"
        self.results = almm.unmix_series(
            paths or self.paths, self.library, self.maps, output_table=table, progress=self.log, **options
        )
        return read_csv(table)

    def times(self):
        return {path.name: path.stat().st_mtime_ns for path in self.maps.glob("*_abundances.tif")}


@pytest.fixture
def archive(tmp_path):
    return Archive(tmp_path)


def test_scenes_of_other_grids_units_and_sensors_get_their_maps_and_cover(archive):
    moved = (TRANSFORM[0] + 7, 10, 0, TRANSFORM[3], 0, -10)
    archive.paths += [archive.add("t_2022-12-24", 5, WAVELENGTHS[::5], (25, 25), transform=moved)]
    archive.paths += [archive.add("undated", 6, gain=7000)]
    rows = archive.run(output_report=archive.folder / "a.html")
    assert [row["date"] for row in rows[::3]] == ["2022-12-24", *DATES, ""]
    for row in rows:
        found, index = read(archive.maps / f"{row['scene']}_abundances.tif"), NAMES.index(row["class"])
        assert np.abs(found - archive.truths[row["scene"]]).mean() < 0.02
        assert float(row["cover"]) == pytest.approx(found[index].mean())
        assert float(row["area_m2"]) == pytest.approx(found[index].sum() * (100 if row["scene"][0] == "t" else 900))
    assert sorted(almm.read_dictionary(path).provenance["scenes"] for path in archive.maps.glob("*-?.json")) == [1, 4]
    report = (archive.folder / "a.html").read_text()
    assert "data:image/png" in report and "2 sensors" in report and "names of: undated" in report


def test_each_map_is_that_of_unmix_with_the_series_dictionary(archive):
    archive.run(maps=["class", "rmse"])
    alone = {name: archive.folder / f"{name}.tif" for name in ("output", "output_class", "output_rmse")}
    dictionary = archive.maps / "dictionary-1.json"
    almm.unmix_raster(archive.paths[0], archive.library, **alone, dictionary=dictionary, progress=Log())
    for path, name in zip(alone.values(), ("abundances", "class", "rmse")):
        np.testing.assert_allclose(read(archive.maps / f"s_20230930_{name}.tif"), read(path), atol=1e-6)
    assert not list(archive.maps.glob("*_scale.tif"))


def test_each_polygon_has_its_own_cover_even_where_they_overlap(archive, monkeypatch):
    monkeypatch.setattr("almm.almm_plugin.core.pixels.source.WINDOW_BYTES", 20_000)
    boxes = {"=north": (2, 3, 9, 20), "away": (50, 50, 60, 60), "both": (5, 10, 18, 15)}
    area = write_features(archive.folder / "a.gpkg", [box(*one) for one in boxes.values()], 4326, name=list(boxes))
    cube = read(archive.paths[0])
    cube[:, 5:9] = np.nan
    write_raster(archive.paths[0], cube, WAVELENGTHS)
    rows = archive.run(area=area, output_report=archive.folder / "a.html")
    assert [(row["polygon"], row["name"]) for row in rows[:6:3]] == [("1", "'=north"), ("3", "both")]
    assert len(rows) == 18
    for row in rows:
        top, left, bottom, right = boxes[row["name"].lstrip("'")]
        found = read(archive.maps / f"{row['scene']}_abundances.tif")[NAMES.index(row["class"])]
        own = found[top - 2 : bottom - 2, left - 3 : right - 3]
        assert float(row["cover"]) == pytest.approx(np.nanmean(own))
        assert (int(row["pixels"]), float(row["seen"])) == (np.isfinite(own).sum(), np.isfinite(own).mean())
    assert float(rows[-1]["seen"]) < 1


def test_a_bad_scene_is_reported_and_a_second_run_does_only_what_has_changed(archive):
    whole = archive.paths[1].read_bytes()
    archive.paths[1].write_bytes(whole[:5000])
    archive.paths.append(archive.folder / "missing.tif")
    assert len(archive.run(output_report=archive.folder / "a.html")) == 6 and archive.results["failed"] == 2
    assert "s_20230615 is left out" in archive.log.text and "missing.tif" in (archive.folder / "a.html").read_text()

    first, dictionary = archive.times(), (archive.maps / "dictionary-1.json").read_bytes()
    archive.paths[1].write_bytes(whole)
    archive.paths[-1] = archive.add("s_20240101", 9)
    rows = archive.run()
    assert len(rows) == 12 and "2 scenes are finished" in archive.log.text and first.items() < archive.times().items()
    assert [path.read_bytes() for path in archive.maps.glob("dictionary*")] == [dictionary]

    def rewritten(**options):
        before = archive.times()
        archive.run(**options)
        return sorted(name[2:10] for name, time in archive.times().items() if time != before.get(name))

    assert rewritten(threads=1) == [] and read_csv(archive.folder / "cover.csv") == rows
    archive.add("s_20230401", 11)
    (archive.maps / "s_20230930_rmse.tif").unlink()
    (archive.maps / "records" / "s_20240101.json").write_text('{"name": ')
    assert rewritten() == ["20230401", "20230930", "20240101"]
    assert len(rewritten(exclude_bands="1-3")) == 4
    write_csv(archive.library, spectra())
    assert len(rewritten(exclude_bands="1-3")) == 4


@pytest.mark.parametrize("options", [{"n_atoms": 0}, {"n_atoms": 4}, {"source": "image", "gamma": 0.01}])
def test_the_options_of_learning_draw_no_warning_where_they_shaped_the_dictionary(archive, options):
    for paths in (archive.paths[:1], archive.paths):  # the second run reads the dictionary of the first
        archive.run(paths, **options)
        assert not archive.log.warnings


def test_an_option_that_learning_does_not_read_still_draws_its_warning(archive):
    archive.run(n_atoms=4, gamma=0.01)
    assert len(archive.log.warnings) == 1 and "inputs, GAMMA had no effect" in archive.log.warnings[0]


def test_a_cancelled_series_goes_on_where_it_stopped(archive):
    class Impatient(Log):
        def is_cancelled(self):
            return "is done" in self.text

    archive.paths += [archive.add(f"later_{year}", year) for year in (2024, 2025, 2026)]
    with pytest.raises(almm.Cancelled):
        almm.unmix_series(archive.paths, archive.library, archive.maps, progress=Impatient())
    first = archive.times()
    assert 0 < len(first) < 6 and len(archive.run()) == 18 and f"{len(first)} scenes are finished" in archive.log.text


def test_a_wildcard_finds_each_product_once_and_not_the_earlier_maps(archive, monkeypatch):
    monkeypatch.chdir(archive.folder)
    for build in (built_products.landsat, built_products.sentinel_2):
        (archive.folder / build.__name__).mkdir()
        build(archive.folder / build.__name__)
    (archive.folder / "copy").mkdir()
    shutil.copy(archive.paths[0], archive.folder / "copy")
    archive.maps = archive.folder
    for _ in range(2):
        rows = archive.run(["*.tif", "copy/*", "landsat/*", archive.folder / "sentinel_2"])
        scenes = {row["scene"]: row["date"] for row in rows}
        assert archive.results["failed"] == 0 and len(scenes) == 6 and all(scenes.values())
    assert sorted(name[:3] for name in scenes) == ["LC0", "S2B", *["s_2"] * 4]


def test_a_wildcard_passes_over_the_output_folder(archive):
    for _ in range(2):
        rows = archive.run([archive.folder / "*"])
        assert archive.results["failed"] == 0 and len(rows) == 9


def test_an_input_is_never_overwritten_and_a_series_without_a_good_scene_fails(archive):
    archive.maps.mkdir()
    clash = shutil.copy(archive.paths[1], archive.maps / "s_20230930_scale.tif")
    with pytest.raises(almm.AlmmError, match="would overwrite the input"):
        archive.run([*archive.paths, clash])
    with pytest.raises(almm.AlmmError, match=r"No scene could be unmixed.*nothing\*"):
        archive.run([os.path.join(archive.folder, "nothing*")])
