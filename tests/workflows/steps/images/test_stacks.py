"""Stacks that users build: their sensor, bands, wavelengths, scale and offset."""

import numpy as np
import pytest
import xarray
from osgeo import gdal

import almm
from scenes import Log, bands_of, mix, read, write_csv, write_raster
from stacks import (
    B8A_LAST,
    CLASSES,
    FIELD,
    MSI,
    OLI,
    TM,
    as_landsat,
    as_sentinel,
    centres,
    error,
    only,
    reflectance,
    scene_of,
    seen_by,
    unmixed,
)

LANDSAT = "LC08_L2SP_193023_20230708_20230718_02_T1"
SIX = only(OLI, "B2 B3 B4 B5 B6 B7")


def stack_of(folder, names, planes, **options):
    paths = [str(write_raster(folder / name, plane[None], nodata=0)) for name, plane in zip(names, planes)]
    gdal.BuildVRT(str(folder / "stack.vrt"), paths, separate=True, **options).FlushCache()
    return folder / "stack.vrt"


@pytest.mark.parametrize(
    ("bands", "file", "names", "options"),
    [
        (MSI, "a.tif", list(MSI), {}),
        (B8A_LAST, "a.tif", [name.replace("B", "B0") if len(name) == 2 else name for name in B8A_LAST], {}),
        (only(MSI, "B4 B3 B2 B8"), "a.tif", ["B4", "B3", "B2", "B8"], {}),
        (OLI, "a.tif", [f"SR_{name}" for name in OLI], {}),
        (TM, "a.tif", list(TM), {}),
        (TM, "LT05_020030_clip.tif", (), {}),
        (SIX, "my landsat 8 stack.tif", [f"Band {number}" for number in range(1, 7)], {}),
        (SIX, "a.tif", ["blue", "green", "red", "nir", "swir1", "swir2"], {"sensor": 3}),
        (SIX, "a.tif", (), {"sensor": "OLI"}),
        (MSI, "a.tif", (), {"sensor": 4}),
        (B8A_LAST, "a.tif", (), {"wavelengths": ",".join(B8A_LAST)}),
        (B8A_LAST, "a.tif", (), {"wavelengths": list(B8A_LAST)}),
        (only(MSI, "B2 B3 B4 B5 B6 B7"), "S2A_clip.tif", ["B2", "B3", "B4", "B5", "B6", "B7"], {}),
        (only(OLI, "B1 B2 B3 B4 B5"), "a.tif", (), {"wavelengths": "B1 B2 B3 B4 B5", "sensor": 3}),
        (OLI, "a.tif", (), {"wavelengths": centres(OLI)}),
        (OLI, "a.tif", [f"Resize (Band {n}:scene) ({centre:.6f})" for n, centre in enumerate(centres(OLI), 1)], {}),
        (OLI, "a.tif", [f"X{centre / 1000}" for centre in centres(OLI)], {}),
    ],
)
def test_a_field_library_works_with_any_stack(tmp_path, bands, file, names, options):
    cube, truth = scene_of(bands)
    found, log = unmixed(tmp_path, write_raster(tmp_path / file, cube, names=names), **options)
    assert error(found, truth) < 0.01
    assert not log.warnings


def test_quality_and_thermal_bands_in_a_stack_are_left_out(tmp_path):
    cube, truth = scene_of(OLI)
    others = np.random.default_rng(0).integers(20_000, 45_000, (2, 20, 20)).astype(np.uint16)
    names = [*(f"SR_{name}" for name in OLI), "ST_B10", "QA_PIXEL"]
    found, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", np.vstack([as_landsat(cube), others]), names=names))
    assert error(found, truth) < 0.01
    assert "8-9 (no wavelength)" in log.text


