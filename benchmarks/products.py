"""Builds an EMIT granule and a Sentinel-2 tile, small and at full size, and compares the memory that unmixing takes.

Each run is a process of its own, which reports its peak resident memory as Linux counts it. It needs no public data,
and 6 GB of space for temporary files.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from built_products import SENTINEL, SENTINEL_BANDS, write_container
from osgeo import gdal, gdal_array
from speed_setup import row, table

from scenes import TRANSFORM, crs, spectra, write_csv

EMIT_WAVELENGTHS = np.linspace(381, 2493, 285)
RUN = """
import sys, almm
function, *paths = sys.argv[1:]
getattr(almm, function)(*paths, **({"threads": 2} if function == "unmix_raster" else {}))
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def abundances(rows, columns):
    """Three smooth fields that sum to 1, known at any pixel without being stored."""
    fields = np.array([1.05 + np.sin(rows / (37 + 11 * n) + n) * np.cos(columns / (53 - 9 * n)) for n in range(3)])
    return (fields / fields.sum(axis=0)).astype(np.float32)


def is_cloud(rows, columns):
    return np.sin(rows / 90) * np.sin(columns / 70) > 0.8


def emit(folder, shape):
    """A swath at 35 degrees to the map, with an uncompressed cube and a compressed mask file, as they come."""
    angle, cell = np.radians(35), 0.84  # map cells are a little smaller than pixels, so some pixels repeat
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    size = np.ceil(np.abs(turn) @ shape / cell).astype(int)
    cells = (np.indices(size) - size[:, None, None] / 2) * cell
    places = np.floor(np.einsum("ij,irc->jrc", turn, cells) + np.array(shape)[:, None, None] / 2).astype(np.int32)
    inside = (places >= 0).all(axis=0) & (places[0] < shape[0]) & (places[1] < shape[1])
    lookup = {"/location/glt_y": (places[0] + 1) * inside, "/location/glt_x": (places[1] + 1) * inside}
    cube, endmembers = np.empty((*shape, 285), np.float32), spectra(EMIT_WAVELENGTHS).astype(np.float32)
    random = np.random.default_rng(0)
    for line in range(shape[0]):
        cube[line] = (endmembers @ abundances(line, np.arange(shape[1]))).T
        cube[line] += 0.002 * random.standard_normal(cube[line].shape, np.float32)
    arrays = {"/reflectance": cube, "/sensor_band_parameters/wavelengths": EMIT_WAVELENGTHS, **lookup}
    items = {"geotransform": (61, 5.4e-4, 0, 36, 0, -5.4e-4), "spatial_ref": crs(4326).ExportToWkt()}
    path = write_container(folder / "EMIT_L2A_RFL_001_20220827T060753_2223904_013.nc", arrays, {"": items})
    masks = np.zeros((*shape, 8), np.float32)
    masks[..., 0], masks[..., 5] = is_cloud(*np.indices(shape)), random.random(shape)
    mask_path = path.with_name(path.name.replace("RFL", "MASK"))
    write_container(mask_path, {"/mask": masks, **lookup}, options=["COMPRESS=DEFLATE"])

    def truth(line):
        rows, columns = places[:, line]
        return np.where(inside[line] & ~is_cloud(rows, columns), abundances(rows, columns), np.nan)

    return path, EMIT_WAVELENGTHS, truth


def sentinel_2(folder, shape):
    """Nine bands and SCL at 20 m, in lossless JPEG 2000 with tiles of 1024 pixels, as they come."""
    safe = folder / "S2B_MSIL2A_20230708T101559_N0509_R065_T33UUU_20230708T132519.SAFE"
    images = safe / "GRANULE" / "L2A_T33UUU" / "IMG_DATA" / "R20m"
    images.mkdir(parents=True)
    (safe / "MTD_MSIL2A.xml").write_text("<Product><PROCESSING_BASELINE>05.09</PROCESSING_BASELINE></Product>")
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    fields, random, wavelengths = abundances(rows, columns), np.random.default_rng(0), list(SENTINEL_BANDS.values())

    def write(name, values):
        source = gdal_array.OpenArray(values)
        source.SetGeoTransform((TRANSFORM[0], 20, 0, TRANSFORM[3], 0, -20))
        source.SetProjection(crs(32633).ExportToWkt())
        options = ["REVERSIBLE=YES", "QUALITY=100", "BLOCKXSIZE=1024", "BLOCKYSIZE=1024"]
        gdal.GetDriverByName("JP2OpenJPEG").CreateCopy(str(images / f"{SENTINEL}_{name}_20m.jp2"), source, 0, options)

    for name, spectrum in zip(SENTINEL_BANDS, spectra(wavelengths).astype(np.float32)):
        values = np.tensordot(spectrum, fields, 1) + 0.001 * random.standard_normal(shape, np.float32)
        write(name, (values * 1e4 + 1000).round().astype(np.uint16))
    write("SCL", np.where(is_cloud(rows, columns), 9, 4).astype(np.uint8))
    line = np.arange(shape[1])
    return safe, wavelengths, lambda at: np.where(is_cloud(at, line), np.nan, abundances(at, line))


def peak_megabytes(function, *paths):
    printed = subprocess.check_output([sys.executable, "-W", "ignore", "-c", RUN, function, *map(str, paths)])
    return int(printed) * 1024 / 1e6


def error(path, truth):
    """The RMSE of the abundances in every 50th row. Nodata must lie where the truth has none."""
    dataset = gdal.Open(str(path))
    lines = range(0, dataset.RasterYSize, 50)
    found = np.hstack([dataset.ReadAsArray(0, line, dataset.RasterXSize, 1)[:, 0] for line in lines])
    expected = np.hstack([truth(line) for line in lines])
    np.testing.assert_array_equal(found == dataset.GetRasterBand(1).GetNoDataValue(), np.isnan(expected))
    return float(np.sqrt(np.nanmean((found - expected) ** 2)))


def main():
    table("Product", "Bands as stored, MB", "Unmix, peak MB", "Abundance RMSE", "Import, peak MB", "Import, MB on disk")
    for title, build, shape, value_bytes in (
        ("EMIT", emit, (414, 427), 4),
        ("EMIT", emit, (1280, 1242), 4),
        ("Sentinel-2", sentinel_2, (2048, 2048), 2),
        ("Sentinel-2", sentinel_2, (5490, 5490), 2),
    ):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            product, wavelengths, truth = build(folder, shape)
            library = write_csv(folder / "library.csv", spectra(wavelengths), wavelengths)
            unmixing = peak_megabytes("unmix_raster", product, library, folder / "abundances.tif")
            importing = peak_megabytes("import_product", product, folder / "imported.vrt")
            row(
                f"{title}, {shape[1]} x {shape[0]} x {len(wavelengths)}",
                np.prod(shape) * len(wavelengths) * value_bytes / 1e6,
                unmixing,
                error(folder / "abundances.tif", truth),
                importing,
                sum(file.stat().st_size for file in folder.glob("imported.*")) / 1e6,
            )


if __name__ == "__main__":
    main()
