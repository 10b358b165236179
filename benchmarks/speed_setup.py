"""The speed benchmark's scenes, made of Potsdam's pixels drawn at random, and its stopwatches."""

import statistics
import subprocess
import time
from pathlib import Path

import numpy as np
from osgeo import gdal

import almm
from almm.almm_plugin.formats.rasters.raster import Raster

NODATA = -32768
LAYOUTS = {
    "ENVI BSQ": ("bsq.bsq", "ENVI", []),
    "ENVI BIL": ("bil.bil", "ENVI", ["INTERLEAVE=BIL"]),
    "ENVI BIP": ("bip.bip", "ENVI", ["INTERLEAVE=BIP"]),
    "GeoTIFF strips, by band": ("bands.tif", "GTiff", ["INTERLEAVE=BAND"]),
    "GeoTIFF strips, by pixel": ("pixels.tif", "GTiff", ["INTERLEAVE=PIXEL"]),
    "GeoTIFF tiles, deflate": ("tiles.tif", "GTiff", ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1"]),
    "VRT of the BSQ": ("view.vrt", "VRT", []),
    "GeoTIFF tiles of 512, deflate": (
        "large-tiles.tif",
        "GTiff",
        ["TILED=YES", "BLOCKXSIZE=512", "BLOCKYSIZE=512", "COMPRESS=DEFLATE", "ZLEVEL=1"],
    ),
}


class Quiet(almm.Progress):
    def warn(self, message):
        pass


class Bench:
    def __init__(self, data: Path, folder: Path, repeats: int):
        self.data, self.folder, self.repeats = data, folder, repeats
        cube = gdal.Open(str(data / "potsdam/enmap_potsdam.tif")).ReadAsArray().reshape(224, -1)
        cube = cube[:, cube.max(axis=0) > 0]
        # The six empty bands repeat their neighbour: the peers cannot leave bands out, and all should solve 224.
        for band in np.flatnonzero((cube == NODATA).all(axis=1)):
            cube[band] = cube[band - 1]
        self.spectra = cube.astype(np.int16)
        self.library = folder / "endmembers.csv"
        almm.write_library(self.library, almm.Library.from_array(self.endmembers(5), list("abcde")))
        self.bundles, points = folder / "bundles.csv", data / "potsdam/landcover_potsdam_point.gpkg"
        image = data / "potsdam/enmap_potsdam.tif"
        almm.library_from_features(image, points, self.bundles, class_field="level_2", progress=Quiet())
        # The scenes have no wavelengths, so the library gets all their bands.
        found = almm.read_library(self.bundles)
        own, wanted = found.groups[0].wavelengths, Raster(image).bands.wavelengths
        values = found.groups[0].values[np.abs(own[:, None] - wanted).argmin(axis=0)]
        almm.write_library(self.bundles, almm.Library.from_array(values, found.names, found.classes))

    def endmembers(self, count):
        return almm.extract_endmembers(self.spectra, count, progress=Quiet()).endmembers

    def pixels(self, count, seed=0):
        return self.spectra.take(np.random.default_rng(seed).integers(self.spectra.shape[1], size=count), axis=1)

    def scene(self, rows=1000, columns=1000, holes=0.0):
        """An Int16 ENVI BSQ file. `holes` is the share of values that are nodata."""
        path = self.folder / f"scene-{rows}-{columns}-{int(1000 * holes)}.bsq"
        if not path.exists():
            random = np.random.default_rng(0)
            picks = random.integers(self.spectra.shape[1], size=rows * columns)
            dataset = gdal.GetDriverByName("ENVI").Create(str(path), columns, rows, 224, gdal.GDT_Int16)
            dataset.SetGeoTransform((380_000, 30, 0, 5_800_000, 0, -30))
            dataset.GetRasterBand(1).SetNoDataValue(NODATA)
            del dataset
            with path.open("wb") as file:
                for band in self.spectra:
                    values = band[picks]
                    values[random.integers(len(picks), size=int(holes * len(picks)))] = NODATA
                    values.tofile(file)
        return path

    def layout(self, title):
        name, driver, options = LAYOUTS[title]
        if not (self.folder / name).exists():
            gdal.Translate(str(self.folder / name), str(self.scene()), format=driver, creationOptions=options)
        return self.folder / name

    def medians(self, *works, repeats=None, warm_ups=1):
        """Seconds. The works take turns, after a first round that warms the caches."""
        times = [[] for _ in works]
        for _ in range(warm_ups + (repeats or self.repeats)):
            for work, own in zip(works, times):
                start = time.perf_counter()
                work()
                own.append(time.perf_counter() - start)
        return [statistics.median(own[warm_ups:]) for own in times]

    def peak_megabytes(self, command, environment=None):
        """Runs `command`, and returns the most memory that it held."""
        note = self.folder / "memory.txt"
        timed = ["/usr/bin/time", "--format=%M", f"--output={note}", *map(str, command)]
        finished = subprocess.run(timed, env=environment, capture_output=True, text=True)
        if finished.returncode:
            raise RuntimeError(finished.stderr)
        return int(note.read_text()) * 1024 / 1e6


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|---|{'---:|' * (len(header) - 1)}", flush=True)


def row(title, *cells):
    texts = [cell if isinstance(cell, str) else f"{cell:.0f}" if cell >= 100 else f"{cell:.3g}" for cell in cells]
    print(f"| {title} | {' | '.join(texts)} |", flush=True)