@pytest.mark.parametrize(
    ("names", "options", "remedy"),
    [
        ((), {}, "Set SENSOR or WAVELENGTHS"),
        (list(OLI), {}, "Set SENSOR or WAVELENGTHS"),  # B1 to B7 are also TM's, with its thermal band
        ((), {"sensor": 4}, "List their names in WAVELENGTHS"),
        ((), {"wavelengths": "B1,B2,B3,B4,B5,B6,B7"}, "Set SENSOR too"),
        ((), {"wavelengths": "443,482"}, "gives 2 wavelengths or band names, and the image has 7"),
        ((), {"wavelengths": "1,2,3,4,5,6,7"}, "Set WAVELENGTHS"),
        ((), {"wavelengths": "missing.txt"}, "missing.txt does not exist"),
    ],
)
def test_a_refusal_names_the_parameter_to_set(tmp_path, names, options, remedy):
    with pytest.raises(almm.AlmmError, match=remedy):
        unmixed(tmp_path, write_raster(tmp_path / "a.tif", scene_of(OLI)[0], names=names), **options)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (None, "482.5, 561, 655, 865"),
        (None, "0.4825 0.561 0.655 0.865 \u00b5m"),
        (None, "482,5; 561; 655; 865"),
        (None, "0,4825 0,561 0,655 0,865"),
        (None, "{482.5nm,561nm,655nm,865nm}"),
        ("a.txt", "Wavelength (nm)\r\n482,5\r\n561,0\r\n655,0\r\n865,0\r\n"),
        ("a.txt", "0 0.4825 0.06\n1 0.561 0.057\n2 0.655 0.037\n3 0.865 0.028\n"),
        ("a.csv", "band,fwhm,wavelength\nB2,60,482.5\nB3,57,561\nB4,37,655\nB5,28,865\n"),
        ("a.csv", "1,482.5\n2,561\n3,655\n4,865\n"),
        ("a.csv", "name,class,482.5,561,655,865\noak,tree,0.1,0.2,0.1,0.5\nelm,tree,0.1,0.2,0.1,0.4\n"),
        ("a.csv", '"","x"\n"1",482.5\n"2",561\n"3",655\n"4",865\n'),
        ("a.txt", '"x"\n"1" 482.5\n"2" 561\n"3" 655\n"4" 865\n'),
        ("a.csv", "2,482.5\n3,561\n4,655\n5,865\n"),
        ("a.csv", "band,min,center,max\n2,452,482.5,512\n3,533,561,590\n4,636,655,673\n5,851,865,879\n"),
        ("a.csv", "Name;Wavelength;GSD\n;nm;m\nBlue 1;482,5;30\nGreen;561;30\nRed;655;30\nNIR 1;865;30\n"),
        (
            "a.txt",
            "Landsat 8\nBand 2\t482.5 nm\t60 nm\nBand 3\t561 nm\t57 nm\nBand 4\t655 nm\t37 nm\nBand 5\t865 nm\t28 nm",
        ),
        ("b.hdr", "ENVI\nwavelength units = Micrometers\nwavelength = {0.4825, 0.561,\n 0.655, 0.865}\n"),
        ("b.tif", None),
    ],
)
def test_wavelengths_as_people_type_and_save_them(tmp_path, name, text):
    cube, expected = scene_of(only(OLI, "B2 B3 B4 B5"))[0], [482.5, 561, 655, 865]
    if name and text:
        (tmp_path / name).write_bytes(text.encode())
    elif name:
        write_raster(tmp_path / name, cube, expected)
    given, image = tmp_path / name if name else text, write_raster(tmp_path / "image.tif", cube)
    almm.extract_endmembers_raster(image, tmp_path / "found.csv", n_endmembers=3, wavelengths=given)
    np.testing.assert_allclose(almm.read_library(tmp_path / "found.csv").groups[0].wavelengths, expected)


@pytest.mark.parametrize(
    ("image_bands", "library_bands", "prefix", "tolerance"),
    [
        (B8A_LAST, B8A_LAST, "", 0.01),
        (MSI, dict(sorted(MSI.items())), "", 0.01),
        (only(MSI, "B4 B3 B2 B8"), MSI, "", 0.01),
        (SIX, OLI, "SR_", 0.01),
        (only(OLI, "B5 B4 B3 B2"), only(OLI, "B2 B3 B4 B5"), "", 0.01),  # no sensor is recognised
        (MSI, SIX, "", 0.03),  # the same names are other bands
        (TM, SIX, "", 0.06),
    ],
)
def test_named_bands_are_paired_by_name(tmp_path, image_bands, library_bands, prefix, tolerance):
    cube, truth = scene_of(image_bands)
    image = write_raster(tmp_path / "a.tif", cube, names=[prefix + name for name in image_bands])
    library = write_csv(tmp_path / "a.csv", seen_by(library_bands), [prefix + name for name in library_bands], CLASSES)
    assert error(unmixed(tmp_path, image, library)[0], truth) < tolerance


