"""The faults that users of other unmixing tools report, each with its right answer."""

import json
import subprocess
import sys

import numpy as np
import pytest
from osgeo import gdal

import almm
from oracles import sclsu, whitened_nnls
from scenes import (
    NAMES,
    TRANSFORM,
    WAVELENGTHS,
    Scene,
    band_names,
    bands_of,
    crs,
    mix,
    point,
    read,
    spectra,
    write_csv,
    write_features,
    write_raster,
)


@pytest.mark.parametrize(
    ("image_unit", "library_unit"), [(1e4, 1), (1e4, 100), (1, 1e4), (100, 1e4), (1, 100), (100, 1)]
)
def test_differing_scales_are_reconciled(scene, image_unit, library_unit):
    image = write_raster(scene.folder / "scaled.tif", scene.cube * image_unit, WAVELENGTHS)
    found = scene.unmix(image, write_csv(scene.folder / "scaled.csv", spectra() * library_unit))
    np.testing.assert_allclose(found, scene.truth, atol=1e-4)
    np.testing.assert_allclose(scene.scale[0, :3], 1, atol=1e-4)
    assert f"factor of {image_unit / library_unit:g}" in scene.log.text


@pytest.mark.parametrize("brightness", [0.08, 0.4, 2.5])
@pytest.mark.parametrize("unit", [1, 1e4])
def test_a_real_difference_in_brightness_stays_in_the_scale(scene, brightness, unit):
    scene.unmix(write_raster(scene.folder / "lit.tif", scene.cube * brightness * unit, WAVELENGTHS))
    np.testing.assert_allclose(scene.scale[0, :3], brightness, rtol=1e-4)


@pytest.mark.parametrize(("image_unit", "library_unit"), [(1, 1), (1e4, 1e4), (1e4, 1), (1, 100)])
@pytest.mark.parametrize("case", ["mostly water", "only water", "library mostly water", "clouds"])
def test_dark_or_bright_content_is_not_taken_for_units(scene, case, image_unit, library_unit):
    endmembers = spectra() * [1, 1, 0.02]
    truth = scene.truth.copy()
    if case.endswith("water") and "library" not in case:
        truth[:, 1 if case == "mostly water" else 0 :] = np.array([0, 0, 1])[:, None, None]
    cube = np.tensordot(endmembers, truth, 1)
    cube[:, 11, :3] *= 6 if case == "clouds" else 1
    picks = [0, 1, *[2] * (40 if "library" in case else 1)]
    library = write_csv(scene.library, endmembers[:, picks] * library_unit, classes=[NAMES[pick] for pick in picks])
    scene.unmix(write_raster(scene.image, cube * image_unit, WAVELENGTHS), library, n_atoms=0)
    if (case, image_unit, library_unit) != ("only water", 1e4, 1):  # 60 in a library of 0-1 is as likely to be percent
        np.testing.assert_allclose(scene.scale[:11], 1, atol=1e-3)
    else:
        assert "factor of 100 " in scene.log.text


def test_band_scale_and_offset_are_applied_also_at_points(scene):
    def tag(dataset):
        for band in bands_of(dataset):
            band.SetScale(1e-4)
            band.SetOffset(-0.1)

    stored = np.round((scene.cube + 0.1) * 1e4).astype(np.uint16)
    stored[:, 5, 5] = 0
    image = write_raster(scene.folder / "tagged.tif", stored, WAVELENGTHS, edit=tag)
    scene.truth[:, 5, 5] = np.nan
    np.testing.assert_allclose(scene.unmix(image, n_atoms=0), scene.truth, atol=1e-3)
    points = write_features(scene.folder / "points.gpkg", [point(0, 0), point(0, 1), point(0, 2)], kind=NAMES[:3])
    almm.library_from_features(image, points, scene.folder / "sampled.csv", class_field="kind")
    np.testing.assert_allclose(almm.read_library(scene.folder / "sampled.csv").groups[0].values, spectra(), atol=1e-4)


@pytest.mark.parametrize(
    ("value", "reason"), [(-32768, "empty"), (np.nan, "empty"), (-0.01, "constant"), (0, "constant")]
)
def test_empty_bands_are_left_out_and_no_pixel_is_lost(scene, value, reason):
    scene.cube[30:32] = value
    found = scene.unmix(write_raster(scene.folder / "gaps.tif", scene.cube, WAVELENGTHS, nodata=-32768))
    np.testing.assert_allclose(found, scene.truth, atol=1e-4)
    assert f"31-32 ({reason})" in scene.log.text


