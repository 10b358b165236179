"""What the default makes of clouds, other dates, dark water, shade and grains."""

import numpy as np
import pytest
from scipy.optimize import brentq

import almm
from oracles import sclsu
from scenes import WAVELENGTHS, Log, mix, read, spectra, write_csv, write_raster
from stacks import CLASSES, OLI, error, seen_by

RANDOM = np.random.default_rng(0)
LABELS = np.repeat(np.arange(4), 12)
VARIED = spectra(count=4)[:, LABELS] * (0.6 + 0.015 * RANDOM.normal(size=(71, 48)).cumsum(axis=0))
TRUTH = RANDOM.dirichlet(np.full(4, 0.5), 12_000).T
PIXELS = sum(VARIED[:, RANDOM.choice(np.flatnonzero(c == LABELS)[1::2], 12_000)] * TRUTH[c] for c in range(4))
PIXELS = PIXELS * RANDOM.uniform(0.8, 1.2, 12_000) + RANDOM.normal(0, 0.002, PIXELS.shape)
LIBRARIES = {
    "several": {"endmembers": VARIED[:, ::2], "classes": LABELS[::2]},
    "one": {"endmembers": VARIED[:, ::2].reshape(71, 4, 6).mean(axis=2)},
}


def change(first, second):
    return np.abs(first - second).mean()


@pytest.mark.parametrize("library", LIBRARIES.values(), ids=LIBRARIES)
def test_a_clear_pixel_gets_the_same_answer_twice(tmp_path, library):
    first, log, clouded = almm.unmix(PIXELS, **library), Log(), PIXELS.copy()
    assert change(almm.unmix(PIXELS, **library, seed=1).abundances, first.abundances) < 0.003
    clouded[:, :240] = np.linspace(0.9, 0.4, 71)[:, None] * np.linspace(0.8, 1.1, 240)
    assert change(almm.unmix(clouded, **library, progress=log).abundances[:, 240:], first.abundances[:, 240:]) < 0.003
    assert ["(2.0 %) are unlike any mixture" in warning for warning in log.warnings] == [True]
    almm.write_dictionary(tmp_path / "a.json", first.dictionary)
    darker = almm.unmix(0.7 * PIXELS, **library, dictionary=tmp_path / "a.json")
    assert change(darker.abundances, first.abundances) < 1e-4
    np.testing.assert_allclose(darker.scale, 0.7 * first.scale, rtol=0.001)


def test_a_third_under_cloud_is_still_kept_out():
    library, clouded, log = LIBRARIES["several"], PIXELS[:, :3000].copy(), Log()
    first, clouded[:, :1000] = almm.unmix(clouded, **library), np.linspace(0.9, 0.4, 71)[:, None]
    assert change(almm.unmix(clouded, **library, progress=log).abundances[:, 1000:], first.abundances[:, 1000:]) < 0.005
    assert "(33.3 %)" in log.warnings[0]


def plain_error(pixels, library, labels, truth):
    """Of SCLSU with all spectra."""
    return error((labels == np.arange(4)[:, None]) @ sclsu(pixels, library), truth)


def test_deep_shadows_loosen_the_prior_of_a_library():
    pixels = PIXELS[:, :1500] * np.resize([1, 1, 0.3], 1500)
    found = almm.unmix(pixels, **LIBRARIES["several"]).abundances
    assert error(found, TRUTH[:, :1500]) < 1.05 * plain_error(pixels, VARIED[:, ::2], LABELS[::2], TRUTH[:, :1500])


def test_a_library_that_holds_the_scenes_own_spectra_is_trusted():
    pixels, truth = PIXELS[:, :1500], TRUTH[:, :1500]
    found = almm.unmix(pixels, VARIED, classes=LABELS).abundances
    assert error(found, truth) < 1.1 * plain_error(pixels, VARIED, LABELS, truth)


def test_a_spectrum_in_other_units_draws_a_warning():
    with pytest.warns(almm.AlmmWarning, match=r"endmember 3\. Check their units"):
        almm.unmix(PIXELS[:, :200], VARIED * np.where(np.arange(48) == 2, 100, 1), classes=LABELS)


def test_the_published_algorithm_learns_from_all_pixels_and_has_no_prior():
    log, clouded = Log(), PIXELS[:, :500].copy()
    clouded[:, :20] = np.linspace(0.9, 0.4, 71)[:, None]
    found = almm.unmix(clouded, **LIBRARIES["one"], source="image", n_atoms=5, progress=log)
    assert "from 500 pixels" in log.text
    assert found.dictionary.version == 1
    almm.unmix(clouded, **LIBRARIES["one"], solver="admm", n_atoms=5, progress=(log := Log()))
    assert "from 500 pixels" in log.text


@pytest.mark.parametrize("spatial", [False, True])
def test_dark_water_stays_off_dry_land_and_on_the_lake(spatial):
    endmembers = np.column_stack([seen_by(OLI), [0.04, 0.043, 0.046, 0.024, 0.005, 0.002, 0.002]])
    truth = np.vstack([TRUTH[:3, :2000] / TRUTH[:3, :2000].sum(axis=0), np.zeros(2000)])
    truth[:, :300] = [[0], [0], [0], [1]]
    pixels = endmembers @ truth + np.random.default_rng(1).normal(0, 0.004, (7, 2000))
    water = almm.unmix(pixels.reshape(7, 40, 50), endmembers, spatial=spatial).abundances[3].ravel()
    assert water[300:].mean() < 0.015 < 0.05 < sclsu(pixels, endmembers)[3, 300:].mean()
    assert water[:300].mean() > 0.97


