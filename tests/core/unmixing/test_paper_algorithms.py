from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

import transcriptions
from almm.almm_plugin.common.progress import Progress
from almm.almm_plugin.core.unmixing.almm.algorithm1_unmixing import AdmmMethod
from almm.almm_plugin.core.unmixing.almm.algorithm2_learning import Weights, learn_from_image, random_atoms
from almm.almm_plugin.core.unmixing.classic.elmm import ElmmMethod
from almm.almm_plugin.core.unmixing.classic.plmm import SWEEPS, PlmmMethod, PlmmWeights, fit_endmembers
from almm.almm_plugin.core.unmixing.model import MixingModel
from almm.almm_plugin.core.unmixing.projection import project
from oracles import fclsu, mixtures, sclsu

PAPERS = PlmmWeights(1e-2, 1e-2, 1.0)


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_algorithm_1_follows_appendix_a_iterate_for_iterate(backend):
    pixels, endmembers, _ = mixtures(5, 12, noise=0.03)
    atoms, unit = np.random.default_rng(0).normal(size=(60, 20)) / 8, rms(pixels)
    model = MixingModel(endmembers, atoms, 0.002)
    paths = [list(transcriptions.algorithm_1(y / unit, endmembers / unit, atoms, 0.002, 0.002, 100)) for y in pixels.T]
    history = AdmmMethod(model, unit, 0.002, 100).history(pixels)
    assert history.converged
    assert len(history.objective) == max(map(len, paths)) > 20
    for iteration, objective in enumerate(history.objective):
        x, scale, _, _ = AdmmMethod(model, unit, 0.002, iteration + 1).iterate(project(pixels, model))
        expected_x, expected_scale, b, objectives = zip(*(path[min(iteration, len(path) - 1)] for path in paths))
        np.testing.assert_allclose(x.T, expected_x, rtol=0, atol=1e-8)
        np.testing.assert_allclose(scale, expected_scale, rtol=0, atol=1e-8)
        np.testing.assert_allclose((model.coder @ (pixels - endmembers @ x * scale)).T / unit, b, rtol=0, atol=1e-8)
        assert objective == pytest.approx(sum(objectives), rel=1e-8)


def test_algorithm_1_solves_a_pixel_with_holes_on_its_other_bands(backend):
    pixels, endmembers, _ = mixtures(4, 6)
    atoms = np.random.default_rng(0).normal(size=(60, 20)) / 8
    pixels[5:9, 1] = pixels[30, 4] = np.nan
    model = MixingModel(endmembers, atoms, 0.002)
    found = AdmmMethod(model, 1.0, 0.002, 100).iterate(project(pixels, model))[0]
    for y, x in zip(pixels.T, found.T):
        rest = ~np.isnan(y)
        *_, last = transcriptions.algorithm_1(y[rest], endmembers[rest], atoms[rest], 0.002, 0.002, 100)
        np.testing.assert_allclose(x, last[0], atol=1e-8)


def test_algorithm_2_follows_appendix_b_iterate_for_iterate(backend):
    pixels, endmembers, _ = mixtures(4, 150, n_bands=30, noise=0.02)
    first, unit = random_atoms(pixels, 15, 0), rms(pixels)
    np.testing.assert_allclose(first.T @ first, np.eye(15), atol=1e-12)
    history = learn_from_image(pixels, endmembers, first, Weights(), 200, Progress()).history
    assert history.converged
    path = transcriptions.algorithm_2(
        pixels / unit, endmembers / unit, first, 2e-3, 2e-3, 5e-3, 5e-3, len(history.objective)
    )
    for iteration, (atoms, abundances, scale, objective) in enumerate(path):
        learned = learn_from_image(pixels, endmembers, first, Weights(), iteration + 1, Progress())
        np.testing.assert_allclose(learned.atoms, atoms, rtol=0, atol=1e-8)
        np.testing.assert_allclose(learned.abundances, abundances, rtol=0, atol=1e-8)
        np.testing.assert_allclose(learned.scale, scale, rtol=0, atol=1e-8)
        assert history.objective[iteration] == pytest.approx(objective, rel=1e-8)


def test_elmm_follows_its_equations_and_lowers_its_objective(backend):
    pixels, endmembers, _ = mixtures(4, 15, noise=0.02)
    method = ElmmMethod(MixingModel(endmembers), 0.5, 200)
    found_x, found_s, unconverged = method.iterate(project(pixels, method.model))
    assert unconverged == 0
    for y, x, s in zip(pixels.T, found_x.T, found_s.T):
        expected_x, expected_s, objectives = transcriptions.elmm(y, endmembers, 0.5, 200)
        np.testing.assert_allclose([x, s], [expected_x, expected_s], atol=1e-7)
        assert np.all(np.diff(objectives) <= 1e-12)


def test_elmm_recovers_data_with_a_scale_per_endmember():
    _, endmembers, truth = mixtures(4, 500)
    pixels = endmembers @ (truth * np.random.default_rng(1).uniform(0.8, 1.2, truth.shape))
    method = ElmmMethod(MixingModel(endmembers), 0.5, 200)
    solution = method.solve(project(pixels, method.model))
    assert rms(solution.abundances - truth) < min(0.04, 0.6 * rms(fclsu(pixels, endmembers) - truth))
    assert rms(endmembers @ solution.amounts - pixels) < 0.01 * rms(pixels)


def test_plmm_follows_its_equations_and_lowers_its_objective(backend):
    pixels, endmembers, _ = mixtures(3, 20, n_bands=25, noise=0.03)
    method = PlmmMethod(MixingModel(endmembers), replace(PAPERS, smoothness=0.02), unit=1.0)
    found = method.solve(project(pixels, method.model), (4, 5)).abundances
    expected, objectives = transcriptions.plmm(pixels.reshape(25, 4, 5), endmembers, 0.02, 1.0, SWEEPS)
    np.testing.assert_allclose(found, expected.reshape(3, -1), atol=1e-7)
    assert np.all(np.diff(objectives) <= 1e-12)
    assert objectives[-1] < objectives[0]


def test_plmm_endmember_step_is_the_weighted_least_squares_fit():
    pixels, endmembers, _ = mixtures(3, 40, n_bands=25, noise=0.03)
    found, _ = fit_endmembers(pixels, endmembers, PAPERS, 1, Progress())
    pairs = zip(pixels.T, fclsu(pixels, endmembers).T)
    x = np.hstack([fclsu(y[:, None], transcriptions.own_endmembers(y, endmembers, x, 1.0)) for y, x in pairs])
    roots = 1 / np.sqrt(1 + (x * x).sum(axis=0))
    system = np.vstack([(x * roots).T, 0.1 * np.eye(3)])
    expected = [nnls(system, np.append(band * roots, 0.1 * given))[0] for band, given in zip(pixels, endmembers)]
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_plmm_recovers_data_with_perturbed_endmembers():
    _, endmembers, truth = mixtures(3, 900)
    random = np.random.default_rng(1)
    pixels = np.einsum("dpn,pn->dn", endmembers[:, :, None] + 0.02 * random.normal(size=(60, 3, 900)), truth)
    given = endmembers + 0.03 * random.normal(size=endmembers.shape)
    fitted, objectives = fit_endmembers(pixels, given, PAPERS, 100, Progress())
    method = PlmmMethod(MixingModel(fitted), PAPERS, rms(pixels))
    assert np.all(np.diff(objectives) < 0)
    assert rms(fitted - endmembers) < 0.5 * rms(given - endmembers)
    found = method.solve(project(pixels, method.model)).abundances
    assert rms(found - truth) < min(0.04, rms(sclsu(pixels, given) - truth))
