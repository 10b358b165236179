"""Standard errors cover the truth as often as they claim."""

import pickle

import numpy as np
import pytest
from test_library_dictionary import berlin, class_means, held_out, learn, library, mixed

from almm.almm_plugin.core.evaluation.simulation import Recipe, invent_spectra, simulate_scene
from almm.almm_plugin.core.unmixing.almm.uncertainty import fit_error_model
from almm.almm_plugin.core.unmixing.method import ScaledMethod
from almm.almm_plugin.core.unmixing.model import MixingModel
from almm.almm_plugin.core.unmixing.projection import project


def standard_errors(method, sample, pixels=None):
    projection = project(sample if pixels is None else pixels, method.model)
    solution = method.solve(projection)
    model = pickle.loads(pickle.dumps(fit_error_model(method, sample)))
    return solution.abundances, model.standard_errors(projection, solution)


def coverage(method, pixels, truth):
    """Per class."""
    abundances, errors = standard_errors(method, pixels)
    return np.mean(np.abs(abundances - truth) <= 1.645 * errors, axis=1)


@pytest.fixture(scope="module")
def learned():
    spectra, labels = library([80] * 4)
    return learn(*held_out(spectra, labels)[:3]), spectra[:, 1::2], labels[1::2]


@pytest.mark.parametrize("noise", [0, 0.003, 0.02, 0.06])
def test_a_library_covers_each_class_at_any_noise(learned, noise):
    method, *unseen = learned
    covered = coverage(method, *mixed(*unseen, 1500, noise, seed=2))
    assert 0.85 < covered.mean() < 0.95
    assert covered.min() > 0.8


def test_berlin_is_covered(data):
    spectra, labels, pixels, truth = held_out(*berlin(data))
    assert 0.85 < coverage(learn(spectra, labels, pixels), pixels, truth).mean() < 0.96


@pytest.mark.parametrize("snr", [15, 25, 40])
def test_single_spectra_cover_the_papers_recipe(snr):
    scene = simulate_scene(invent_spectra(5, 0, 100)[0], Recipe(size=120, snr=snr))
    method = ScaledMethod(MixingModel(scene.endmembers))
    assert 0.85 < coverage(method, scene.cube.reshape(100, -1), scene.abundances.reshape(5, -1)).mean() < 0.95


def test_single_spectra_see_variability_in_the_residuals(data):
    spectra, labels, pixels, truth = held_out(*berlin(data))
    assert 0.75 < coverage(ScaledMethod(MixingModel(class_means(spectra, labels))), pixels, truth).mean() < 0.97


def test_errors_do_not_depend_on_units():
    endmembers, labels = library([1] * 3)
    pixels = mixed(endmembers, labels)[0]
    errors = [standard_errors(ScaledMethod(MixingModel(unit * endmembers)), unit * pixels)[1] for unit in (1, 1e4)]
    np.testing.assert_allclose(*errors, atol=1e-6)


@pytest.mark.parametrize("kind", ["library", "plain"])
def test_dark_blank_and_holed_pixels(learned, kind):
    method, *unseen = learned
    method = method if kind == "library" else ScaledMethod(MixingModel(class_means(*unseen)))
    sample = mixed(*unseen)[0]
    pixels = np.repeat(sample[:, :1], 4, axis=1)
    pixels[:, 1] = 0.02 * pixels[:, 1] + np.random.default_rng(0).normal(0, 0.003, len(pixels))
    pixels[:, 2], pixels[:9, 3] = np.nan, np.nan
    errors = standard_errors(method, sample, pixels)[1]
    assert ((errors >= 0) & (errors <= 0.5)).all()
    assert errors[:, 1].mean() > errors[:, 0].mean()
