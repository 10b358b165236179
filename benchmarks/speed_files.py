"""Speed and memory from file to file."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
from osgeo import gdal
from speed_setup import row, table

from qgis_harness import QgisProcess


def qgis_process(bench, plugins=None):
    """Returns a function that runs an algorithm and gives its peak memory."""
    profile = bench.folder / ("other-profile" if plugins else "profile")
    shutil.rmtree(profile, ignore_errors=True)
    process = QgisProcess(profile, plugins or os.environ["PYTHONPATH"].split(os.pathsep)[0])

    def run(algorithm, **parameters):
        arguments = [f"{name}={value}" for name, value in parameters.items()]
        return bench.peak_megabytes(
            [process.program, "run", f"almm:{algorithm}", "--", *arguments], process.environment
        )

    return run


def default_outputs(bench):
    return {name: bench.folder / f"{name}.tif" for name in ("OUTPUT", "OUTPUT_SCALE", "OUTPUT_RMSE")}


def orfeo_command(bench, image):
    """Orfeo's unconstrained least squares with the 5 endmembers. The last argument is its output."""
    path, output = bench.folder / "endmembers.tif", bench.folder / "ucls.tif"
    as_image = gdal.GetDriverByName("GTiff").Create(str(path), 5, 1, 224, gdal.GDT_Float64)
    as_image.WriteArray(bench.endmembers(5)[:, None])
    return ["otbcli_HyperspectralUnmixing", "-in", image, "-ie", path, "-ua", "ucls", "-out", output]


def scaling(bench):
    run, first = qgis_process(bench), None
    table("`qgis_process`, defaults", "Time over that of 1000 x 1000", "Memory over that")
    for title, shape in {
        "1000 x 1000": (1000, 1000),
        "Very wide: 100,000 x 20": (20, 100_000),
        "1000 x 1000, 1 % of values missing at random": (1000, 1000, 0.01),
    }.items():
        image, peaks = bench.scene(*shape), []
        (seconds,) = bench.medians(
            lambda image=image, peaks=peaks: peaks.append(
                run("unmix", INPUT=image, ENDMEMBERS=bench.library, **default_outputs(bench))
            ),
            repeats=3,
        )
        first = first or (seconds, max(peaks[1:]))
        if shape != (1000, 1000):
            row(title, seconds / first[0], max(peaks[1:]) / first[1])
            image.unlink()


def memory(bench):
    run, at = qgis_process(bench), bench.folder.joinpath
    given = {"ENDMEMBERS": bench.library, "OUTPUT": at("out.tif")}
    everything = {
        f"OUTPUT_{name}": at(f"{name}.tif") for name in ("RECONSTRUCTION", "COEFFICIENTS", "VARIABILITY", "UNCERTAINTY")
    }
    scored = {
        "ABUNDANCES": at("out.tif"),
        "REFERENCE": at("UNCERTAINTY.tif"),
        "RECONSTRUCTION": at("RECONSTRUCTION.tif"),
    }
    works = {
        "`unmix`, `SPATIAL`, 57 spectra": ("unmix", {**given, "ENDMEMBERS": bench.bundles, "SPATIAL": "true"}),
        "`unmix`, no library": ("unmix", {"OUTPUT": at("out.tif")}),
        "`unmix`, `SPATIAL`": ("unmix", {**given, "SPATIAL": "true"}),
        "`unmix`, `SOLVER=1`": ("unmix", {**given, "SOLVER": 1}),
        "`mesma`, 57 spectra": ("mesma", {**given, "ENDMEMBERS": bench.bundles}),
        "`detect`": ("detect", given),
        "PLMM": ("unmixclassic", {**given, "METHOD": 6}),
        "`unmix`, every output": ("unmix", {**given, **everything, "OUTPUT_REPORT": at("report.html")}),
        "`evaluate`": ("evaluate", {**scored, "OUTPUT_DIFFERENCE": at("difference.tif")}),
    }
    results = {title: [] for title in works}
    for rows in (250, 1000):
        for title, (algorithm, parameters) in works.items():
            start = time.perf_counter()
            peak = run(algorithm, INPUT=bench.scene(rows), **parameters)
            results[title] += [time.perf_counter() - start, peak]
    table("`qgis_process`, one run", "250,000 pixels, s", "MB", "A million pixels, s", "MB")
    for title, cells in results.items():
        row(title, *cells)


def start_up(bench):
    def seconds(before, timed, **environment):
        code = f"import os, time; {before}; t = time.perf_counter(); {timed}; "
        code += "print(time.perf_counter() - t, flush=True); os._exit(0)"
        environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(bench.folder / "profile"), **environment}
        return float(
            subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=True).stdout
        )

    qgis = "from qgis.core import QgsApplication; app = QgsApplication([], False); app.initQgis()"
    loading = [
        seconds(qgis, "import almm; plugin = almm.classFactory(None); plugin.initProcessing()") for _ in range(5)
    ]
    scene = "import almm, numba; scene = almm.simulate(size=20)"
    job = "almm.unmix(scene.cube, scene.endmembers, solver=1)"
    first, second = (seconds(scene, job, NUMBA_CACHE_DIR=str(bench.folder / "numba")) for _ in range(2))
    table("Start-up", "Seconds")
    row("Loading the plugin", np.median(loading))
    row("Compiling the kernels of `unmix`, once", first - second)
