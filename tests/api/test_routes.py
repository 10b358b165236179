"""Arrays and files go through one preparation, so they agree in results and in warnings."""

import json
from functools import partial

import dask.array
import numpy as np
import pytest
from osgeo import gdal

import almm
from almm.almm_plugin.workflows.steps.provenance import origin_of
from scenes import NAMES, WAVELENGTHS, Log, mix, point, read, spectra, write_csv, write_features, write_raster

ENDMEMBERS = spectra(count=4)
TWINS = np.column_stack([ENDMEMBERS[:, :3], 1.001 * ENDMEMBERS[:, 0] + 1e-4])


def cube_of(seed=0):
    return mix(ENDMEMBERS, (20, 25), 0.005, seed)[0].astype(np.float32)


def with_gap_bands():
    cube = cube_of()
    cube[30:33] = -0.01
    return cube


def with_an_unknown_material():
    return (cube_of() + 0.6 * (np.arange(71) % 7 < 3)[:, None, None]).astype(np.float32)


CASES = {
    "clean": (cube_of, ENDMEMBERS, {}, None),
    "gap bands": (with_gap_bands, ENDMEMBERS, {}, None),
    "excluded wavelengths": (cube_of, ENDMEMBERS, {"exclude_bands": "1340-1460nm"}, None),
    "twins": (cube_of, TWINS, {}, "too alike"),
    "poor fit": (with_an_unknown_material, ENDMEMBERS, {}, "fit is poor"),
    "few iterations": (cube_of, ENDMEMBERS, {"solver": "admm", "n_atoms": 0, "max_iter": 2}, "did not converge"),
    "contradiction": (cube_of, ENDMEMBERS, {"source": "image", "weigh_residuals": True}, "WEIGH_RESIDUALS"),
    "idle weight": (cube_of, ENDMEMBERS, {"n_atoms": 0, "gamma": 0.1}, "GAMMA had no effect"),
    "classic": (with_an_unknown_material, ENDMEMBERS, {"method": "SCLSU"}, "fit is poor"),
    "sparse": (cube_of, ENDMEMBERS, {"method": "SUnSAL", "elmm_lambda": 2}, "ELMM_LAMBDA had no effect"),
    "perturbed": (cube_of, ENDMEMBERS, {"method": "PLMM"}, None),
}


@pytest.mark.parametrize("case", CASES)
def test_unmixing_agrees(tmp_path, case):
    make, endmembers, options, warning = CASES[case]
    cube, on_files, on_arrays, lazily = make(), Log(), Log(), Log()
    image, library = write_raster(tmp_path / "a.tif", cube, WAVELENGTHS), write_csv(tmp_path / "a.csv", endmembers)
    name = "unmix_classic" if "method" in options else "unmix"
    getattr(almm, f"{name}_raster")(image, library, tmp_path / "out.tif", progress=on_files, **options)
    options = {"classes": NAMES, "wavelengths": WAVELENGTHS, **options}
    found = getattr(almm, name)(cube, endmembers, progress=on_arrays, **options)
    lazy = getattr(almm, name)(dask.array.from_array(cube, (-1, 10, 25)), endmembers, progress=lazily, **options)
    np.testing.assert_allclose(found.abundances, read(tmp_path / "out.tif"), atol=2e-5)
    np.testing.assert_allclose(lazy.abundances.compute(), found.abundances, atol=1e-6)
    assert on_arrays.warnings == on_files.warnings == lazily.warnings
    assert warning in "".join(on_arrays.warnings) if warning else not on_arrays.warnings


def test_other_units_are_reconciled_on_arrays_too_and_the_caller_is_warned():
    with pytest.warns(almm.AlmmWarning, match="factor of 10000"):
        found = almm.unmix_classic(1e4 * cube_of(), ENDMEMBERS, "FCLSU")
    np.testing.assert_allclose(found.abundances, almm.unmix_classic(cube_of(), ENDMEMBERS).abundances, atol=1e-5)


