"""The solver for many positive amounts reaches scipy's optimum."""

import numpy as np
import pytest
from scipy.optimize import nnls

from almm.almm_plugin.core.numerics import splitting


def problem(ridge, size=40, count=120, seed=0):
    """As a matrix and right-hand sides, with more endmembers than bands."""
    random = np.random.default_rng(seed)
    spectra = random.uniform(0.1, 1, (8, size))
    pixels = spectra @ random.dirichlet(np.full(size, 0.1), count).T + random.normal(0, 0.05, (8, count))
    pixels[:, :2] *= [0, -1]
    return np.vstack([spectra, ridge * np.eye(size)]), np.vstack([pixels, np.zeros((size, count))])


@pytest.mark.parametrize("ridge", [3, 0.3, 0.01, 1e-5])
def test_the_optimum_is_reached_however_hard_the_problem(backend, ridge):
    matrix, sides = problem(ridge)
    amounts, unconverged = splitting.solve_dense(matrix.T @ matrix, matrix.T @ sides)
    expected = np.transpose([nnls(matrix, side)[0] for side in sides.T])
    np.testing.assert_allclose(matrix @ amounts, matrix @ expected, atol=2e-6)
    assert (amounts.min(), unconverged) == (0, 0)


def test_a_well_posed_problem_leaves_few_pixels_to_active_sets(monkeypatch):
    monkeypatch.setenv("ALMM_DISABLE_NUMBA", "1")
    left, exact = [], splitting.solve_nonnegative
    monkeypatch.setattr(
        splitting, "solve_nonnegative", lambda *given, start: left.append(len(given[2])) or exact(*given)
    )
    matrix, sides = problem(1)
    amounts = splitting.solve_dense(matrix.T @ matrix, matrix.T @ sides)[0]
    np.testing.assert_allclose(amounts, np.transpose([nnls(matrix, side)[0] for side in sides.T]), atol=1e-6)
    assert sum(left) < 12


def test_each_pixel_gets_the_matrix_of_its_pattern():
    (matrix, sides), pattern = problem(0.5), np.r_[np.arange(118) % 2, 2, 2].astype(np.int32)
    rows = [matrix, matrix[1:], matrix[2:]]
    targets = np.transpose([rows[own].T @ side[own:] for own, side in zip(pattern, sides.T)])
    amounts = splitting.solve_dense(np.array([part.T @ part for part in rows]), targets, pattern)[0]
    expected = [nnls(rows[own], side[own:])[0] for own, side in zip(pattern, sides.T)]
    np.testing.assert_allclose(amounts.T, expected, atol=1e-6)
