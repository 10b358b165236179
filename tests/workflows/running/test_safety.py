"""The promises of docs/outputs.md, each tried by causing the fault."""

import html
import os
import shutil
import signal
import subprocess
import sys
import textwrap
import threading
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal

import almm
from almm.almm_plugin.core.numerics.blas import blas_controls
from almm.almm_plugin.core.pixels import source
from conftest import ROOT
from scenes import (
    NAMES,
    WAVELENGTHS,
    Log,
    Scene,
    band_names,
    box,
    point,
    read,
    read_csv,
    snapshot,
    spectra,
    write_features,
    write_raster,
)

ODD_NAMES = ['<b>a</b> & "b" $x^$', "c, {d}\ne", "=1+\u6c34 \u0436"]


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    return subprocess.run(command, env={**os.environ, **environment}, capture_output=True, text=True, cwd="/")


def open_files():
    return sorted(os.path.realpath(link) for link in Path("/proc/self/fd").iterdir() if os.path.isfile(link))


def jobs(scene):
    """One call of each job, with every kind of output."""
    image, library, at = scene.image, scene.library, scene.folder.joinpath
    truth = write_raster(at("truth.tif"), scene.truth, names=NAMES)
    points = write_features(at("points.gpkg"), [point(0, 0), box(2, 2, 5, 5)], kind=["a", "b"])
    return {
        "unmix": lambda p: almm.unmix_raster(
            image, None, at("a.bsq"), output_class=at("b.tif"), output_endmembers=at("c.sli"), spatial=True, progress=p
        ),
        "classic": lambda p: almm.unmix_classic_raster(image, library, at("a.tif"), method="PLMM", progress=p),
        "mesma": lambda p: almm.mesma_raster(image, library, at("a.tif"), output_models=at("b.bsq"), progress=p),
        "detect": lambda p: almm.detect_raster(image, library, at("a.tif"), progress=p),
        "learn": lambda p: almm.learn_dictionary_raster(image, library, at("a.json"), progress=p),
        "sam": lambda p: almm.classify_sam_raster(image, library, at("a.tif"), progress=p),
        "count": lambda p: almm.count_endmembers_raster(image, output_report=at("a.html"), progress=p),
        "extract": lambda p: almm.extract_endmembers_raster(image, at("a.csv"), output_points=at("b.shp"), progress=p),
        "features": lambda p: almm.library_from_features(image, points, at("a.csv"), progress=p),
        "identify": lambda p: almm.identify_endmembers_file(
            library, library, at("a.csv"), output_matches=at("b.gpkg"), progress=p
        ),
        "evaluate": lambda p: almm.evaluate_raster(truth, truth, output_difference=at("a.tif"), progress=p),
        "compare": lambda p: almm.compare_raster(
            image, library, at("a.csv"), methods=[0, 5], reference=truth, output_folder=at("maps"), progress=p
        ),
        "simulate": lambda p: almm.simulate_raster(at("a.tif"), size=100, output_endmembers=at("b.csv"), progress=p),
    }


class CancelAfter(Log):
    def __init__(self, checks):
        super().__init__()
        self.allowed, self.asked = checks, 0

    def is_cancelled(self):
        self.asked += 1
        return self.asked > self.allowed


@pytest.mark.parametrize(
    "name",
    ["unmix", "classic", "learn", "sam", "count", "extract", "features", "identify", "evaluate", "compare", "simulate"],
)
def test_cancel_in_any_phase_leaves_the_earlier_result_and_nothing_else(
    noisy_scene, name, monkeypatch, tmp_path_factory
):
    monkeypatch.setattr(source, "WINDOW_BYTES", 60_000)
    monkeypatch.setattr("tempfile.tempdir", str(temporary := tmp_path_factory.mktemp("temporary")))
    monkeypatch.setattr("almm.almm_plugin.core.pixels.pool.POLL_SECONDS", 60)  # the same checks in every run
    job, whole = jobs(noisy_scene)[name], CancelAfter(10**9)
    job(whole)
    before = snapshot(noisy_scene.folder), open_files(), threading.active_count()
    for checks in np.linspace(0, whole.asked - 1, 6).astype(int):
        with pytest.raises(almm.Cancelled):
            job(CancelAfter(checks))
        assert (snapshot(noisy_scene.folder), open_files(), threading.active_count()) == before
        assert not snapshot(temporary)


