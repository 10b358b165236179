"""Each provider's layout, on files that the tests write."""

import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import built_products as built
import numpy as np
import pytest
from built_products import BUILDERS, CENTRES, CLOUD, LANDSAT, SENTINEL, SHAPE, write_container
from osgeo import gdal

import almm
from almm.almm_plugin.common.raster_request import RasterRequest
from almm.almm_plugin.common.sensors import ETM, HLS_S30, MSI, OLI, TM
from almm.almm_plugin.common.windows import Tiling, Window
from almm.almm_plugin.formats.rasters.grid import spatial_reference
from almm.almm_plugin.formats.rasters.products.band_files import recognise_band_file
from almm.almm_plugin.formats.rasters.products.providers import open_product
from scenes import Log, crs, mix, read, spectra, write_csv, write_raster


def pixels(cube):
    return cube.read_physical(Window(0, 0, *cube.shape)).reshape(-1, *cube.shape)


def assert_reads(path, expected, mask_clouds=True):
    np.testing.assert_allclose(pixels(open_product(path, mask_clouds)), expected, atol=1.1e-4, err_msg=str(path))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "product").mkdir()
    return tmp_path / "product"


@pytest.mark.parametrize("build", BUILDERS)
def test_a_product_is_read_from_any_of_its_paths(folder, build):
    truth = build(folder)
    for path in truth.paths:
        assert_reads(path, truth.expected())
    assert_reads(folder, truth.expected(mask_clouds=False), mask_clouds=False)
    product = open_product(folder)
    np.testing.assert_allclose(product.bands.wavelengths, truth.wavelengths)
    assert np.flatnonzero(~product.bands.good).tolist() == truth.bad
    assert product.bands.scale_is_declared
    assert not product.bands.is_radiance
    assert product.grid.transform == truth.transform
    assert spatial_reference(product.grid.crs).GetAuthorityCode(None) == str(truth.code)
    assert [warning[:23] for warning in product.warnings] == ([] if truth.transform else ["This product is a swath"])
    if not truth.transform:
        np.testing.assert_allclose(product.grid.to_map(np.array(4.5), np.array(8.5)), [11, 49.625])


@pytest.mark.parametrize("build", BUILDERS)
def test_a_pickled_product_is_read_in_pieces_by_several_threads(folder, build):
    build(folder)
    whole, product = pixels(open_product(folder)), pickle.loads(pickle.dumps(open_product(folder)))
    windows = list(Tiling(product.shape, (5, 3)))
    with ThreadPoolExecutor(4) as pool:
        for window, values in zip(windows, pool.map(product.read_physical, windows)):
            np.testing.assert_array_equal(values, whole[(slice(None), *window.slices)].reshape(values.shape))


@pytest.mark.parametrize(
    ("build", "kind"),
    [
        *[(built.landsat, "tar"), (built.landsat, "gztar"), (built.sentinel_2, "zip"), (built.enmap, "zip")],
        *[(built.prisma, "zip"), (built.emit, "zip"), (built.pace, "tar")],
    ],
)
def test_a_product_is_read_in_its_archive(folder, build, kind):
    truth = build(folder)
    archive = shutil.make_archive(str(folder.parent / "a b"), kind, folder)
    shutil.rmtree(folder)
    assert_reads(archive, truth.expected())
    assert_reads(folder.parent, truth.expected())


def test_an_archive_within_an_archive(folder, tmp_path):
    truth = built.enmap(folder)
    shutil.make_archive(str(tmp_path / "order" / "dims" / "scene"), "zip", tmp_path, "product")
    assert_reads(shutil.make_archive(str(tmp_path / "dims"), "gztar", tmp_path / "order"), truth.expected())


@pytest.mark.parametrize("build", [built.landsat, built.sentinel_2, built.emit])
def test_a_job_unmixes_a_product_and_reports_its_clouds(folder, tmp_path, build):
    truth, log = build(folder), Log()
    library = write_csv(tmp_path / "library.csv", spectra(truth.wavelengths), truth.wavelengths)
    almm.unmix_classic_raster(folder, library, tmp_path / "out.tif", method="SCLSU", progress=log)
    expected = truth.expected(values=mix(spectra(), SHAPE)[1])
    np.testing.assert_allclose(read(tmp_path / "out.tif"), expected, atol=0.01)
    assert "Clouds are masked by" in log.text
    assert ": 0.5 % of the scene" in log.text
    assert not log.warnings