def test_light_that_varies_much_loosens_the_prior():
    pixels, means = PIXELS[:, :2000] * np.linspace(0.3, 1.5, 2000), LIBRARIES["one"]["endmembers"]
    found = almm.unmix(pixels, means).abundances
    assert error(found, TRUTH[:, :2000]) < 1.05 * error(sclsu(pixels, means), TRUTH[:, :2000])


@pytest.mark.parametrize(
    ("name", "spectrum"),
    [
        ("shade", np.zeros(7)),
        ("x", np.linspace(1e-6, 2e-6, 7)),
        ("x", np.full(7, 0.01)),
        ("Tree shadow", np.linspace(0.06, 0.01, 7)),
    ],
)
@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("options", [{}, {"spatial": True}])
def test_shade_gets_its_fraction(name, spectrum, copies, options):
    endmembers = np.column_stack([seen_by(OLI)[:, 0], spectrum, seen_by(OLI)[:, 1:]])
    truth = TRUTH[:, :900].reshape(4, 30, 30)
    cube = np.tensordot(endmembers, truth, 1) + np.random.default_rng(1).normal(0, 0.0002, (7, 30, 30))
    cube[:, 0, 0] = 1.3 * endmembers[:, 2]
    library = np.hstack([endmembers * (1 + 0.002 * copy) for copy in range(copies)])
    classes = [CLASSES[0], name, *CLASSES[1:]] * copies
    found = almm.unmix(cube, library, classes=classes, outputs=["uncertainty", "rmse"], **options)
    assert error(found.abundances[:, 1:], truth[:, 1:]) < 0.006
    assert (found.abundances[2, 0, 0], found.scale[0, 0]) == pytest.approx((1, 1.3), abs=0.02)
    assert found.rmse.max() < 0.002
    almm.unmix(cube, library, classes=classes, dictionary=found.dictionary, progress=(log := Log()))
    assert not log.warnings
    assert 0 < np.median(found.uncertainty[1]) < 0.1


@pytest.mark.parametrize("name", ["shade tree", "nightshade", "grass in shade", "clear water"])
def test_other_names_are_no_shade(name):
    endmembers, log = spectra() * [1, 1, 0.005 if "water" in name else 1], Log()
    almm.unmix(mix(endmembers)[0], endmembers, classes=["a", "b", name], progress=log)
    assert "Shade" not in log.text


def hapke(albedo):
    """Isotropic scattering at nadir, relative to grains that absorb nothing."""

    def radiance(albedo):
        return albedo / 8 * (3 / (1 + 2 * np.sqrt(1 - albedo))) ** 2

    return radiance(albedo) / radiance(1.0)


@pytest.mark.parametrize("method", [None, "FCLSU", "ELMM"])
@pytest.mark.parametrize("store", [np.float32, lambda cube: np.int16(np.round(cube * 1e4))])
def test_grains_mix_in_their_albedo(scene, method, store):
    endmembers = spectra() * [1, 0.3, 1.6]
    albedos = np.vectorize(lambda value: brentq(lambda albedo: hapke(albedo) - value, 0, 1))(endmembers)
    stored = store(hapke(np.tensordot(albedos, scene.truth, 1)))
    stored[5:9, 3, 3] = -9999
    image, at = write_raster(scene.folder / "a.tif", stored, WAVELENGTHS, nodata=-9999), scene.folder.joinpath
    function, options = (almm.unmix_classic_raster, {"method": method}) if method else (almm.unmix_raster, {})
    arguments = image, write_csv(at("a.csv"), endmembers), at("b.tif")
    function(*arguments, progress=Log(), **options)
    assert error(read(at("b.tif")), scene.truth) > 0.1
    function(*arguments, mixing="intimate", output_reconstruction=at("c.tif"), **options)
    assert error(read(at("b.tif")), scene.truth) < 0.002
    np.testing.assert_allclose(read(at("c.tif"))[9:], stored[9:], rtol=0.01)


def test_intimate_results_are_reflectance_and_their_dictionary_is_their_own():
    cube = mix(spectra(), noise=0.002)[0]
    found = almm.unmix(cube, spectra(), mixing=1, progress=Log())
    np.testing.assert_allclose(found.endmembers, spectra())
    assert found.parameters["mixing"] == "intimate"
    with pytest.warns(almm.AlmmWarning, match="another MIXING"):
        almm.unmix(cube, spectra(), dictionary=found.dictionary)
    for unit in (2.5, 1000):
        with pytest.warns(almm.AlmmWarning, match="needs reflectance"):
            almm.unmix(unit * cube, unit * spectra(), mixing=1)


def test_one_spectrum_per_class_learns_atoms_only_for_an_output_that_shows_them(noisy_scene):
    scene = noisy_scene
    plain = scene.unmix()
    assert "Learned" not in scene.log.text and not scene.log.warnings
    shown = scene.unmix(output_variability=scene.folder / "variability.tif")
    assert "Learned" in scene.log.text and read(scene.folder / "variability.tif").mean() > 0.001
    np.testing.assert_array_equal(shown, plain)
