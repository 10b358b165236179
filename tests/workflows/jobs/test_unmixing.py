"""What the outputs of unmixing mean, and what they must not depend on."""

import json

import numpy as np
import pytest
from osgeo import gdal

import almm
from almm.almm_plugin.core.pixels import blocks, source
from almm.almm_plugin.core.pixels.encoding import Encoding
from almm.almm_plugin.core.pixels.sampling import Sampler
from almm.almm_plugin.formats.rasters.raster import Raster
from oracles import clsu, fclsu, mixtures, sclsu, sunsal, whitened_nnls
from scenes import NAMES, TRANSFORM, WAVELENGTHS, Log, Scene, mix, read, spectra, write_csv, write_raster

MAPS = ["rmse", "variability", "uncertainty", "coefficients", "reconstruction"]
VARIANTS = [{}, {"source": "image"}, {"weigh_residuals": True}, {"solver": "admm"}, {"spatial": True}]


def bundles(endmembers, seed=0):
    """Eight varied spectra per class, and their classes."""
    bumps = np.random.default_rng(seed).normal(size=(len(endmembers), 8 * endmembers.shape[1])).cumsum(axis=0)
    return np.tile(endmembers, 8) * (1 + 0.01 * bumps), NAMES[: endmembers.shape[1]] * 8


def test_every_output_follows_its_definition(noisy_scene, backend):
    scene, endmembers = noisy_scene, spectra(count=4)
    atoms = np.random.default_rng(0).normal(size=(71, 9)) / 20
    scene.cube[10:14, 2, 3] = scene.cube[:, 5, 5] = np.nan
    dictionary = scene.folder / "minimal.json"
    keys = {
        "format": "almm-dictionary",
        "version": 1,
        "beta": 0.01,
        "bands": list(range(1, 72)),
        "wavelengths_nm": None,
    }
    dictionary.write_text(json.dumps({**keys, "atoms": atoms.T.tolist()}))
    paths = {f"output_{name}": scene.folder / f"{name}.tif" for name in [*MAPS, "class"]}
    found = scene.unmix(
        write_raster(scene.folder / "holes.tif", scene.cube, WAVELENGTHS), dictionary=dictionary, **paths
    )
    maps = {name.removeprefix("output_"): read(path) for name, path in paths.items()}
    assert all(np.isnan(values[:, 5, 5]).all() for values in [found, *maps.values()])
    for at in [(slice(None), 2, 3), (slice(None), 20, 30)]:
        rest = ~np.isnan(scene.cube[at])
        pixel, a, e = scene.cube[at][rest], endmembers[rest], atoms[rest]
        m = whitened_nnls(pixel[:, None], a, e, 0.01)[:, 0]
        b = np.linalg.solve(e.T @ e + 0.01 * np.eye(9), e.T @ (pixel - a @ m))
        expected = {
            "rmse": np.sqrt(np.mean((pixel - a @ m) ** 2)),
            "variability": np.sqrt(np.mean((e @ b) ** 2)),
            "coefficients": b,
            "reconstruction": endmembers @ m + atoms @ b,
            "class": m.argmax() + 1,
        }
        np.testing.assert_allclose(found[at] * scene.scale[at[1:]], m, atol=1e-6)
        for name, value in expected.items():
            np.testing.assert_allclose(maps[name][at], value, atol=1e-6, err_msg=name)
    dataset = gdal.Open(str(paths["output_class"]))
    assert dataset.GetGeoTransform() == TRANSFORM  # this also makes GDAL load the file with the names
    assert dataset.GetRasterBand(1).GetCategoryNames()[1:] == NAMES
    assert dataset.GetRasterBand(1).GetColorTable().GetColorEntry(1) == (169, 116, 63, 255)  # soil is brown
    assert f"Back end: {'numba' if backend == 'numba' else 'NumPy'}" in scene.log.text
    assert max(scene.log.fractions) == 1


@pytest.mark.parametrize("method", ["FCLSU", "CLSU", "SCLSU", "SUnSAL", "SSUnSAL"])
def test_the_classic_methods_equal_scipy_from_file_to_file(noisy_scene, method):
    pixels, endmembers = read(noisy_scene.image).reshape(71, -1), spectra(count=4)
    sparse = sunsal(pixels, endmembers, 6e-3 * np.mean(pixels**2))
    expected = {
        "FCLSU": fclsu,
        "CLSU": clsu,
        "SCLSU": sclsu,
        "SUnSAL": lambda *_: sparse,
        "SSUnSAL": lambda *_: sparse / sparse.sum(axis=0),
    }
    almm.unmix_classic_raster(noisy_scene.image, noisy_scene.library, noisy_scene.folder / "out.tif", method=method)
    np.testing.assert_allclose(
        read(noisy_scene.folder / "out.tif").reshape(4, -1), expected[method](pixels, endmembers), atol=1e-6
    )


