"""The speed of the paths that we recommend, each beside its peer, in one table."""

import io
import shutil
import subprocess
import tarfile
from functools import partial
from pathlib import Path

import distributed
import numpy as np
import products
from osgeo import gdal
from speed_files import default_outputs, orfeo_command, qgis_process
from speed_setup import LAYOUTS, Quiet, row, table

import almm
from scenes import spectra, write_csv

FIRST_RELEASE = "7416507"
SCENES = 50


def beside(bench, title, peer, ours, theirs, repeats=None, warm_ups=1):
    """`ours` returns its peak memory if it is a process of its own."""
    peaks = []
    own, other = bench.medians(lambda: peaks.append(ours()), theirs, repeats=repeats, warm_ups=warm_ups)
    row(title, peer, own, other, own / other, max(peaks[warm_ups:]) if isinstance(peaks[-1], float) else "")


def beside_orfeo(bench):
    run = qgis_process(bench)
    for size, image in (("1000 x 1000", bench.scene()), ("5000 x 1000", bench.scene(5000))):
        for spectra_count, library in ((5, bench.library), (57, bench.bundles)):
            ours = partial(run, "unmix", INPUT=image, ENDMEMBERS=library, **default_outputs(bench))
            theirs = partial(bench.peak_megabytes, orfeo_command(bench, image))
            beside(bench, f"{size}, {spectra_count} spectra", "Orfeo `ucls`", ours, theirs)
    image.unlink()
    image = bench.layout("GeoTIFF tiles of 512, deflate")
    ours = partial(run, "unmix", INPUT=image, ENDMEMBERS=bench.library, **default_outputs(bench))
    theirs = partial(bench.peak_megabytes, orfeo_command(bench, image))
    beside(bench, "1000 x 1000, 5 spectra, deflated tiles of 512", "Orfeo `ucls`", ours, theirs)


def beside_reading(bench):
    """The plain read is the faster of reading all at once and reading in strips."""
    outputs, dictionary = {name.lower(): path for name, path in default_outputs(bench).items()}, bench.folder / "d.json"

    def compare(title, image, library, *reads):
        almm.learn_dictionary_raster(image, library, dictionary, progress=Quiet())
        unmix = partial(almm.unmix_raster, image, library, **outputs, dictionary=dictionary, progress=Quiet())
        ours, *plain = bench.medians(unmix, *reads)
        row(f"In process, saved dictionary: {title}", "A plain GDAL read", ours, min(plain), ours / min(plain), "")

    def in_strips(path):
        dataset = gdal.Open(str(path))
        for top in range(0, 1000, 50):
            dataset.ReadAsArray(0, top, 1000, 50)

    for title in list(LAYOUTS)[:-1]:
        path = bench.layout(title)
        reads = partial(lambda path: gdal.Open(str(path)).ReadAsArray(), path), partial(in_strips, path)
        compare(title, path, bench.library, *reads)
    (folder := bench.folder / "emit").mkdir(exist_ok=True)
    granule, wavelengths, _ = products.emit(folder, (1280, 1242))

    def read_granule(rows):
        dataset = gdal.OpenEx(str(granule), gdal.OF_MULTIDIM_RASTER)
        cube = dataset.GetRootGroup().OpenMDArray("reflectance")
        for top in range(0, 1280, rows):
            cube.ReadAsArray(array_start_idx=[top, 0, 0], count=[rows, 1242, 285])

    library = write_csv(folder / "library.csv", spectra(wavelengths), wavelengths)
    compare("an EMIT granule", granule, library, partial(read_granule, 1280), partial(read_granule, 16))
    shutil.rmtree(folder)


def series(bench):
    """The scenes are links to one file, so that all of them stay in the file cache."""
    run, folder, source = qgis_process(bench), bench.folder / "series", bench.scene(500, 500)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    paths = [folder / f"scene_{np.datetime64('2020-01-01') + 16 * number}.bsq" for number in range(SCENES)]
    for path in paths:
        for ending in (".bsq", ".hdr"):
            path.with_suffix(ending).symlink_to(source.with_suffix(ending))

    def together():
        shutil.rmtree(folder / "maps", ignore_errors=True)
        outputs = {"OUTPUT_FOLDER": folder / "maps", "OUTPUT_TABLE": folder / "cover.csv"}
        return run("unmixseries", INPUTS=folder / "*.bsq", ENDMEMBERS=bench.library, **outputs)

    def apart():
        for path in paths:
            run("unmix", INPUT=path, ENDMEMBERS=bench.library, **default_outputs(bench))

    def on_workers(client):
        shutil.rmtree(folder / "maps", ignore_errors=True)
        almm.unmix_series(paths, bench.library, folder / "maps", scheduler=client, progress=Quiet())

    together()  # warms the caches for both
    beside(bench, f"`unmixseries`, {SCENES} scenes of 500 x 500", f"{SCENES} runs of `unmix`", together, apart, 1, 0)
    options = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "set_as_default": False,
    }
    with distributed.Client(n_workers=2, **options) as two, distributed.Client(n_workers=1, **options) as one:
        works = partial(on_workers, two), partial(on_workers, one)
        beside(bench, "The same in process, on two Dask workers of one thread", "One worker", *works, 2)


def elmm(bench):
    root, plugins = Path(__file__).resolve().parent.parent, bench.folder / "released"
    archive = subprocess.check_output(["git", "-C", root, "archive", "--prefix=almm/", FIRST_RELEASE])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(plugins)
    given = {"INPUT": bench.scene(), "ENDMEMBERS": bench.library, "METHOD": 5, "OUTPUT": bench.folder / "out.tif"}
    works = (partial(qgis_process(bench, *where), "unmixclassic", **given) for where in ((), (plugins,)))
    beside(bench, "ELMM, 1000 x 1000", "Release 0.1", *works, 1)


def strips(bench):
    run, paths = qgis_process(bench), [bench.folder / f"wide-{name}.tif" for name in ("strips", "tiles")]
    for path, tiled in zip(paths, ("NO", "YES")):
        options = [f"TILED={tiled}", "COMPRESS=DEFLATE", "ZLEVEL=1"]
        gdal.Translate(str(path), str(bench.scene(250, 4000)), creationOptions=options)
    given = {"ENDMEMBERS": bench.library, "OUTPUT": bench.folder / "out.tif"}
    for title, algorithm, own in (("`SPATIAL`", "unmix", {"SPATIAL": "true"}), ("PLMM", "unmixclassic", {"METHOD": 6})):
        works = (partial(run, algorithm, INPUT=path, **given, **own) for path in paths)
        beside(bench, f"{title}, 4000 x 250 in deflated strips", "The same on tiles", *works, 1)


PARTS = beside_orfeo, beside_reading, series, elmm, strips


def targets(bench):
    table("Work, whole process unless said", "Beside", "Ours, s", "Theirs, s", "Ratio", "Ours, MB")
    for part in PARTS:
        part(bench)
