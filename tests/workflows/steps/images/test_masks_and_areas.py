"""Masks of every kind, and the rectangle and polygons that limit a job."""

import csv

import numpy as np
import pytest
from osgeo import gdal, osr

import almm
from almm.almm_plugin.core.pixels import blocks, source
from scenes import TRANSFORM, WAVELENGTHS, Log, box, centre, crs, point, read, spectra, write_features, write_raster

CLOUD = np.zeros((12, 15), bool)
CLOUD[:4] = True


def flags(clear, clouded, dtype):
    """Each of the codes in turn."""
    places = np.arange(CLOUD.size).reshape(CLOUD.shape)
    return np.where(CLOUD, np.take(clouded, places, mode="wrap"), np.take(clear, places, mode="wrap")).astype(dtype)


QA_PIXEL = flags([21824, 21952, 30048], [22280, 23888, 21762, 54596, 1], np.uint16)
SCL = flags([4, 5, 6, 11], [0, 3, 8, 9, 10], np.uint8)
FMASK = flags([0, 64, 96, 144], [66, 68, 72, 255], np.uint8)


@pytest.mark.parametrize(
    ("name", "values", "kind", "nodata"),
    [
        ("LC08_L2SP_193023_20230708_20230718_02_T1_QA_PIXEL.TIF", QA_PIXEL, 0, 1),
        ("renamed.tif", QA_PIXEL, 0, None),
        ("T33UUU_20230708T101559_SCL_20m.tif", SCL, 0, None),
        ("renamed.tif", SCL, 4, None),
        ("HLS.L30.T33UUU.2023189T100000.v2.0.Fmask.tif", FMASK, 0, 255),
        ("renamed.tif", FMASK, "fmask", None),
        ("SCL_clear.tif", np.uint8(~CLOUD), 0, None),
        ("cloud_free.tif", np.uint8(~CLOUD), 1, None),
        ("clouds.tif", np.uint8(CLOUD), 2, None),
        ("clouds.tif", np.uint8(CLOUD), 2, 0),
    ],
)
def test_clouds_are_left_out_and_their_share_is_logged(scene, name, values, kind, nodata):
    found = scene.unmix(mask=write_raster(scene.folder / name, values[None], nodata=nodata), mask_kind=kind)
    np.testing.assert_array_equal(np.isnan(found[0]), CLOUD)
    assert "leaves out 33.3 %" in scene.log.text
    assert not scene.log.warnings


def test_a_quality_band_of_a_stack_and_of_an_array(scene):
    mask = write_raster(scene.folder / "stack.tif", np.array([SCL * 0 + 9, SCL]), names=["B2", "SCL"])
    np.testing.assert_array_equal(np.isnan(scene.unmix(mask=mask)[0]), CLOUD)
    np.testing.assert_array_equal(np.isnan(almm.unmix(scene.cube, spectra(), mask=SCL, mask_kind="scl").scale), CLOUD)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("clouds.tif", np.uint8(CLOUD)),
        ("codes.tif", flags([4], [9], np.uint8)),
        ("renamed.tif", SCL),
        ("QA60.tif", flags([0], [1024], np.uint16)),
        ("Fmask.tif", flags([0, 1], [2, 4], np.uint8)),
    ],
)
def test_a_mask_that_seems_misread_names_the_parameter(scene, name, values):
    scene.unmix(mask=write_raster(scene.folder / name, values[None]))
    assert "MASK_KIND" in scene.log.warnings[0]


def test_a_mask_array_is_judged_as_a_file_is(scene):
    np.testing.assert_array_equal(np.isnan(almm.unmix(scene.cube, spectra(), mask=QA_PIXEL).scale), CLOUD)
    with pytest.warns(almm.AlmmWarning, match="MASK_KIND"):
        almm.unmix(scene.cube, spectra(), mask=SCL)


def extent_of(top, left, bottom, right):
    (west, north), (east, south) = centre(top - 0.5, left - 0.5), centre(bottom - 0.5, right - 0.5)
    return west, east, south, north


@pytest.mark.parametrize("options", [{"source": "image"}, {"spatial": True}, {"endmembers": None}, {"method": "PLMM"}])
@pytest.mark.parametrize("small_blocks", [False, True])
def test_a_pixel_gets_the_same_answer_with_and_without_an_area(noisy_scene, monkeypatch, options, small_blocks):
    scene, function = noisy_scene, almm.unmix_classic_raster if "method" in options else almm.unmix_raster
    if small_blocks:
        monkeypatch.setattr(source, "WINDOW_BYTES", 20_000)
        monkeypatch.setattr(blocks, "_HALO_BYTES", 1)

    def run(**limits):
        arguments = {"endmembers": scene.library, "output": scene.folder / "a.tif", **options, **limits}
        function(scene.image, progress=Log(), **arguments)
        return read(scene.folder / "a.tif"), gdal.Open(str(scene.folder / "a.tif")).GetGeoTransform()

    whole, _ = run()
    part, transform = run(extent=extent_of(5, 7, 21, 50))
    np.testing.assert_allclose(part, whole[:, 5:21, 7:], atol=1e-6)
    assert transform == (TRANSFORM[0] + 210, 30, 0, TRANSFORM[3] - 150, 0, -30)
    area = write_features(scene.folder / "area.gpkg", [box(2, 3, 6, 9), box(24, 20, 28, 30), point(0, 0)], 4326)
    expected = np.full(whole.shape, np.nan)
    expected[:, 2:6, 3:9], expected[:, 24:28, 20:30] = whole[:, 2:6, 3:9], whole[:, 24:28, 20:30]
    np.testing.assert_allclose(run(area=area)[0], expected[:, 2:28, 3:30], atol=1e-6)
    np.testing.assert_allclose(run(area=area, extent=extent_of(4, 0, 20, 40))[0], whole[:, 4:6, 3:9], atol=1e-6)


