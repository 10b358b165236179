"""Counting and extracting endmembers."""

import numpy as np
import pytest
from osgeo import gdal
from scipy.ndimage import uniform_filter
from scipy.optimize import linear_sum_assignment

from almm.almm_plugin.common.errors import AlmmError, AlmmWarning, Cancelled
from almm.almm_plugin.common.progress import Progress
from almm.almm_plugin.core.endmembers.extraction import extract, usable_count
from almm.almm_plugin.core.endmembers.finders import minimum_volume, plain_vca, refined_vca
from almm.almm_plugin.core.endmembers.hysime import hysime
from almm.almm_plugin.core.endmembers.vca import vca
from almm.almm_plugin.core.evaluation.simulation import Recipe, choose_distinct, invent_spectra, simulate_scene
from almm.almm_plugin.core.unmixing.method import ScaledMethod
from almm.almm_plugin.core.unmixing.model import MixingModel
from almm.almm_plugin.core.unmixing.projection import project
from almm.almm_plugin.core.unmixing.spatial.spatial_method import SpatialMethod
from almm.almm_plugin.formats.libraries import read_library
from oracles import mixtures, sclsu

FINDERS = [plain_vca, refined_vca, minimum_volume]


def flat(cube):
    return cube.reshape(len(cube), -1)


def neighbourhoods(cube):
    inside = uniform_filter(np.ones(cube.shape[1:]), 3, mode="constant")
    return flat(uniform_filter(cube, (1, 3, 3), mode="constant") / inside)


def scene(count=5, seed=0, size=80, n_bands=100, **recipe):
    return simulate_scene(invent_spectra(count, seed, n_bands)[0], Recipe(size=size, seed=seed, **recipe))


def paired(found, truth):
    """`found` in the order of `truth`, and the angles between them in degrees."""
    cosines = (truth / np.linalg.norm(truth, axis=0)).T @ (found / np.linalg.norm(found, axis=0))
    rows, order = linear_sum_assignment(-cosines)
    return found[:, order], np.degrees(np.arccos(np.minimum(cosines[rows, order], 1)))


def armse(abundances, truth):
    return 100 * np.sqrt(np.mean((abundances - flat(truth)) ** 2, axis=0)).mean()


def with_pure_pixels(count=4, n_pixels=900):
    """Noise-free mixtures with random scales, among which the first `count` pixels alone are pure."""
    random = np.random.default_rng(1)
    endmembers = invent_spectra(count, 1, 60)[0]
    abundances = random.dirichlet(np.full(count, 2.0), n_pixels).T
    abundances[:, :count] = np.eye(count)
    return endmembers @ abundances * random.uniform(0.75, 1.25, n_pixels), endmembers


def spoiled(pixels):
    """`pixels` with spiked, hot, dead, near-zero and saturated ones, and where those are."""
    random = np.random.default_rng(2)
    pixels, bad = pixels.copy(), random.choice(pixels.shape[1], 48, replace=False)
    pixels[random.integers(len(pixels), size=6), bad[:6]] += 5
    pixels[:, bad[6:9]] *= 30
    pixels[:, bad[9:12]] = random.uniform(0, 1, (len(pixels), 3))
    pixels[:, bad[12:15]] = np.linspace(0, 1.5, len(pixels))[:, None]
    pixels[:, bad[15:18]] = 1.0
    pixels[:, bad[18:33]] = 0
    pixels[:, bad[33:]] = random.uniform(0, 1e-4, (len(pixels), 15))
    return pixels, bad


def real_pixels(path):
    """The valid pixels of a raster, on the bands that hold data, and their neighbourhoods."""
    dataset = gdal.Open(str(path))
    cube = dataset.ReadAsArray().astype(float)
    missing = cube == dataset.GetRasterBand(1).GetNoDataValue()
    bands = ~missing.all(axis=(1, 2))
    valid = ~missing[bands].any(axis=0)
    cube, where = cube[bands] * valid, valid.ravel()
    return flat(cube)[:, where], neighbourhoods(cube)[:, where] / neighbourhoods(valid[None] * 1.0)[:, where]


def test_hysime_equals_one_regression_per_band():
    pixels = mixtures(4, 3000, n_bands=25)[0]
    n_bands, n_pixels = pixels.shape
    noise = np.empty_like(pixels)
    for band in range(n_bands):
        others = np.delete(pixels, band, axis=0)
        noise[band] = pixels[band] - np.linalg.lstsq(others.T, pixels[band], rcond=None)[0] @ others
    variance = np.sum(noise**2, axis=1) / (n_pixels - n_bands + 1)
    axes = np.linalg.svd(pixels - noise, full_matrices=False)[0]
    power, noise_power = np.mean((axes.T @ pixels) ** 2, axis=1), variance @ axes**2
    subspace = hysime(pixels)
    assert subspace.count == np.sum(power > 2 * noise_power) == 4
    np.testing.assert_allclose(subspace.noise_variance, variance, rtol=1e-6)
    np.testing.assert_allclose((subspace.signal_power + subspace.noise_power)[:4], power[:4], rtol=1e-6)


