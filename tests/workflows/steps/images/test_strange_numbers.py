"""Numbers that are not what they seem are corrected where that is certain, and otherwise draw a warning."""

import numpy as np
import pytest

import almm
from scenes import Log, bands_of, mix, read, write_raster
from stacks import MSI, OLI, centres, error, field_library, only, reflectance, scene_of, seen_by, unmixed

FINE = np.arange(400.0, 2400, 20)
# The sun's irradiance above the atmosphere, roughly, in W / m2 / nm.
SUN = [400, 450, 550, 660, 850, 1000, 1250, 1600, 2200, 2500], [1.6, 2, 1.86, 1.55, 1, 0.74, 0.46, 0.245, 0.082, 0.05]


def fine_scene():
    return mix(reflectance(FINE), (20, 20), noise=0.002)


def test_sentinel_2s_offset_is_applied_where_sensor_darkest_pixels_and_fit_agree(tmp_path):
    cube, truth = scene_of(MSI)
    image = write_raster(tmp_path / "a.tif", np.uint16(cube * 1e4 + 1000), names=list(MSI))
    found, log = unmixed(tmp_path, image)
    assert error(found, truth) < 0.01
    assert ["set DATA_OFFSET to 0" in warning for warning in log.warnings] == [True]
    found, log = unmixed(tmp_path, image, data_offset=0)
    assert (error(found, truth) > 0.1, log.warnings) == (True, [])
    with pytest.warns(almm.AlmmWarning, match="DATA_OFFSET"):
        almm.extract_endmembers_raster(image, tmp_path / "found.csv", n_endmembers=3)


def test_landsats_offset_is_applied_where_the_sensor_and_the_values_call_for_it(tmp_path):
    cube, truth = scene_of(OLI)
    found, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", np.uint16((cube + 0.2) / 2.75e-5)), sensor=3)
    assert error(found, truth) < 0.01
    assert "Landsat Collection 2" in log.warnings[0]


@pytest.mark.parametrize("wavelengths", [FINE, np.array(centres(OLI), float)])
@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda cube, at: cube, None),
        (lambda cube, at: np.uint16(cube * 1e4), None),
        (lambda cube, at: cube + 0.1, "DATA_OFFSET"),
        (lambda cube, at: np.uint16((cube + 0.2) / 2.75e-5), "DATA_OFFSET"),
        (lambda cube, at: 200 * cube * np.interp(at, *SUN), "seems to hold radiance"),
        (lambda cube, at: cube + 0.08 * (at / 480) ** -3.5, "top-of-atmosphere"),
    ],
)
def test_what_is_not_certain_draws_a_warning(tmp_path, wavelengths, spoil, warning):
    cube = spoil(mix(reflectance(wavelengths), (20, 20), noise=0.001)[0], wavelengths[:, None, None])
    _, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", cube, wavelengths))
    assert warning in log.warnings[0] if warning else not log.warnings


def test_a_bright_desert_is_no_offset(tmp_path):
    cube, truth = scene_of(MSI, (60, 60))
    bare = truth[0] < 0.15
    stored = np.uint16(cube[:, bare][:, None] * 1e4)
    assert stored.min() > 850
    found, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", stored, names=list(MSI)))
    assert (error(found[:, 0], truth[:, bare]) < 0.01, log.warnings) == (True, [])


@pytest.mark.parametrize("materials", [[0, 0, 0, 1], [1, 2]])  # the darkest pixels show it, or only the fit
def test_an_offset_that_was_removed_and_is_still_declared_draws_a_warning(tmp_path, materials):
    def declare(dataset):
        for band in bands_of(dataset):
            band.SetScale(1e-4)
            band.SetOffset(-0.1)

    stored = np.uint16(mix(seen_by(MSI)[:, materials], (20, 20))[0] * 1e4)
    _, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", stored, centres(MSI), edit=declare))
    assert "set DATA_OFFSET to 0" in log.warnings[0]


@pytest.mark.parametrize(
    "fill",
    [
        lambda random: random.normal(-1, 0.02, (100, 20, 4)),
        lambda random: random.normal(-9999, 300, (100, 1, 1)),
        lambda random: -0.005 * random.uniform(0.5, 2, (100, 1, 1)),  # one number, times each band's gain
    ],
)
@pytest.mark.parametrize("options", [{}, {"spatial": True}])
def test_fill_that_varies_by_band_is_nodata(tmp_path, fill, options):
    cube, truth = fine_scene()
    cube[:, :, 16:] = fill(np.random.default_rng(0))
    found, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", cube, FINE), **options)
    assert np.isnan(found[:, :, 16:]).all()
    assert error(found[:, :, :16], truth[:, :, :16]) < 0.01
    assert "80 of the 400 pixels" in log.text


@pytest.mark.parametrize(("dtype", "fill"), [(np.int16, -9999), (np.float32, -9999), (np.int16, -32768)])
def test_undeclared_fill_in_some_bands_is_a_hole(tmp_path, dtype, fill):
    cube, truth = scene_of(MSI)
    stored = (cube * 1e4).astype(dtype)
    stored[-2:, 5] = fill
    found, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", stored, centres(MSI)))
    assert error(found[:, 5], truth[:, 5]) < 0.02
    assert "20 of the 400 pixels" in log.text


