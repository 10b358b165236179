"""A click agrees with the rasters of its run, or says why it shows less."""

import shutil
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from osgeo import gdal

import almm
from almm.almm_plugin.core.unmixing.registry import METHOD
from almm.almm_plugin.workflows.desktop.images import ImageChoice
from almm.almm_plugin.workflows.desktop.inspection import Inspector
from almm.almm_plugin.workflows.desktop.survey import Survey
from almm.almm_plugin.workflows.jobs.unmix import UnmixJob, run_unmix
from conftest import ROOT
from scenes import NAMES, WAVELENGTHS, Log, band_names, centre, mix, read, spectra, write_csv, write_raster

PLACES = [(3, 4), (10, 10), (17, 33), (29, 39)]  # the second lacks a band


@pytest.fixture
def folder(tmp_path):
    cube = mix(spectra(), (30, 40), noise=0.01)[0]
    cube[5, 10, 10] = cube[:, 20, 20] = np.nan
    cube[:, 3, 4] *= 0.6
    write_raster(tmp_path / "scene.tif", cube, WAVELENGTHS)
    bundles = np.repeat(spectra(), 4, axis=1) * np.random.default_rng(1).normal(1, 0.03, (len(cube), 12))
    write_csv(tmp_path / "bundles.csv", bundles, classes=np.repeat(NAMES[:3], 4))
    write_csv(tmp_path / "single.csv", spectra())
    write_csv(
        tmp_path / "shaded.csv",
        np.insert(bundles, 4, 0, axis=1),
        classes=np.insert(np.repeat(NAMES[:3], 4), 4, "shade"),
    )
    write_raster(tmp_path / "mask.tif", (np.arange(40) != 35) * np.ones((1, 30, 1)))
    return tmp_path


def click(result, row, column, image=None, others=()):
    return Inspector(str(result), image and ImageChoice(image), others, Log()).inspect(*centre(row, column), Log())


def values(line):
    return np.array([y for run in line for _, y in run])


def by_band(pixel, result, field):
    shares = {share.name: getattr(share, field) for share in pixel.shares}
    return [shares[name] for name in band_names(result)]


def assert_agrees(folder, corner=(0, 0), intimate=False):
    maps = {path.stem: read(path) for path in folder.glob("*.tif")}
    for row, column in PLACES:
        pixel, at = click(folder / "map.tif", row, column), (slice(None), row - corner[0], column - corner[1])
        assert (pixel.note, pixel.place) == ("", (row, column))
        assert_allclose(by_band(pixel, folder / "map.tif", "fraction"), maps["map"][at])
        assert_allclose([pixel.scale, pixel.rmse], [maps["scale"][at][0], maps["rmse"][at][0]], 1e-3)
        if "errors" in maps:
            assert_allclose(by_band(pixel, folder / "map.tif", "error"), maps["errors"][at], 1e-3, 1e-6)
        fit, image = maps["fit"][at], maps["scene"][:, row, column]
        if not intimate:
            assert_allclose(values(pixel.fit), fit[~np.isnan(fit)], atol=1e-5)
            assert_allclose(values(pixel.residual), (image - fit)[~np.isnan(image - fit)], atol=1e-5)
        parts = sum(values(share.part) for share in pixel.shares if share.part)
        assert_allclose(parts + (values(pixel.variability) if pixel.variability else 0), values(pixel.fit), atol=1e-3)


def outputs(folder):
    return {
        f"output_{name}": folder / f"{stem}.tif"
        for name, stem in [("scale",) * 2, ("rmse",) * 2, ("reconstruction", "fit")]
    }


@pytest.mark.parametrize(
    ("library", "options"),
    [
        ("bundles.csv", {"exclude_bands": "1-3,1300-1500nm"}),
        ("bundles.csv", {"spatial": True, "mask": "mask.tif"}),
        ("bundles.csv", {"mixing": "intimate"}),
        ("shaded.csv", {}),
        ("single.csv", {"n_atoms": 0}),
        ("single.csv", {"solver": "admm", "n_atoms": 4}),
        (None, {"n_endmembers": 3, "n_atoms": 4}),
    ],
)
def test_almm_is_explained_as_it_was_solved(folder, library, options, monkeypatch):
    monkeypatch.chdir(folder)
    almm.unmix_raster(
        "scene.tif", library, "map.tif", output_uncertainty="errors.tif", progress=Log(), **outputs(folder), **options
    )
    assert_agrees(folder, intimate="mixing" in options)


