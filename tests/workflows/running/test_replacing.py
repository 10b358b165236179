"""Putting results in place: locked files, full disks, long paths, names that collide, and runs that meet."""

import errno
import os
import subprocess
import sys
import textwrap
import threading
import zipfile
from pathlib import Path

import numpy as np
import pytest
from windows_rules import lock_open_files

import almm
from almm.almm_plugin.workflows.running.staging import Staging
from scenes import NAMES, WAVELENGTHS, Log, band_names, read, snapshot, write_raster


class Meanwhile(Log):
    """Does something once, after the outputs are claimed."""

    def __init__(self, action):
        super().__init__()
        self.action, self.outcome = action, None

    def show(self, fraction):
        action, self.action = self.action, None
        if action:
            self.outcome = action()


def unmix(scene, output, progress=None, **options):
    return almm.unmix_raster(scene.image, scene.library, output, n_atoms=0, progress=progress or Log(), **options)


@pytest.mark.parametrize("held", ["a.bsq", "a.hdr"])
def test_a_lock_is_found_before_the_work(scene, monkeypatch, held):
    unmix(scene, scene.folder / "a.bsq")
    lock_open_files(monkeypatch)
    before, log = snapshot(scene.folder), Log()
    with (scene.folder / held).open("rb"), pytest.raises(almm.AlmmError, match=f"{held} is open in a program"):
        unmix(scene, scene.folder / "a.bsq", log)
    assert not log.fractions and snapshot(scene.folder) == before


@pytest.mark.parametrize("is_seen", [True, False])
def test_a_result_that_cannot_replace_the_earlier_one_gets_another_name(scene, monkeypatch, is_seen):
    at = scene.folder.joinpath
    write_raster(at("a.bsq"), scene.cube[:2])
    at("A_2.txt").touch()
    lock_open_files(monkeypatch)
    if not is_seen:  # the header is already in place when the data file fails
        monkeypatch.setattr("almm.almm_plugin.workflows.running.staging._find_lock", lambda files: None)
    before, log = snapshot(scene.folder), Meanwhile(lambda: at("a.bsq").open("rb"))
    results = unmix(scene, at("a.bsq"), log, output_scale=at("scale.tif"))
    log.outcome.close()
    assert (results["output"], results["output_scale"]) == (str(at("a_3.bsq")), str(at("scale.tif")))
    assert f"The new result is {at('a_3.bsq')}" in log.warnings[-1]
    np.testing.assert_allclose(read(at("a_3.bsq")), scene.truth, atol=1e-5)
    assert band_names(at("a_3.bsq")) == NAMES[:3] and at("a_3.qml").exists()
    after = snapshot(scene.folder)
    assert before.items() < after.items()
    assert all(path.name.startswith(("a_3.", "scale.")) for path in after.keys() - before.keys())


def test_a_result_that_can_go_nowhere_stays_where_it_was_written(scene, monkeypatch):
    def refuse(*paths):
        raise PermissionError(errno.EACCES, "Access is denied")

    log = Meanwhile(lambda: monkeypatch.setattr(os, "replace", refuse))
    kept = unmix(scene, scene.folder / "a.tif", log)["output"]
    assert kept in log.warnings[-1]
    monkeypatch.undo()
    unmix(scene, scene.folder / "a.tif")
    np.testing.assert_allclose(read(kept), scene.truth, atol=1e-5)


def test_a_scanner_that_opens_the_new_file_is_waited_for(scene, monkeypatch):
    lock_open_files(monkeypatch)
    monkeypatch.setattr("almm.almm_plugin.workflows.running.staging.LOCK_SECONDS", 60)
    commit = Staging.commit

    def scanned(staging):
        threading.Timer(0.3, next(scene.folder.glob(".*/a.tif")).open("rb").close).start()
        return commit(staging)

    monkeypatch.setattr(Staging, "commit", scanned)
    assert unmix(scene, scene.folder / "a.tif")["output"] == str(scene.folder / "a.tif")


def test_saving_a_library_spares_the_table_that_it_came_from(scene):
    before = snapshot(scene.folder)
    with pytest.raises(almm.AlmmError, match="would overwrite"):
        almm.write_library(scene.library.with_suffix(".sli"), almm.read_library(scene.library))
    assert snapshot(scene.folder) == before


def test_the_archive_of_an_input_is_an_input(scene):
    with zipfile.ZipFile(scene.folder / "a.zip", "w") as archive:
        archive.write(scene.image, "scene.tif")
    with pytest.raises(almm.AlmmError, match="belongs to an input"):
        scene.unmix(f"/vsizip/{scene.folder}/a.zip/scene.tif", output_report=scene.folder / "a.zip")


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.shp"])
def test_points_are_written_where_gdal_raises_exceptions(scene, name):
    code = (
        "import sys, almm; from osgeo import gdal, ogr; gdal.UseExceptions(); ogr.UseExceptions(); "
        "almm.extract_endmembers_raster(*sys.argv[1:3], n_endmembers=3, output_points=sys.argv[3]); "
        "assert not gdal.ReadDirRecursive('/vsimem/'); data = ogr.Open(sys.argv[3]); print(len(data.GetLayer()))"
    )
    paths = scene.image, scene.folder / "a.csv", scene.folder / name
    assert subprocess.check_output([sys.executable, "-c", code, *paths], cwd="/").strip() == b"3"


def test_two_runs_to_one_output_leave_each_other_alone(scene):
    output = scene.folder / "a.bsq"
    code = "import sys, almm; almm.classify_sam_raster(*sys.argv[1:])"

    def others():
        almm.classify_sam_raster(scene.image, scene.library, output)
        subprocess.run([sys.executable, "-c", code, scene.image, scene.library, output], check=True, cwd="/")

    assert unmix(scene, output, Meanwhile(others))["output"] == str(output)
    np.testing.assert_allclose(read(output), scene.truth, atol=1e-5)
    assert not list(scene.folder.glob(".*"))


