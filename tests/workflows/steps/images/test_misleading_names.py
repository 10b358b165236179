"""Names and tables that could be taken for what they are not. Each is read right, refused, or draws a warning."""

import numpy as np
import pytest
from osgeo import gdal

import almm
from scenes import Log, mix, write_csv, write_raster
from stacks import (
    B8A_LAST,
    CLASSES,
    FIELD,
    MSI,
    OLI,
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


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("a.tif", "B2 B3 B5 B8"),  # WorldView
        ("a.tif", "B01 B02 B3N B04 B05 B06 B07 B08"),  # ASTER
        ("a.tif", "sur_refl_b01 sur_refl_b02 sur_refl_b03 sur_refl_b04 sur_refl_b05 sur_refl_b07"),
        ("MODIS_2020.tif", "B1 B2 B3 B4 B5 B7"),
        ("a.tif", "B2 B3 B4 B5 B6 B7 B8"),  # Landsat with its panchromatic band, or Sentinel-2
    ],
)
def test_other_sensors_are_not_taken_for_ours(tmp_path, file, names):
    names = names.split()
    with pytest.raises(almm.AlmmError, match="Set SENSOR or WAVELENGTHS"):
        unmixed(tmp_path, write_raster(tmp_path / file, scene_of(MSI)[0][: len(names)], names=names))


def test_landsats_panchromatic_band_does_not_make_it_sentinel_2(tmp_path):
    bands = only(OLI, "B2 B3 B4 B5 B6 B7") | {"B8": (590, 172)}
    cube, truth = scene_of(bands)
    assert error(unmixed(tmp_path, write_raster(tmp_path / "LC08_a.tif", cube, names=list(bands)))[0], truth) < 0.01


def test_the_layers_that_snap_adds_do_not_hide_the_bands(tmp_path):
    cube, truth = scene_of(B8A_LAST)
    image = write_raster(tmp_path / "a.tif", np.vstack([cube, cube[:1] + 5]), names=[*B8A_LAST, "view_zenith_B2"])
    assert error(unmixed(tmp_path, image)[0], truth) < 0.01


def test_a_stack_of_dates_is_no_usual_stack(tmp_path):
    image = write_raster(tmp_path / "a.tif", scene_of(MSI)[0], names=["B2", "B3", "B4", "B8", "B11"] * 2)
    with pytest.raises(almm.AlmmError, match="one date"):
        unmixed(tmp_path, image, sensor="MSI")


def test_names_that_are_taken_as_a_count_draw_a_warning(tmp_path):
    bands = only(OLI, "B1 B2 B3 B4")
    _, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", scene_of(bands)[0], names=list(bands)), sensor="OLI")
    assert "taken as B2, B3, B4, B5" in log.warnings[0]


@pytest.mark.parametrize(("file", "options"), [("S2A_stack.tif", {}), ("a.tif", {"sensor": "MSI"})])
def test_b8a_at_the_end_of_an_unnamed_stack_is_noticed(tmp_path, file, options):
    _, log = unmixed(tmp_path, write_raster(tmp_path / file, scene_of(B8A_LAST)[0]), **options)
    assert ",".join(B8A_LAST) in log.warnings[0]


@pytest.mark.parametrize(
    ("file", "bands"), [("S2A_stack.tif", B8A_LAST), ("landsat8.tif", only(OLI, "B1 B2 B3 B4 B5 B6"))]
)
def test_a_library_of_as_many_bands_outweighs_the_files_name(tmp_path, file, bands):
    cube, truth = scene_of(bands)
    library = write_csv(tmp_path / "a.csv", seen_by(bands), centres(bands), CLASSES)
    found, log = unmixed(tmp_path, write_raster(tmp_path / file, cube), library)
    assert error(found, truth) < 0.01
    assert "by position" in " ".join(log.warnings)


