"""Unmixing with neighbours."""

import copy
import pickle
from dataclasses import fields

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from almm.almm_plugin.common.progress import Progress
from almm.almm_plugin.core.evaluation.simulation import Recipe, invent_spectra, simulate_scene
from almm.almm_plugin.core.unmixing.almm.algorithm1_unmixing import AdmmMethod
from almm.almm_plugin.core.unmixing.almm.library_learning import learn_from_library
from almm.almm_plugin.core.unmixing.almm.prior_method import LibraryMethod
from almm.almm_plugin.core.unmixing.method import ScaledMethod
from almm.almm_plugin.core.unmixing.model import MixingModel
from almm.almm_plugin.core.unmixing.projection import project
from almm.almm_plugin.core.unmixing.spatial.denoising import removable_noise
from almm.almm_plugin.core.unmixing.spatial.spatial_method import SpatialMethod

ENDMEMBERS = invent_spectra(5, 11, 60)[0]
SCLSU = ScaledMethod(MixingModel(ENDMEMBERS))


def flat(cube):
    return cube.reshape(len(cube), -1)


def recipe(size=80, **options):
    scene = simulate_scene(ENDMEMBERS, Recipe(size=size, seed=11, **options))
    return scene.cube, scene.abundances


def parcels(pure, scales, snr, width=6, size=72):
    random = np.random.default_rng(12)
    count = size // width

    def spread(values):
        return values.repeat(width, axis=-2).repeat(width, axis=-1)

    def smooth(layers):
        field = gaussian_filter(random.normal(size=(layers, size, size)), (0, 25, 25))
        field -= field.min(axis=(1, 2), keepdims=True)
        return 0.75 + 0.5 * field / field.max(axis=(1, 2), keepdims=True)

    mixed = random.dirichlet(np.ones(5), (count, count)).T
    abundances = spread(1.0 * (mixed == mixed.max(axis=0)) if pure else mixed)
    scale = {
        "none": 1,
        "per pixel": random.uniform(0.75, 1.25, (size, size)),
        "per parcel": spread(random.uniform(0.75, 1.25, (count, count))),
        "smooth and shared": smooth(1),
        "smooth per material": smooth(5),
    }[scales]
    cube = np.tensordot(ENDMEMBERS, abundances * scale, axes=1)
    return cube + random.normal(size=cube.shape) * np.sqrt(np.mean(cube**2)) * 10 ** (-snr / 20), abundances


def solve(method, cube, keep=None):
    return method.solve(project(flat(cube), method.model, keep=keep if keep is None else keep.ravel()), cube.shape[1:])


def error_ratio(cube, truth, inner=SCLSU, sample=None, where=...):
    """The abundance error with neighbours over the error without."""
    spatial = SpatialMethod(inner, flat(cube) if sample is None else sample)
    errors = [np.linalg.norm(solve(method, cube).abundances - flat(truth), axis=0) for method in (spatial, inner)]
    return errors[0][where].mean() / errors[1][where].mean()


def inner_method(kind, pixels):
    random = np.random.default_rng(13)
    model = MixingModel(ENDMEMBERS, np.linalg.qr(random.normal(size=(60, 10)))[0], 0.01)
    if kind == "library":
        labels = np.repeat(np.arange(5), 8)
        spectra = ENDMEMBERS[:, labels] * (1 + 0.003 * random.normal(size=(60, 40)).cumsum(axis=0))
        means = spectra.reshape(60, 5, 8).mean(axis=2)
        return LibraryMethod(means, *learn_from_library(spectra, labels, "abcde", pixels, progress=Progress()))
    return {"sclsu": SCLSU, "exact": ScaledMethod(model), "admm": AdmmMethod(model, 0.4, 2e-3, 100)}[kind]


@pytest.mark.parametrize("kind", ["sclsu", "exact", "admm", "library"])
def test_every_scaled_method_gains_on_the_recipe(kind):
    cube, truth = recipe()
    assert error_ratio(cube, truth, inner_method(kind, flat(cube))) < 0.7


def test_smooth_scales_are_recovered_without_noise():
    assert error_ratio(*recipe(160, snr=np.inf)) < 0.4


@pytest.mark.parametrize("snr", [15, 25, 40])
@pytest.mark.parametrize("scales", ["none", "per pixel", "per parcel", "smooth and shared", "smooth per material"])
@pytest.mark.parametrize("pure", [True, False])
def test_sharp_parcels_are_no_worse(pure, scales, snr):
    # A random scale in every pixel makes every step an edge, so that next to nothing changes.
    assert error_ratio(*parcels(pure, scales, snr)) < (1.002 if scales == "per pixel" else 0.9)


def test_the_brightness_of_wide_parcels_is_not_taken_for_the_scales_of_materials():
    assert error_ratio(*parcels(False, "per parcel", 35, width=24, size=120)) < 1