def test_extraction_counting_and_learning_agree(tmp_path):
    cube, options = with_gap_bands(), {"exclude_bands": "2000-2200nm", "seed": 3}
    image, library = write_raster(tmp_path / "a.tif", cube, WAVELENGTHS), write_csv(tmp_path / "a.csv", ENDMEMBERS)
    found = almm.extract_endmembers(cube, 4, wavelengths=WAVELENGTHS, **options).endmembers
    almm.extract_endmembers_raster(image, tmp_path / "found.csv", n_endmembers=4, **options)
    used = ~np.isnan(found[:, 0])
    assert np.count_nonzero(~used) == 3 + np.count_nonzero((WAVELENGTHS >= 2000) & (WAVELENGTHS <= 2200))
    np.testing.assert_allclose(found[used], almm.read_library(tmp_path / "found.csv").groups[0].values, atol=1e-6)
    count = almm.count_endmembers(cube, wavelengths=WAVELENGTHS, **options)
    assert count == almm.count_endmembers_raster(image, **options)["count"]
    almm.learn_dictionary_raster(image, library, tmp_path / "a.json", **options)
    learned = almm.learn_dictionary(cube, ENDMEMBERS, wavelengths=WAVELENGTHS, **options)
    np.testing.assert_allclose(learned.atoms, almm.read_dictionary(tmp_path / "a.json").atoms, atol=1e-6)


def test_identification_agrees(tmp_path):
    unknown, on_files, on_arrays = np.column_stack([ENDMEMBERS[:, 1], WAVELENGTHS**4]), Log(), Log()
    files = write_csv(tmp_path / "a.csv", unknown, classes=["endmember 1", "endmember 2"]), tmp_path / "b.csv"
    write_csv(files[1], ENDMEMBERS)
    almm.identify_endmembers_file(*files, tmp_path / "named.csv", progress=on_files)
    assert almm.identify_endmembers(unknown, ENDMEMBERS, progress=on_arrays).accepted[:, 0].tolist() == [True, False]
    assert on_arrays.warnings == on_files.warnings != []


@pytest.mark.parametrize("whole", [1, 100, 10_000])
def test_evaluation_agrees_whatever_the_reference_is_out_of(tmp_path, whole):
    cube, truth = mix(ENDMEMBERS, (20, 25), 0.02)
    result, on_files, on_arrays = almm.unmix(cube, ENDMEMBERS, outputs=["reconstruction"]), Log(), Log()
    expected = np.sqrt(np.mean((result.abundances - truth)[:, 1:] ** 2, axis=0)).mean()
    reference = whole * truth
    reference[:, 0, :10], reference[:, 0, 10:] = 0, -9999
    maps = {"abundances": result.abundances, "reference": reference, "reconstruction": result.reconstruction}
    paths = {name: write_raster(tmp_path / f"{name}.tif", values) for name, values in maps.items()}
    scores = almm.evaluate_raster(**paths, input=write_raster(tmp_path / "a.tif", cube), progress=on_files)
    found = almm.evaluate(**maps, cube=cube, progress=on_arrays)
    assert found.armse == pytest.approx(expected)
    for name in ("armse", "oa", "rrmse", "asam"):
        assert getattr(found, name) == pytest.approx(scores[name], rel=1e-4)
    assert on_arrays.warnings == on_files.warnings != []


def recorded(path):
    return json.loads(gdal.Open(str(path)).GetMetadataItem("ALMM_PARAMETERS"))


def test_provenance_has_the_inputs_that_shaped_the_result_and_no_idle_weight(noisy_scene):
    scene, output = noisy_scene, noisy_scene.folder / "abundances.tif"
    mask = write_raster(scene.folder / "mask.tif", np.ones((1, 30, 40), np.uint8))
    varied = np.tile(ENDMEMBERS, 4) * np.random.default_rng(0).uniform(0.97, 1.03, (71, 16))
    write_csv(scene.library, varied, classes=NAMES * 4)
    scene.unmix(mask=mask, exclude_bands="1-3,70", class_field="class")
    found = recorded(output)
    assert (found["library"], found["mask"], found["class_field"]) == (str(scene.library), str(mask), "class")
    assert (found["excluded_bands"], found["source"]) == ("1-3, 70 (excluded)", "library")
    assert not {"alpha", "gamma", "eta", "max_iter", "n_endmembers"} & found.keys()
    scene.unmix(source="image", eta=0.004)
    assert recorded(output)["eta"] == 0.004
    assert not {"mask", "excluded_bands"} & recorded(output).keys()
    scene.unmix(n_atoms=0)
    assert "beta" not in recorded(output)
    almm.unmix_classic_raster(scene.image, scene.library, output, method="ELMM")
    assert recorded(output).keys() == {"method", "all_spectra", "elmm_lambda", "max_iter", "seed", "library"}


