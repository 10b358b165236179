"""What differs on Windows and macOS, simulated."""

import os
import subprocess
import sys

import numpy as np
import pytest

from almm.almm_plugin.common.progress import Progress
from almm.almm_plugin.core.pixels.encoding import Encoding
from almm.almm_plugin.core.pixels.sampling import Sampler
from scenes import point, read, read_csv, spectra, write_csv, write_features

CLASSES = ["Böden", "草", "roof"]
EVERY_JOB = """
import asyncio, os, sys, traceback, warnings  # on Linux, asyncio itself needs sysconf
failures, sys.stdout, sys.stderr = sys.stderr, None, None
sys.excepthook = lambda *error: traceback.print_exception(*error, file=failures)
for name in ("sched_getaffinity", "statvfs", "sysconf", "getloadavg"):
    delattr(os, name)
sys.modules.update(dict.fromkeys(["scipy", "numba", "resource", "pwd", "grp"]))
warnings.filterwarnings("error", "'encoding' argument not specified", module="almm")

import almm

image, library, report = "scene.tif", "library.csv", {"output_report": "report.html"}
almm.Progress().warn("Nobody can see this.")
almm.simulate_raster("simulated.tif", size=12)
almm.count_endmembers_raster(image, **report)
almm.extract_endmembers_raster(image, "found.sli", n_endmembers=3)
almm.library_from_features(image, "points.gpkg", "picked.sli", class_field="kind")
almm.identify_endmembers_file("picked.sli", library, "named.csv")
almm.learn_dictionary_raster(image, library, "dictionary.json")
almm.unmix_raster(image, library, "almm.tif", dictionary="dictionary.json")
almm.unmix_classic_raster(image, library, "classic.bsq", method="SCLSU")
almm.classify_sam_raster(image, library, "classes.tif")
almm.compare_raster(image, library, "compared.csv", methods=["FCLSU"])
almm.evaluate_raster("almm.tif", "classic.bsq", **report)
"""


def test_jobs_need_no_console_no_unix_calls_no_utf_8_locale_and_no_scipy(scene):
    write_csv(scene.library, spectra(), classes=CLASSES)
    write_features(scene.folder / "points.gpkg", [point(0, column) for column in range(3)], kind=CLASSES)
    ascii_locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONWARNDEFAULTENCODING": "1"}
    subprocess.run([sys.executable, "-c", EVERY_JOB], cwd=scene.folder, env={**os.environ, **ascii_locale}, check=True)
    for name in ("almm.tif", "classic.bsq"):
        np.testing.assert_allclose(read(scene.folder / name), scene.truth, atol=1e-3)
    assert [row["class"] for row in read_csv(scene.folder / "named.csv")] == CLASSES
    assert all(name in (scene.folder / "report.html").read_text(encoding="utf-8") for name in CLASSES)


class Mosaic:
    """3.6 billion pixels whose two bands are their row and their column."""

    shape, block, pixel_bytes = (60_000, 60_000), (4096, 4096), 8

    def read(self, window):
        rows, columns = np.ogrid[window.slices]
        return np.array(np.broadcast_arrays(rows + 1, columns + 1), np.float32).reshape(2, -1)

    def read_mask(self, window):
        return None


@pytest.fixture
def integers_of_32_bits(monkeypatch):
    """The default of numpy 1 on Windows."""
    arange = np.arange

    def narrow(*arguments, dtype=None):
        values = arange(*arguments, dtype=dtype)
        return values.astype(np.int32) if dtype is None and values.dtype == np.int64 else values

    monkeypatch.setattr(np, "arange", narrow)


def test_a_sample_knows_its_positions_past_two_billion_pixels(integers_of_32_bits):
    sample = Sampler(Mosaic(), Encoding.plain(2), 200).draw(Progress())
    assert sample.positions.max() > 2**31
    np.testing.assert_array_equal(divmod(sample.positions, 60_000), sample.pixels - 1)
