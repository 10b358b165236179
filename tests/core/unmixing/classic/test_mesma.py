"""MESMA beside the package `mesma`, and beside least squares on every model."""

from itertools import combinations, product

import numpy as np
import pytest
from mesma.core.mesma import MesmaCore, MesmaModels

import almm
from almm.almm_plugin.core.unmixing.classic.mesma.search import count_models
from scenes import WAVELENGTHS, Log, band_names, read, spectra, write_csv, write_raster

LABELS = np.array([2, 0, 1, 0, 2, 3, 1, 0, 3])


def library_and_pixels(count=300, seed=0):
    random = np.random.default_rng(seed)
    library = spectra(count=4)[:, LABELS] * random.uniform(0.8, 1.2, 9) + 0.03 * random.normal(size=(71, 9))
    weights = random.dirichlet(np.full(9, 0.15), count).T * random.uniform(0.15, 1.1, count)
    return library, library @ weights + random.normal(size=(71, count)) * random.uniform(0, 0.03, count)


def by_the_package(pixels, library, labels, sizes=(1, 2), limits=(-0.05, 1.05, 0, 0.8, 0.025), gain=0.007, shade=None):
    """The models from 1, the fractions with shade last, and the RMSE."""
    models = MesmaModels()
    models.setup(np.array([f"{label:03}" for label in labels]))
    for size in range(1, models.n_classes + 1):
        models.select_level(size in sizes, size + 1)
        for index in range(models.n_classes if size in sizes else 0):
            models.select_class(True, index, size + 1)
    found = MesmaCore().execute(
        pixels[:, None],
        library,
        models.return_look_up_table(),
        models.em_per_class,
        constraints=(*limits, -9999, -9999),
        fusion_value=gain,
        shade_spectrum=shade,
        log=lambda *_, **__: None,
    )
    return found[0][:, 0] + 1, found[1][:, 0], found[2][0]


def assert_same(found, expected):
    (models, fractions, rmse), order = expected, np.argsort(found.classes)
    modelled = rmse < 9998
    np.testing.assert_array_equal(found.unmodelled, ~modelled)
    np.testing.assert_array_equal(found.models[order][:, modelled], models[:, modelled])
    np.testing.assert_allclose(
        (found.abundances[order] * (1 - found.shade))[:, modelled], fractions[:-1, modelled], atol=2e-4
    )
    np.testing.assert_allclose(found.shade[modelled], fractions[-1, modelled], atol=2e-4)
    np.testing.assert_allclose(found.rmse[modelled], rmse[modelled], atol=1e-6)
    np.testing.assert_allclose(found.abundances[:, modelled].sum(axis=0), 1)
    assert all(np.isnan(values[..., ~modelled]).all() for values in (found.abundances, found.models, found.rmse))


@pytest.mark.parametrize(
    ("options", "theirs"),
    [
        ({}, {}),
        ({"max_classes": 4, "min_gain": 0.001}, {"sizes": (1, 2, 3, 4), "gain": 0.001}),
        ({"min_classes": 2, "max_classes": 3}, {"sizes": (2, 3)}),
        ({"max_classes": 1, "max_rmse": 0}, {"sizes": (1,), "limits": (-0.05, 1.05, 0, 0.8, -9999)}),
        (
            {"min_fraction": 0.1, "max_fraction": 0.7, "min_shade": -0.2, "max_shade": 0.5, "min_gain": 0},
            {"limits": (0.1, 0.7, -0.2, 0.5, 0.025), "gain": 0},
        ),
    ],
)
def test_models_and_fractions_are_those_of_the_package(backend, options, theirs):
    library, pixels = library_and_pixels()
    found = almm.mesma(pixels, library, classes=LABELS, progress=Log(), **options)
    assert 0 < found.unmodelled.mean() < 0.9
    assert_same(found, by_the_package(pixels, library, LABELS, **theirs))


def test_a_class_named_shade_is_the_shade_endmember(backend):
    (library, pixels), shade = library_and_pixels(), 0.06 * (400 / WAVELENGTHS[:, None]) ** 2
    found = almm.mesma(pixels, np.hstack([library, shade]), classes=[*LABELS, "Shade"], progress=Log())
    assert found.classes == ("2", "0", "1", "3")
    assert_same(found, by_the_package(pixels, library, LABELS, shade=shade))