def test_zero_is_fill_only_where_nothing_comes_near_it(tmp_path):
    cube, truth = scene_of(MSI)
    stored = np.uint16(cube * 1e4)
    stored[-2:, 5] = 0
    assert "Fill" not in unmixed(tmp_path, write_raster(tmp_path / "a.tif", stored, centres(MSI)))[1].text
    image = write_raster(tmp_path / "a.tif", np.where(stored, stored + 1000, 0).astype(np.uint16), names=list(MSI))
    assert error(unmixed(tmp_path, image)[0], truth) < 0.01


def test_landsats_flag_is_told_from_clouds_and_from_real_values(tmp_path):
    stored = np.float32(scene_of(OLI)[0] * 1e4)
    stored[0, 0, :2], stored[0, 1, :2] = 16_000, 20_000
    assert "2 of the 400" in unmixed(tmp_path, write_raster(tmp_path / "a.tif", stored, centres(OLI)))[1].text
    stored[0, 2] = np.linspace(19_000, 23_000, 20)
    assert (
        "Saturation" not in unmixed(tmp_path, write_raster(tmp_path / "a.tif", np.int16(stored), centres(OLI)))[1].text
    )


def test_water_that_is_slightly_negative_and_data_around_zero_are_no_fill(tmp_path):
    cube, _ = fine_scene()
    cube[:, :, 16:] = np.random.default_rng(0).normal(-0.006, 0.002, (100, 20, 4))
    assert not np.isnan(unmixed(tmp_path, write_raster(tmp_path / "a.tif", cube, FINE))[0]).any()
    components = np.random.default_rng(0).normal(size=(3, 20, 20))
    assert not np.isnan(almm.unmix_classic(components, 3 * np.eye(3) - 1, progress=Log()).abundances).any()


@pytest.mark.parametrize(
    ("wavelengths", "dtype", "unit", "flag"),
    [
        (centres(OLI), np.int16, 1e4, 20_000),
        (centres(OLI), np.uint16, 1e4, 65_535),
        (centres(OLI), np.float32, 1, 2.0),
        (FINE, np.int16, 1e4, 32_767),
    ],
)
def test_saturated_bands_are_holes(tmp_path, backend, wavelengths, dtype, unit, flag):
    cube, truth = mix(reflectance(wavelengths), (20, 20), noise=0.0005)
    stored = (cube * unit).astype(dtype)
    stored[1:4, 5:7] = flag
    found, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", stored, wavelengths))
    assert error(found[:, 5:7], truth[:, 5:7]) < 0.02
    assert "40 of the 400 pixels" in log.text


def test_the_usual_flag_is_found_where_the_sample_misses_it(tmp_path):
    cube, truth = scene_of(OLI, (600, 600))
    stored = np.int16(cube * 1e4)
    stored[1:3, 77, 77] = 20_000
    found, log = unmixed(tmp_path, write_raster(tmp_path / "a.tif", stored, centres(OLI)))
    assert "Saturation" not in log.text
    assert error(found[:, 77, 77], truth[:, 77, 77]) < 0.02


def test_spiking_bands_are_named_with_the_remedy(tmp_path):
    cube, _ = fine_scene()
    cube[[60, 61]] += np.random.default_rng(0).uniform(0, 0.4, (2, 20, 20))
    image = write_raster(tmp_path / "a.tif", cube, FINE)
    assert "EXCLUDE_BANDS=61-62." in unmixed(tmp_path, image)[1].warnings[0]
    assert not unmixed(tmp_path, image, exclude_bands="61-62")[1].warnings


def test_our_own_maps_and_single_bands_are_refused(tmp_path):
    image = write_raster(tmp_path / "a.tif", scene_of(OLI)[0], centres(OLI))
    unmixed(tmp_path, image, output_scale=tmp_path / "scale.bsq", output_reconstruction=tmp_path / "again.tif")
    (tmp_path / "out.tif").rename(tmp_path / "cover.tif")
    for name in ("cover.tif", "scale.bsq", write_raster(tmp_path / "one.tif", scene_of(only(OLI, "B4"))[0])):
        with pytest.raises(almm.AlmmError, match="too few bands"):
            almm.unmix_raster(tmp_path / name, None, tmp_path / "b.tif")
    almm.unmix_raster(tmp_path / "again.tif", field_library(tmp_path), tmp_path / "b.tif", progress=Log())
    np.testing.assert_allclose(read(tmp_path / "b.tif"), read(tmp_path / "cover.tif"), atol=1e-4)


@pytest.mark.parametrize(
    "text", ["2,1-2,4 \u00b5m", "0,94um", "1,34um-1,46um", "2-2,4 um", "1340,5-1460,5nm", "5; 1,4 um", "2,1-2.4um"]
)
def test_a_decimal_comma_in_the_bands_to_exclude_is_refused(text):
    with pytest.raises(almm.AlmmError, match="decimal comma"):
        almm.count_endmembers(fine_scene()[0], wavelengths=FINE, exclude_bands=text)


@pytest.mark.parametrize(("text", "count"), [("2,2.1-2.4um", 16), ("2,1340-1460nm", 8), ("1,2, 2-3um", 22)])
def test_a_comma_before_a_wavelength_still_separates(text, count):
    found = almm.extract_endmembers(fine_scene()[0], 3, wavelengths=FINE, exclude_bands=text)
    assert np.isnan(found.endmembers[:, 0]).sum() == count


@pytest.mark.parametrize("text", ["2,200nm", "2, 1-2, 4 um"])
def test_a_wavelength_that_a_comma_may_have_split_draws_a_warning(text):
    with pytest.warns(almm.AlmmWarning, match="without commas"):
        almm.count_endmembers(fine_scene()[0], wavelengths=FINE, exclude_bands=text)
