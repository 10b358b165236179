"""The inputs of the public folder faults/, and real scenes that must not be taken for faulty."""

import numpy as np
import pytest

import almm
from scenes import Log, read


@pytest.mark.parametrize(
    ("folder", "image", "library", "mask", "kind"),
    [
        ("landsat_c2_offset", "stack.vrt", "lib_bands.csv", None, 0),
        ("landsat_c2_offset", "stack.vrt", "field.csv", None, 0),
        ("s2_boa_offset", "stack.tif", "field.csv", None, 0),
        ("band_names_ignored", "b8a_last.tif", "lib_same_order.csv", None, 0),
        ("band_names_ignored", "control.tif", "lib_alphabetical.csv", None, 0),
        ("band_names_ignored", "rgbn.tif", "lib_rgbn.csv", None, 0),
        ("band_names_ignored", "oli_2to7.tif", "lib_oli_1to7.csv", None, 0),
        ("no_sensor_bands", "image.tif", "field.csv", None, 0),
        ("band_name_wavelengths", "image.tif", "field.csv", None, 0),
        ("vrt_mosaic", "mosaic.vrt", "field.csv", None, 0),
        ("quality_mask", "image.tif", "field.csv", "SCL.tif", 0),
        ("quality_mask", "image.tif", "field.csv", "QA_PIXEL.tif", 0),
        ("quality_mask", "image.tif", "field.csv", "cloud_is_1.tif", 2),
        ("smoothed_fill", "line.img", "field.csv", None, 0),
        ("saturated", "image.tif", "field.csv", None, 0),
    ],
)
def test_each_fault_gives_the_truth(data, tmp_path, folder, image, library, mask, kind):
    folder, log = data / "faults" / folder, Log()
    output, mask = tmp_path / "a.tif", mask and folder / mask
    almm.unmix_raster(folder / image, folder / library, output, mask=mask, mask_kind=kind, progress=log)
    found, truth = read(output), read(folder / "truth.tif")
    np.testing.assert_array_equal(np.isnan(found), np.isnan(truth))
    assert np.sqrt(np.nanmean((found - truth) ** 2)) < 0.01
    assert len(log.warnings) == (folder.name == "s2_boa_offset")


@pytest.mark.parametrize(
    ("image", "library", "warning"),
    [
        ("jasper/cube.tif", "jasper/endmembers.csv", None),
        ("urban/cube.tif", "urban/endmembers.csv", None),
        ("hysu/DLR_HySU_HS_large_targets.tif", "hysu/DLR_HySU_SVC.lib", None),
        ("truth/berlin/cube.tif", "truth/berlin/library.csv", None),
        ("truth/australia/cube.tif", "truth/australia/library.csv", None),
        ("truth/relab/cube.tif", "truth/relab/library.csv", None),
        ("multispectral/LT05_020030_merge_19950712_stack_clip.tiff", "truth/berlin/library.csv", None),
        ("multispectral/sent2_L2A_2024-08-24.tif", None, "DATA_OFFSET"),
        ("potsdam/enmap_potsdam.tif", "potsdam/speclib_potsdam.gpkg", "EXCLUDE_BANDS=164-165."),
        ("potsdam/enmap_potsdam.tif", None, "EXCLUDE_BANDS=164-165."),
    ],
)
def test_real_scenes_draw_a_warning_only_for_a_real_fault(data, tmp_path, image, library, warning):
    log = Log()
    almm.unmix_raster(data / image, library and data / library, tmp_path / "a.tif", n_atoms=0, progress=log)
    assert [warning in text for text in log.warnings] == [True] if warning else not log.warnings
