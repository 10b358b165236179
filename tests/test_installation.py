"""Each way to install runs the main job outside the checkout."""

import configparser
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import almm
from conftest import ROOT
from qgis_harness import QgisProcess
from scenes import read

CLEAN = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "QGIS_PLUGINPATH")}


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run(
        [ROOT / "scripts" / "package", "--email", "given@example.org"],
        env={**CLEAN, "ALMM_DIST": str(folder)},
        check=True,
    )
    return folder


def test_the_zip_meets_the_sites_rules_and_runs_in_a_clean_profile(needs_qgis, dist, scene):
    path = dist / f"almm-{almm.__version__}.zip"
    with zipfile.ZipFile(path) as archive:
        names, metadata = archive.namelist(), configparser.ConfigParser()
        metadata.read_string(archive.read("almm/metadata.txt").decode())
        archive.extractall(scene.folder / "profile" / "profiles" / "default" / "python" / "plugins")
    assert path.stat().st_size < 25e6
    assert {name.split("/")[0] for name in names} == {"almm"}
    assert {"almm/LICENSE", "almm/__init__.py", f"almm/{metadata['general']['icon']}"} <= set(names)
    assert not [name for name in names if any(part in name for part in ("__pycache__", "/tests/", "/scripts/", "/."))]
    assert metadata["general"]["email"] == "given@example.org"
    assert all(package in metadata["general"]["about"] for package in ("numpy", "scipy", "GDAL", "numba"))
    process = QgisProcess(scene.folder / "profile")
    results = process.run("unmix", INPUT=scene.image, ENDMEMBERS=scene.library, OUTPUT=scene.folder / "out.tif")
    np.testing.assert_allclose(read(results["OUTPUT"]), scene.truth, atol=1e-4)


def test_python_alone_builds_the_zip_from_a_download(tmp_path):
    """No other program, no package, and the files as Windows and macOS leave them."""
    download = shutil.copytree(ROOT, tmp_path / "ALMM für QGIS", ignore=shutil.ignore_patterns(".*", "dist"))
    source = {
        f"almm/{path.relative_to(download).as_posix()}"
        for folder in ("almm_plugin", "processing_provider", "icons", "models", "docs")
        for path in (download / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    metadata = download / "metadata.txt"
    metadata.write_bytes(metadata.read_bytes().replace(b"\n", b"\r\n"))
    os.utime(download / "LICENSE", (0, 0))  # before ZIP's calendar starts
    (download / "almm_plugin" / "._plugin.py").write_bytes(b"\0")
    subprocess.run([sys.executable, "-I", "-S", download / "scripts" / "plugin_zip.py"], env={"PATH": ""}, check=True)
    with zipfile.ZipFile(download / "dist" / f"almm-{almm.__version__}.zip") as archive:
        top = {f"almm/{name}" for name in ("__init__.py", "py.typed", "metadata.txt", "LICENSE", "README.md")}
        assert set(archive.namelist()) == source | top


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_it_and_leaves_numpy_alone(dist, scene, source):
    requirement = next(dist.glob("*.whl"))
    if source == "git":  # a repository of the files as they are now, committed or not
        clone = shutil.copytree(
            ROOT, scene.folder / "some-clone", ignore=shutil.ignore_patterns(".*", "__pycache__", "dist")
        )
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
        for command in (["init"], ["add", "."], ["commit", "-m", "test"]):
            subprocess.run(["git", *identity, *command], cwd=clone, check=True, capture_output=True)
        requirement = f"git+{clone.as_uri()}"
    python = scene.folder / "venv" / "bin" / "python"
    subprocess.run(
        [sys.executable, "-m", "venv", "--system-site-packages", python.parent.parent], env=CLEAN, check=True
    )
    subprocess.run([python, "-m", "pip", "install", "--quiet", requirement], env=CLEAN, check=True)
    code = "import sys, almm, numpy; almm.unmix_raster(*sys.argv[1:]);"
    code += "print(almm.__file__, almm.__version__, numpy.__file__)"
    arguments = [scene.image, scene.library, scene.folder / "out.tif"]
    printed = subprocess.check_output(
        [python, "-c", code, *arguments], env={**CLEAN, "ALMM_DISABLE_NUMBA": "1"}, text=True, cwd="/"
    )
    location, version, numpy_location = printed.split()
    assert location.startswith(str(scene.folder / "venv"))
    assert (version, numpy_location) == (almm.__version__, np.__file__)
    np.testing.assert_allclose(read(arguments[2]), scene.truth, atol=1e-4)


def test_the_demo_leaves_the_users_profile_alone(needs_qgis, scene):
    environment = {**CLEAN, "HOME": str(scene.folder / "home"), "TMPDIR": str(scene.folder)}
    del environment["QGIS_CUSTOM_CONFIG_PATH"]
    printed = subprocess.check_output([ROOT / "scripts" / "demo"], env=environment, text=True)
    assert float(printed.split("aRMSE ")[1].split(";")[0]) < 0.04
    printed = subprocess.check_output(
        [ROOT / "scripts" / "demo", "scene.tif", "library.csv"], env=environment, text=True, cwd=scene.folder
    )
    abundances = next(line.strip() for line in printed.splitlines() if line.endswith("abundances.tif"))
    np.testing.assert_allclose(read(abundances), scene.truth, atol=1e-4)
    assert not list(scene.folder.glob("home/.local/share/QGIS/**/*.ini"))