def test_sunsal_chooses_among_all_spectra_and_adds_them_up_by_class():
    pixels, endmembers, _ = mixtures(6, 50)
    found = almm.unmix_classic(pixels, endmembers, "SUnSAL", classes="bababc")
    each = sunsal(pixels, endmembers, 6e-3 * np.mean(pixels**2))
    assert found.classes == ("b", "a", "c")
    np.testing.assert_allclose(
        found.abundances, [each[[0, 2, 4]].sum(axis=0), each[[1, 3]].sum(axis=0), each[5]], atol=1e-6
    )


def test_no_atoms_is_sclsu(noisy_scene):
    np.testing.assert_allclose(
        noisy_scene.unmix(n_atoms=0).reshape(4, -1),
        sclsu(noisy_scene.cube.reshape(71, -1), spectra(count=4)),
        atol=1e-5,
    )


@pytest.mark.parametrize("has_bundles", [False, True])
def test_a_saved_dictionary_gives_the_result_of_the_run_that_learns_it(noisy_scene, has_bundles):
    scene, path = noisy_scene, noisy_scene.folder / "dictionary.json"
    if has_bundles:
        values, classes = bundles(spectra(count=4))
        write_csv(scene.library, values, classes=classes)
    # Not the defaults, or a run that ignored the dictionary would learn the same one again.
    learning = {"n_atoms": 2} if has_bundles else {"source": "image", "beta": 0.05}
    almm.learn_dictionary_raster(scene.image, scene.library, path, **learning)
    assert (json.loads(path.read_text())["provenance"]["source"] == "library") == has_bundles
    learned = scene.unmix(**learning)
    assert np.abs(scene.unmix() - learned).max() > 1e-3
    np.testing.assert_allclose(scene.unmix(dictionary=path), learned, atol=1e-7)
    other_units = write_raster(scene.folder / "later.tif", scene.cube * 1e4, WAVELENGTHS)
    np.testing.assert_allclose(scene.unmix(other_units, dictionary=path), learned, atol=1e-5)


def test_arrays_and_files_give_the_same_result(noisy_scene):
    found = almm.unmix(read(noisy_scene.image), spectra(count=4))
    np.testing.assert_allclose(found.abundances, noisy_scene.unmix(), atol=1e-6)
    np.testing.assert_allclose(found.scale, noisy_scene.scale, atol=1e-6)


def test_a_cube_alone_is_enough(noisy_scene):
    scene, used = noisy_scene, noisy_scene.folder / "used.csv"
    almm.unmix_raster(scene.image, None, scene.folder / "auto.tif", output_endmembers=used)
    found = read(scene.folder / "auto.tif")
    assert len(found) == 4
    assert almm.evaluate(found, scene.truth).armse < 0.04
    np.testing.assert_allclose(scene.unmix(library=used), found, atol=1e-6)


@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.parametrize("seed", range(2))
def test_units_and_the_order_of_bands_and_endmembers_do_not_matter(options, seed):
    cube, _ = mix(spectra(count=4), (20, 20), 0.01, seed)
    random = np.random.default_rng(seed)
    bands, order, unit = random.permutation(71), random.permutation(4), 10.0 ** random.integers(-6, 7) * 3
    first = almm.unmix(cube, spectra(count=4), **options)
    assert first.abundances.min() >= 0
    np.testing.assert_allclose(first.abundances.sum(axis=0), 1, atol=1e-9)
    second = almm.unmix(unit * cube[bands], unit * spectra(count=4)[bands][:, order], **options)
    np.testing.assert_allclose(second.abundances, first.abundances[order], atol=1e-6)
    np.testing.assert_allclose(second.scale, first.scale, atol=1e-6)


@pytest.mark.parametrize("method", ["SUnSAL", "ELMM", "PLMM"])
def test_the_classic_weights_do_not_depend_on_units(method):
    cube, _ = mix(spectra(), noise=0.01)
    first, second = (almm.unmix_classic(unit * cube, unit * spectra(), method).abundances for unit in (1, 1e4))
    np.testing.assert_allclose(first, second, atol=1e-7)


