"""Endmembers of scenes without pure pixels."""

import numpy as np
import pytest
from capped_scenes import angles_of_finders, capped_scene, clipped, evened, masked, mean_angle, scattered, uncapped
from scipy.integrate import quad
from scipy.optimize import approx_fprime, rosen, rosen_der
from scipy.stats import norm

import almm
from almm.almm_plugin.common.errors import Cancelled
from almm.almm_plugin.common.progress import Progress
from almm.almm_plugin.core.endmembers.minimum_volume import _blurred_power, _Fit
from almm.almm_plugin.core.evaluation.simulation import choose_distinct, invent_spectra
from almm.almm_plugin.core.numerics.quasi_newton import minimise
from scenes import Log, read


def by_volume(cube, count, **settings):
    return almm.extract_endmembers(cube, count, method="minimum_volume", progress=Log(), **settings)


@pytest.mark.parametrize("cap", [masked, clipped, evened, scattered])
@pytest.mark.parametrize(("count", "snr"), [(3, 25), (5, 25), (8, 35), (4, np.inf)])
def test_the_angle_is_at_most_half_of_that_of_vca(cap, count, snr):
    truth = invent_spectra(count, count, 120)[0]
    plain, refined, volume = angles_of_finders(capped_scene(truth, cap, count, snr)[0], truth, progress=Log())
    assert volume < min(plain, refined) / 2


def test_the_angle_is_halved_for_real_minerals(data):
    minerals = almm.read_library(data / "cuprite" / "minerals.csv").groups[0].values
    truths = [minerals[:, choose_distinct(minerals, count, count)] for count in (3, 4, 5)]
    angles = [angles_of_finders(capped_scene(truth, masked, 1)[0], truth, progress=Log()) for truth in truths]
    plain, refined, volume = np.mean(angles, axis=0)
    assert volume < min(plain, refined) / 2


def test_pure_pixels_do_no_harm():
    truth = invent_spectra(5, 1, 120)[0]
    assert mean_angle(by_volume(capped_scene(truth, uncapped, 1)[0], 5).endmembers, truth) < 0.6


def test_outliers_and_dark_pixels_do_not_widen_the_simplex():
    truth, random = invent_spectra(4, 2, 120)[0], np.random.default_rng(0)
    cube = capped_scene(truth, clipped, 2)[0]
    cube[:, 0, :10] = random.uniform(0, 1, (120, 10))
    cube[:, 1, :5] *= 20
    cube[:, 2] = random.normal(0.003, 0.01, (120, 100))
    cube[:, 3], cube[:, 4] = 0, 0.1 * cube[:, 4] + random.normal(0, 0.02, (120, 100))
    _, refined, volume = angles_of_finders(cube, truth, progress=Log())
    assert volume < min(refined / 2, 1.5)


def test_the_points_are_the_purest_pixels_and_the_result_is_repeatable_in_any_units():
    cube, abundances = capped_scene(invent_spectra(4, 3, 60)[0], masked, 3, snr=40)
    found = by_volume(cube, 4)
    shares = abundances[:, found.rows, found.columns]
    assert sorted(shares.argmax(axis=0)) == [0, 1, 2, 3]
    assert shares.max(axis=0).min() > 0.76
    np.testing.assert_array_equal(by_volume(cube, 4, threads=1).endmembers, found.endmembers)
    np.testing.assert_allclose(by_volume(1e4 * cube, 4).endmembers / 1e4, found.endmembers, atol=2e-3)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("jasper/cube.tif", 4),
        ("urban/cube.tif", 4),
        ("potsdam/enmap_potsdam.tif", 5),
        ("multispectral/LT05_020030_merge_19950712_stack_clip.tiff", 3),
        ("multispectral/LT05_020030_merge_19950712_stack_clip.tiff", 6),
    ],
)
def test_real_scenes_give_positive_spectra_near_to_real_pixels(data, tmp_path, name, count):
    def extracted(method):
        output = tmp_path / "found.csv"
        almm.extract_endmembers_raster(data / name, output, n_endmembers=count, method=method, progress=Log())
        return almm.read_library(output).groups[0].values

    purest, found = extracted(0), extracted(1)
    assert found.min() >= 0
    assert found.max() < 1.5 * purest.max()
    assert mean_angle(found, purest) < 15


def test_jasper_is_no_worse_than_by_vca(data):
    truth = almm.read_library(data / "jasper" / "endmembers.csv").groups[0].values
    _, refined, volume = angles_of_finders(read(data / "jasper" / "cube.tif"), truth, progress=Log())
    assert volume < refined


def test_dask_and_xarray_cubes_give_the_same_endmembers():
    dask, xarray = pytest.importorskip("dask.array"), pytest.importorskip("xarray")
    cube = capped_scene(invent_spectra(3, 0, 40)[0], clipped, 0, size=50)[0]
    lazy = xarray.DataArray(dask.from_array(cube, (40, 20, 30)), dims=("band", "y", "x"))
    np.testing.assert_allclose(by_volume(lazy, 3).endmembers.values, by_volume(cube, 3).endmembers, atol=1e-6)


def test_the_fit_itself_can_be_cancelled():
    class StopLate(Progress):
        done = 0

        def show(self, fraction):
            self.done = fraction

        def is_cancelled(self):
            return self.done > 0.93

    progress = StopLate()
    with pytest.raises(Cancelled):
        almm.extract_endmembers(almm.simulate(size=40, snr=50).cube, 5, method=1, progress=progress)
    assert progress.done < 0.99


@pytest.mark.parametrize("shape", [0.1, 0.5, 1.0])
@pytest.mark.parametrize("amount", [-0.05, 0.0, 0.03, 0.6])
def test_the_blurred_power_agrees_with_quadrature(shape, amount):
    expected = quad(norm(amount, 0.02).pdf, 0, amount + 0.2, weight="alg", wvar=(shape - 1, 0), limit=200)[0]
    value = _blurred_power(np.array([[amount]]), np.array([[2.0]]), np.array([0.01]), shape)[0]
    assert value == pytest.approx(np.log(expected), abs=0.01)


def test_the_gradient_agrees_with_differences():
    random = np.random.default_rng(0)
    points, start = random.dirichlet(np.full(3, 0.5), 300).T, np.eye(3) + random.normal(0, 0.1, (3, 3))
    fit = _Fit(points, random.uniform(0.01, 0.05, 300), start, 0.1, random.normal(0.3, 0.3, (8, 3)), np.zeros((8, 1)))
    at = np.append(np.eye(3) + random.normal(0, 0.05, (3, 3)), 0.3)
    expected = approx_fprime(at, lambda values: fit.cost(values[:9].reshape(3, 3), values[9])[0], 1e-7)
    np.testing.assert_allclose(np.append(*fit.cost(at[:9].reshape(3, 3), at[9])[1:]), expected, atol=2e-3)


def test_the_minimiser_solves_rosenbrocks_valley():
    found = minimise(
        lambda at: (rosen(at), rosen_der(at)), np.zeros(6), Progress(), longest_step=0.5, tolerance=1e-14, max_iter=300
    )
    np.testing.assert_allclose(found, 1, atol=1e-5)
