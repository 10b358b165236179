"""Speed and memory from file to file."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
from osgeo import gdal
from speed_setup import LAYOUTS, Quiet, row, table

import almm
from qgis_harness import QgisProcess


def qgis_process(bench):
    """Returns a function that runs an algorithm and gives its peak memory."""
    plugins = os.environ["PYTHONPATH"].split(os.pathsep)[0]
    shutil.rmtree(bench.folder / "profile", ignore_errors=True)
    process = QgisProcess(bench.folder / "profile", plugins)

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


def orfeo(bench):
    run = qgis_process(bench)
    table("Whole process, 1000 x 1000 x 224", "ALMM, s", "Orfeo `ucls`, s", "Ratio", "ALMM, MB", "Orfeo, MB")
    for title in ("ENVI BSQ", "GeoTIFF strips, by pixel", "GeoTIFF tiles, deflate"):
        image, peaks = bench.layout(title), {}
        ucls = orfeo_command(bench, image)
        seconds = bench.medians(
            lambda image=image, peaks=peaks: peaks.update(
                ours=run("unmix", INPUT=image, ENDMEMBERS=bench.library, **default_outputs(bench))
            ),
            lambda ucls=ucls, peaks=peaks: peaks.update(theirs=bench.peak_megabytes(ucls)),
        )
        row(title, *seconds, seconds[0] / seconds[1], peaks["ours"], peaks["theirs"])
    # Without the prior on the scale, and where no constraint binds, the two problems are the same.
    run("unmix", INPUT=image, ENDMEMBERS=bench.library, N_ATOMS=0, **default_outputs(bench))
    free, ours, scale = (
        gdal.Open(str(path)).ReadAsArray() for path in (ucls[-1], *list(default_outputs(bench).values())[:2])
    )
    inside = free.min(axis=0) > 0
    np.testing.assert_allclose((ours * scale)[:, inside], free[:, inside], atol=1e-4)
    print(f"\nThe answers agree in the {inside.sum()} pixels where Orfeo's are positive.")


def reading(bench):
    dictionary = bench.folder / "dictionary.json"
    almm.learn_dictionary_raster(bench.scene(), bench.library, dictionary, source="image")
    outputs = {name.lower(): path for name, path in default_outputs(bench).items()}

    def read_in_strips(path):
        dataset = gdal.Open(str(path))
        for top in range(0, 1000, 50):
            dataset.ReadAsArray(0, top, 1000, 50)

    table("`unmix_raster`, saved dictionary", "ALMM, s", "Plain GDAL read, s", "Ratio")
    for title in LAYOUTS:
        path = bench.layout(title)
        ours, *plain = bench.medians(
            lambda path=path: almm.unmix_raster(
                path, bench.library, **outputs, dictionary=dictionary, progress=Quiet()
            ),
            lambda path=path: gdal.Open(str(path)).ReadAsArray(),
            lambda path=path: read_in_strips(path),
        )
        row(title, ours, min(plain), ours / min(plain))


def scaling(bench):
    run, first = qgis_process(bench), None
    table("`qgis_process`, defaults", "Seconds", "Ratio", "MB", "Ratio")
    for title, shape in {
        "1000 x 1000": (1000, 1000),
        "Ten times the pixels": (4000, 2500),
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
        row(title, seconds, seconds / first[0], max(peaks[1:]), max(peaks[1:]) / first[1])
        if shape != (1000, 1000):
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
        "`unmix`, 57 spectra in 5 classes": ("unmix", {**given, "ENDMEMBERS": bench.bundles}),
        "The same with `SPATIAL`": ("unmix", {**given, "ENDMEMBERS": bench.bundles, "SPATIAL": "true"}),
        "`unmix`, no library": ("unmix", {"OUTPUT": at("out.tif")}),
        "`unmix`, `SPATIAL`": ("unmix", {**given, "SPATIAL": "true"}),
        "`unmix`, `SOLVER=1`": ("unmix", {**given, "SOLVER": 1}),
        "ELMM": ("unmixclassic", {**given, "METHOD": 5}),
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