@pytest.mark.parametrize(
    ("image", "header", "outputs", "message"),
    [
        ("s.bsq", "s.hdr", ["s.bsq.img"], "belongs to an input"),
        ("s.bsq", "s.hdr", ["s.bsq.sli"], "belongs to an input"),
        ("s.bsq", "s.bsq.hdr", ["s.img"], "belongs to an input"),
        ("s.bsq", "s.HDR", ["S.img"], "belongs to an input"),
        ("scene.tif", "s.hdr", ["s.bsq.img"], "hide the header of"),
        ("scene.tif", "s.hdr", ["SCENE.TIF"], "belongs to an input"),
        ("scene.tif", "s.hdr", ["a.tif", "A.tif"], "Two outputs"),
        ("scene.tif", "s.hdr", ["caf\u00e9.tif", "cafe\u0301.tif"], "Two outputs"),
    ],
)
def test_names_that_would_hide_or_stand_for_another_file_are_refused(scene, image, header, outputs, message):
    at = scene.folder.joinpath
    write_raster(at("s.bsq"), scene.cube, WAVELENGTHS)
    at("s.hdr").rename(at(header))
    before, names = snapshot(scene.folder), ["output_endmembers" if "sli" in outputs[0] else "output", "output_scale"]
    with pytest.raises(almm.AlmmError, match=message):
        almm.unmix_raster(at(image), scene.library, **{"output": None, **dict(zip(names, map(at, outputs)))})
    assert snapshot(scene.folder) == before


def long_path(folder, length, name):
    fill = length - len(str(folder / name)) - 2
    return folder / ("d" * (fill // 2)) / ("e" * (fill - fill // 2)) / name


@pytest.mark.parametrize("name", ["a.bsq", "abundances of the second flight.tif"])
def test_no_path_grows_past_what_windows_takes(scene, monkeypatch, name):
    monkeypatch.setattr("almm.almm_plugin.workflows.running.staging_folder.LONGEST_PATH", 259)
    output, lengths = long_path(scene.folder, 247, name), set()

    class Measurer(Log):
        def is_cancelled(self):
            lengths.update(len(str(path)) for path in scene.folder.rglob("*"))
            return False

    unmix(scene, output, Measurer())
    assert len(str(output.parent)) <= max(lengths) <= 259
    np.testing.assert_allclose(read(output), scene.truth, atol=1e-5)
    assert not list(scene.folder.rglob(".*"))


def test_a_path_that_is_too_long_works_where_it_can_and_is_named_where_not(scene, monkeypatch):
    monkeypatch.setattr("almm.almm_plugin.workflows.running.staging_folder.LONGEST_PATH", 259)
    assert Path(unmix(scene, long_path(scene.folder, 300, "a.tif"))["output"]).exists()
    before, make = snapshot(scene.folder), Path.mkdir

    def limited(path, *arguments, **options):
        if len(str(path)) > 259:
            raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified")
        return make(path, *arguments, **options)

    monkeypatch.setattr(Path, "mkdir", limited)
    for length in (256, 310):
        with pytest.raises(almm.AlmmError, match=f"has {length} characters.*259 that Windows allows"):
            unmix(scene, long_path(scene.folder, length, "a.tif"))
    assert snapshot(scene.folder) == before


def test_an_envi_file_needs_no_extension(scene):
    for _ in range(2):
        unmix(scene, scene.folder / "plain")
    np.testing.assert_allclose(read(scene.folder / "plain"), scene.truth, atol=1e-5)


FULL_DISK = """
    import re, resource, signal, sys, warnings, almm
    from pathlib import Path
    from scenes import snapshot

    image, library = map(Path, sys.argv[1:])
    points = lambda path: almm.extract_endmembers_raster(image, None, n_endmembers=3, output_points=path)
    spectra = lambda path: almm.extract_endmembers_raster(image, path, n_endmembers=3)
    jobs = {
        **dict.fromkeys(["p.geojson", "p.shp", "p.gpkg", "p.csv"], points),
        **dict.fromkeys(["e.sli", "e.csv"], spectra),
        **dict.fromkeys(["c.tif", "c.bsq"], lambda path: almm.classify_sam_raster(image, library, path)),
        "d.json": lambda path: almm.learn_dictionary_raster(image, library, path, n_atoms=0),
        "r.html": lambda path: almm.count_endmembers_raster(image, output_report=path),
    }
    sys.modules["matplotlib"] = None
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    for name, job in jobs.items():
        path = image.parent / name.replace(".", "-") / name
        job(path)
        before = snapshot(path.parent)
        *smaller, largest = sorted(map(len, before.values()))
        for size in {0, largest // 2, largest - 2, *(size for size in smaller if size < largest)}:
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, -1))
            try:
                job(path)
                print(name, size, "succeeded")
            except almm.AlmmError as error:
                if not re.search(f"{name} cannot be written", str(error)) or snapshot(path.parent) != before:
                    print(name, size, error)
            resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
    print("done")
"""


def test_every_writer_notices_a_full_disk(scene):
    almm.write_library(scene.library, almm.Library.from_array(scene.cube[:, 0, :3], [900 * n for n in "abc"]))
    command = [sys.executable, "-B", "-c", textwrap.dedent(FULL_DISK), scene.image, scene.library]
    environment = {**os.environ, "ALMM_DISABLE_NUMBA": "1"}
    finished = subprocess.run(command, env=environment, capture_output=True, text=True, cwd="/")
    assert finished.stdout == "done\n", finished.stderr