def test_berlin_gets_the_packages_models(data, tmp_path):
    folder, paths = data / "truth/berlin", {f"output{name}": tmp_path / f"a{name}.tif" for name in ("", "_models")}
    results = almm.mesma_raster(folder / "cube.tif", folder / "library.csv", **paths, progress=Log())
    library = almm.read_library(folder / "library.csv")
    labels = [band_names(paths["output"]).index(name) for name in library.classes]
    pixels = read(folder / "cube.tif")[:, ::8].reshape(177, -1) / 1e4
    models = by_the_package(pixels, library.groups[0].values, labels)[0]
    found = read(paths["output_models"])
    np.testing.assert_array_equal(np.nan_to_num(found[:, ::8]).reshape(5, -1), models)
    assert results["unmodelled"] == np.isnan(found[0]).sum() > 0


def test_pixels_with_holes_are_solved_on_their_own_bands(backend):
    library, pixels = library_and_pixels(100)
    pixels[10:20, :70] = np.nan
    for index in range(70, 90):
        pixels[[index - 60, index - 30], index] = np.nan
    found = almm.mesma(pixels, library, classes=LABELS, max_classes=3, min_classes=3, max_rmse=0, progress=Log())
    members = [np.flatnonzero(label == LABELS) for label in range(4)]
    models = [list(model) for classes in combinations(members, 3) for model in product(*classes)]
    assert len(models) == count_models(LABELS, [3])
    for index in range(60, 95):
        bands, fits = np.isfinite(pixels[:, index]), []
        for model in models:
            fractions, misfit = np.linalg.lstsq(library[bands][:, model], pixels[bands, index], rcond=None)[:2]
            if fractions.min() >= -0.05 and fractions.max() <= 1.05 and 0.2 <= fractions.sum() <= 1:
                fits.append((np.sqrt(misfit[0] / bands.sum()), sorted(np.add(model, 1))))
        assert found.unmodelled[index] == (not fits)
        if fits:
            assert found.rmse[index] == pytest.approx(min(fits)[0])
            assert sorted(found.models[:, index])[1:] == min(fits)[1]


def test_the_librarys_own_spectra_and_their_copies_are_modelled(backend):
    library = library_and_pixels()[0]
    found = almm.mesma(library, np.hstack([library, library[:, :1]]), classes=[*LABELS, 9], progress=Log())
    np.testing.assert_array_equal(found.models.sum(axis=0) % 9, np.arange(1, 10) % 9)  # the copy ties
    np.testing.assert_allclose(found.shade, 0, atol=1e-9)


def test_the_limits_are_in_reflectance_and_the_log_counts_models_and_unmodelled_pixels(tmp_path):
    (library, pixels), log = library_and_pixels(), Log()
    expected = almm.mesma(pixels, library, classes=LABELS, progress=Log())
    pixels[:, :7] = np.nan
    image = write_raster(tmp_path / "a.tif", 1e4 * pixels.reshape(71, 15, 20), WAVELENGTHS)
    path = write_csv(tmp_path / "a.csv", library, classes=list(map(str, LABELS)))
    results = almm.mesma_raster(image, path, tmp_path / "b.tif", output_rmse=tmp_path / "c.tif", progress=log)
    np.testing.assert_allclose(read(results["output"]).reshape(4, -1)[:, 7:], expected.abundances[:, 7:], atol=1e-5)
    np.testing.assert_allclose(read(results["output_rmse"]).ravel()[7:], 1e4 * expected.rmse[7:], rtol=1e-4)
    assert results["unmodelled"] == expected.unmodelled[7:].sum()
    assert "Models: 39 are tried" in log.text
    assert any(f"{results['unmodelled']} of 293 pixels" in warning for warning in log.warnings)


def test_only_the_unmodelled_pixels_of_the_extent_are_counted(scene):
    extent = (380_000, 380_150, 5_799_880, 5_800_000)
    output = scene.folder / "a.tif"
    results = almm.mesma_raster(scene.image, scene.library, output, extent=extent, min_shade=0.7, progress=Log())
    assert results["unmodelled"] == np.isnan(read(output)[0]).sum() == 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_classes": 6}, r"gives 1[\d,]{20,} models.*days.*checklibrary"),
        ({"min_classes": 3}, "MIN_CLASSES is above MAX_CLASSES"),
        ({"min_classes": 11, "max_classes": 11}, "has only 10 classes"),
        ({"min_shade": 0.9}, "MIN_SHADE is above"),
    ],
)
def test_an_endless_or_empty_search_is_refused(options, message):
    library = np.random.default_rng(0).uniform(0.1, 0.5, (71, 2000))
    with pytest.raises(almm.AlmmError, match=message):
        almm.mesma(library[:, :50], library, classes=np.arange(2000) % 10, progress=Log(), **options)
