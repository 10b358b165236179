"""The dictionaries that are ours: learned from a library, and from an image's noise and residuals."""

import csv
import json

import numpy as np
import pytest
from scipy.optimize import nnls

from almm.almm_plugin.common.class_model import ClassModel
from almm.almm_plugin.common.errors import Cancelled
from almm.almm_plugin.common.library import number_classes
from almm.almm_plugin.common.progress import Progress
from almm.almm_plugin.core.unmixing.almm.library_learning import learn_from_library
from almm.almm_plugin.core.unmixing.almm.prior_method import LibraryMethod
from almm.almm_plugin.core.unmixing.almm.residual_learning import learn_from_residuals
from almm.almm_plugin.core.unmixing.method import ScaledMethod
from almm.almm_plugin.core.unmixing.model import MixingModel
from almm.almm_plugin.core.unmixing.projection import project
from oracles import sclsu


def library(sizes, n_bands=50, variability=0.06, seed=0):
    """Smooth spectra (D, n) that vary smoothly within each class, and their labels."""
    random = np.random.default_rng(seed)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    centres, changes = (random.normal(size=(n_bands, n)).cumsum(0) / n_bands**0.5 for n in (len(sizes), len(labels)))
    return (0.4 + 0.3 * np.tanh(centres))[:, labels] + variability * changes, labels


def mixed(spectra, labels, count=600, noise=0.003, scales=(0.75, 1.25), seed=1):
    random = np.random.default_rng(seed)
    truth = random.dirichlet(np.full(labels.max() + 1, 0.4), count).T
    pixels = sum(spectra[:, random.choice(np.flatnonzero(labels == c), count)] * part for c, part in enumerate(truth))
    return pixels * random.uniform(*scales, count) + noise * random.normal(size=pixels.shape), truth


def held_out(spectra, labels, **options):
    """Half of a library, and mixtures of the other half."""
    return spectra[:, ::2], labels[::2], *mixed(spectra[:, 1::2], labels[1::2], **options)


def class_means(spectra, labels):
    return np.array([spectra[:, labels == label].mean(axis=1) for label in range(labels.max() + 1)]).T


def learn(spectra, labels, pixels, progress=None, **options):
    classes = tuple(f"class {label}" for label in range(labels.max() + 1))
    learned = learn_from_library(spectra, labels, classes, pixels, progress=progress or Progress(), **options)
    return LibraryMethod(class_means(spectra, labels), *learned)


def solve(method, pixels):
    return method.solve(project(pixels, method.model))


def error(abundances, truth):
    return np.sqrt(np.mean((abundances - truth) ** 2, axis=0)).mean()


def against_sclsu(spectra, labels, pixels, truth):
    ours = solve(learn(spectra, labels, pixels), pixels).abundances
    return error(ours, truth) / error(sclsu(pixels, class_means(spectra, labels)), truth)


def berlin(data):
    with open(data / "berlin/library_berlin.csv") as file:
        classes = np.array([row["level_2"] for row in csv.DictReader(file)])
    spectra = np.fromfile(data / "berlin/library_berlin.sli", "<f8").reshape(len(classes), -1).T / 1e4
    return spectra[:, classes != "water"], number_classes(classes[classes != "water"])[1]


@pytest.fixture(scope="module")
def two_kinds():
    """A method whose first class holds two unlike materials, with its library and image."""
    spectra, labels = library([16] * 4, variability=0.03)
    spectra[:, labels == 1] *= 0.4
    spectra, labels, pixels, truth = held_out(spectra, labels)
    labels, truth = np.maximum(labels - 1, 0), np.vstack([truth[:2].sum(axis=0), truth[2:]])
    return learn(spectra, labels, pixels), spectra, labels, pixels, truth


def test_beats_sclsu_on_held_out_spectra():
    assert against_sclsu(*held_out(*library([30] * 4))) < 0.7


def test_beats_sclsu_on_berlin(data):
    assert against_sclsu(*held_out(*berlin(data))) < 0.65


def test_a_class_of_two_materials_is_no_harder(two_kinds):
    method, spectra, labels, pixels, truth = two_kinds
    solution = solve(method, pixels)
    assert error(solution.abundances, truth) < 0.6 * error(sclsu(pixels, class_means(spectra, labels)), truth)
    assert solution.abundances.min() >= 0
    np.testing.assert_allclose(solution.abundances.sum(axis=0), 1)
    np.testing.assert_allclose(solve(method, spectra).scale, 1, atol=0.15)


def test_a_dark_class_does_not_stand_in_for_shade():
    spectra, labels = library([20] * 4)
    spectra[:, labels == 3] = 0.1 * spectra[:, labels == 0] + 0.02 * spectra[:, labels == 3]
    assert against_sclsu(*held_out(spectra, labels, scales=(0.9, 1.1))) < 0.5