def test_an_extent_in_another_crs(scene):
    change = osr.CoordinateTransformation(crs(32633), crs(4326))
    (west, south, _), (east, north, _) = (change.TransformPoint(*centre(*at)) for at in ((8, 4), (3, 9)))
    found = scene.unmix(extent=f"{west},{east},{south},{north} [EPSG:4326]")
    np.testing.assert_allclose(found, scene.truth[:, 3:9, 4:10], atol=1e-4)


@pytest.mark.parametrize("extent", ["-180,180,-90,90 [EPSG:4326]", "-2e7,2e7,-2e7,2e7 [EPSG:3857]"])
def test_the_whole_world_holds_the_whole_image(scene, extent):
    np.testing.assert_allclose(scene.unmix(extent=extent), scene.truth, atol=1e-4)


def test_an_extent_keeps_the_pole_of_an_image_that_has_it(scene):
    def to_the_pole(dataset):
        dataset.SetProjection(crs(3031).ExportToWkt())

    image = write_raster(
        scene.folder / "pole.tif", scene.cube, WAVELENGTHS, transform=(-7e4, 1e4, 0, 6e4, 0, -1e4), edit=to_the_pole
    )
    assert scene.unmix(image, extent="-180,180,-90,-80 [EPSG:4326]").shape == scene.truth.shape


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"extent": "0,10,0,10"}, "EXTENT lies outside"),
        ({"extent": (380_000, 5_799_700, 380_300, 5_800_000, 1)}, "xmin,xmax,ymin,ymax"),
        ({"extent": "5,1,0,10"}, "xmin,xmax,ymin,ymax"),
        ({"extent": "0,1,0,1 [EPSG:1]"}, "CRS of EXTENT"),
        ({"extent": "0,1,0,1 [some file]"}, "CRS of EXTENT"),
        ({"area": [point(1, 1)]}, "has no polygon"),
        ({"area": [box(100, 100, 110, 110)]}, "lies outside"),
    ],
)
def test_a_region_without_pixels_is_refused(scene, limits, message):
    if "area" in limits:
        limits = {"area": write_features(scene.folder / "area.gpkg", limits["area"])}
    with pytest.raises(almm.AlmmError, match=message):
        scene.unmix(**limits)


def test_the_other_algorithms_keep_to_the_region(noisy_scene):
    scene, folder, extent = noisy_scene, noisy_scene.folder, extent_of(10, 15, 25, 40)
    almm.classify_sam_raster(scene.image, scene.library, folder / "whole.tif")
    almm.classify_sam_raster(scene.image, scene.library, folder / "part.tif", extent=extent)
    np.testing.assert_array_equal(read(folder / "part.tif"), read(folder / "whole.tif")[:, 10:25, 15:])

    points = folder / "points.csv"
    almm.extract_endmembers_raster(scene.image, folder / "a.csv", n_endmembers=4, extent=extent, output_points=points)
    with points.open(encoding="utf-8-sig") as file:
        places = np.array([(row["row"], row["column"]) for row in csv.DictReader(file)], int)
    assert ((places >= (10, 15)) & (places < (25, 40))).all()

    wrong = np.roll(scene.truth, 1, axis=2)
    wrong[:, 10:25, 15:] = scene.truth[:, 10:25, 15:]
    reference, names = folder / "reference.tif", ["soil", "grass", "roof", "water"]
    write_raster(reference, wrong, names=names)
    scene.unmix(extent=extent, output_reconstruction=folder / "again.tif")
    scores = almm.evaluate_raster(
        folder / "abundances.tif", reference, input=scene.image, reconstruction=folder / "again.tif"
    )
    assert scores["armse"] < 0.02
    assert scores["rrmse"] < 0.005
    scene.unmix()
    assert almm.evaluate_raster(folder / "abundances.tif", reference, extent=extent)["armse"] == pytest.approx(
        scores["armse"]
    )
    almm.compare_raster(
        scene.image, scene.library, folder / "a.csv", methods=["SCLSU"], reference=reference, extent=extent
    )
    with (folder / "a.csv").open(encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["armse"]) == pytest.approx(scores["armse"], rel=1e-3)


def test_through_qgis(noisy_scene, project):
    import processing
    from qgis.core import QgsVectorLayer

    scene, (west, east, south, north) = noisy_scene, extent_of(4, 0, 20, 40)
    area = QgsVectorLayer(str(write_features(scene.folder / "area.gpkg", [box(2, 3, 6, 9)], 4326)))
    image = write_raster(scene.folder / "bare.tif", np.uint16(scene.cube * 1e4 + 1000))
    parameters = {
        "INPUT": str(image),
        "ENDMEMBERS": str(scene.library),
        "EXTENT": f"{west},{east},{south},{north} [EPSG:32633]",
        "AREA": area,
        "WAVELENGTHS": ",".join(map(str, WAVELENGTHS)),
        "DATA_SCALE": 0.0001,
        "DATA_OFFSET": -0.1,
        "OUTPUT": str(scene.folder / "a.tif"),
    }
    processing.run("almm:unmix", parameters)
    np.testing.assert_allclose(read(scene.folder / "a.tif"), scene.unmix()[:, 4:6, 3:9], atol=1e-3)


def test_a_decimal_comma_is_not_read_as_zero(scene, project):
    import processing
    from qgis.core import QgsProcessingException

    parameters = {"INPUT": str(scene.image), "DATA_OFFSET": "-0,2", "OUTPUT": str(scene.folder / "a.tif")}
    with pytest.raises(QgsProcessingException, match="DATA_OFFSET"):
        processing.run("almm:unmix", parameters)