def test_a_mask_stays_one_file_and_no_file_of_a_product_is_overwritten(folder, tmp_path):
    truth = built.landsat(folder)
    library = write_csv(tmp_path / "library.csv", spectra(truth.wavelengths), truth.wavelengths)
    mask = write_raster(tmp_path / f"{LANDSAT}_SR_B1.TIF", built.flags(0, 0) + (np.arange(16, dtype=np.uint8) < 8))
    almm.unmix_classic_raster(folder, library, tmp_path / "out.tif", mask=mask)
    assert np.isfinite(read(tmp_path / "out.tif")[0, 0]).tolist() == [True] * 8 + [False] * 8
    for name in ("SR_B7", "QA_PIXEL"):
        with pytest.raises(almm.AlmmError, match="belongs to an input"):
            almm.unmix_classic_raster(truth.paths[1], library, folder / f"{LANDSAT}_{name}.TIF")


def test_a_layers_crs_applies_to_its_product(folder):
    request = RasterRequest(str(built.landsat(folder).paths[1]), crs=crs(32634).ExportToWkt())
    product = open_product(request)
    assert (product.grid.crs, product.n_bands, len(product.flags)) == (request.crs, 7, 1)


def test_multispectral_products_name_their_sensor_and_bands(folder):
    built.sentinel_2(folder)
    bands = open_product(folder).bands
    assert (bands.sensor, bands.names) == (MSI, ("B2", "B3", "B4", "B5", "B6", "B7", "B8A", "B11", "B12"))


def test_sentinel_2_at_10_metres_takes_the_clouds_of_20(folder):
    truth = built.sentinel_2(folder)
    expected = truth.expected()[[0, 1, 2, 6]].repeat(2, 1).repeat(2, 2)
    product = open_product(f"SENTINEL2_L2A:{truth.paths[2]}:10m:EPSG_32633")
    np.testing.assert_allclose(pixels(product), expected, atol=1e-4)
    np.testing.assert_array_equal(product.read_validity(Window(7, 13, 2, 4)), [1, 1, 1, 1, 1, 0, 0, 1])


def test_sentinel_2_bands_without_their_metadata(folder, tmp_path):
    truth = built.sentinel_2(folder)
    loose = shutil.copytree(truth.paths[-3].parent, tmp_path / "loose")
    assert_reads(loose, truth.expected())  # sensed after the offset came
    for path in list(loose.iterdir()):
        path.rename(path.with_name(path.name.replace("2023", "2020")))
    product = open_product(loose)
    assert not product.bands.scale_is_declared
    assert "DATA_OFFSET" in product.warnings[0]


def test_sentinel_2_whose_offset_was_removed_draws_a_warning(folder):
    built.write_jpeg_2000(built.sentinel_2(folder).paths[-3], np.full(SHAPE, 300, np.uint16))
    assert "set DATA_OFFSET to 0" in open_product(folder).warnings[0]


def test_a_saturated_value_is_no_measurement(folder):
    truth = built.landsat(folder)
    dataset = gdal.Open(str(truth.paths[3]), gdal.GA_Update)
    dataset.GetRasterBand(1).WriteArray(np.array([[65535]]), 1, 0)
    del dataset
    expected = truth.expected()
    expected[2, 0, 1] = np.nan
    assert_reads(folder, expected)


def test_prisma_keeps_a_zero_and_drops_what_its_error_matrix_names(folder):
    fields, cube = "/HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields", np.full((1, 2, 4), 65535, np.uint16)
    cube[0, 0, 0] = 0
    arrays = {f"{fields}/{name}_Cube": cube for name in ("VNIR", "SWIR")}
    arrays[f"{fields}/SWIR_PIXEL_L2_ERR_MATRIX"] = np.array([[[0, 0, 0, 0], [0, 1, 2, 3]]], np.uint8)
    items = {"List_Cw_Vnir": (600, 500), "List_Cw_Swir": (2000, 1000)}
    items |= {f"L2Scale{name}{end}": value for name in ("Vnir", "Swir") for end, value in (("Min", 0), ("Max", 1))}
    expected = [[1, 1, 1, 1], [0, 1, 1, 1], [1, np.nan, np.nan, np.nan], [0, 1, 1, 1]]
    assert_reads(write_container(folder / "a.he5", arrays, {"": items}), np.array(expected)[:, None])


