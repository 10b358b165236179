"""Loads the checkout as `almm`, whatever its folder is called, and holds the fixtures that all tests share."""

import atexit
import importlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SCRATCH = Path(tempfile.mkdtemp(prefix="almm-tests-"))
atexit.register(shutil.rmtree, SCRATCH, ignore_errors=True)
PLUGINS = SCRATCH / "plugins"
PLUGINS.mkdir()
(PLUGINS / "almm").symlink_to(ROOT)
sys.path.insert(0, str(PLUGINS))
os.environ.update(
    PYTHONPATH=os.pathsep.join([str(PLUGINS), str(ROOT / "tests")]),
    QT_QPA_PLATFORM="offscreen",
    QGIS_CUSTOM_CONFIG_PATH=str(SCRATCH / "profile"),
    QGIS_PLUGINPATH=str(PLUGINS),
)
WITHOUT_QGIS = bool(os.environ.get("ALMM_WITHOUT_QGIS"))


class SkipWhatImportsQgis:
    """An import hook for systems whose QGIS is too old. Anywhere else, a QGIS that does not load is a failure."""

    @staticmethod
    def find_spec(name, *_):
        if name in ("qgis", "processing"):
            pytest.skip("needs QGIS", allow_module_level=True)


if WITHOUT_QGIS:
    sys.meta_path.insert(0, SkipWhatImportsQgis)


@pytest.fixture(scope="session")
def needs_qgis():
    """For a test that runs QGIS in another process."""
    if WITHOUT_QGIS:
        pytest.skip("needs QGIS")


@pytest.fixture(scope="session")
def data():
    """The folder of public data."""
    if not os.environ.get("ALMM_DATA"):
        pytest.skip("ALMM_DATA is not set")
    return Path(os.environ["ALMM_DATA"]).resolve()


@pytest.fixture(params=["numba", "numpy"])
def backend(request, monkeypatch):
    """Runs a test once on each back end."""
    monkeypatch.setenv("ALMM_DISABLE_NUMBA", "1" if request.param == "numpy" else "0")
    importlib.import_module("numba")  # small jobs do not import it themselves
    return request.param


@pytest.fixture
def scene(tmp_path):
    """A noise-free scene of three materials, with its library."""
    from scenes import Scene

    return Scene.write(tmp_path)


@pytest.fixture
def noisy_scene(tmp_path):
    from scenes import Scene

    return Scene.write(tmp_path, (30, 40), noise=0.005, count=4)


@pytest.fixture(scope="session")
def qgis_app():
    """Real QGIS with its Processing plugin and ours."""
    from qgis_harness import start

    return start()


@pytest.fixture
def project(qgis_app):
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture(scope="session")
def qgis_process(needs_qgis):
    from qgis_harness import QgisProcess

    return QgisProcess(SCRATCH / "process-profile", PLUGINS)