def test_a_darker_image_gives_the_same_abundances(two_kinds):
    method, spectra, labels, pixels, _ = two_kinds
    bright, dark = solve(method, pixels), solve(learn(spectra, labels, 0.4 * pixels), 0.4 * pixels)
    assert error(dark.abundances, bright.abundances) < 0.01
    np.testing.assert_allclose(dark.scale, 0.4 * bright.scale, rtol=0.1)


def test_plain_mixtures_of_the_class_means_are_not_spoiled():
    spectra, labels = library([10] * 4)
    means = class_means(spectra, labels)
    pixels, truth = mixed(means, np.arange(4), noise=0, scales=(0.5, 1.5))
    np.testing.assert_allclose(solve(learn(spectra, labels, pixels), pixels).abundances, truth, atol=1e-5)
    assert against_sclsu(spectra, labels, *mixed(means, np.arange(4), noise=0.01, scales=(0.5, 1.5))) < 1.05


def test_bands_that_are_noisy_only_in_the_image_count_for_less():
    spectra, labels, pixels, truth = held_out(*library([20] * 4, variability=0.02))
    pixels[[7, 30]] += np.random.default_rng(0).normal(0, 0.3, (2, pixels.shape[1]))
    assert against_sclsu(spectra, labels, pixels, truth) < 0.4


def test_solves_the_documented_problem_on_the_bands_that_a_pixel_has(two_kinds, backend):
    method, spectra, labels, pixels, _ = two_kinds
    data = {**method.class_model.to_json(), "share_weight": 1e-3, "scale_weight": 0.1, "scale_centre": 0.9}
    model, atoms, beta = ClassModel.from_json(data, 50), method.model.atoms, method.model.beta
    method = LibraryMethod(class_means(spectra, labels), atoms, beta, model)
    pixel, present = pixels[:, :1].copy(), np.arange(5, 50)
    pixel[:5] = np.nan
    root = np.linalg.cholesky(beta * np.linalg.inv(atoms[present] @ atoms[present].T + beta * np.eye(45))).T
    size, level = len(model.owners), method.level
    to_shares = level * (1e-3 / model.shares[:, None]) ** 0.5 * (np.eye(size) - model.shares[:, None])
    # Each amount's distance from an even share of its class's total.
    to_means = [
        level * (weight * own.sum()) ** 0.5 * (np.eye(size)[own] - own / own.sum())
        for weight, own in zip(model.spread_weights, model.owners == np.arange(3)[:, None])
    ]
    matrix = np.vstack([root @ method.model.endmembers[present], to_shares, *to_means, np.full(size, level * 0.1**0.5)])
    amounts = nnls(matrix, np.r_[root @ pixel[present, 0], np.zeros(2 * size), level * 0.1**0.5 * 0.9])[0]
    np.testing.assert_allclose(solve(method, pixel).amounts[:, 0], amounts, atol=1e-7)
    fewer = LibraryMethod(class_means(spectra, labels)[present], atoms[present], beta, model.take_bands(present))
    np.testing.assert_allclose(solve(fewer, pixel[present]).amounts[:, 0], amounts, atol=1e-7)


def test_units_and_orders_do_not_matter(two_kinds):
    method, spectra, labels, pixels, _ = two_kinds
    random = np.random.default_rng(0)
    bands, members, renamed = random.permutation(50), random.permutation(len(labels)), np.array([2, 0, 1])
    other = learn(1e4 * spectra[bands][:, members], renamed[labels[members]], 1e4 * pixels[bands])
    np.testing.assert_allclose(
        solve(other, 1e4 * pixels[bands]).abundances[renamed], solve(method, pixels).abundances, atol=1e-6
    )
    np.testing.assert_allclose(other.class_model.expected_error[renamed], method.class_model.expected_error, atol=1e-6)


def test_a_saved_model_gives_the_same_result_in_any_units_and_class_order(two_kinds):
    method, spectra, labels, pixels, _ = two_kinds
    saved = ClassModel.from_json(json.loads(json.dumps(method.class_model.to_json(), allow_nan=False)), 50)
    means, atoms, beta = class_means(spectra, labels), method.model.atoms, method.model.beta
    expected = solve(method, pixels).abundances
    np.testing.assert_array_equal(solve(LibraryMethod(means, atoms, beta, saved), pixels).abundances, expected)
    order = [1, 2, 0]
    turned = LibraryMethod(1e4 * means[:, order], atoms, beta, saved.reorder([saved.classes[c] for c in order]))
    np.testing.assert_allclose(solve(turned, 1e4 * pixels).abundances, expected[order], atol=1e-8)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("classes", ["a", "a", "b"]),
        ("classes", None),
        ("owners", [0, 1, 7]),
        ("offsets", [[0.0]]),
        ("shares", "many"),
        ("scale_weight", -1),
        ("scale_centre", float("nan")),
        ("noise_levels", [1, 0]),
        ("spread_weights", [1, -1, 1]),
        ("confusion", [[1], [1, 2]]),
    ],
)
def test_a_damaged_model_is_refused(two_kinds, key, value):
    with pytest.raises(ValueError, match=key):
        ClassModel.from_json({**two_kinds[0].class_model.to_json(), key: value}, 50)