def test_an_unnamed_image_takes_a_named_library_by_its_wavelengths_or_in_the_sensors_order(tmp_path):
    library = write_csv(tmp_path / "a.csv", seen_by(B8A_LAST), list(B8A_LAST), CLASSES)
    cube, truth = scene_of(MSI)
    found, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", cube), library)
    assert error(found, truth) < 0.01
    assert "B8A after B8" in log.warnings[0]
    found, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", cube[::-1], centres(MSI)[::-1]), library)
    assert (error(found, truth) < 0.01, log.warnings) == (True, [])


def test_a_library_at_a_catalogues_centres_keeps_all_bands_of_a_recognised_sensor(tmp_path):
    cube, truth = scene_of(TM)
    library = write_csv(tmp_path / "a.csv", seen_by(TM), [485, 560, 660, 830, 1650, 2215], CLASSES)
    found, log = unmixed(tmp_path, write_raster(tmp_path / "LT05_stack.tif", cube), library)
    assert error(found, truth) < 0.01
    assert "6 of 6 used" in log.text


def test_xarray_names_its_bands_too():
    cube, truth = scene_of(B8A_LAST)
    labelled = xarray.DataArray(as_sentinel(cube), {"band": list(B8A_LAST)}, ("band", "y", "x"))
    library = almm.Library.from_array(reflectance(FIELD), CLASSES, wavelengths=FIELD)
    assert error(almm.unmix(labelled, library, data_offset=-0.1).abundances.values, truth) < 0.01


@pytest.mark.parametrize(
    ("bands", "pattern", "store"),
    [
        (OLI, LANDSAT + "_SR_{}.TIF", as_landsat),
        (OLI, "clip_" + LANDSAT + "_SR_{}.tif", as_landsat),
        (OLI, LANDSAT + "_SR_{}_scaled.tif", lambda cube: cube),
        (B8A_LAST, "T33UUU_20230708T101559_{:0>3}_20m.tif", as_sentinel),
        (MSI, "T33UUU_20230708T101559_{:0>3}_20m.tif", lambda cube: as_sentinel(cube) - 1000),  # passed on without
        (MSI, "T33UUU_20190708T101559_{:0>3}_20m.tif", lambda cube: as_sentinel(cube) - 1000),
    ],
)
def test_a_vrt_takes_bands_scale_and_offset_from_its_sources_names(tmp_path, bands, pattern, store):
    cube, truth = scene_of(bands)
    padded = [name.replace("B", "B0") if len(name) == 2 and "T33" in pattern else name for name in bands]
    stack = stack_of(tmp_path, [pattern.format(name) for name in padded], store(cube))
    gdal.Translate(str(tmp_path / "nested.vrt"), str(stack), srcWin=[0, 0, 20, 20], format="VRT").FlushCache()
    gdal.Warp(str(tmp_path / "warped.vrt"), str(stack), format="VRT").FlushCache()
    for image in ("stack.vrt", "nested.vrt", "warped.vrt"):
        found, log = unmixed(tmp_path, tmp_path / image)
        assert (error(found, truth) < 0.01, log.warnings) == (True, [])


def test_a_stack_of_level_1_files_is_announced(tmp_path):
    names = [f"{LANDSAT.replace('L2SP', 'L1TP')}_{name}.TIF" for name in OLI]
    _, log = unmixed(tmp_path, stack_of(tmp_path, names, np.uint16((scene_of(OLI)[0] + 0.1) / 2e-5)))
    assert "top of the atmosphere" in log.warnings[0]
    assert "Collection 2, Level 2" not in log.text