def test_a_dictionary_beside_options_of_learning_is_logged(noisy_scene):
    dictionary = almm.learn_dictionary(noisy_scene.cube, ENDMEMBERS)
    noisy_scene.unmix(dictionary=dictionary, source="image")
    assert "SOURCE had no effect" in noisy_scene.log.warnings[0]
    noisy_scene.unmix(dictionary=dictionary, n_atoms=0)
    assert "dictionary is not used" in noisy_scene.log.warnings[0]


def test_plmm_gives_the_endmembers_that_it_fitted():
    given = ENDMEMBERS * (1 + 0.1 * np.cos(WAVELENGTHS / 90))[:, None]
    found = almm.unmix_classic(cube_of(), given, "PLMM", plmm_beta=0.01, outputs=["rmse"], progress=Log())
    assert np.abs(found.endmembers - given).max() > 0.01
    misfit = cube_of() - np.tensordot(found.endmembers, found.abundances, 1)
    np.testing.assert_allclose(found.rmse, np.sqrt(np.mean(misfit**2, axis=0)), atol=1e-6)


def test_the_order_of_a_plain_list_of_pixels_does_not_matter():
    pixels, order = cube_of().reshape(71, -1), np.random.default_rng(0).permutation(500)
    first, second = (almm.unmix_classic(one, ENDMEMBERS, "PLMM") for one in (pixels, pixels[:, order]))
    np.testing.assert_allclose(first.abundances[:, order], second.abundances, atol=1e-6)
    assert "plmm_alpha" not in first.parameters
    with pytest.warns(almm.AlmmWarning, match="SPATIAL had no effect"):
        almm.unmix(pixels, ENDMEMBERS, spatial=True)


def test_abundances_in_percent_are_scored_as_fractions(scene):
    estimate, truth = 100 * scene.truth + 2, 100 * scene.truth
    files = [write_raster(scene.folder / name, values) for name, values in (("a.tif", estimate), ("b.tif", truth))]
    with pytest.warns(almm.AlmmWarning, match="out of 100"):
        assert almm.evaluate(estimate, truth).armse == pytest.approx(0.02)
    with pytest.warns(almm.AlmmWarning, match="out of 100"):
        assert almm.evaluate_raster(*files)["armse"] == pytest.approx(0.02, abs=1e-6)
    plots = write_features(scene.folder / "a.gpkg", [point(0, 0), point(0, 1)], share=[1.0, 0.0])
    scores = almm.evaluate_raster(
        files[0], reference_features=plots, fraction_fields=["share"], fraction_classes="Band 1", progress=Log()
    )
    assert scores["armse"] == pytest.approx(0.02, abs=1e-6)


def test_a_series_of_dates_is_scored_as_more_pixels(scene):
    cubes = np.stack([scene.cube, 2 * scene.cube], axis=1)
    assert almm.evaluate(cubes, cube=cubes, reconstruction=cubes + 0.01).rrmse == pytest.approx(0.01)


def test_every_job_names_an_option_without_effect(scene):
    for call in (almm.count_endmembers, almm.extract_endmembers, partial(almm.classify_sam, endmembers=spectra())):
        with pytest.warns(almm.AlmmWarning, match="MASK_KIND had no effect"):
            call(scene.cube, mask_kind="scl")
    with pytest.warns(almm.AlmmWarning, match="CLASS_FIELD had no effect"):
        almm.unmix_raster(scene.image, None, scene.folder / "a.tif", class_field="kind")


def test_angles_do_not_depend_on_units(scene):
    log = Log()
    almm.classify_sam(scene.cube * 1e4, spectra(), progress=log)
    assert not log.warnings


def test_a_result_records_its_extent_and_no_secret(scene):
    scene.unmix(extent=(380_000, 380_300, 5_799_700, 5_800_000))
    assert '"extent": "380000,380300,5799700,5800000"' in gdal.Info(str(scene.folder / "abundances.tif"))
    assert (
        origin_of("/vsicurl/http://user:secret@127.0.0.1/mask.tif?sig=secret") == "/vsicurl/http://127.0.0.1/mask.tif"
    )