def test_a_landsat_library_is_not_silently_paired_with_sentinel_2(tmp_path):
    image = write_raster(tmp_path / "a.tif", scene_of(MSI)[0], names=list(MSI))
    _, log = unmixed(tmp_path, image, write_csv(tmp_path / "a.csv", seen_by(OLI), list(OLI), CLASSES))
    assert "only if both come from one sensor" in log.warnings[0]
    four = only(OLI, "B2 B3 B4 B5")
    with pytest.raises(almm.AlmmError, match="Add its wavelengths"):
        unmixed(tmp_path, image, write_csv(tmp_path / "a.csv", seen_by(four), [f"SR_{name}" for name in four], CLASSES))


def test_a_library_that_counts_the_bands_in_use_is_paired_by_position(tmp_path):
    cube, truth = scene_of(MSI)
    library = write_csv(tmp_path / "a.csv", seen_by(MSI)[1:], [f"b{number}" for number in range(1, 10)], CLASSES)
    found, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", cube, names=list(MSI)), library, exclude_bands="1")
    assert (error(found, truth) < 0.01, log.warnings) == (True, [])


def test_the_first_bands_in_another_order_are_paired_by_name(tmp_path):
    cube, truth = scene_of(only(OLI, "B5 B4 B3 B2 B1"))
    image, bands = (
        write_raster(tmp_path / "a.tif", cube, names=["B5", "B4", "B3", "B2", "B1"]),
        only(OLI, "B1 B2 B3 B4 B5"),
    )
    library = write_csv(tmp_path / "a.csv", seen_by(bands), list(bands), CLASSES)
    assert error(unmixed(tmp_path, image, library)[0], truth) < 0.01


def test_arrays_take_band_names_as_files_do():
    cube, truth = scene_of(B8A_LAST)
    library = almm.Library.from_array(reflectance(FIELD), CLASSES, wavelengths=FIELD)
    for names in (list(B8A_LAST), ",".join(B8A_LAST)):
        assert error(almm.unmix(cube, library, wavelengths=names, n_atoms=0).abundances, truth) < 0.01


@pytest.mark.parametrize(
    "text", ["452,512\n533,590\n636,673\n851,879.0\n", "from;to\n452;512\n533;590\n636;673\n851;879"]
)
def test_the_edges_of_bands_are_not_taken_for_their_centres(tmp_path, text):
    (tmp_path / "bands.csv").write_text(text)
    image = write_raster(tmp_path / "a.tif", scene_of(only(OLI, "B2 B3 B4 B5"))[0])
    with pytest.raises(almm.AlmmError, match="which column"):
        unmixed(tmp_path, image, wavelengths=tmp_path / "bands.csv")


def test_widths_do_not_stand_in_for_wavelengths_that_have_a_gap(tmp_path):
    (tmp_path / "bands.csv").write_text("482.5,60\nNA,57\n655,37\n865,28\n")
    image = write_raster(tmp_path / "a.tif", scene_of(only(OLI, "B2 B3 B4 B5"))[0])
    with pytest.raises(almm.AlmmError, match="lacks a number in the row of band 2"):
        unmixed(tmp_path, image, wavelengths=tmp_path / "bands.csv")


def build(path, sources, **options):
    gdal.BuildVRT(str(path), list(map(str, sources)), **options).FlushCache()
    return path


@pytest.mark.parametrize(
    ("bands", "prefix", "store"), [(OLI, "SR_", as_landsat), (B8A_LAST, "clip_", lambda cube: cube)]
)
def test_files_that_are_named_after_their_band_alone(tmp_path, bands, prefix, store):
    cube, truth = scene_of(bands)
    files = [write_raster(tmp_path / f"{prefix}{name}.tif", plane[None]) for name, plane in zip(bands, store(cube))]
    found, log = unmixed(tmp_path, build(tmp_path / "a.vrt", files, separate=True))
    assert (error(found, truth) < 0.01, log.warnings) == (True, [])


