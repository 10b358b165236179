"""No Debian has QGIS 4, so this checks what can be checked without it."""

import re
import subprocess
import sys

from conftest import ROOT

QT5_ONLY = """
from qgis.PyQt.QtCore import Qt, QRegExp
from qgis.PyQt.QtWidgets import QDialog
Qt.QueuedConnection
QDialog().exec_()
"""


def test_our_qt_code_fits_pyqt6(needs_qgis, tmp_path):
    """mypy reads our files against the types that PyQt6 ships: classes, methods, arguments and enums."""
    paths = [*ROOT.glob("almm_plugin/**/*.py"), *ROOT.glob("processing_provider/**/*.py")]
    sources = {"_".join(path.relative_to(ROOT).parts): path.read_text(encoding="utf-8") for path in paths}
    sources = {name: text for name, text in sources.items() if "qgis.PyQt" in text}
    assert {"almm_plugin_plugin.py", "almm_plugin_gui_dock.py", "almm_plugin_gui_plot.py"} <= set(sources)
    for name, text in {**sources, "qt5_only.py": QT5_ONLY}.items():
        alone = re.sub(r"from (\.+|qgis(?!\.PyQt))[\w.]* import", "from elsewhere import", text)
        (tmp_path / name).write_text(alone.replace("qgis.PyQt", "PyQt6"), encoding="utf-8")
    options = ["--ignore-missing-imports", "--no-strict-optional", "--no-error-summary", "--cache-dir=/dev/null"]
    found = subprocess.run([sys.executable, "-m", "mypy", *options, "."], cwd=tmp_path, capture_output=True, text=True)
    # The types declare pyqtSignal's optional `arguments` as required.
    errors = [line for line in found.stdout.splitlines() if ": error:" in line and '"arguments" for' not in line]
    assert not [line for line in errors if not line.startswith("qt5_only.py")]
    assert len(errors) == 3, found.stderr


def test_the_raster_formats_are_those_that_the_writer_takes(qgis_app, scene):
    """QGIS 4 asks for pairs of GDAL's driver and an extension, and QGIS 3 for the extensions."""
    from osgeo import gdal

    import almm

    pairs = qgis_app.provider.supportedOutputRasterLayerFormatAndExtensions()
    assert pairs[0] == ("GTiff", "tif")
    assert [extension for _, extension in pairs] == qgis_app.provider.supportedOutputRasterLayerExtensions()
    for driver, extension in pairs:
        path = scene.folder / f"as-{extension}.{extension}"
        almm.unmix_classic_raster(scene.image, scene.library, path)
        assert gdal.IdentifyDriver(str(path)).ShortName == driver