@pytest.mark.parametrize("exceptions", [False, True])
@pytest.mark.parametrize(("option", "name"), [("output", "a.tif"), ("output", "a.bsq"), ("output_endmembers", "a.csv")])
def test_a_full_disk_is_an_error_and_keeps_the_earlier_result(noisy_scene, option, name, exceptions):
    scene, path = noisy_scene, noisy_scene.folder / name
    almm.unmix_raster(scene.image, scene.library, **{"output": None, option: path}, n_atoms=0)
    before = snapshot(scene.folder)
    code = f"""
        import resource, signal, sys, almm
        from osgeo import gdal
        gdal.{"UseExceptions" if exceptions else "DontUseExceptions"}()
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        for size in ({path.stat().st_size - 10}, 3000, 0):
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
            try:
                almm.unmix_raster(*sys.argv[1:3], **{{"output": None, "{option}": sys.argv[3]}}, n_atoms=0)
            except almm.AlmmError as error:
                print(error)
        print(gdal.GetUseExceptions(), gdal.GetConfigOption("GDAL_ONE_BIG_READ"))
    """
    finished = python(code, scene.image, scene.library, path, ALMM_DISABLE_NUMBA="1")
    *messages, settings = finished.stdout.splitlines()
    assert [message.startswith(f"{path} cannot be written") for message in messages] == [True] * 3, finished
    assert settings == f"{int(exceptions)} None"
    assert snapshot(scene.folder) == before


def test_a_killed_process_leaves_the_earlier_result_and_the_next_run_tidies_up(scene):
    scene.unmix()
    before = snapshot(scene.folder)
    code = """
        import os, signal, sys, almm
        class Killer(almm.Progress):
            def show(self, fraction):
                if fraction > 0.9:
                    os.kill(os.getpid(), signal.SIGKILL)
        almm.unmix_raster(*sys.argv[1:], n_atoms=0, progress=Killer())
    """
    assert (
        python(code, scene.image, scene.library, scene.folder / "abundances.tif", ALMM_DISABLE_NUMBA="1").returncode
        == -signal.SIGKILL
    )
    after = snapshot(scene.folder)
    assert before.items() < after.items()
    assert all(path.suffix == ".partial" and path.parts[0].startswith(".") for path in after.keys() - before.keys())
    scene.unmix()
    assert snapshot(scene.folder).keys() == before.keys()


def test_stale_statistics_and_overviews_go(scene):
    scene.unmix()
    clean, dataset = snapshot(scene.folder), gdal.Open(str(scene.folder / "abundances.tif"))
    dataset.BuildOverviews("NEAREST", [2])
    dataset.GetRasterBand(1).ComputeStatistics(False)
    del dataset
    assert len(snapshot(scene.folder)) == len(clean) + 2
    scene.unmix()
    assert snapshot(scene.folder) == clean