@pytest.mark.parametrize("mosaic_first", [True, False])
@pytest.mark.parametrize("year", [2023, 2019])
def test_a_mosaic_of_stacks_and_a_stack_of_mosaics(tmp_path, mosaic_first, year):
    cube, truth = scene_of(MSI)
    files = np.array(
        [
            [
                write_raster(
                    tmp_path / f"{scene}0708T101559_B{name[1:]:0>2}_20m.tif",
                    plane[None, :, left : left + 10],
                    transform=(30.0 * left, 30, 0, 0, 0, -30),
                )
                for name, plane in zip(MSI, as_sentinel(cube))
            ]
            for left, scene in ((0, "T33UUU_2023"), (10, f"T33UVU_{year}"))
        ]
    )
    parts = enumerate(files.T if mosaic_first else files)
    inner = [build(tmp_path / f"{number}.vrt", part, separate=not mosaic_first) for number, part in parts]
    found, log = unmixed(tmp_path, build(tmp_path / "all.vrt", inner, separate=mosaic_first))
    if year == 2023:
        assert (error(found, truth) < 0.01, log.warnings) == (True, [])
        assert "Sensor: Sentinel-2" in log.text
    else:
        assert "differ in scale or offset" in log.warnings[0]


def sentinel_stack(folder, stored):
    names = [f"T33UUU_20230708T101559_B{name[1:]:0>2}_20m" for name in MSI]
    return write_raster(folder / "a.tif", stored, names=names)


def test_fill_in_some_bands_does_not_cost_a_stack_its_offset(tmp_path):
    cube, truth = scene_of(MSI)
    stored = as_sentinel(cube)
    stored[-2:, :, -2:] = 0
    found, log = unmixed(tmp_path, sentinel_stack(tmp_path, stored))
    assert (error(found, truth) < 0.01, log.warnings) == (True, [])


def test_an_offset_that_few_pixels_speak_against_is_not_dropped_in_silence(tmp_path):
    stored = as_sentinel(scene_of(MSI)[0])
    stored[0, 0] = 400
    assert "DATA_OFFSET to -0.1" in unmixed(tmp_path, sentinel_stack(tmp_path, stored))[1].warnings[0]


def test_negative_water_does_not_cost_landsat_its_offset(tmp_path):
    cube, truth = scene_of(OLI)
    cube[:, 12:] = np.reshape([-0.09, -0.06, -0.01, 0, 0.01, 0.01, 0.01], (-1, 1, 1))
    image = write_raster(tmp_path / "a.tif", as_landsat(cube), names=[f"SR_{name}" for name in OLI])
    assert error(unmixed(tmp_path, image)[0][:, :12], truth[:, :12]) < 0.01


def test_water_at_a_tenth_shows_sentinel_2s_offset_whatever_the_library(tmp_path):
    spectra = np.column_stack([seen_by(MSI)[:, 1:], np.linspace(0.02, 0.002, 10)])
    cube = mix(spectra, (20, 20))[0]
    cube[:, :3] = spectra[:, 2, None, None]
    image, log = write_raster(tmp_path / "a.tif", as_sentinel(cube), names=list(MSI)), Log()
    library = write_csv(tmp_path / "a.csv", spectra + 0.1, centres(MSI), CLASSES)
    almm.unmix_raster(image, library, tmp_path / "b.tif", progress=log)
    assert "DATA_OFFSET" in log.warnings[0]


@pytest.mark.parametrize(
    ("bands", "store", "options"),
    [
        (MSI, as_sentinel, {"data_scale": 1e-4, "data_offset": 0.1}),
        (OLI, as_landsat, {"data_scale": 1e-4, "sensor": 3}),
    ],
)
def test_a_mistaken_scale_or_offset_draws_a_warning(tmp_path, bands, store, options):
    _, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", store(scene_of(bands)[0]), centres(bands)), **options)
    assert "Check DATA_SCALE and DATA_OFFSET" in " ".join(log.warnings)


def test_evaluate_reads_the_image_with_the_offset_that_unmix_found(tmp_path):
    image = write_raster(tmp_path / "a.tif", as_sentinel(scene_of(MSI)[0]), names=list(MSI))
    unmixed(tmp_path, image, output_reconstruction=tmp_path / "again.tif")
    assert (
        almm.evaluate_raster(tmp_path / "out.tif", input=image, reconstruction=tmp_path / "again.tif")["rrmse"] < 0.001
    )
    cube = scene_of(MSI)[0]
    with pytest.warns(almm.AlmmWarning, match="units may differ"):
        almm.evaluate(cube, cube=as_sentinel(cube), reconstruction=cube)
