"""`compare` gives what each method gives alone."""

import os
import subprocess
import sys

import numpy as np
import pytest

import almm
from almm.almm_plugin.core.unmixing import registry
from almm.almm_plugin.core.unmixing.classic.linear import SimplexMethod
from almm.almm_plugin.formats.reports import plots
from scenes import NAMES, Log, read, read_csv, spectra, write_csv, write_raster

CLASSES = ["soil", "grass", "soil", "water"]


@pytest.fixture
def bundled(noisy_scene):
    write_csv(noisy_scene.library, spectra(count=4), classes=CLASSES)
    noisy_scene.truth = np.array([noisy_scene.truth[[0, 2]].sum(axis=0), *noisy_scene.truth[[1, 3]]])
    return noisy_scene


def compare(scene, methods, **options):
    scene.log, table = Log(), scene.folder / "scores.csv"
    almm.compare_raster(scene.image, scene.library, table, methods=methods, progress=scene.log, **options)
    return {row["method"]: row for row in read_csv(table)}


def test_each_saved_raster_is_that_of_the_method_alone(bundled):
    scene, alone, folder = bundled, bundled.folder / "alone.tif", bundled.folder / "new" / "maps"
    reference = write_raster(scene.folder / "truth.tif", scene.truth, names=["soil", "grass", "water"])
    rows = compare(scene, ["FCLSU", 7, 8, "UCLS", "MESMA"], reference=reference, output_folder=folder)
    given = scene.image, scene.library, alone
    runs = {
        "FCLSU": lambda: almm.unmix_classic_raster(*given, all_spectra=True),
        "ALMM": lambda: almm.unmix_raster(*given, progress=Log()),
        "ALMM as published": lambda: almm.unmix_raster(*given, source="image", solver="admm", progress=Log()),
        "UCLS": lambda: almm.unmix_classic_raster(*given, method="UCLS", all_spectra=True),
        "MESMA": lambda: almm.mesma_raster(*given, progress=Log()),
    }
    assert list(rows) == list(runs)
    for name, run in runs.items():
        expected = read(run()["output"])
        np.testing.assert_allclose(read(folder / f"{name.lower().replace(' ', '_')}.tif"), expected, atol=1e-6)
        errors = np.sqrt(np.mean((expected - scene.truth) ** 2, axis=0))
        assert float(rows[name]["armse"]) == pytest.approx(np.nanmean(errors), rel=1e-4)
        assert float(rows[name]["solved"]) == pytest.approx(100 * np.isfinite(errors).mean())
    assert [int(row["spectra"]) for row in rows.values()] == [4, 4, 3, 4, 4]
    assert float(rows["MESMA"]["solved"]) < 100
    means = compare(scene, ["FCLSU"], reference=reference, all_spectra=False)["FCLSU"]
    assert int(means["spectra"]) == 3 and float(means["armse"]) > float(rows["FCLSU"]["armse"])


def test_each_pixel_is_solved_once(scene, monkeypatch):
    counts, solve = [], SimplexMethod.solve
    monkeypatch.setattr(SimplexMethod, "solve", lambda *given: counts.append(len(given[1].valid)) or solve(*given))
    assert float(compare(scene, ["FCLSU"])["FCLSU"]["asam"]) > 0
    assert sum(counts) == scene.truth[0].size


@pytest.mark.parametrize("as_classes", [False, True])
def test_the_report_shows_the_reference_under_the_classes_that_it_is_paired_with(scene, monkeypatch, as_classes):
    drawn, draw = [], plots.map_grid
    monkeypatch.setattr(plots, "map_grid", lambda figure, *given: drawn.append(given[0]) or draw(figure, *given))
    truth, classes = scene.truth[::-1], scene.truth.argmax(axis=0)
    values, names = (3 - classes[None].astype(np.uint8), ()) if as_classes else (truth, NAMES[2::-1])
    reference = write_raster(scene.folder / "truth.tif", values, names=names)
    compare(scene, ["SCLSU"], reference=reference, output_report=scene.folder / "a.html")
    assert list(drawn[0]) == ["Reference", "SCLSU"]
    for index, name in enumerate(NAMES[:3]):
        np.testing.assert_allclose(
            drawn[0]["Reference"][name], classes == index if as_classes else scene.truth[index], 1e-6
        )


def test_a_library_too_large_for_a_method_costs_only_that_method(bundled, monkeypatch):
    for entry in (registry.MESMA, registry.entry_of("ELMM")):
        monkeypatch.setitem(entry.__dict__, "most_spectra", 3)
    rows = compare(bundled, ["MESMA", "ELMM"], output_folder=bundled.folder / "maps")
    assert {name: row["spectra"] for name, row in rows.items()} == {"ELMM": "3"}
    assert "MESMA is skipped" in bundled.log.text and "gets the class means" in bundled.log.text
    assert {path.name.partition(".")[0] for path in (bundled.folder / "maps").iterdir()} == {"elmm"}
    with pytest.raises(almm.AlmmError, match="MESMA takes at most 3"):
        compare(bundled, ["MESMA"])


def test_a_report_with_a_reference_does_not_ask_for_one(bundled):
    reference = write_raster(bundled.folder / "truth.tif", bundled.truth, names=["soil", "grass", "water"])
    rows = compare(bundled, ["MESMA"], reference=reference, output_report=bundled.folder / "a.html")
    report = (bundled.folder / "a.html").read_text(encoding="utf-8")
    assert 0 < float(rows["MESMA"]["solved"]) < 100
    assert "No method solves every pixel" in report and "Without a reference" not in report


def test_a_method_that_solves_no_pixel_of_the_reference_costs_only_its_scores(bundled):
    almm.mesma_raster(bundled.image, bundled.library, bundled.folder / "alone.tif", progress=Log())
    truth = np.where(np.isnan(read(bundled.folder / "alone.tif")), bundled.truth, np.nan)
    reference = write_raster(bundled.folder / "truth.tif", truth, names=["soil", "grass", "water"])
    rows = compare(bundled, ["FCLSU", "MESMA"], reference=reference, output_report=bundled.folder / "a.html")
    assert float(rows["FCLSU"]["armse"]) > 0 and not rows["MESMA"]["armse"]
    assert "MESMA: It has no scores" in bundled.log.text


def test_every_kernel_is_ready_before_the_first_method_is_timed(scene):
    code = """
import sys, almm
from almm.almm_plugin.core.numerics.backend import Kernel, _kernels
from almm.almm_plugin.workflows.jobs import compare

prepared, prepare, run = set(), Kernel.prepare, compare._Trial.run
Kernel.prepare = lambda self, *given: prepared.add(self) or prepare(self, *given)
compare._Trial.run = lambda *given: print(len(prepared)) or run(*given)
almm.compare_raster(*sys.argv[1:], methods=["ELMM", "PLMM"])
print(len(_kernels))
"""
    arguments = [sys.executable, "-c", code, scene.image, scene.library, scene.folder / "a.csv"]
    counts = subprocess.check_output(arguments, cwd="/", env={**os.environ, "ALMM_DISABLE_NUMBA": "1"}).split()
    assert len(counts) == 3 and len(set(counts)) == 1
