"""MESMA, the matched filter and unconstrained least squares, each beside the program that people use for it."""

import accuracy_data as sets
import numpy as np
import spectral
from mesma.core.mesma import MesmaCore, MesmaModels
from osgeo import gdal
from speed_files import orfeo_command, qgis_process
from speed_setup import Quiet, row, table
from speed_solvers import without_numba

import almm


def mesma(bench):
    folder, output = bench.data / "truth/berlin", bench.folder / "mesma.tif"
    cube, (spectra, labels) = sets.image(folder / "cube.tif")[0], sets.library(folder / "library.csv")
    models, large, answers = MesmaModels(), np.tile(cube, (1, 5, 5)), []
    models.setup(np.array([f"{label:03}" for label in labels]))

    def theirs():
        tables = models.return_look_up_table(), models.em_per_class
        answers.append(MesmaCore(1).execute(cube, spectra, *tables, log=lambda *_, **__: None)[0])

    def ours(pixels):
        return almm.mesma(pixels, spectra, classes=labels, threads=1, progress=Quiet())

    def from_files():
        almm.mesma_raster(folder / "cube.tif", folder / "library.csv", output, threads=1, progress=Quiet())

    package, *seconds = bench.medians(
        theirs, lambda: ours(cube), from_files, lambda: ours(large), without_numba()(lambda: ours(large))
    )
    np.testing.assert_array_equal(np.nan_to_num(ours(cube).models), answers[0] + 1)
    table("MESMA on Berlin, one thread", "Pixels a second", "Times the package's")
    row("The package `mesma`, 4,800 pixels in memory", cube[0].size / package, 1)
    titles = ("Ours, the same", "Ours, from file to file", "Ours, 120,000 pixels in memory", "The same without numba")
    for title, pixels, own in zip(titles, (cube, cube, large, large), seconds):
        row(title, pixels[0].size / own, pixels[0].size / own * package / cube[0].size)


def detect(bench):
    cube, target = bench.pixels(250_000).reshape(-1, 500, 500)[:120] / 1e4, bench.endmembers(5)[:120, 0] / 1e4
    cube += np.random.default_rng(0).normal(0, 1e-4, cube.shape)  # the pixels repeat, and `spectral` needs full rank
    by_pixel = np.ascontiguousarray(cube.T)
    works = (
        lambda: almm.detect(cube, target, progress=Quiet()).score[0],
        lambda: spectral.matched_filter(by_pixel, target).T,
    )
    ours, theirs = bench.medians(*works)
    np.testing.assert_allclose(works[0](), works[1](), atol=1e-5)
    table("500 x 500 x 120 in memory", "Ours, s", "`spectral`, s", "Ratio")
    row("`detect`, with the infeasibility, beside the matched filter alone", ours, theirs, ours / theirs)


def ucls(bench):
    run, image, output = qgis_process(bench), bench.scene(), bench.folder / "ours.tif"
    command = orfeo_command(bench, image)
    ours, theirs = bench.medians(
        lambda: run("unmixclassic", INPUT=image, ENDMEMBERS=bench.library, METHOD=7, OUTPUT=output),
        lambda: bench.peak_megabytes(command),
    )
    np.testing.assert_allclose(*(gdal.Open(str(path)).ReadAsArray() for path in (output, command[-1])), atol=1e-4)
    table("Whole process, 1000 x 1000 x 224", "Ours, s", "Orfeo `ucls`, s", "Ratio")
    row("`unmixclassic`, UCLS, with the same answers", ours, theirs, ours / theirs)
