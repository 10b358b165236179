"""What a QGIS layer adds to a file: open options, nodata and a CRS."""

import pickle

import numpy as np
import pytest

from almm.almm_plugin.common.raster_request import BandNodata, RasterRequest
from almm.almm_plugin.common.windows import Window
from almm.almm_plugin.formats.rasters.aligned import AlignedRaster
from almm.almm_plugin.formats.rasters.grid import Grid
from almm.almm_plugin.formats.rasters.raster import Raster
from scenes import TRANSFORM, WAVELENGTHS, crs, write_raster

CUBE = np.arange(12, dtype=np.int16).reshape(2, 2, 3)
NAN = np.nan


@pytest.mark.parametrize("name", ["a.tif", "a.bip"])
@pytest.mark.parametrize(
    ("wish", "expected"),
    [
        (BandNodata(), [0, NAN, 2, 3, 4, 5]),
        (BandNodata(use_own=False), [0, 1, 2, 3, 4, 5]),
        (BandNodata(((3, 3),)), [0, NAN, 2, NAN, 4, 5]),
        (BandNodata(((2.5, 4.5), (-np.inf, 0)), use_own=False), [NAN, 1, 2, NAN, NAN, 5]),
        (BandNodata(((2.2, 2.8), (1e9, np.inf)), use_own=False), [0, 1, 2, 3, 4, 5]),
    ],
)
def test_a_layers_nodata_is_honoured_band_by_band(tmp_path, name, wish, expected):
    request = RasterRequest(str(write_raster(tmp_path / name, CUBE, nodata=1)), nodata=(wish,))
    raster = pickle.loads(pickle.dumps(Raster(request)))
    np.testing.assert_array_equal(raster.read_physical(Window(0, 0, 2, 3)), [expected, CUBE[1].ravel()])


def test_a_typed_nodata_value_meets_its_float32(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.array([[[0.1, 0.2, 0.3]]]))
    raster = Raster(RasterRequest(str(path), nodata=(BandNodata(((0.1, 0.1), (0.3, 0.3))),)))
    np.testing.assert_allclose(raster.read_physical(Window(0, 0, 1, 3)), [[NAN, 0.2, NAN]])


def test_a_layers_nodata_stays_out_of_a_warped_average(tmp_path):
    values = np.array([[[1, 3, 9, 9], [8, 9, 9, 9]], [[2, 2, 4, 4], [8, 8, 4, 4]]], np.int16)
    request = RasterRequest(str(write_raster(tmp_path / "a.tif", values)), nodata=(BandNodata(((8, 9),)),))
    coarse = Grid((1, 3), (TRANSFORM[0], 60, 0, TRANSFORM[3], 0, -60), crs(32633).ExportToWkt())
    averaged = AlignedRaster(Raster(request), coarse, "average").read(Window(0, 0, 1, 3))
    np.testing.assert_array_equal(averaged, [[2, NAN, NAN], [5, 4, NAN]])


def test_a_layers_crs_replaces_the_files(tmp_path):
    other = crs(32634).ExportToWkt()
    raster = Raster(RasterRequest(str(write_raster(tmp_path / "a.tif", CUBE)), crs=other))
    aligned = AlignedRaster(raster, Grid((1, 3), TRANSFORM, other))
    np.testing.assert_array_equal(aligned.read(Window(0, 0, 1, 3)), CUBE[:, 0])


def test_open_options_reach_gdal(tmp_path):
    path = write_raster(tmp_path / "a.tif", CUBE)
    assert Raster(RasterRequest(str(path), ("GEOREF_SOURCES=NONE",))).grid.transform is None


def test_a_job_honours_a_request(scene):
    scene.cube[:, 3, 4] = np.linspace(5, 6, len(scene.cube))
    path = write_raster(scene.folder / "b.tif", scene.cube, WAVELENGTHS)
    scene.truth[:, 3, 4] = NAN
    request = RasterRequest(str(path), nodata=(BandNodata(((4, np.inf),)),) * len(scene.cube))
    np.testing.assert_allclose(scene.unmix(request), scene.truth, atol=0.01)
