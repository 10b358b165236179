"""Imports run one way, and QGIS starts without the heavy ones."""

import ast
import runpy
import subprocess
import sys

import pytest

from conftest import ROOT

GDAL, QGIS, PROVIDER = "osgeo", "qgis", "almm.processing_provider"
CORE, FORMATS, WORKFLOWS, API, GUI = (
    f"almm.almm_plugin.{name}" for name in ("core", "formats", "workflows", "api", "gui")
)
NEVER = ("pickle", "subprocess", "xml", "matplotlib.pyplot", "PyQt5", "PyQt6")


def imports(path):
    """The absolute names of what a file imports, at any depth, also through `require`."""
    package = ["almm", *path.relative_to(ROOT).parent.parts]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level or node.module.split(".")[0] != "almm", f"{path}: inner imports are relative"
            base = [*package[: len(package) - node.level + 1][: node.level and None], *filter(None, [node.module])]
            yield from (".".join([*base, alias.name]) for alias in node.names)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", None) == "require":
            yield node.args[0].value


@pytest.mark.parametrize(
    ("pattern", "expected", "forbidden"),
    [
        ("almm_plugin/core/**/*.py", "numpy", (FORMATS, WORKFLOWS, API, GUI, PROVIDER, GDAL, QGIS)),
        ("almm_plugin/formats/**/*.py", GDAL, (CORE, WORKFLOWS, API, GUI, PROVIDER, QGIS, "numba")),
        ("almm_plugin/workflows/**/*.py", CORE, (API, GUI, PROVIDER, QGIS, GDAL)),
        ("almm_plugin/api/**/*.py", WORKFLOWS, (GUI, PROVIDER, QGIS, GDAL)),
        ("almm_plugin/common/**/*.py", "numpy", (CORE, FORMATS, WORKFLOWS, API, GUI, PROVIDER, GDAL, QGIS)),
        ("processing_provider/**/*.py", WORKFLOWS, (API, GUI, GDAL, "numpy")),
        ("almm_plugin/gui/**/*.py", WORKFLOWS, (CORE, FORMATS, API, GDAL, "numpy", "scipy", "matplotlib")),
    ],
)
def test_imports_run_one_way(pattern, expected, forbidden):
    found = [
        (path.name, f"{name}.") for path in ROOT.glob(pattern) if path.name != "plugin.py" for name in imports(path)
    ]
    assert any(name.startswith(expected) for _, name in found)
    assert not [
        (file, name) for file, name in found if name.startswith(tuple(f"{one}." for one in (*forbidden, *NEVER)))
    ]


def modules_after(code):
    printed = subprocess.check_output(
        [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules, flush=True); import os; os._exit(0)"],
        text=True,
        cwd="/",
    )
    return set(printed.split())


def test_loading_the_plugin_imports_nothing_heavy(needs_qgis):
    start = "from qgis.core import QgsApplication; app = QgsApplication([], False); app.initQgis()"
    added = modules_after(
        f"{start}; import almm; plugin = almm.classFactory(None); plugin.initProcessing()\n"
        "import almm.almm_plugin.gui.menu"
    ) - modules_after(start)
    assert "almm.processing_provider.algorithms.unmix" in added
    assert not added & {"numpy", "scipy", "numba", "matplotlib", "osgeo", "dask"}


def test_the_array_api_needs_neither_qgis_nor_gdal():
    loaded = modules_after("import almm; scene = almm.simulate(size=9); almm.unmix(scene.cube, scene.endmembers)")
    assert "almm.almm_plugin.core.numerics.active_set" in loaded
    assert not loaded & {"qgis", "osgeo", "numba"}


def test_numba_is_imported_for_a_job_that_it_shortens():
    assert "numba" in modules_after(
        "import almm; scene = almm.simulate(size=60); almm.unmix_classic(scene.cube, scene.endmembers, 'ELMM')"
    )


def test_every_text_can_be_collected_for_translation():
    texts = runpy.run_path(str(ROOT / "scripts" / "translatable.py"))["texts"]()
    assert "Unmix (ALMM)" in texts
    assert all(text.isascii() for text in texts)  # PyQt5 looks texts up as ASCII