def tiles(folder, cube, wavelengths, offsets=(-0.1, -0.1)):
    paths = []
    for left, offset, own in zip((0, 10), offsets, wavelengths):

        def declare(dataset, offset=offset):
            for band in bands_of(dataset):
                band.SetScale(1e-4)
                band.SetOffset(offset)

        stored = np.uint16(np.round((cube[:, :, left : left + 10] - offset) * 1e4))
        transform = (30.0 * left, 30, 0, 0, 0, -30)
        paths.append(str(write_raster(folder / f"{left}.tif", stored, own, transform=transform, edit=declare)))
    gdal.BuildVRT(str(folder / "mosaic.vrt"), paths).FlushCache()
    return folder / "mosaic.vrt"


def test_a_mosaic_has_the_wavelengths_and_the_offset_of_its_tiles(tmp_path):
    wavelengths = np.arange(400.0, 2400, 25)
    cube, truth = mix(reflectance(wavelengths), (20, 20))
    found, log = unmixed(tmp_path, tiles(tmp_path, cube, [wavelengths, wavelengths + 0.2]))
    assert (error(found, truth) < 0.005, log.warnings) == (True, [])
    mosaic = (tmp_path / "mosaic.vrt").read_text()
    tiles(tmp_path, cube, [wavelengths] * 2, (0, -0.1)).write_text(mosaic)  # newer GDALs would skip the odd tile
    _, log = unmixed(tmp_path, tmp_path / "mosaic.vrt")
    assert "differ in scale or offset" in log.warnings[0]
    with pytest.raises(almm.AlmmError, match="no wavelengths"):
        unmixed(tmp_path, tiles(tmp_path, cube, [wavelengths, wavelengths + 25]))


@pytest.mark.parametrize(
    ("bands", "store", "options"),
    [
        (MSI, as_sentinel, {"data_scale": 1e-4, "data_offset": -0.1}),
        (MSI, as_sentinel, {"data_offset": -1000}),
        (MSI, as_sentinel, {"data_offset": -0.1, "sensor": 4}),
        (MSI, lambda cube: cube + 0.1, {"data_offset": -0.1}),
        (OLI, as_landsat, {"data_scale": 0.0000275, "data_offset": -0.2}),
        (OLI, as_landsat, {"data_offset": -0.2, "sensor": 3}),
    ],
)
def test_a_given_scale_and_offset_are_applied(tmp_path, bands, store, options):
    cube, truth = scene_of(bands)
    found, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", store(cube), centres(bands)), **options)
    assert (error(found, truth) < 0.01, log.warnings) == (True, [])


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"data_offset": -0.1}, "Set DATA_SCALE too"), ({"data_scale": 1e-4, "data_offset": -1000}, "not -1000")],
)
def test_an_offset_in_the_wrong_units_is_refused(tmp_path, options, remedy):
    with pytest.raises(almm.AlmmError, match=remedy):
        unmixed(tmp_path, write_raster(tmp_path / "a.tif", as_sentinel(scene_of(MSI)[0]), centres(MSI)), **options)


def test_a_library_of_the_stacks_stored_numbers_gets_the_offset_too(tmp_path):
    cube, truth = scene_of(OLI)
    stack = stack_of(tmp_path, [f"{LANDSAT}_SR_{name}.TIF" for name in OLI], as_landsat(cube))
    library = write_csv(tmp_path / "a.csv", as_landsat(seen_by(OLI)), None, CLASSES)
    assert error(unmixed(tmp_path, stack, library)[0], truth) < 0.01


def test_endmembers_from_a_stack_are_reflectance(tmp_path):
    cube, _ = scene_of(OLI)
    stack = stack_of(tmp_path, [f"{LANDSAT}_SR_{name}.TIF" for name in OLI], as_landsat(cube))
    almm.unmix_raster(stack, None, tmp_path / "a.tif", output_reconstruction=tmp_path / "b.tif", progress=Log())
    np.testing.assert_allclose(read(tmp_path / "b.tif"), cube, atol=0.01)