@pytest.mark.parametrize("options", [*VARIANTS, {"method": "ELMM"}, {"method": "PLMM"}])
def test_blocks_threads_and_back_ends_do_not_matter(monkeypatch, options):
    simulated = almm.simulate(spectra(WAVELENGTHS[::3], 3), n_endmembers=3, size=130 if "spatial" in options else 50)
    cube = simulated.cube
    cube[:, 20:25, 10:40] = cube[3, 30, :] = np.nan

    def run(threads):
        function = almm.unmix_classic if "method" in options else almm.unmix
        result = function(cube, simulated.endmembers, outputs=["rmse", "reconstruction"], threads=threads, **options)
        return np.vstack([result.abundances, [result.scale, result.rmse], result.reconstruction])

    whole = run(1)
    np.testing.assert_array_equal(run(1), whole)
    monkeypatch.setattr(source, "WINDOW_BYTES", 50_000)
    monkeypatch.setattr(blocks, "WINDOW_BYTES", 50_000)
    monkeypatch.setattr(blocks, "_HALO_BYTES", 1)
    np.testing.assert_allclose(run(3), whole, atol=1e-8)
    monkeypatch.setenv("ALMM_DISABLE_NUMBA", "1")
    np.testing.assert_allclose(run(2), whole, atol=1e-6)


@pytest.mark.parametrize("options", [*VARIANTS, {"classes": "bundles"}, *({"method": index} for index in range(7))])
def test_odd_pixels_give_valid_abundances_or_nodata(options):
    cube, _ = mix(spectra(), noise=0.01)
    cube[:, 1, 0], cube[:, 1, 1], cube[:, 1, 2], cube[2:, 1, 3] = np.nan, np.inf, 0, np.nan
    cube[:, 2, 0] *= -1
    cube[:, 2, 1] *= 1e-12
    cube[:, 2, 2] -= 0.3
    cube[4, 2, 3], cube[9] = -np.inf, np.where(np.isfinite(cube[9]) & (cube[9] != 0), 0.3, cube[9])
    endmembers = spectra()
    if "classes" in options:
        endmembers, classes = bundles(endmembers)
        options = {"classes": classes}
    function = almm.unmix_classic if "method" in options else almm.unmix
    result = function(cube, endmembers, outputs=MAPS if function is almm.unmix else ["rmse"], progress=Log(), **options)
    nodata = np.isnan(result.abundances).any(axis=0)
    assert np.argwhere(nodata).tolist() == [[1, 0], [1, 1], [1, 2], [1, 3]]
    assert all(
        np.isfinite(values[..., ~nodata]).all()
        for name in [*MAPS, "scale"]
        if (values := getattr(result, name)) is not None
    )
    assert min(result.abundances[:, ~nodata].min(), result.scale[~nodata].min()) >= 0
    if options.get("method") not in (1, 3):
        np.testing.assert_allclose(result.abundances[:, ~nodata].sum(axis=0), 1, atol=1e-6)


@pytest.mark.parametrize("options", VARIANTS)
def test_a_single_pixel_and_a_single_endmember(scene, options):
    one = write_raster(scene.folder / "one.tif", scene.cube[:, 5:6, 5:6], WAVELENGTHS)
    outputs = (
        {"output_report": scene.folder / "report.html"}
        if not options
        else {"output_uncertainty": scene.folder / "error.tif"}
    )
    np.testing.assert_allclose(scene.unmix(one, **outputs, **options), scene.truth[:, 5:6, 5:6], atol=0.02)
    assert (scene.unmix(library=write_csv(scene.folder / "one.csv", spectra(count=1)), **outputs, **options) == 1).all()


@pytest.mark.parametrize("options", [{"solver": 1, "n_atoms": 0}, {"source": "image"}])
def test_a_solver_that_does_not_converge_says_so(noisy_scene, options):
    noisy_scene.unmix(max_iter=3, **options)
    assert "did not converge" in noisy_scene.log.warnings[0]


def test_sam_takes_the_nearest_spectrum_and_leaves_far_pixels_unclassified(noisy_scene):
    scene, (values, classes) = noisy_scene, bundles(spectra(count=4))
    scene.cube[:30, 4, 4] = np.nan
    image, library = (
        write_raster(scene.image, scene.cube, WAVELENGTHS),
        write_csv(scene.library, values, classes=classes),
    )
    almm.classify_sam_raster(
        image, library, scene.folder / "sam.tif", max_angle=12, output_angle=scene.folder / "angle.tif"
    )
    found, angle = np.nan_to_num(read(scene.folder / "sam.tif")[0]), read(scene.folder / "angle.tif")[0]
    assert 0 < np.count_nonzero(found) < found.size
    for row, column in np.ndindex(6, 6):
        rest = ~np.isnan(scene.cube[:, row, column])
        pixel = scene.cube[rest, row, column]
        angles = np.degrees(
            np.arccos(pixel @ values[rest] / np.linalg.norm(pixel) / np.linalg.norm(values[rest], axis=0))
        )
        assert angle[row, column] == pytest.approx(angles.min(), abs=1e-3)
        assert found[row, column] == (angles.argmin() % 4 + 1) * (angles.min() <= 12)


