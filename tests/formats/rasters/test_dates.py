"""The date of an image: the right one, or none."""

import shutil

import built_products as built
import numpy as np
import pytest
from osgeo import gdal

import almm
from almm.almm_plugin.formats.rasters.dates import acquisition_date
from almm.almm_plugin.formats.rasters.products.providers import open_product
from almm.almm_plugin.formats.rasters.raster import Raster
from scenes import write_raster

CUBE = np.ones((3, 2, 2), np.int16)


@pytest.fixture
def downloads(tmp_path):
    """A folder whose own date is that of no image."""
    (tmp_path / "order_20251101").mkdir()
    return tmp_path / "order_20251101"


def stating(key, value, domain=""):
    return lambda dataset: dataset.SetMetadataItem(key, value, domain)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("LC08_L2SP_193023_20230708_20230718_02_T1", "2023-07-08"),
        ("LC81930232023189LGN00", "2023-07-08"),
        ("HLS.S30.T33UUU.2020366T101031.v2.0", "2020-12-31"),
        ("HLS.S30.T33UUU.2020366T101031.v2.0_cut_20240115", "2020-12-31"),
        ("ENMAP01-____L2A-DT0000001867_20220724T104526Z_008", "2022-07-24"),
        ("PRS_L2D_STD_20200102103041_20200102103045_0001", "2020-01-02"),
        ("emit20250324t221005_rfl", "2025-03-24"),
        ("AV320230711t225833_000_L2A_OE", "2023-07-11"),
        ("plot_20231345_2021.03.04", "2021-03-04"),
        ("plot_01_02_2021-03-04", "2021-03-04"),
        ("cover_2019-07", "2019-07"),
        ("median 2019", "2019"),
        ("field_08.07.2023", ""),
        ("field_08_07_2023_10_11", ""),
        ("tile_20190", ""),
        ("tile_2096", ""),
        ("tile_725000_1987250", ""),
    ],
)
def test_dates_in_names(tmp_path, name, expected):
    assert acquisition_date(Raster(write_raster(tmp_path / f"{name}.tif", CUBE))) == expected


@pytest.mark.parametrize(
    ("name", "edit", "expected"),
    [
        ("20200101.tif", stating("ACQUISITIONDATETIME", "2018-05-06 10:00:00", "IMAGERY"), "2018-05-06"),
        ("20200101.bsq", stating("acquisition_time", "2018-05-06T10:00:00Z", "ENVI"), "2018-05-06"),
        ("20200101.tif", stating("ACQUISITIONDATETIME", "1970-01-01 00:00:00", "IMAGERY"), "2020-01-01"),
        ("20200101.tif", stating("TIFFTAG_DATETIME", "2024:01:01 00:00:00"), "2020-01-01"),
    ],
)
def test_a_stated_date_comes_before_the_name_and_survives_an_import(tmp_path, name, edit, expected):
    path = write_raster(tmp_path / name, CUBE, [480, 560, 660], edit=edit)
    almm.import_product(path, tmp_path / "b.tif")
    assert acquisition_date(Raster(path)) == acquisition_date(Raster(tmp_path / "b.tif")) == expected


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        *((build, "2023-07-08") for build in (built.landsat, built.sentinel_2, built.hls, built.prisma)),
        *((built.enmap, "2022-07-24"), (built.desis, "2020-08-04"), (built.wyvern, "2025-05-08")),
        *((built.emit, "2022-08-27"), (built.tanager, "2025-05-11"), (built.pace, "2024-07-01")),
    ],
)
def test_a_product_has_its_own_date_from_any_of_its_paths(downloads, build, expected):
    assert {acquisition_date(open_product(path)) for path in build(downloads).paths} == {expected}


def test_an_imported_product_keeps_its_date_and_not_that_of_its_archive(downloads, tmp_path):
    built.landsat(downloads)
    almm.import_product(shutil.make_archive(str(downloads), "zip", downloads), tmp_path / "b.tif")
    assert acquisition_date(Raster(tmp_path / "b.tif")) == "2023-07-08"


def test_a_cut_off_mask_does_not_stop_an_import(downloads, tmp_path):
    built.emit(downloads)
    (mask,), (cube,) = downloads.glob("*MASK*"), downloads.glob("*RFL*")
    mask.write_bytes(mask.read_bytes()[:500])
    with pytest.warns(almm.AlmmWarning, match="clouds may remain"):
        almm.import_product(cube, tmp_path / "b.tif")
    assert acquisition_date(Raster(tmp_path / "b.tif")) == "2022-08-27"


def test_a_folder_dates_only_what_has_no_date_of_its_own(downloads, tmp_path):
    names = ("a", "field_08.07.2023", "s_20230708", "s_20230930")
    plain, doubtful, *dated = (str(write_raster(downloads / f"{name}.tif", CUBE, [480, 560, 660])) for name in names)
    for name, sources in (("one", dated[:1]), ("both", dated)):
        gdal.BuildVRT(str(downloads / f"{name}.vrt"), sources).FlushCache()
    almm.import_product(plain, tmp_path / "b.tif")
    paths = plain, doubtful, downloads / "one.vrt", downloads / "both.vrt", tmp_path / "b.tif"
    assert [acquisition_date(Raster(path)) for path in paths] == ["2025-11-01", "", "2023-07-08", "", ""]


def test_the_expiry_of_a_signed_address_is_no_date(tmp_path):
    address = "/vsimem/image.tif?se=2025-11-01T10"
    gdal.FileFromMemBuffer(address, write_raster(tmp_path / "a.tif", CUBE).read_bytes())
    try:
        assert acquisition_date(Raster(address)) == ""
    finally:
        gdal.Unlink(address)