@pytest.mark.parametrize(
    ("image", "option", "output"),
    [
        ("scene.tif", "output", "scene.tif"),
        ("scene.tif", "output", "folder/../scene.tif"),
        ("scene.tif", "output", "symbolic.tif"),
        ("scene.tif", "output_rmse", "hard.tif"),
        ("outer.vrt", "output", "raw.bsq"),
        ("outer.vrt", "output", "raw.img"),
        ("raw.bsq", "output", "raw.img"),
        ("raw.bsq", "output_endmembers", "raw.sli"),
        ("scene.tif", "output", "mask.tif"),
        ("scene.tif", "output", "envi.bsq"),
        ("scene.tif", "output_endmembers", "envi.csv"),
        ("scene.tif", "output_report", "dictionary.json"),
    ],
)
def test_an_input_is_never_overwritten(scene, image, option, output):
    at = scene.folder.joinpath
    at("folder").mkdir()
    at("symbolic.tif").symlink_to(scene.image)
    os.link(scene.image, at("hard.tif"))
    gdal.Translate(str(at("inner.vrt")), str(write_raster(at("raw.bsq"), scene.cube, WAVELENGTHS)))
    gdal.BuildVRT(str(at("outer.vrt")), [str(at("inner.vrt"))])
    almm.write_library(at("envi.sli"), almm.read_library(scene.library))
    almm.learn_dictionary_raster(scene.image, scene.library, at("dictionary.json"), n_atoms=0)
    inputs = {"mask": write_raster(at("mask.tif"), scene.cube[:1]), "dictionary": at("dictionary.json")}
    before = snapshot(scene.folder)
    with pytest.raises(almm.AlmmError, match="belongs to an input"):
        almm.unmix_raster(at(image), at("envi.sli"), **{"output": at("fine.tif"), option: at(output)}, **inputs)
    assert snapshot(scene.folder) == before


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("a.tif", "a.tif", "Two outputs"),
        ("a.bsq", "a.img", "Two outputs"),
        ("a.tif", "library.csv/b.tif", "cannot be written"),
        ("a.tif", "/proc/b.tif", "cannot be written"),
        ("new/folder/a.tif", "b.png", "extension that ALMM cannot write"),
        ("a.tif", "other.img", "the header of"),
    ],
)
def test_impossible_outputs_are_refused_before_the_work(scene, first, second, message):
    write_raster(scene.folder / "other.bsq", scene.cube)
    before, log = snapshot(scene.folder), Log()
    with pytest.raises(almm.AlmmError, match=message):
        almm.unmix_raster(
            scene.image, scene.library, scene.folder / first, output_scale=scene.folder / second, progress=log
        )
    assert not log.fractions
    assert snapshot(scene.folder) == before