@pytest.mark.parametrize("all_spectra", [False, True])
@pytest.mark.parametrize("method", METHOD.choices)
def test_each_classic_method_is_explained_as_it_was_solved(folder, method, all_spectra):
    (west, north), (east, south) = centre(1.5, 2.5), centre(29.5, 39.5)
    files = folder / "scene.tif", folder / "bundles.csv", folder / "map.tif"
    almm.unmix_classic_raster(
        *files,
        method=method,
        all_spectra=all_spectra,
        extent=(west, east, south, north),
        progress=Log(),
        **outputs(folder),
    )
    assert_agrees(folder, corner=(2, 3))
    outside = click(files[2], 0, 0)
    assert outside.spectrum and not outside.shares and "no value here" in outside.note


def test_mesma_is_explained_as_it_was_solved(folder):
    bundles = np.repeat(spectra(), 2, axis=1)[:, ::-1] * np.random.default_rng(1).normal(1, 0.03, (len(WAVELENGTHS), 6))
    library = write_csv(folder / "mixed.csv", bundles[:, [0, 2, 4, 1, 3, 5]], classes=NAMES[2::-1] * 2)
    result, rmse, shade = (folder / f"{name}.tif" for name in ("map", "rmse", "shade"))
    almm.mesma_raster(folder / "scene.tif", library, result, output_rmse=rmse, output_shade=shade, progress=Log())
    is_modelled = np.isfinite(read(result)[0])
    for row, column in np.argwhere(is_modelled)[::100]:
        pixel = click(result, row, column)
        assert_allclose([pixel.rmse, 1 - pixel.scale], [read(path)[0, row, column] for path in (rmse, shade)], 0, 1e-6)
        for share in (share for share in pixel.shares if share.part):
            assert np.corrcoef(values(share.part), spectra()[:, NAMES.index(share.name)])[0, 1] > 0.9
    assert is_modelled.any() and "fits no model" in click(result, *np.argwhere(~is_modelled)[0]).note


@pytest.fixture
def result(folder):
    almm.unmix_raster(folder / "scene.tif", folder / "bundles.csv", folder / "map.tif", progress=Log())
    return folder / "map.tif"


def test_standard_errors_need_no_raster_of_them(folder, result):
    errors = folder / "errors.tif"
    almm.unmix_raster(folder / "scene.tif", folder / "bundles.csv", folder / "b.tif", output_uncertainty=errors)
    assert_allclose(by_band(click(result, 3, 4), result, "error"), read(errors)[:, 3, 4], 1e-4)
    assert "no value here" in click(result, 20, 20).note
    for name in ("map.tif.almm", "b.tif.almm"):
        (folder / name).unlink()
    roles = [Survey().role_of(str(path), 3) for path in (result, errors, folder / "scene.tif")]
    assert [(role.is_image, role.result) for role in roles] == [(False, str(result)), (False, ""), (True, "")]


def test_an_image_that_moved_alone_is_known_among_others(folder, result):
    moved = shutil.move(folder / "scene.tif", folder / "elsewhere.tif")
    other = write_raster(folder / "other.tif", 1.01 * read(moved), WAVELENGTHS)
    pixel = click(result, 3, 4, other)
    assert "add scene.tif to the project" in pixel.note and pixel.shares and not pixel.fit
    assert click(result, 3, 4, other, [folder / "mask.tif", folder / "gone.tif", moved]).fit


def test_a_changed_image_gives_no_fit(folder, result):
    cube, inspector = read(folder / "scene.tif"), Inspector(str(result), None, (), Log())
    cube[:, 3, 4] = cube[:, 0, 0]
    write_raster(folder / "scene.tif", cube, WAVELENGTHS)
    edited, untouched = (inspector.inspect(*centre(3, column), Log()) for column in (4, 5))
    assert untouched.fit and not edited.fit and "does not give the map's fractions" in edited.note
    assert_allclose(by_band(edited, result, "fraction"), read(result)[:, 3, 4])
    write_raster(folder / "scene.tif", 2 * cube, WAVELENGTHS)
    assert "scene.tif has changed" in inspector.inspect(*centre(3, 5), Log()).note


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (None, "unmix the image again"),
        (b"PK", "is damaged"),
        ('{"format": "almm-model", "version": 1}', "is damaged"),
        ('{"format": "almm-model", "version": 2}', "newer ALMM"),
    ],
)
def test_without_its_model_a_result_still_shows_its_fractions(folder, result, content, said):
    model = folder / "map.tif.almm"
    model.unlink()
    if isinstance(content, bytes):
        model.write_bytes(content)
    elif content:
        with zipfile.ZipFile(model, "w") as archive:
            archive.writestr("model.json", content)
    pixel = click(result, 3, 4, folder / "scene.tif")
    assert said in pixel.note and not pixel.fit
    assert_allclose(by_band(pixel, result, "fraction"), read(result)[:, 3, 4])
    assert_allclose(values(pixel.spectrum), read(folder / "scene.tif")[:, 3, 4])