@pytest.mark.parametrize("options", [{}, {"solver": 1}, {"spatial": True}])
def test_pixels_that_lack_a_band_are_solved_on_the_others(scene, options):
    whole = scene.unmix(n_atoms=0, **options)
    scene.cube[10, 3, 4] = scene.cube[20:50, 7, 1] = -9999
    image = write_raster(scene.folder / "holes.tif", scene.cube, WAVELENGTHS, nodata=-9999)
    np.testing.assert_allclose(scene.unmix(image, n_atoms=0, **options), whole, atol=2e-2 if options else 1e-5)


@pytest.mark.parametrize("fill", [0, -0.005, -9999, 0.7, -3.4e38, np.inf])
def test_undeclared_fill_is_nodata_even_beside_empty_bands(scene, fill):
    scene.cube[:, 2:], scene.truth[:, 2:] = fill, np.nan
    scene.cube[40] = -0.01
    np.testing.assert_allclose(
        scene.unmix(write_raster(scene.folder / "fill.tif", scene.cube, WAVELENGTHS)), scene.truth, atol=1e-4
    )


def test_every_layout_gives_the_same_result(tmp_path):
    scene = Scene.write(tmp_path, (130, 120), noise=0.01)  # more pixels than the sample takes
    stored = np.round(scene.cube * 1e4).astype(np.int16)
    stored[:, 50:60, :30] = stored[7, 100, 5:50] = -32768
    tiles = ["TILED=YES", "BLOCKXSIZE=32", "BLOCKYSIZE=48", "COMPRESS=DEFLATE"]
    layouts = {"a.bsq": [], "b.bil": [], "c.bip": [], "d.tif": ["INTERLEAVE=BAND"], "e.tif": [], "f.tif": tiles}
    images = [
        write_raster(tmp_path / name, stored, WAVELENGTHS, nodata=-32768, options=how) for name, how in layouts.items()
    ]
    virtual = [image.with_suffix(".vrt") for image in images]
    for image, path in zip(images, virtual):
        gdal.Translate(str(path), str(image))
    swapped = tmp_path / "h.bip"
    swapped.write_bytes(b"padding" + stored.transpose(1, 2, 0).astype(">i2").tobytes())
    header = (tmp_path / "c.hdr").read_text().replace("byte order = 0", "byte order = 1")
    (tmp_path / "h.hdr").write_text(header.replace("header offset = 0", "header offset = 7"))
    first = scene.unmix(images[0])
    assert np.nanmax(np.abs(first - scene.truth)) < 0.1
    for image in [*images[1:], *virtual, swapped, tmp_path / "a.hdr"]:
        np.testing.assert_allclose(scene.unmix(image), first, atol=2e-7, err_msg=image.name)


def test_only_the_overlap_with_the_library_is_used(scene):
    fine = np.arange(1000, 2401.0)
    scene.cube[(WAVELENGTHS < 1000) | (WAVELENGTHS > 2400)] *= 3
    image = write_raster(scene.folder / "odd.tif", scene.cube, WAVELENGTHS)
    np.testing.assert_allclose(
        scene.unmix(image, write_csv(scene.folder / "swir.csv", spectra(fine), fine)), scene.truth, atol=1e-4
    )
    assert "47 of 71 used (1000-2380 nm). Left out: 1-20, 68-71 (not covered by the library)" in scene.log.text


def test_equal_band_counts_are_still_matched_by_wavelength(scene):
    shifted = WAVELENGTHS + 105
    found = scene.unmix(library=write_csv(scene.folder / "shifted.csv", spectra(shifted), shifted), n_atoms=0)
    np.testing.assert_allclose(found, scene.truth, atol=0.005)
    assert np.abs(sclsu(scene.cube.reshape(71, -1), spectra(shifted)) - scene.truth.reshape(3, -1)).max() > 0.1


def test_different_counts_without_wavelengths_are_refused(scene):
    with pytest.raises(almm.AlmmError, match=r"short\.csv has 60 bands and .*scene\.tif has 71.*Add its wavelengths"):
        scene.unmix(library=write_csv(scene.folder / "short.csv", spectra()[:60], None))


def test_too_few_shared_bands_are_refused(scene):
    with pytest.raises(almm.AlmmError, match=r"thermal\.csv.* shares only 0 of the 71"):
        scene.unmix(library=write_csv(scene.folder / "thermal.csv", spectra(), WAVELENGTHS + 8000))


def test_a_dictionary_works_on_the_bands_that_the_image_shares(noisy_scene):
    scene, path = noisy_scene, noisy_scene.folder / "dictionary.json"
    almm.learn_dictionary_raster(scene.image, scene.library, path, source="image")
    rest, saved = np.delete(np.arange(71), [0, 30, 31]), json.loads(path.read_text())
    found = scene.unmix(write_raster(scene.folder / "fewer.tif", scene.cube[rest], WAVELENGTHS[rest]), dictionary=path)
    expected = whitened_nnls(
        scene.cube[rest].reshape(68, -1), spectra(count=4)[rest], np.array(saved["atoms"]).T[rest], saved["beta"]
    )
    np.testing.assert_allclose(found.reshape(4, -1), expected / expected.sum(axis=0), atol=1e-5)


