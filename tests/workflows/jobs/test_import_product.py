"""An imported layer says to plain GDAL, and to ALMM, what the product itself says."""

import shutil

import built_products as built
import numpy as np
import pytest
from osgeo import gdal

import almm
from almm.almm_plugin.common.windows import Window
from almm.almm_plugin.formats.rasters.products.providers import open_product
from almm.almm_plugin.formats.rasters.raster import Raster
from qgis_harness import run
from scenes import WAVELENGTHS, Log, bands_of, read, snapshot, spectra, write_csv, write_raster


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "a & b").mkdir()
    return tmp_path / "a & b"


def plain_reading(path):
    """Reflectance as any program gets it from GDAL."""
    dataset = gdal.Open(str(path))
    gains, offsets = np.transpose([(band.GetScale() or 1, band.GetOffset() or 0) for band in bands_of(dataset)])
    return read(path) * gains[:, None, None] + offsets[:, None, None]


def pixels(cube):
    return cube.read_physical(Window(0, 0, *cube.shape))


@pytest.mark.parametrize("build", built.BUILDERS)
def test_an_imported_layer_equals_its_product(folder, tmp_path, build):
    truth = build(folder)
    product = open_product(folder)
    for name, mask_clouds in (("a.vrt", True), ("a.vrt", False), ("b.tif", True), ("c.bip", True)):
        path = almm.import_product(folder, tmp_path / name, mask_clouds=mask_clouds, progress=Log())["output"]
        np.testing.assert_allclose(plain_reading(path), truth.expected(mask_clouds), atol=1.1e-4, err_msg=name)
        dataset, back = gdal.Open(path), Raster(path)
        centres = [float(band.GetMetadataItem("wavelength")) for band in bands_of(dataset)]
        np.testing.assert_allclose(centres, truth.wavelengths)
        np.testing.assert_allclose(pixels(back), pixels(open_product(folder, mask_clouds)), rtol=1e-9, atol=1e-12)
        assert back.grid.matches(product.grid)
        assert back.grid.is_placed
        assert (back.bands.sensor, back.bands.scale_is_declared) == (product.bands.sensor, True)
        assert back.bands.names == product.bands.names or not any(product.bands.names)
        assert back.bands.good.tolist() == product.bands.good.tolist()
        assert back.dtype == product.dtype
        if product.bands.widths is not None:
            np.testing.assert_allclose(back.bands.widths, product.bands.widths)


def test_a_vrt_copies_no_band_and_leaves_no_stale_file(folder, tmp_path):
    truth, output = built.landsat(folder), tmp_path / "out" / "a.vrt"
    dataset = gdal.Open(str(truth.paths[2]), gdal.GA_Update)
    dataset.GetRasterBand(1).WriteArray(np.array([[65535]]), 0, 0)
    del dataset
    before, expected = snapshot(folder), truth.expected()
    expected[1, 0, 0] = np.nan
    almm.import_product(truth.paths[2], output)
    assert sorted(path.name for path in output.parent.iterdir()) == ["a.qml", "a.vrt", "a.vrt.mask.tif"]
    moved = shutil.copytree(output.parent, tmp_path / "moved")
    almm.import_product(folder, output, mask_clouds=False)
    assert sorted(path.name for path in output.parent.iterdir()) == ["a.qml", "a.vrt"]
    np.testing.assert_allclose(plain_reading(moved / "a.vrt"), expected, atol=1e-4)
    assert snapshot(folder) == before


