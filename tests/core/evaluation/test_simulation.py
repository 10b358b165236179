import numpy as np
import pytest

import almm
from oracles import clsu
from scenes import Log, read, spectra


def test_without_noise_each_endmember_has_a_smooth_scale_that_spans_the_range():
    scene = almm.simulate(size=60, snr=np.inf, scale_min=0.6, scale_max=1.3, seed=3)
    np.testing.assert_allclose(scene.abundances.sum(axis=0), 1)
    scales = clsu(scene.cube.reshape(224, -1), scene.endmembers).reshape(5, 60, 60) / scene.abundances
    np.testing.assert_allclose([scales.min(axis=(1, 2)), scales.max(axis=(1, 2))], [[0.6] * 5, [1.3] * 5], atol=1e-4)
    assert np.abs(np.diff(scales, axis=1)).max() < 0.04
    directions = scene.endmembers / np.linalg.norm(scene.endmembers, axis=0)
    assert np.triu(directions.T @ directions, 1).max() < np.cos(np.radians(8))


def test_white_noise_is_added_to_the_endmembers_and_again_to_the_pixels():
    clean, noisy = (almm.simulate(size=60, snr=snr, scale_min=1, scale_max=1) for snr in (np.inf, 20))
    power = np.mean(clean.cube**2) + np.mean(clean.endmembers**2) * np.mean((clean.abundances**2).sum(axis=0))
    assert np.var(noisy.cube - clean.cube) == pytest.approx(power / 100, rel=0.02)


def test_mixture_noise_has_a_mean_and_heavier_tails_than_one_gaussian():
    clean = almm.simulate(size=60, snr=np.inf).cube
    one, three = (almm.simulate(size=60, snr=np.inf, noise=kind).cube - clean for kind in (1, 3))
    assert 0 < three.mean() < 0.01
    assert 0 < three.var() < 0.0101
    kurtosis = [np.mean((noise - noise.mean()) ** 4) / noise.var() ** 2 for noise in (one, three)]
    assert kurtosis[0] == pytest.approx(3, abs=0.03)
    assert kurtosis[1] > 3.05


@pytest.mark.parametrize("with_library", [False, True])
def test_the_files_hold_the_scene_and_its_truth(scene, with_library):
    log, paths = Log(), [scene.folder / name for name in ("cube.bsq", "truth.tif", "true.csv")]
    options = {"size": 90, "n_endmembers": 3, "seed": 2}
    library = scene.library if with_library else None
    almm.simulate_raster(
        paths[0], output_abundances=paths[1], output_endmembers=paths[2], library=library, progress=log, **options
    )
    expected = almm.simulate(spectra() if with_library else None, **options)
    np.testing.assert_allclose(read(paths[0]), expected.cube, atol=1e-6)
    np.testing.assert_allclose(read(paths[1]), expected.abundances, atol=1e-6)
    assert ("generated" in log.text) != with_library
    assert almm.evaluate(scene.unmix(paths[0], paths[2]), expected.abundances).armse < 0.04
    assert "by position" not in scene.log.text