@pytest.mark.parametrize("snr", [15, 25, 40])
def test_unrelated_neighbours_are_no_worse(snr):
    order = np.random.default_rng(0).permutation(80 * 80)
    cube, truth = (flat(layers)[:, order].reshape(-1, 80, 80) for layers in recipe(snr=snr))
    assert error_ratio(cube, truth) < 1.002


@pytest.mark.parametrize("scales", ["none", "per pixel"])
def test_noise_free_data_is_left_alone(scales):
    cube, truth = parcels(False, scales, np.inf)
    np.testing.assert_allclose(solve(SpatialMethod(SCLSU, flat(cube)), cube).abundances, flat(truth), atol=1e-8)


@pytest.mark.parametrize("kind", ["sclsu", "admm"])
def test_a_window_with_its_halo_equals_the_whole(kind):
    cube, _ = recipe(150)
    method = SpatialMethod(inner_method(kind, None), flat(cube))
    random = np.random.default_rng(1)
    cube[:6, random.random((150, 150)) < 0.05] = np.nan
    keep = random.random((150, 150)) > 0.05
    whole, halo = solve(method, cube, keep), method.halo
    assert halo % method.alignment == 0
    for top, bottom, left, right in [(56, 85, 64, 93), (0, 21, 104, 150)]:
        window = np.s_[max(top - halo, 0) : bottom + halo, left - halo : right + halo]
        core = np.zeros_like(keep)
        core[top:bottom, left:right] = keep[top:bottom, left:right]
        part = solve(method, cube[(slice(None), *window)], keep[window])
        for name in ("abundances", "scale", "amounts"):
            expected = getattr(whole, name)[..., core.ravel()]
            np.testing.assert_allclose(getattr(part, name)[..., core[window].ravel()], expected, rtol=0, atol=1e-9)


def test_masked_pixels_contribute_nothing():
    cube, truth = recipe()
    method, keep = SpatialMethod(SCLSU, flat(cube)), np.indices((80, 80))[0].ravel() % 10 < 7
    projection = project(flat(cube), method.model, keep=keep)
    masked = method.solve(projection, (80, 80)).abundances[:, keep]
    projection.weighted[:, ~keep] = 7.0
    np.testing.assert_array_equal(method.solve(projection, (80, 80)).abundances[:, keep], masked)
    alone, truth = SCLSU.solve(projection).abundances[:, keep], flat(truth)[:, keep]
    assert np.abs(masked - truth).mean() < 0.7 * np.abs(alone - truth).mean()


def test_pixels_with_holes_gain_too():
    cube, truth = recipe()
    sample, holed = flat(cube).copy(), np.random.default_rng(2).random((80, 80)) < 0.3
    cube[20:32, holed] = np.nan
    for where in (holed, ~holed):
        assert error_ratio(cube, truth, sample=sample, where=where.ravel()) < 0.7


def test_outliers_in_the_sample_do_not_raise_the_noise():
    pixels = flat(recipe()[0])
    spiked = pixels.copy()
    spiked[np.arange(30), np.arange(30) * 100] += 50
    clean = removable_noise(pixels, SCLSU.n_classes)
    np.testing.assert_allclose(removable_noise(spiked, SCLSU.n_classes), clean, rtol=0.05)


def test_the_answer_fits_the_pixels_in_any_unit_and_the_projection_is_untouched():
    cube, _ = recipe()
    method = pickle.loads(pickle.dumps(SpatialMethod(SCLSU, flat(cube))))
    projection = project(flat(cube), method.model)
    before = copy.deepcopy(projection)
    solution = method.solve(projection, (80, 80))
    for field in fields(projection):
        np.testing.assert_array_equal(getattr(projection, field.name), getattr(before, field.name))
    np.testing.assert_allclose(solution.abundances.sum(axis=0), 1)
    assert solution.abundances.min() >= 0
    misfits = [projection.squared_misfit(answer.amounts).mean() for answer in (solution, SCLSU.solve(projection))]
    assert misfits[0] < 1.15 * misfits[1]
    scaled = SpatialMethod(ScaledMethod(MixingModel(1e4 * ENDMEMBERS)), 1e4 * flat(cube))
    np.testing.assert_allclose(solve(scaled, 1e4 * cube).abundances, solution.abundances, atol=1e-7)


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (3, 2), (9, 17)])
@pytest.mark.parametrize(("n_bands", "count"), [(60, 1), (60, 5), (4, 6), (60, 14), (60, 45)])
def test_any_window_and_any_number_of_endmembers(shape, n_bands, count):
    random = np.random.default_rng(3)
    endmembers = random.uniform(size=(n_bands, count))
    sample = endmembers @ random.dirichlet(np.ones(count), 300).T + random.normal(0, 0.01, (n_bands, 300))
    method = SpatialMethod(ScaledMethod(MixingModel(endmembers)), sample)
    cube = sample[:, : np.prod(shape)].reshape(n_bands, *shape)
    np.testing.assert_allclose(solve(method, cube).abundances.sum(axis=0), 1)
    assert np.isfinite(solve(method, cube, np.zeros(shape, bool)).abundances).all()