def test_many_bands_stored_by_pixel_are_copied_where_they_need_a_mask(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(built, "CENTRES", np.linspace(400, 1000, 235))
    truth = built.desis(folder)
    for mask_clouds in (True, False):
        almm.import_product(folder, tmp_path / "a.vrt", mask_clouds=mask_clouds)
        np.testing.assert_allclose(plain_reading(tmp_path / "a.vrt"), truth.expected(mask_clouds), atol=1e-4)
        assert [path.name for path in tmp_path.glob("*.tif")] == ["a.vrt.data.tif"] * mask_clouds


def test_a_vrt_refers_into_an_archive(folder, tmp_path):
    truth = built.sentinel_2(folder)
    archive = shutil.make_archive(str(tmp_path / "tile"), "zip", folder)
    shutil.rmtree(folder)
    almm.import_product(archive, tmp_path / "a.vrt")
    np.testing.assert_allclose(plain_reading(tmp_path / "a.vrt"), truth.expected(), atol=1e-4)
    assert not (tmp_path / "a.vrt.data.tif").exists()


def test_an_import_beside_its_product_repeats_and_spares_the_product(folder):
    truth = built.emit(folder)
    for _ in range(2):
        almm.import_product(folder, truth.paths[1].with_suffix(".vrt"))
    image = built.enmap(folder).paths[1]
    with pytest.raises(almm.AlmmError, match="belongs to an input"):
        almm.import_product(image, image)


def test_radiance_stays_known_as_such(folder, tmp_path):
    with pytest.warns(almm.AlmmWarning, match="holds radiance"):
        almm.import_product(built.emit(folder, "radiance").paths[1], tmp_path / "a.tif")
    assert Raster(tmp_path / "a.tif").bands.is_radiance


def test_an_image_of_no_product_needs_wavelengths(scene):
    almm.import_product(scene.image, scene.folder / "a.vrt")
    np.testing.assert_allclose(plain_reading(scene.folder / "a.vrt"), scene.cube, rtol=1e-6)
    np.testing.assert_allclose(Raster(scene.folder / "a.vrt").bands.wavelengths, WAVELENGTHS)
    with pytest.raises(almm.AlmmError, match="belongs to no product"):
        almm.import_product(write_raster(scene.folder / "b.tif", scene.cube), scene.folder / "b.vrt")


def test_a_cancelled_import_leaves_nothing(folder, tmp_path):
    built.landsat(folder)
    before, log = snapshot(tmp_path), Log()
    log.is_cancelled = lambda: "The VRT refers" in log.text
    with pytest.raises(almm.Cancelled):
        almm.import_product(folder, tmp_path / "a.vrt", progress=log)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(("build", "colours"), [(built.landsat, [4, 3, 2]), (built.emit, [5, 3, 2])])
def test_the_temporary_output_loads_in_natural_colour_and_unmixes(project, folder, tmp_path, build, colours):
    import processing

    truth = build(folder)
    path = processing.runAndLoadResults("almm:importproduct", {"PRODUCT": str(folder), "OUTPUT": "TEMPORARY_OUTPUT"})
    (layer,) = project.mapLayers().values()
    renderer = layer.renderer()
    assert path["OUTPUT"].endswith(".vrt")
    assert [renderer.redBand(), renderer.greenBand(), renderer.blueBand()] == colours
    assert 0.3 < renderer.redContrastEnhancement().maximumValue() < 0.6
    library = write_csv(tmp_path / "library.csv", spectra(truth.wavelengths), truth.wavelengths)
    for name, image in (("a.tif", layer), ("b.tif", folder)):
        run("unmixclassic", INPUT=image, ENDMEMBERS=library, OUTPUT=tmp_path / name)
    np.testing.assert_allclose(read(tmp_path / "a.tif"), read(tmp_path / "b.tif"), atol=1e-6)


def test_qgis_lets_only_the_import_write_a_vrt(project, folder, tmp_path, qgis_process):
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingOutputLayerDefinition

    provider = QgsApplication.processingRegistry().providerById("almm")
    for name, allowed in (("importproduct", True), ("unmix", False)):
        parameter = provider.algorithm(name).parameterDefinition("OUTPUT")
        for value, expected in (("a.vrt", allowed), ("TEMPORARY_OUTPUT", True), ("a.tif", True), ("a.png", False)):
            definition = QgsProcessingOutputLayerDefinition(value)  # as the dialog passes it
            assert parameter.isSupportedOutputValue(definition, QgsProcessingContext())[0] == expected
    truth = built.hls(folder)
    qgis_process.run("importproduct", PRODUCT=folder, MASK_CLOUDS="false", OUTPUT=tmp_path / "a.vrt")
    np.testing.assert_allclose(plain_reading(tmp_path / "a.vrt"), truth.expected(False), atol=1e-4)