@pytest.mark.parametrize("name", ["a.bsq", "a.bil", "a.tif", "compressed.tif", "a.vrt", "mosaic.vrt"])
def test_a_read_error_midway_is_an_error(tmp_path, name):
    scene = Scene.write(tmp_path, (60, 40))
    data = write_raster(
        tmp_path / name.replace("vrt", "bsq"), scene.cube, options=["COMPRESS=LZW"] if "comp" in name else []
    )
    if name.endswith("vrt"):
        others = [str(write_raster(tmp_path / "first.bsq", scene.cube))] if "mosaic" in name else []
        gdal.BuildVRT(str(tmp_path / name), [*others, str(data)])

    class Truncator(Log):
        def info(self, message):
            if message.startswith("Fit"):
                os.truncate(data, data.stat().st_size // 2)

    with pytest.raises(almm.AlmmError, match=r"cut off|cannot be read"):
        almm.unmix_raster(tmp_path / name, scene.library, tmp_path / "out.tif", n_atoms=0, progress=Truncator())
    assert not (tmp_path / "out.tif").exists()


def test_blas_threads_are_put_back_after_a_job_and_after_a_failure(scene):
    get_threads, set_threads = blas_controls()
    found, during = get_threads(), set()

    class Watcher(Log):
        def show(self, fraction):
            during.add(get_threads())

    set_threads(2)
    almm.unmix(scene.cube, spectra(), progress=Watcher())
    with pytest.raises(almm.AlmmError):
        scene.unmix(exclude_bands="x")
    after = get_threads()
    set_threads(found)
    assert (during, after) == ({1}, 2)


UNMIX = """
    import logging, sys, almm
    from almm.almm_plugin.core.numerics import backend
    backend._LOADING_SECONDS = 0  # or so small a job would not import numba
    logging.getLogger("almm").addHandler(logging.StreamHandler(sys.stdout))
    logging.getLogger("almm").setLevel(logging.INFO)
    almm.unmix_raster(*sys.argv[1:4], n_atoms=0, output_report=sys.argv[4] if sys.argv[4:] else None)
"""


def test_broken_optional_packages_give_a_fallback_or_the_remedy(scene):
    for package in ("numba", "scipy", "matplotlib", "distributed"):
        (scene.folder / f"{package}.py").write_text("raise OSError('built for another numpy')")
    output, report = scene.folder / "out.tif", scene.folder / "report.html"
    code = (
        UNMIX
        + """
    needs_scipy = lambda: almm.evaluate([[1], [0]], [[0], [1]])
    for job in (needs_scipy, lambda: almm.unmix_raster(*sys.argv[1:4], scheduler="127.0.0.1:1")):
        try:
            job()
        except almm.AlmmError as error:
            print(error)
    """
    )
    printed = python(
        code, scene.image, scene.library, output, report, PYTHONPATH=f"{scene.folder}:{os.environ['PYTHONPATH']}"
    ).stdout
    assert "Back end: NumPy, with the same results. Install or repair numba" in printed
    assert (
        "package scipy, which did not load" in printed
        and "package Dask (dask[distributed]), which did not load" in printed
    )
    np.testing.assert_allclose(read(output), scene.truth, atol=1e-5)
    assert "Cover (%)" in report.read_text() and "<img" not in report.read_text()


def test_the_compile_cache_survives_a_read_only_plugin_folder_and_damage(scene):
    plugin = scene.folder / "plugins" / "almm"
    shutil.copytree(ROOT / "almm_plugin", plugin / "almm_plugin", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("__init__.py", "metadata.txt"):
        shutil.copy(ROOT / name, plugin)
    (plugin / "almm_plugin" / "core" / "__pycache__").touch()  # a file in its place stops even root
    cache, output = scene.folder / "cache", scene.folder / "out.tif"

    def compiles():
        printed = python(
            UNMIX, scene.image, scene.library, output, PYTHONPATH=str(plugin.parent), XDG_CACHE_HOME=str(cache)
        ).stdout
        assert "Back end: numba" in printed
        np.testing.assert_allclose(read(output), scene.truth, atol=1e-5)
        return "Compiling" in printed

    assert [compiles(), compiles()] == [True, False]
    for file in cache.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:100])
    compiles()
    assert all(file.stat().st_size > 100 for file in cache.rglob("*.nb?"))


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("extension", ["tif", "bsq"])
def test_names_stay_text_everywhere(scene, extension):
    at = scene.folder.joinpath
    almm.write_library(scene.library, almm.Library.from_array(spectra(), ODD_NAMES, None, WAVELENGTHS))
    image = write_raster(at("<i>{x},.tif"), scene.cube, WAVELENGTHS)
    abundances, classes = at(f"a}},{{b.{extension}"), at(f"classes.{extension}")
    almm.unmix_raster(
        image,
        scene.library,
        abundances,
        output_class=classes,
        output_endmembers=at("used.csv"),
        output_report=at("a.html"),
    )
    assert band_names(abundances) == ODD_NAMES
    np.testing.assert_allclose(read(abundances), scene.truth, atol=1e-4)
    assert [entry.get("label") for entry in ElementTree.parse(at("classes.qml")).iter("paletteEntry")] == ODD_NAMES
    assert list(almm.read_library(at("used.csv")).classes) == ODD_NAMES
    assert not any(row["class"].startswith("=") for row in read_csv(at("used.csv")))
    log = Log()
    assert almm.evaluate_raster(abundances, classes, output_report=at("b.html"), progress=log)["oa"] == 100
    assert log.text.count("(by name)") == 3
    for page in (at("a.html").read_text(), at("b.html").read_text()):
        assert all(html.escape(name) in page for name in ODD_NAMES)
        assert "<b>" not in page and "<i>" not in page
    if extension == "bsq":  # the header alone, as other tools read it
        Path(f"{abundances}.aux.xml").unlink()
        assert band_names(abundances)[1:] == ["c; (d) e", ODD_NAMES[2]]
        assert ".partial" not in abundances.with_suffix(".hdr").read_text()


def test_an_envi_library_spares_an_unrelated_table_of_its_name(scene):
    (scene.folder / "keep.csv").write_text("field notes")
    with pytest.raises(almm.AlmmError, match=r"would overwrite .*keep\.csv"):
        scene.unmix(output_endmembers=scene.folder / "keep.sli")
    assert (scene.folder / "keep.csv").read_text() == "field notes"
