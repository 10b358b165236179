import numpy as np
import pytest
from scipy.optimize import nnls

from almm.almm_plugin.core.numerics.active_set import solve_nonnegative
from almm.almm_plugin.core.unmixing.classic.linear import SimplexMethod, UnscaledMethod
from almm.almm_plugin.core.unmixing.method import ScaledMethod
from almm.almm_plugin.core.unmixing.model import MixingModel
from almm.almm_plugin.core.unmixing.projection import project
from oracles import fclsu, mixtures, sunsal, whitened_nnls


def solve(method, pixels):
    return method.solve(project(pixels, method.model))


@pytest.mark.parametrize("count", [1, 2, 3, 5, 8, 12, 20, 30])
def test_exact_almm_equals_nnls_on_the_whitened_problem(backend, count):
    pixels, endmembers, _ = mixtures(count, 4400 if count == 12 else 600, n_bands=80, seed=count)
    atoms = np.random.default_rng(1).normal(size=(80, 25)) / 9
    solution = solve(ScaledMethod(MixingModel(endmembers, atoms, 0.002)), pixels)
    expected = whitened_nnls(pixels, endmembers, atoms, 0.002)
    assert solution.unconverged == 0
    np.testing.assert_allclose(solution.amounts, expected, atol=1e-6)
    np.testing.assert_allclose(solution.abundances, expected / expected.sum(axis=0), atol=1e-6)


@pytest.mark.parametrize("count", [1, 2, 5, 12, 24])
def test_fclsu_equals_scipy(backend, count):
    pixels, endmembers, _ = mixtures(count, 4400 if count == 12 else 600, seed=count)
    found = solve(SimplexMethod(MixingModel(endmembers)), pixels).abundances
    np.testing.assert_allclose(found, fclsu(pixels, endmembers), atol=1e-6)
    np.testing.assert_allclose(found.sum(axis=0), 1, atol=1e-10)


def test_fclsu_takes_a_shade_endmember_and_one_more_endmember_than_bands(backend):
    endmembers = np.array([[0.0, 0.6, 0.1], [0.0, 0.2, 0.5]])
    truth = np.random.default_rng(0).dirichlet(np.ones(3), 50).T
    found = solve(SimplexMethod(MixingModel(endmembers)), endmembers @ truth).abundances
    np.testing.assert_allclose(found, truth, atol=1e-9)


def test_sunsal_equals_scipy(backend):
    pixels, endmembers, _ = mixtures(10, 200)
    found = solve(UnscaledMethod(MixingModel(endmembers), 0.05), pixels).abundances
    np.testing.assert_allclose(found, sunsal(pixels, endmembers, 0.05), atol=1e-6)


@pytest.mark.parametrize(("n_bands", "count"), [(100, 500), (4, 40)])
def test_sunsal_is_optimal_with_more_spectra_than_bands(backend, n_bands, count):
    pixels, endmembers, _ = mixtures(count, 40, n_bands=n_bands)
    solution = solve(UnscaledMethod(MixingModel(endmembers), 0.002), pixels)
    gradient = endmembers.T @ (endmembers @ solution.amounts - pixels) + 0.002
    assert solution.unconverged == 0
    assert solution.amounts.min() >= 0
    assert gradient.min() > -1e-8
    assert np.abs(gradient * solution.amounts).max() < 1e-8


@pytest.mark.parametrize("sum_to_one", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_optimality_conditions_hold_on_awkward_problems(backend, seed, sum_to_one):
    random = np.random.default_rng(seed)
    count = random.integers(2, 16)
    endmembers = random.random((random.integers(2, 30), count))
    endmembers[:, 0] = endmembers[:, 1] * (1 + random.choice([0, 1e-9, 1e-4]) * random.random(len(endmembers)))
    pixels = np.hstack([endmembers, endmembers @ random.normal(size=(count, 1500)), 0 * endmembers])
    unit = 10.0 ** random.integers(-6, 7)
    gram, targets = endmembers.T @ endmembers, endmembers.T @ pixels
    amounts, unconverged = solve_nonnegative(gram * unit, targets * unit, sum_to_one=sum_to_one)
    gradient = gram @ amounts - targets
    if sum_to_one:
        np.testing.assert_allclose(amounts.sum(axis=0), 1, atol=1e-8)
        gradient -= (gradient * amounts).sum(axis=0)
    assert unconverged == 0
    assert amounts.min() >= 0
    assert gradient.min() > -1e-7
    assert np.abs(gradient * amounts).max() < 1e-7


@pytest.mark.parametrize("with_atoms", [False, True])
def test_a_pixel_with_holes_is_solved_on_its_other_bands(backend, with_atoms):
    pixels, endmembers, _ = mixtures(4, 200)
    random = np.random.default_rng(2)
    atoms = random.normal(size=(60, 20 * with_atoms)) / 8
    pixels[:, :100][random.random((60, 100)) < 0.05] = np.nan
    pixels[20:45, 100:180] = np.inf
    solution = solve(ScaledMethod(MixingModel(endmembers, atoms, 0.01)), pixels)
    for pixel, found in zip(pixels.T, solution.amounts.T):
        rest = np.isfinite(pixel)
        expected = whitened_nnls(pixel[rest, None], endmembers[rest], atoms[rest], 0.01)
        np.testing.assert_allclose(found, expected[:, 0], atol=1e-8)


def test_a_pixel_that_no_amount_fits_gets_the_darkest_endmember_and_scale_zero(backend):
    endmembers = np.array([[0.5, 0.02], [0.6, 0.01], [0.4, 0.03]])
    pixel = np.array([[-0.01], [-0.02], [-0.01]])
    assert not nnls(endmembers, pixel[:, 0])[0].any()
    solution = solve(ScaledMethod(MixingModel(endmembers)), pixel)
    assert solution.abundances[:, 0].tolist() == [0, 1]
    assert solution.scale[0] == 0


def test_any_feasible_start_leads_to_the_same_answer(backend):
    random = np.random.default_rng(5)
    matrix, sides = random.random((40, 20)), random.random((40, 60))
    start = random.random((20, 60)) * (random.random((20, 60)) < np.linspace(0, 1, 60))
    found = solve_nonnegative(matrix.T @ matrix, matrix.T @ sides, start=start)[0]
    np.testing.assert_allclose(found.T, [nnls(matrix, side)[0] for side in sides.T], atol=1e-9)