@pytest.mark.parametrize("tilt", [0, 0.003])
def test_alike_endmembers_are_named_and_the_constraints_hold(scene, backend, tilt):
    twin = spectra()[:, :1] * (1 + tilt * np.linspace(0, 1, 71)[:, None])
    found = scene.unmix(library=write_csv(scene.folder / "twins.csv", np.hstack([spectra(), twin])))
    assert "'soil' / 'water'" in scene.log.warnings[0]
    assert found.min() >= 0
    np.testing.assert_allclose([found[0] + found[3], *found[1:3]], scene.truth, atol=1e-3)


def test_more_classes_than_bands_get_a_warning(scene):
    bands = WAVELENGTHS[[5, 25, 50]]
    image = write_raster(scene.folder / "three.tif", scene.cube[[5, 25, 50]], bands)
    found = scene.unmix(image, write_csv(scene.folder / "four.csv", spectra(bands, 4), bands))
    assert "4 classes, but the 3 bands can resolve only 3" in scene.log.text
    np.testing.assert_allclose(found.sum(axis=0), 1, atol=1e-6)


def test_the_rmse_shows_a_material_that_the_library_lacks(scene):
    scene.cube[:, 4:7, 4:7] = 0.5 * scene.cube[:, 4:7, 4:7] + 0.5 * spectra(count=4)[:, 3, None, None]
    scene.unmix(
        write_raster(scene.folder / "fourth.tif", scene.cube, WAVELENGTHS), output_rmse=scene.folder / "rmse.tif"
    )
    rmse = read(scene.folder / "rmse.tif")[0]
    assert rmse[4:7, 4:7].min() > 0.03
    rmse[4:7, 4:7] = 0
    assert rmse.max() < 1e-4


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.bsq", "ENVI"), ("a.img", "ENVI"), ("a.BIP", "ENVI"), ("a.bil", "ENVI"), ("a.TIF", "GTiff"), ("a", "ENVI")],
)
def test_the_format_follows_the_extension(scene, name, driver):
    output = scene.folder / "r\u00e9sultat d'\u00e9t\u00e9" / name
    image = write_raster(scene.folder / "sc\u00e8ne [1].TIF", scene.cube, WAVELENGTHS)
    almm.unmix_raster(image, write_csv(scene.folder / "biblioth\u00e8que 1.CSV", spectra()), output)
    dataset = gdal.Open(str(output))
    assert dataset.GetDriver().ShortName == driver
    assert dataset.GetGeoTransform() == TRANSFORM
    assert dataset.GetSpatialRef().IsSame(crs(32633))
    assert dataset.GetMetadataItem("ALMM_VERSION") == almm.__version__
    assert band_names(output) == NAMES[:3]
    assert output.with_suffix(".qml").exists()
    np.testing.assert_allclose(read(output), scene.truth, atol=1e-4)


def test_two_thousand_bands_with_bulky_metadata(scene):
    wavelengths = np.linspace(400, 2500, 2000).round(3)
    cube, truth = mix(spectra(wavelengths), (4, 5))

    def add_bulk(dataset):
        dataset.SetMetadata({f"Band_{number}": f"{number} Nanometers " + "x" * 200 for number in range(2000)})

    image = write_raster(scene.folder / "many.tif", cube, wavelengths, edit=add_bulk)
    np.testing.assert_allclose(scene.unmix(image, n_atoms=0), truth, atol=0.005)


def test_a_huge_vrt_is_never_held_whole(scene):
    """Its cube would take 2.5 GB and each float map 420 MB."""
    bands = WAVELENGTHS[::12]
    small = write_raster(scene.folder / "small.tif", scene.cube[::12], bands)
    gdal.Translate(str(scene.folder / "huge.vrt"), str(small), srcWin=[-2000, -15000, 5000, 21000], noData=0)
    code = (
        "import almm, resource, sys; almm.unmix_raster(*sys.argv[1:3], None, output_class=sys.argv[3], threads=2);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    paths = [scene.folder / "huge.vrt", scene.library, scene.folder / "classes.tif"]
    kilobytes = int(subprocess.check_output([sys.executable, "-c", code, *paths]))
    found = gdal.Open(str(paths[2])).ReadAsArray(2000, 15000, 15, 12)
    np.testing.assert_array_equal(found, scene.truth.argmax(axis=0) + 1)
    assert kilobytes < 700_000