@pytest.mark.parametrize("n_pixels", [100, 5000])
def test_hysime_measures_coloured_noise_even_with_fewer_pixels_than_bands(n_pixels):
    deviation = np.linspace(0.005, 0.02, 150)
    pixels = mixtures(3, n_pixels, n_bands=150, noise=0)[0]
    pixels += deviation[:, None] * np.random.default_rng(1).normal(size=pixels.shape)
    assert np.median(hysime(pixels).noise_variance / deviation**2) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("snr", [25, np.inf])
@pytest.mark.parametrize("unit", [1e-6, 1e4])
def test_hysime_finds_five_on_the_recipe(snr, unit):
    assert hysime(unit * flat(scene(snr=snr).cube)).count == 5


def test_empty_and_repeated_bands_do_not_change_the_count():
    pixels = flat(scene().cube)
    pixels = np.vstack([pixels, np.zeros((2, pixels.shape[1])), pixels[:1]])
    assert usable_count(hysime(pixels), pixels) == 5


@pytest.mark.parametrize(("count", "snr"), [(3, 25), (5, 25), (7, 25), (10, 30), (14, 50)])
def test_the_usable_count_is_the_true_one_on_simulated_scenes(count, snr):
    pixels = flat(scene(count, size=100, snr=snr).cube)
    assert usable_count(hysime(pixels), pixels) == count


def test_outliers_are_not_counted():
    pixels, _ = spoiled(flat(scene().cube))
    assert hysime(pixels).count > usable_count(hysime(pixels), pixels) == 5


def test_vca_finds_the_pure_pixels_without_noise():
    pixels, _ = with_pure_pixels()
    for seed in range(5):
        endmembers, indices = vca(pixels, 4, np.random.default_rng(seed))
        assert sorted(indices) == [0, 1, 2, 3]
        np.testing.assert_allclose(endmembers, pixels[:, indices], atol=1e-10)


@pytest.mark.parametrize(("snr", "centred"), [(15, True), (30, False)])
def test_vca_chooses_its_projection_by_the_snr(snr, centred):
    pixels = flat(scene(3, snr=snr, scale_min=1, scale_max=1).cube)
    endmembers, indices = vca(pixels, 3, np.random.default_rng(0))
    origin = pixels.mean(axis=1, keepdims=True) * centred
    axes = np.linalg.svd(pixels - origin, full_matrices=False)[0][:, : 3 - centred]
    np.testing.assert_allclose(endmembers, origin + axes @ axes.T @ (pixels[:, indices] - origin), atol=1e-8)


@pytest.mark.parametrize("finder", [plain_vca, refined_vca])
def test_isolated_pure_pixels_are_found_among_unrelated_neighbours_and_dead_pixels(finder):
    pixels, truth = with_pure_pixels()
    pixels[:, 100:130] = 0
    endmembers, indices = extract(pixels, neighbourhoods(pixels.reshape(-1, 30, 30)), 4, finder=finder)
    assert sorted(indices) == [0, 1, 2, 3]
    assert paired(endmembers, truth)[1].max() < 1e-4


def test_unrelated_neighbours_do_not_spoil_noisy_endmembers():
    pixels, truth, _ = mixtures(4, 3600)
    alone = paired(extract(pixels, None, 4)[0], truth)[1]
    shuffled = paired(extract(pixels, neighbourhoods(pixels.reshape(-1, 60, 60)), 4)[0], truth)[1]
    assert shuffled.mean() < alone.mean() + 0.1 < 1


@pytest.mark.parametrize("finder", [refined_vca, minimum_volume])
def test_outliers_never_become_endmembers(finder):
    made = scene()
    pixels, bad = spoiled(flat(made.cube))
    endmembers, indices = extract(pixels, neighbourhoods(pixels.reshape(made.cube.shape)), 5, finder=finder)
    clean = extract(flat(made.cube), neighbourhoods(made.cube), 5, finder=finder)[0]
    assert not set(indices) & set(bad)
    assert paired(endmembers, clean)[1].max() < 1


@pytest.mark.parametrize("finder", [refined_vca, minimum_volume])
def test_a_small_target_is_not_taken_for_an_outlier(finder):
    truth = invent_spectra(4, 2, 100)[0]
    cube = simulate_scene(truth[:, :3], Recipe(size=100, snr=35)).cube
    cube[:, 50:53, 50:53] = truth[:, 3, None, None] + np.random.default_rng(0).normal(0, 0.01, (100, 3, 3))
    assert usable_count(hysime(flat(cube)), flat(cube)) == 4
    assert paired(extract(flat(cube), neighbourhoods(cube), 4, finder=finder)[0], truth)[1].max() < 1.5


@pytest.mark.parametrize("finder", [refined_vca, minimum_volume])
def test_dark_water_is_found(finder):
    truth = invent_spectra(4, 3, 100)[0]
    truth[:, 0] = 0.04 * np.exp(-np.linspace(0, 4, 100))
    made = simulate_scene(truth, Recipe(size=80, snr=45))
    endmembers, indices = extract(flat(made.cube), neighbourhoods(made.cube), 4, finder=finder)
    assert flat(made.abundances)[0, indices].max() > 0.95
    assert paired(endmembers, truth)[1].max() < 10


