"""Real scenes with real libraries, as they were published."""

import numpy as np
import pytest
from osgeo import gdal

import almm
from almm.almm_plugin.formats.rasters.raster import Raster
from scenes import Log, read, write_csv

POTSDAM, EMIT = "potsdam/enmap_potsdam.tif", "emit/emit20250324t221005_jpl_unmix_ex"
AVIRIS_NG = "aviris_ng/ang20140912t192359_corr_v1c_img_{}.img"
HYSU = "hysu/DLR_HySU_HS_large_targets.tif"
BERLIN = "berlin/library_berlin.sli"


@pytest.mark.parametrize(
    ("name", "first", "gain"),
    [
        (POTSDAM, 418.24, 1e-4),
        ("berlin/qps_enmap.tif", 460, 1),
        ("urban/cube.tif", 412, 1),
        ("jasper/cube.tif", None, 1),
        (HYSU, 417.4, 1e-4),
        ("hysu/DLR_HySU_HS_full.tif", 417.4, 1e-4),
        (EMIT, 381.0055927, 1),
        (AVIRIS_NG.format("2580-2590_540-550"), 346.2995778, 1),
        ("multispectral/LT05_020030_merge_19950712_stack_clip.tiff", None, 1),
        ("multispectral/sent2_L2A_2024-08-24.tif", None, 1),
        ("wavelength_tags/gdal_no_info.tif", None, 1),
        ("wavelength_tags/staclike.tif", 4000, 1),
        *(
            (f"wavelength_tags/{name}.tif", 400, 1)
            for name in ("enmapbox_envidomain_bandlevel", "enmapbox_envidomain_dslevel", "gdal_wl_fwhm", "gdal_wl_only")
        ),
        *((f"wavelength_tags/envi_wl_{name}.bsq", 400, 1) for name in ("fwhm", "implicit_nm", "implicit_um")),
    ],
)
def test_every_raster_opens_with_its_wavelengths_and_scale(data, name, first, gain):
    bands = Raster(data / name).bands
    assert (None if bands.wavelengths is None else bands.wavelengths[0]) == pytest.approx(first)
    assert bands.gain[0] == pytest.approx(gain)
    assert not bands.notes


def test_the_chip_of_fill_is_refused(data, tmp_path):
    with pytest.raises(almm.AlmmError, match="no valid pixel"):
        almm.unmix_raster(data / AVIRIS_NG.format("400-410_10-20"), data / BERLIN, tmp_path / "out.tif")


@pytest.mark.parametrize(
    ("image", "library", "field", "n_classes"),
    [
        (POTSDAM, "potsdam/speclib_potsdam.gpkg", None, 4),
        (POTSDAM, BERLIN, "level_2", 5),
        ("berlin/qps_enmap.tif", "berlin/library_berlin.gpkg", "LEVEL_1", 4),
        ("jasper/cube.tif", "jasper/bundles.csv", None, 4),
        ("urban/cube.tif", "urban/endmembers.csv", None, 4),
        ("hysu/DLR_HySU_HS_full.tif", "hysu/DLR_HySU_HS_library_ASCII.txt", None, 6),
        (EMIT, "emit/basic_endmember_library.csv", None, 3),
        (AVIRIS_NG.format("2580-2590_540-550"), "emit/basic_endmember_library.csv", None, 3),
        (EMIT, "usgs/splib07a", None, 13),
        (EMIT, "cuprite/minerals.csv", None, 12),
        ("multispectral/LT05_020030_merge_19950712_stack_clip.tiff", None, None, 3),
        ("multispectral/sent2_L2A_2024-08-24.tif", None, None, 3),
    ],
)
def test_scenes_unmix_with_no_preparation(data, tmp_path, image, library, field, n_classes):
    output, scale = tmp_path / "out.tif", tmp_path / "scale.tif"
    almm.unmix_raster(
        data / image,
        library and data / library,
        output,
        class_field=field,
        n_endmembers=3,
        output_scale=scale,
        progress=Log(),
    )
    found, source, written = read(output), gdal.Open(str(data / image)), gdal.Open(str(output))
    valid = np.nan_to_num(read(data / image)).any(axis=0)
    assert len(found) == n_classes
    assert (written.GetGeoTransform(), written.GetProjection() != "") == (
        source.GetGeoTransform(),
        source.GetProjection() != "",
    )
    np.testing.assert_array_equal(~np.isnan(found[0]), valid)
    assert found[:, valid].min() >= 0
    np.testing.assert_allclose(found[:, valid].sum(axis=0), 1, atol=1e-5)
    assert 0.25 < np.nanmedian(read(scale)) < 2


def test_the_whole_usgs_library_serves_sparse_unmixing(data, tmp_path):
    log = Log()
    almm.unmix_classic_raster(
        data / EMIT, data / "usgs/s06av95a_envi.sli", tmp_path / "out.tif", method="SSUnSAL", progress=log
    )
    found = read(tmp_path / "out.tif")
    assert len(found) > 600 and "Spectra left out" in log.warnings[0]
    np.testing.assert_allclose(found.sum(axis=0), 1, atol=1e-5)


def test_jasper_agrees_with_its_reference(data, tmp_path):
    almm.unmix_raster(data / "jasper/cube.tif", data / "jasper/endmembers.csv", tmp_path / "out.tif")
    assert almm.evaluate_raster(tmp_path / "out.tif", data / "jasper/reference.tif")["armse"] < 0.06


def test_potsdam_through_qgis_process_has_scale_one_at_an_endmembers_own_pixel(data, tmp_path, qgis_process):
    cube, places = read(data / POTSDAM), np.argwhere(~np.isnan(read(data / POTSDAM)[0]))[[100, 5000, 9000, 15000]]
    library = write_csv(
        tmp_path / "own.csv", cube[:, places[:, 0], places[:, 1]], Raster(data / POTSDAM).bands.wavelengths
    )
    results = qgis_process.run(
        "unmix", INPUT=data / POTSDAM, ENDMEMBERS=library, OUTPUT=tmp_path / "a.tif", OUTPUT_SCALE=tmp_path / "s.tif"
    )
    np.testing.assert_allclose(read(results["OUTPUT"])[:, places[:, 0], places[:, 1]], np.eye(4), atol=1e-3)
    np.testing.assert_allclose(read(results["OUTPUT_SCALE"])[0, places[:, 0], places[:, 1]], 1, atol=1e-3)


def test_hysu_target_areas(data, tmp_path):
    def areas(library, **options):
        almm.unmix_raster(data / HYSU, data / "hysu" / library, tmp_path / "out.tif", progress=Log(), **options)
        return 0.49 * read(tmp_path / "out.tif").sum(axis=(1, 2))[:5]

    sclsu = areas("DLR_HySU_HS_library.lib", n_atoms=0)
    np.testing.assert_allclose(sclsu, [9.68, 9.06, 8.99, 8.77, 9.85], atol=0.006)
    assert np.abs(areas("DLR_HySU_HS_library.lib") - 9).mean() < 1.05 * np.abs(sclsu - 9).mean()
    np.testing.assert_allclose(areas("DLR_HySU_SVC.lib"), areas("DLR_HySU_SVC_ASCII.txt"), atol=1e-4)
