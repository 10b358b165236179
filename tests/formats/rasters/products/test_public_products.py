"""Real products, and those that others built to the layouts, against the values of independent readers."""

import shutil
import zipfile

import numpy as np
import pytest
from built_products import write_container
from osgeo import gdal

import almm
from almm.almm_plugin.common.windows import Window
from almm.almm_plugin.formats.rasters.grid import spatial_reference
from almm.almm_plugin.formats.rasters.products.band_files import recognise_band_file
from almm.almm_plugin.formats.rasters.products.providers import open_product
from scenes import read, write_raster


def spectrum(product, row, column):
    return product.read_physical(Window(row, column, 1, 1))[:, 0]


@pytest.mark.parametrize(
    ("path", "band", "pixel", "value"),
    [
        ("landsat7", 3, (30, 30), 0.24968),
        ("landsat8", 3, (30, 30), 0.127085),
        ("landsat8_crop", 4, (0, 0), 0.5326825),
        ("neon/ex.h5", 100, (3, 5), 0.1477),
        ("neon/ex.h5", 100, (5, 3), 0.3909),
    ],
)
def test_real_values(data, path, band, pixel, value):
    assert spectrum(open_product(data / "products" / path, False), *pixel)[band] == pytest.approx(value)


@pytest.mark.parametrize(
    ("path", "code", "corner"),
    [
        ("neon/ex.h5", 32611, (257000, 4112000)),
        ("built/tanager_ortho_sr_built.h5", 32750, (312960, 6624060)),
        ("built/PRS_L2D_STD_built.he5", 32632, (547417.5, 5953322.5)),
        ("built/AV3_RFL_ORT_built.nc", 32611, (300000, 3800000)),
    ],
)
def test_places(data, path, code, corner):
    grid = open_product(data / "products" / path).grid
    assert (spatial_reference(grid.crs).GetAuthorityCode(None), grid.transform[::3]) == (str(code), corner)


@pytest.mark.parametrize(
    ("name", "cell", "stored_bands"),
    [
        ("AV3_RFL_ORT_built.nc", (3, 5), range(284)),
        ("DESIS-HSI-L2A-builthdr-SPECTRAL_IMAGE.hdr", (3, 5), range(235)),
        ("DESIS-HSI-L2A-builtxml-METADATA.xml", (3, 5), range(235)),
        ("EMIT_L2A_RFL_built.nc", (4, 4), range(127)),
        ("PACE_OCI_L2_SFREFL_built.nc", (3, 5), range(122)),
        ("PRS_L2D_STD_built.he5", (3, 5), range(65, 10, -1)),
        ("tanager_ortho_sr_built.h5", (3, 5), range(190)),
    ],
)
def test_built_values(data, name, cell, stored_bands):
    values = spectrum(open_product(data / "products" / "built" / name), *cell)[: len(stored_bands)]
    np.testing.assert_allclose(values, 0.1305 + 0.001 * np.array(stored_bands), atol=2e-5)


def test_the_built_sentinel_2_product_gives_its_true_abundances(data, tmp_path):
    folder = data / "products" / "built"
    almm.unmix_classic_raster(next(folder.glob("*.SAFE")), folder / "sentinel2_endmembers.csv", tmp_path / "a.tif")
    found, truth = read(tmp_path / "a.tif"), np.load(folder / "sentinel2_true_abundances.npy")
    assert np.sqrt(np.mean((found.transpose(1, 2, 0) - truth) ** 2)) < 0.01


def test_real_sentinel_2_metadata_of_before_the_offset(data):
    safe = next((data / "products" / "sentinel2").iterdir())
    band = recognise_band_file(str(next(safe.glob("GRANULE/*")) / "IMG_DATA/R20m/T22HBD_20210122T133229_B8A_20m.jp2"))
    assert (band.gain, band.offset) == (1e-4, 0)
    assert band.response == pytest.approx((864, 21), abs=0.6)
    with pytest.raises(almm.AlmmError, match="lacks its image files"):
        open_product(safe)


def test_real_enmap_metadata(data, tmp_path):
    archive = next((data / "products" / "enmap").iterdir())
    with pytest.raises(almm.AlmmError, match=r"SPECTRAL_IMAGE\.TIF is empty"):
        open_product(archive)
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(tmp_path)
    write_raster(next(tmp_path.rglob("*SPECTRAL_IMAGE.TIF")), np.full((218, 1, 2), [[0, 2500]], np.int16))
    product = open_product(tmp_path)
    assert product.bands.wavelengths[[0, -1]].tolist() == [423.03, 2438.6]
    np.testing.assert_array_equal(product.read_physical(Window(0, 0, 1, 2))[7], [np.nan, 0.25])


def test_the_real_lookup_table_and_mask_of_emit(data, tmp_path):
    mask = next((data / "products" / "emit").iterdir())
    with pytest.raises(almm.AlmmError, match="and no reflectance"):
        open_product(mask)
    source = gdal.OpenEx(str(mask), gdal.OF_MULTIDIM_RASTER)
    location = source.GetRootGroup().OpenGroup("location")
    arrays = {f"/location/{name}": location.OpenMDArray(name).ReadAsArray() for name in ("glt_x", "glt_y")}
    arrays["/reflectance"] = np.indices((200, 200), np.float32).transpose(1, 2, 0)
    arrays["/sensor_band_parameters/wavelengths"] = np.array([500.0, 600.0])
    write_container(tmp_path / mask.name.replace("MASK", "RFL"), arrays)
    product = open_product(shutil.copy(mask, tmp_path))
    assert spectrum(product, 150, 150).tolist() == [79, 92]
    assert product.flags[0].bands == (0, 1, 3, 4)
    assert product.read_validity(Window(0, 0, *product.shape)).sum() == 57_130