@pytest.mark.parametrize("valid_side", [1500, 150, 20])
def test_the_sample_is_spread_over_the_valid_area(valid_side):
    values, mask = np.random.default_rng(0).random((2, 1500, 1500), np.float32) + 1, np.zeros((1500, 1500), bool)
    mask[-valid_side:, -valid_side:] = True
    first, second = (
        Sampler(source.ArraySource(values, mask, mask.shape), Encoding.plain(2), 5000, seed).draw(Log())
        for seed in (0, 1)
    )
    rows, columns = divmod(first.positions, 1500)
    assert 0.9 * min(5000, valid_side**2) <= len(rows) <= 5000
    assert mask[rows, columns].all()
    np.testing.assert_array_equal(first.pixels, values[:, rows, columns])
    assert np.histogram2d(rows, columns, 3, [[1500 - valid_side, 1500]] * 2)[0].min() > len(rows) / 15
    assert np.array_equal(first.positions, second.positions) == (valid_side == 20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: almm.unmix(np.ones((71, 5)), spectra().T), "bands first"),
        (lambda: almm.unmix(np.ones((71, 5)), spectra(), beta=0), "BETA is 0"),
        (lambda: almm.unmix(np.ones((71, 5)), spectra(), solver=2), "SOLVER is 2. Choose one of"),
        (lambda: almm.unmix(np.ones((71, 5)), spectra(), mask=np.ones(4)), "The mask has the shape"),
        (lambda: almm.unmix(np.ones((71, 5)), spectra(), source="library"), "several spectra"),
        (lambda: almm.unmix(np.zeros((71, 5)), spectra()), "no valid pixel"),
        (lambda: almm.unmix(np.ones((71, 5)), 0 * spectra()), "only zeros"),
        (lambda: almm.unmix(mix(spectra(), noise=0.01)[0], spectra(), eta=1e12), "Learning diverged"),
        (lambda: almm.unmix_classic(np.ones((71, 5)), spectra(), outputs="uncertainty"), "outputs is uncertainty"),
        (lambda: almm.simulate(scale_min=2), "lowest scale"),
    ],
)
def test_bad_arguments_get_a_message(call, message):
    with pytest.raises(almm.AlmmError, match=message):
        call()


def test_a_dictionary_learned_with_fewer_endmembers_gets_a_warning(noisy_scene):
    dictionary = almm.learn_dictionary(noisy_scene.cube, spectra())
    noisy_scene.unmix(dictionary=dictionary)
    assert "learned with fewer endmembers" in noisy_scene.log.warnings[0]


@pytest.mark.parametrize("layout", ["INTERLEAVE=BAND", "INTERLEAVE=PIXEL", "TILED=YES"])
@pytest.mark.parametrize("has_room", [True, False])
def test_a_compressed_file_is_decoded_once_for_square_windows(tmp_path, monkeypatch, layout, has_room):
    for name, value in (("core.pixels.blocks._HALO_BYTES", 8e6), ("core.pixels.source.WINDOW_BYTES", 500_000)):
        monkeypatch.setattr(f"almm.almm_plugin.{name}", int(value))
    monkeypatch.setattr("almm.almm_plugin.workflows.steps.images.spool._KEPT_ROWS", 100)
    scene, sizes, plain_read = Scene.write(tmp_path, (150, 300), noise=0.01), [], Raster.read
    options = ["COMPRESS=LZW", layout, *(["BLOCKXSIZE=144", "BLOCKYSIZE=32"] * ("TILED" in layout))]
    packed = write_raster(tmp_path / "strips.tif", scene.cube, WAVELENGTHS, options=options)
    almm.unmix_classic_raster(scene.image, scene.library, tmp_path / "a.tif", method="PLMM")
    if not has_room:
        monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    monkeypatch.setattr(Raster, "read", lambda self, window: sizes.append(window.size) or plain_read(self, window))
    almm.unmix_classic_raster(packed, scene.library, tmp_path / "b.tif", method="PLMM")
    np.testing.assert_allclose(read(tmp_path / "b.tif"), read(tmp_path / "a.tif"), atol=1e-6)
    assert (sum(sizes) <= 2 * 150 * 300) == has_room  # the sample reads them too