def test_endmembers_are_repeatable_follow_the_units_and_keep_the_scale_near_one():
    made = scene(size=50)
    pixels, smoothed = flat(made.cube), neighbourhoods(made.cube)
    endmembers, indices = extract(pixels, smoothed, 5, seed=3)
    scaled, same_indices = extract(1e4 * pixels, 1e4 * smoothed, 5, seed=3)
    np.testing.assert_array_equal(indices, same_indices)
    np.testing.assert_allclose(scaled, 1e4 * endmembers, rtol=1e-6)
    assert np.median(np.linalg.lstsq(endmembers, pixels, rcond=None)[0].sum(axis=0)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("finder", FINDERS)
@pytest.mark.parametrize(("n_bands", "n_pixels", "count"), [(4, 1, 1), (4, 200, 4), (60, 3, 3), (300, 20, 3)])
def test_tiny_images(n_bands, n_pixels, count, finder):
    pixels = mixtures(3, n_pixels, n_bands=n_bands)[0]
    assert 1 <= usable_count(hysime(pixels), pixels) <= min(n_bands, n_pixels)
    endmembers, indices = extract(pixels, pixels, count, finder=finder)
    assert np.linalg.matrix_rank(endmembers) == len(set(indices)) == count


@pytest.mark.parametrize(("shape", "count"), [((4, 50), 5), ((50, 4), 5), ((4, 50), 0)])
def test_an_impossible_count_names_the_possible_ones(shape, count):
    with pytest.raises(AlmmError, match="Ask for 1 to 4"):
        extract(np.random.default_rng(0).uniform(size=shape), None, count)


def test_an_image_of_zeros_is_refused():
    with pytest.raises(AlmmError, match="zero"):
        extract(np.zeros((5, 20)), None, 2)


@pytest.mark.parametrize("finder", FINDERS)
def test_more_endmembers_than_the_image_holds_give_a_warning(finder):
    with pytest.warns(AlmmWarning, match="fewer"):
        extract(with_pure_pixels()[0], None, 6, finder=finder)


@pytest.mark.parametrize("finder", FINDERS)
def test_extraction_can_be_cancelled(finder):
    class Stop(Progress):
        def is_cancelled(self):
            return True

    with pytest.raises(Cancelled):
        extract(with_pure_pixels()[0], None, 4, finder=finder, progress=Stop())


def test_the_recipe_from_the_cube_and_the_count_alone(data):
    spectra = read_library(data / "usgs" / "s06av95a_envi.sli").groups[0].values
    spectra = spectra[:, ((spectra > 0) & (spectra < 1.5)).all(axis=0)]
    errors = []
    for seed in (100, 101):
        made = simulate_scene(spectra[:, choose_distinct(spectra, 5, seed)], Recipe(seed=seed))
        pixels = flat(made.cube)
        model = MixingModel(paired(extract(pixels, neighbourhoods(made.cube), 5)[0], made.endmembers)[0])
        methods = [ScaledMethod(MixingModel(made.endmembers)), ScaledMethod(model)]
        methods.append(SpatialMethod(methods[1], pixels))
        solutions = [method.solve(project(pixels, method.model), made.cube.shape[1:]) for method in methods]
        errors.append([armse(solution.abundances, made.abundances) for solution in solutions])
    with_true_endmembers, extracted, with_neighbours = np.mean(errors, axis=0)
    assert extracted < 1.05 * with_true_endmembers
    assert with_neighbours < 1.3


@pytest.mark.parametrize("path", ["urban/cube.tif", "potsdam/enmap_potsdam.tif"])
def test_real_scenes_get_a_usable_count(data, path):
    pixels, _ = real_pixels(data / path)
    subspace = hysime(pixels)
    assert 3 <= usable_count(subspace, pixels) <= 6 < subspace.count


def test_the_water_of_potsdam_gets_an_endmember_that_stays_off_the_land(data):
    pixels, smoothed = real_pixels(data / "potsdam" / "enmap_potsdam.tif")
    endmembers, _ = extract(pixels, smoothed, 4)
    model = MixingModel(endmembers)
    water = ScaledMethod(model).solve(project(pixels, model)).abundances[endmembers.sum(axis=0).argmin()]
    brightness = pixels.mean(axis=0) / np.median(pixels.mean(axis=0))
    assert water[brightness < 0.05].mean() > 0.8
    assert water[brightness > 0.5].mean() < 0.05


def test_jasper_gives_the_four_materials_that_people_name(data):
    pixels, smoothed = real_pixels(data / "jasper" / "cube.tif")
    endmembers, _ = extract(pixels, smoothed, usable_count(hysime(pixels), pixels))
    reference = flat(gdal.Open(str(data / "jasper" / "reference.tif")).ReadAsArray())
    correlations = np.corrcoef(reference[:, ::7], sclsu(pixels[:, ::7], endmembers))[:4, 4:]
    assert correlations.max(axis=1).min() > 0.8