def test_the_model_goes_with_the_raster_that_it_belonged_to(folder, result):
    inspector = Inspector(str(result), None, (), Log())
    almm.unmix_classic_raster(
        folder / "scene.tif", write_csv(folder / "two.csv", spectra(count=2)), result, progress=Log()
    )
    pixel = inspector.inspect(*centre(3, 4), Log())
    assert len(pixel.shares) == 2 and pixel.fit
    almm.classify_sam_raster(folder / "scene.tif", folder / "single.csv", result)
    assert not (folder / "map.tif.almm").exists()


def test_a_result_passes_on_how_its_image_was_read(folder):
    bare = write_raster(folder / "bare.tif", 100 * read(folder / "scene.tif"))
    files = {"endmembers": str(folder / "single.csv"), "mask": str(folder / "mask.tif")}
    options = {"wavelengths": WAVELENGTHS, "data_scale": 0.01, "exclude_bands": [1, 2, 9], "mask": files["mask"]}
    almm.unmix_classic_raster(bare, files["endmembers"], folder / "map.tif", progress=Log(), **options)
    image = Inspector(str(folder / "map.tif"), None, (), Log()).own_image
    assert {key: image.settings[key] for key in (*files, "exclude_bands")} == {**files, "exclude_bands": "1-2, 9"}
    spectrum = Inspector("", image, (), Log()).inspect(*centre(3, 4), Log()).spectrum
    assert_allclose(spectrum[0], np.column_stack([WAVELENGTHS, read(folder / "scene.tif")[:, 3, 4]]), 1e-5)


def test_a_model_of_version_1_still_explains_its_result():
    pixel = click(ROOT / "tests/released/result-1.tif", 2, 3)
    assert pixel.fit and pixel.variability and all(share.error for share in pixel.shares)


def test_the_address_of_an_image_that_is_not_on_disk_is_not_saved(folder):
    image = write_raster("/vsimem/secret-scene.tif", read(folder / "scene.tif"), WAVELENGTHS).as_posix()
    almm.unmix_classic_raster(image, folder / "single.csv", folder / "map.tif")
    assert b"secret" not in (folder / "map.tif.almm").read_bytes()
    assert click(folder / "map.tif", 3, 4, others=[image]).fit


@pytest.mark.parametrize("layout", [(), ("TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16")])
def test_a_coarse_preview_holds_the_answers_of_the_full_run(folder, layout):
    image = write_raster(folder / "scene.tif", read(folder / "scene.tif"), WAVELENGTHS, options=layout)
    shared = {"input": image, "endmembers": folder / "bundles.csv", "mask": folder / "mask.tif"}
    run_unmix(UnmixJob(**shared, output=folder / "full.tif"), Log())
    run_unmix(UnmixJob(**shared, output=folder / "coarse.tif"), Log(), most_pixels=300)
    assert_allclose(read(folder / "coarse.tif"), read(folder / "full.tif")[:, 1::2, 1::2], atol=1e-6)
    assert gdal.Open(str(folder / "coarse.tif")).GetGeoTransform() == (380_000, 60, 0, 5_800_000, 0, -60)
    pixel = click(folder / "coarse.tif", 6, 8)
    assert pixel.place == (7, 9) and pixel.fit


@pytest.mark.parametrize("product", ["landsat8", "neon/ex.h5"])
def test_a_product_is_explained(data, tmp_path, product):
    result = tmp_path / "map.tif"
    almm.unmix_raster(data / "products" / product, None, result, n_endmembers=3, progress=Log())
    row, column = np.argwhere(np.isfinite(read(result)[0]))[7]
    place = gdal.ApplyGeoTransform(gdal.Open(str(result)).GetGeoTransform(), column + 0.5, row + 0.5)
    pixel = Inspector(str(result), None, (), Log()).inspect(*place, Log())
    assert pixel.fit and pixel.has_wavelengths and values(pixel.spectrum).max() < 1.5