def test_the_report_names_confused_classes_and_leaves_unknown_errors_open():
    spectra, labels = library([24, 12, 1])
    labels = np.r_[np.arange(24) % 2, labels[24:] + 1]
    model = learn(spectra, labels, mixed(spectra, labels)[0]).class_model
    assert model.confusion[0, 1] > 0.25 > model.confusion[0, 2]
    assert model.expected_error[0] > 3 * model.expected_error[2]
    assert np.isnan(ClassModel.from_json(model.to_json(), 50).expected_error[3])


@pytest.mark.parametrize(
    ("sizes", "n_bands", "variability"),
    [
        ([1] * 3, 30, 0.05),
        ([6], 30, 0.05),
        ([4] * 3, 30, 0),
        ([1, 2, 5000], 20, 0.05),
        ([8] * 5, 4, 0.05),
        ([2] * 20, 40, 0.02),
    ],
    ids=["single spectra", "one class", "duplicates", "unequal", "four bands", "many classes"],
)
def test_odd_libraries_do_as_well_as_sclsu(sizes, n_bands, variability):
    ours = plain = 0
    for seed in range(4):
        spectra, labels = library(sizes, n_bands, variability, seed)
        pixels, truth = mixed(spectra, labels, 300)
        method = learn(spectra, labels, pixels, n_atoms=3)
        assert method.model.atoms.shape[1] <= 3
        plain += error(sclsu(pixels, class_means(spectra, labels)), truth)
        ours += error(solve(method, pixels).abundances, truth)
    assert ours <= 1.05 * plain + 1e-12


def test_noise_free_mixtures_of_any_of_the_spectra_are_exact():
    spectra, labels = library([20] * 4, 120)
    pixels, truth = mixed(spectra, labels, noise=0)
    np.testing.assert_allclose(solve(learn(spectra, labels, pixels), pixels).abundances, truth, atol=1e-4)


def test_pure_pixels_come_out_pure_and_an_absent_class_stays_absent():
    spectra, labels = library([24] * 4, variability=0.03)
    known, unseen = spectra[:, ::2], spectra[:, 1::2]
    method = learn(known, labels[::2], pixels := mixed(unseen[:, :36], labels[1::2][:36])[0])
    assert solve(method, pixels).abundances[3].mean() < 0.015
    np.testing.assert_allclose(solve(method, class_means(known, labels[::2])).abundances, np.eye(4), atol=0.01)
    np.testing.assert_array_equal(solve(method, known).abundances.max(axis=0), 1)
    assert solve(method, unseen).abundances[labels[1::2], np.arange(48)].mean() > 0.93


def test_learning_can_be_cancelled(two_kinds):
    class Impatient(Progress):
        fraction = 0.0

        def show(self, fraction):
            self.fraction = fraction

        def is_cancelled(self):
            return self.fraction > 0.4

    with pytest.raises(Cancelled):
        learn(*two_kinds[1:4], Impatient())


def from_residuals(pixels, endmembers):
    atoms, beta = learn_from_residuals(pixels, endmembers, progress=Progress())
    return solve(ScaledMethod(MixingModel(endmembers, atoms, beta)), pixels).abundances


@pytest.mark.parametrize(("noise", "count"), [(0, 600), (0.02, 600), (0.02, 30)])
def test_residuals_of_white_noise_leave_sclsu_as_it_is(noise, count):
    endmembers, labels = library([1] * 4)
    pixels, truth = mixed(endmembers, labels, count, noise)
    assert error(from_residuals(pixels, endmembers), truth) <= 1.02 * error(sclsu(pixels, endmembers), truth) + 1e-7


def test_residuals_weigh_down_noisy_bands_in_any_units_and_order():
    endmembers, labels = library([1] * 4)
    pixels, truth = mixed(endmembers, labels)
    pixels[::7] += np.random.default_rng(0).normal(0, 0.05, pixels[::7].shape)
    abundances = from_residuals(pixels, endmembers)
    assert error(abundances, truth) < 0.4 * error(sclsu(pixels, endmembers), truth)
    np.testing.assert_allclose(from_residuals(1e4 * pixels[::-1], 1e4 * endmembers[::-1]), abundances, atol=1e-6)


def test_residuals_help_with_berlins_class_means(data):
    spectra, labels, pixels, truth = held_out(*berlin(data))
    means = class_means(spectra, labels)
    assert error(from_residuals(pixels, means), truth) < 0.95 * error(sclsu(pixels, means), truth)
