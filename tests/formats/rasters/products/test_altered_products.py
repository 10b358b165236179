"""Products after users have converted, copied or sorted their files."""

import shutil

import built_products as built
import numpy as np
import pytest
from built_products import LANDSAT, SENTINEL, SHAPE
from osgeo import gdal

import almm
from almm.almm_plugin.common.windows import Window
from almm.almm_plugin.formats.rasters.products.band_files import recognise_band_file
from almm.almm_plugin.formats.rasters.products.providers import open_product
from scenes import Log, spectra, write_csv, write_raster


def assert_reads(path, expected):
    product = open_product(path)
    values = product.read_physical(Window(0, 0, *product.shape)).reshape(-1, *product.shape)
    np.testing.assert_allclose(values, expected, atol=1.1e-4)
    return product


def convert(paths, options):
    for path in paths:
        gdal.Translate(str(path.with_name("new.tif")), str(path), options="-of GTiff " + options)
        path.with_name("new.tif").replace(path)


@pytest.mark.parametrize("baseline", ["02.14", "05.09"])
def test_what_sen2cor_wrote_has_an_offset_only_if_it_says_so(tmp_path, baseline):
    truth = built.sentinel_2(tmp_path, baseline)
    truth.paths[2].write_text(truth.paths[2].read_text().replace(baseline, "99.99"))
    assert not assert_reads(tmp_path, truth.expected()).warnings


@pytest.mark.parametrize(("date", "offset"), [("20170613", None), ("20230613", -0.1)])
def test_the_name_of_a_sen2cor_product_tells_no_offset(tmp_path, date, offset):
    path = tmp_path / f"S2A_MSIL2A_{date}T101031_N9999_R022" / f"T33UUP_{date}T101031_B02_10m.jp2"
    assert recognise_band_file(str(path)).offset == offset


@pytest.mark.parametrize(
    "options",
    [
        "-ot Float32 -scale 0 10000 -0.2 0.075 -a_nodata -0.2",
        "-ot Int16 -scale 0 10000 -2000 750 -a_nodata -2000 -a_scale 0.0001",
        "-a_scale 0.0000275 -a_offset -0.2",
        "-a_scale 0.0000275",
    ],
)
def test_converted_band_files_are_scaled_once(tmp_path, options):
    truth = built.landsat(tmp_path, metadata=False)
    convert(truth.paths[1:8], options)
    assert not assert_reads(tmp_path, truth.expected()).warnings


def test_delivered_numbers_in_a_decimal_type_keep_their_scale(tmp_path):
    truth = built.landsat(tmp_path)
    convert(truth.paths[1:8], "-ot Float32")
    assert "decimal numbers" in assert_reads(tmp_path, truth.expected()).warnings[0]


def test_sentinel_2_that_was_only_divided_does_not_pass_in_silence(tmp_path):
    truth, log = built.sentinel_2(tmp_path), Log()
    convert(sorted(tmp_path.rglob("*_B??_20m.jp2")), "-ot Float32 -scale 0 10000 0 1")
    library = write_csv(tmp_path / "library.csv", spectra(truth.wavelengths), truth.wavelengths)
    almm.unmix_classic_raster(truth.paths[1], library, tmp_path / "out.tif", progress=log)
    assert "DATA_OFFSET" in log.warnings[0]
    assert not open_product(truth.paths[1]).warnings


@pytest.mark.parametrize("extension", ["", ".dat", ".bsq"])
def test_the_header_of_an_envi_copy_of_enmap_means_that_copy(tmp_path, extension):
    truth = built.enmap(tmp_path)
    copy = truth.paths[1].with_suffix(extension)
    gdal.Translate(str(copy), str(truth.paths[1]), format="ENVI")
    if extension == ".bsq":
        write_raster(truth.paths[1], np.ones((34, *SHAPE), np.int16))
    else:
        truth.paths[1].unlink()
    assert open_product(copy.with_name(truth.paths[1].stem + ".hdr")).layers[0].path == str(copy)


def test_a_true_colour_picture_stands_for_its_product_only_beside_the_bands(tmp_path):
    picture = np.ones((3, *SHAPE), np.uint8)
    assert open_product(write_raster(tmp_path / f"{SENTINEL}_TCI.tif", picture)) is None
    truth = built.sentinel_2(tmp_path)
    assert_reads(write_raster(truth.paths[-3].with_name(f"{SENTINEL}_TCI_20m.tif"), picture), truth.expected())


def test_an_archive_and_what_was_unpacked_from_it_are_one_product(tmp_path):
    truth = built.sentinel_2(tmp_path)
    shutil.make_archive(str(truth.paths[1]), "zip", tmp_path, truth.paths[1].name)
    shutil.copytree(truth.paths[1], tmp_path / "inner" / truth.paths[1].name)
    shutil.rmtree(truth.paths[1])
    (tmp_path / "inner").rename(truth.paths[1])  # as Windows unpacks it
    assert_reads(tmp_path, truth.expected())


def test_sentinel_2_without_its_metadata_is_found_from_above(tmp_path):
    truth = built.sentinel_2(tmp_path)
    truth.paths[2].unlink()
    assert_reads(tmp_path, truth.expected())


def test_two_cuts_of_one_scene_are_two_products(tmp_path):
    for site in ("north", "south"):
        (tmp_path / site).mkdir()
        built.landsat(tmp_path / site)
    with pytest.raises(almm.AlmmError, match=f"holds 2 products .*{LANDSAT}"):
        open_product(tmp_path)


def test_letter_case_does_not_split_a_product(tmp_path):
    truth = built.landsat(tmp_path)
    truth.paths[2].rename(truth.paths[2].with_name(truth.paths[2].name.lower()))
    assert_reads(tmp_path, truth.expected())


def test_a_cut_off_emit_mask_costs_only_the_clouds(tmp_path):
    truth = built.emit(tmp_path)
    (mask,) = tmp_path.glob("*MASK*")
    mask.write_bytes(mask.read_bytes()[:3000])
    assert "clouds may remain" in assert_reads(tmp_path, truth.expected(mask_clouds=False)).warnings[0]