def test_emit_without_a_list_of_bad_bands_or_a_lookup_table(folder):
    cube = np.full((*SHAPE, 34), 0.2, np.float32)
    cube[..., 16:18], cube[:, 0] = -0.01, -9999
    arrays = {"/reflectance": cube, "/sensor_band_parameters/wavelengths": CENTRES}
    product = open_product(
        write_container(folder / "a.nc", arrays | built.swath_places("/location/lat", "/location/lon"))
    )
    assert np.flatnonzero(~product.bands.good).tolist() == [16, 17]
    assert product.grid.control_points


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"/reflectance/reflectance": np.ones((3, 2, 2))}, "does not list a wavelength for each of its 3 bands"),
        ({"/reflectance/reflectance": np.ones((3, 2, 2)), "/reflectance/wavelength": CENTRES}, "does not list a"),
        ({"/geophysical_data/rhos": np.ones((2, 2))}, "has no array .* of 3 axes"),
        ({"/HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields/VNIR_Cube": np.ones((2, 2, 2))}, "has no array .*SWIR_Cube"),
    ],
)
def test_a_container_that_lacks_a_part_names_it(folder, arrays, cause):
    with pytest.raises(almm.AlmmError, match=cause):
        open_product(write_container(folder / "a.nc", arrays))


def test_renamed_enmap_files_keep_their_clouds(folder):
    truth = built.enmap(folder)
    for path in truth.paths[1:]:
        path.rename(folder / ("potsdam-" + path.name.rpartition("-")[2]))
    assert_reads(folder / "potsdam-METADATA.XML", truth.expected())


def test_a_stack_under_the_name_of_its_first_band_is_an_ordinary_raster(folder):
    assert open_product(write_raster(folder / f"{LANDSAT}_SR_B2.tif", np.ones((3, 2, 2)))) is None


def test_a_swath_across_the_date_line_stays_in_one_piece(folder):
    places = built.swath_places("/navigation_data/latitude", "/navigation_data/longitude")
    places["/navigation_data/longitude"] = (places["/navigation_data/longitude"] + 349) % 360 - 180
    arrays = {"/geophysical_data/rhos": np.ones((*SHAPE, 34)), "/geophysical_data/wavelength": CENTRES, **places}
    grid = open_product(write_container(folder / "a.nc", arrays)).grid
    np.testing.assert_allclose(grid.to_map(np.array(0.5), np.array([0.5, 15.5]))[0], [179, 180.875])


@pytest.mark.parametrize(
    ("build", "word"),
    [
        (lambda folder: built.emit(folder, "radiance"), "holds radiance"),
        (lambda folder: built.tanager(folder, "SWATHS", "toa_radiance"), "holds radiance"),
        (lambda folder: built.prisma(folder, "L2B"), "holds radiance"),
        (lambda folder: built.pace(folder, "Rrs"), "remote-sensing reflectance"),
    ],
)
def test_other_quantities_are_announced(folder, build, word):
    product = open_product(build(folder).paths[1])
    assert word in product.warnings[0]
    assert product.bands.is_radiance == ("radiance" in word)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("LC09_L1TP_193023_20230708_20230718_02_T1_B4.TIF", "Landsat Level-1"),
        (f"{SENTINEL}_B04.jp2", "Sentinel-2 Level-1C"),
        ("ENMAP01-____L1B-DT01-SPECTRAL_IMAGE_VNIR.HDR", "EnMAP L1B"),
        ("EO1H1930232010189110KF_B020_L1T.TIF", "Hyperion Level-1"),
        ("", "PRISMA Level-1"),
    ],
)
def test_level_1_is_refused_for_what_it_is(folder, name, kind):
    write_raster(folder / name, np.ones((1, 2, 2))) if name else built.prisma(folder, "L1")
    with pytest.raises(almm.AlmmError, match=f"{kind} product, which holds radiance"):
        open_product(folder)


def test_a_product_that_lacks_files_says_which(folder):
    truth = built.landsat(folder)
    truth.paths[1].unlink()
    write_raster(folder / f"{LANDSAT}_QA_PIXEL.TIF", np.ones((1, 5, 5), np.uint16))
    product = open_product(folder)
    np.testing.assert_allclose(
        pixels(product)[(slice(None), *CLOUD)], truth.expected(False)[(slice(1, 7), *CLOUD)], 1e-3
    )
    assert "lacks the files of B1" in product.warnings[0]
    assert "QA_PIXEL.TIF does not fit" in product.warnings[1]
    write_raster(truth.paths[1], np.ones((1, 5, 5), np.uint16))
    with pytest.raises(almm.AlmmError, match="not one band on the grid"):
        open_product(folder)


def test_places_without_one_whole_product_are_refused(folder, tmp_path):
    with pytest.raises(almm.AlmmError, match="holds no product"):
        open_product(folder)
    truth = built.emit(folder)
    archive = tmp_path / "a.zip"
    shutil.make_archive(str(tmp_path / "a"), "zip", folder)
    for path, cause in ((archive, "archive .* cut off"), (truth.paths[1], "cannot be read .* cut off")):
        path.write_bytes(path.read_bytes()[:2000])
        with pytest.raises(almm.AlmmError, match=cause):
            open_product(path)
    truth.paths[1].unlink()
    with pytest.raises(almm.AlmmError, match="and no reflectance"):
        open_product(folder)
    built.landsat(folder)
    with pytest.raises(almm.AlmmError, match=f"holds 2 products .*{LANDSAT}"):
        open_product(folder)


@pytest.mark.parametrize("name", ["a.tif", f"{LANDSAT}_stack.tif", f"{LANDSAT}_SR_B2-B7.tif", "wyvern_result.tif"])
def test_a_users_file_beside_a_product_is_no_part_of_it(folder, name):
    built.landsat(folder)
    assert open_product(write_raster(folder / name, np.ones((3, 2, 2)))) is None
    assert recognise_band_file(name) is None


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (f"clip_{LANDSAT}_SR_B4_utm.tif", (OLI, "B4", True, 2.75e-5, -0.2, 0)),
        ("lt05_l2sp_020030_19950712_20200912_02_t1_sr_b7.tif", (TM, "B7", True, 2.75e-5, -0.2, 0)),
        ("LE07_L1TP_020030_20000712_20200912_02_T1_B4.TIF", (ETM, "B4", False, None, None, 0)),
        ("LC08_L1TP_020030_20150712_20170226_01_T1_sr_band2.tif", (OLI, "B2", True, 1e-4, 0, -9999)),
        (f"{SENTINEL}_B8A_20m.jp2", (MSI, "B8A", True, 1e-4, -0.1, 0)),
        ("T33UUU_20190708T101559_B02_10m.jp2", (MSI, "B2", True, 1e-4, None, 0)),
        ("S2A_MSIL2A_20190708T101559_N0500_R1/T33UUU_20190708T101559_B02_10m.jp2", (MSI, "B2", True, 1e-4, -0.1, 0)),
        ("S2A_MSIL1C_20190708T101559_N0208_R1/T33UUU_20190708T101559_B11.jp2", (MSI, "B11", False, 1e-4, 0, 0)),
        ("HLS.S30.T33UUU.2023189T101559.v2.0.B05.tif", (HLS_S30, "B5", True, 1e-4, 0, -9999)),
        ("HLS.L30.T33UUU.2023189T101559.v2.0.B09.tif", (OLI, "B9", False, 1e-4, 0, -9999)),
        *((f"{LANDSAT}_{layer}.TIF", None) for layer in ("ST_B10", "QA_PIXEL", "B10")),
    ],
)
def test_the_name_of_a_band_file_tells_its_numbers(tmp_path, path, expected):
    found = recognise_band_file(str(tmp_path / path))
    assert (found and (found.sensor, found.band, found.is_surface, found.gain, found.offset, found.fill)) == expected
