"""What the user sees in a layer is what an algorithm gets, inside real QGIS."""

import json
import threading

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFile,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QByteArray, QVariant
from qgis_tasks import run_as_task

from almm.processing_provider import builders, values
from almm.processing_provider.base import AlmmAlgorithm
from qgis_harness import run
from scenes import (
    NAMES,
    TRANSFORM,
    WAVELENGTHS,
    band_names,
    bands_of,
    centre,
    crs,
    point,
    read,
    spectra,
    write_csv,
    write_features,
    write_raster,
)

pytestmark = pytest.mark.usefixtures("project")
TEMPORARY = "TEMPORARY_OUTPUT"


def received(project, parameter, given):
    """What a workflow is handed for one parameter."""

    class Echo(AlmmAlgorithm):
        NAME, GROUP = "echo", "unmixing"

        def declare(self):
            return [parameter]

        def work(self, values, progress):
            seen.update(values)
            return {}

    seen, algorithm, context = {}, Echo(), QgsProcessingContext()
    context.setProject(project)
    algorithm.initAlgorithm()
    assert algorithm.checkParameterValues({"X": given}, context)[0]
    assert algorithm.prepare({"X": given}, context, QgsProcessingFeedback())
    algorithm.runPrepared({"X": given}, context, QgsProcessingFeedback())
    return seen.get("x")


def unmixed(scene, **inputs):
    inputs = {"INPUT": scene.image, **({} if "ENDMEMBERS_LAYER" in inputs else {"ENDMEMBERS": scene.library}), **inputs}
    return run("unmix", **inputs, N_ATOMS=0, OUTPUT=TEMPORARY)["OUTPUT"]


def test_an_extent_has_the_crs_that_the_user_gave_and_no_other(project, scene):
    def extent(given):
        return received(project, QgsProcessingParameterExtent("X", optional=True), given)

    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    layer = project.addMapLayer(QgsRasterLayer(str(scene.image), "image"))
    box = QgsRectangle(1, 3, 2.123456789012, 4)
    assert extent(None) is None and extent("") is None
    assert extent("1,2,3,4") == extent("1,2,3,4 []") == "1,2,3,4"
    assert extent(box) == "1.0,2.123456789012,3.0,4.0"
    assert extent("1,2,3,4 [EPSG:4326]") == "1.0,2.0,3.0,4.0 [EPSG:4326]"
    assert extent(QgsReferencedRectangle(box, layer.crs())) == "1.0,2.123456789012,3.0,4.0 [EPSG:32633]"
    assert extent(layer) == extent(layer.id()) == "380000.0,380450.0,5799640.0,5800000.0 [EPSG:32633]"
    own = QgsCoordinateReferenceSystem("PROJ:+proj=laea +lat_0=51.5 +lon_0=12.25 +ellps=GRS80")
    for given in (QgsReferencedRectangle(box, own), f"1,2,3,4 [{own.toWkt()}]"):
        named = QgsCoordinateReferenceSystem.fromWkt(extent(given).partition(" [")[2][:-1])
        assert named.toProj().startswith("+proj=laea +lat_0=51.5 +lon_0=12.25 ")


def test_folders_archives_and_metadata_files_arrive_as_their_paths(project, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "S2.SAFE").mkdir()
    (tmp_path / "L8_MTL.txt").touch()
    for path in (str(tmp_path / "S2.SAFE"), "S2.SAFE", "L8_MTL.txt", f"/vsizip/{tmp_path}/a.zip/b.xml"):
        assert received(project, QgsProcessingParameterFile("X"), path) == path
        assert received(project, builders.raster("X", "", ""), path) == path


@pytest.mark.parametrize("as_layer", [True, False])
def test_open_options_are_used(scene, project, as_layer):
    dataset = gdal.Open(str(scene.image), gdal.GA_Update)
    dataset.BuildOverviews("NEAREST", [3])
    del dataset
    source = f"{scene.image}|option:OVERVIEW_LEVEL=0"
    given = project.addMapLayer(QgsRasterLayer(source, "image")).id() if as_layer else source
    assert read(unmixed(scene, INPUT=given)).shape == (3, 4, 5)


@pytest.mark.parametrize("scale", [1, 1e-4])
@pytest.mark.parametrize(
    ("low", "high", "bounds"),
    [(7000, 7000, "IncludeMinAndMax"), (7000, np.nan, "IncludeMinAndMax"), (7000, 9000, "Exclusive")],
)
def test_the_nodata_of_an_images_properties_is_what_qgis_hides(scene, project, scale, low, high, bounds):
    stored = (scene.cube * 10_000).round().astype(np.int16)
    stored[:, 5, :3] = [7000, 8000, 9000]
    stored[0, 5, :3] = 9500  # or the pixels would be fill anyway
    image = write_raster(
        scene.folder / "counts.tif", stored, WAVELENGTHS, edit=lambda d: [b.SetScale(scale) for b in bands_of(d)]
    )
    layer = project.addMapLayer(QgsRasterLayer(str(image), "image"))
    provider = layer.dataProvider()
    shown = [provider.block(2, layer.extent(), 15, 12).value(5, column) for column in range(3)]
    ends = [dict(zip((7000, 8000, 9000), shown)).get(end, end) for end in (low, high)]
    for band in range(1, len(stored) + 1):
        provider.setUserNoDataValue(band, [QgsRasterRange(*ends, getattr(QgsRasterRange.BoundsType, bounds))])
    block = provider.block(2, layer.extent(), 15, 12)
    hidden = np.array([[block.isNoData(row, column) for column in range(15)] for row in range(12)])
    assert 0 < hidden.sum() <= 3
    np.testing.assert_array_equal(np.isnan(read(unmixed(scene, INPUT=layer))[0]), hidden)


def test_the_nodata_of_a_masks_and_a_references_properties_counts(scene, project):
    values = np.ones((1, 12, 15), np.uint8)
    values[0, 3], values[0, 4] = 7, 9
    mask = project.addMapLayer(QgsRasterLayer(str(write_raster(scene.folder / "mask.tif", values, nodata=9)), "mask"))
    mask.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7, 7)])
    mask.dataProvider().setUseSourceNoDataValue(1, False)
    assert np.flatnonzero(np.isnan(read(unmixed(scene, MASK=mask))).any(axis=(0, 2))).tolist() == [3]

    truth = write_raster(scene.folder / "truth.tif", scene.truth, names=NAMES)
    spoilt = write_raster(scene.folder / "spoilt.tif", np.where(values == 7, 0.9, scene.truth), names=NAMES)
    reference = project.addMapLayer(QgsRasterLayer(str(spoilt), "reference"))
    assert run("evaluate", ABUNDANCES=truth, REFERENCE=reference)["ARMSE"] > 0.02
    for band in (1, 2, 3):
        reference.dataProvider().setUserNoDataValue(band, [QgsRasterRange(0.9, 0.9)])
    assert run("evaluate", ABUNDANCES=truth, REFERENCE=reference)["ARMSE"] == 0


def test_the_crs_of_a_layers_properties_counts(scene, project):
    def misplaced(name, values, *wavelengths, **options):
        wrong = crs(32632).ExportToWkt()
        path = write_raster(scene.folder / name, values, *wavelengths, edit=lambda d: d.SetProjection(wrong), **options)
        layer = project.addMapLayer(QgsRasterLayer(str(path), name))
        layer.setCrs(QgsCoordinateReferenceSystem("EPSG:32633"))
        return layer

    shifted = (TRANSFORM[0] + 60, *TRANSFORM[1:])
    mask = misplaced("mask.tif", np.ones((1, 12, 15), np.uint8), transform=shifted)
    output = unmixed(scene, INPUT=misplaced("image.tif", scene.cube, WAVELENGTHS), MASK=mask)
    assert QgsRasterLayer(output).crs().authid() == "EPSG:32633"
    assert np.flatnonzero(np.isnan(read(output)).any(axis=(0, 1))).tolist() == [0, 1]
    reference = misplaced("truth.tif", scene.truth[:, :, 2:], names=NAMES, transform=shifted)
    assert run("evaluate", ABUNDANCES=output, REFERENCE=reference)["ARMSE"] < 1e-5


def table_layer(scene, kind):
    """Four spectra, of which the scene holds the first three."""
    path = write_csv(scene.folder / "four.csv", spectra(count=4))
    if kind == "semicolons":
        path.write_text(
            path.read_text().replace(",", ";").replace(".0;", ";").replace("2500.0", "2500").replace(".", ",")
        )
    elif kind in ("profiles", "blobs"):
        profiles = [{"y": one.tolist(), "x": WAVELENGTHS.tolist(), "xUnit": "nm"} for one in spectra(count=4).T]
        rows = [{"name": name, "age": 1, "height": 2, "profiles": one} for name, one in zip(NAMES, profiles)]
        if kind == "blobs":
            layer = QgsVectorLayer("None?field=name:string&field=profiles:binary", "library", "memory")
            for row in rows:
                feature = QgsFeature(layer.fields())
                feature.setAttributes([row["name"], QByteArray(json.dumps(row["profiles"]).encode())])
                layer.dataProvider().addFeature(feature)
            return layer
        features = [{"type": "Feature", "properties": row} for row in rows]
        path = path.with_suffix(".gpkg")
        gdal.VectorTranslate(str(path), json.dumps({"type": "FeatureCollection", "features": features}))
    elif kind != "csv":
        source = gdal.OpenEx(str(path), open_options=["HEADERS=YES", "AUTODETECT_TYPE=YES"])
        path = path.with_suffix(f".{kind}")
        gdal.VectorTranslate(str(path), source)
    return QgsVectorLayer(str(path), "library")


@pytest.mark.parametrize("change", ["none", "filter", "edit"])
@pytest.mark.parametrize("kind", ["csv", "semicolons", "gpkg", "geojson", "xlsx", "profiles", "blobs"])
def test_a_library_is_what_its_layer_shows(scene, project, kind, change):
    layer, names = project.addMapLayer(table_layer(scene, kind)), NAMES[:3]
    field = "name" if "name" in layer.fields().names() else layer.fields()[0].name()
    if change == "filter":
        assert layer.setSubsetString(f"{field} IN ('soil', 'grass', 'roof')")
    elif change == "none":
        names = NAMES
    else:
        features, names = {one[field]: one for one in layer.getFeatures()}, ["-sand", *NAMES[1:3]]
        assert layer.startEditing() and layer.deleteFeature(features["water"].id())
        for index, value in enumerate(features["soil"].attributes()):
            if value == "soil":
                layer.changeAttributeValue(features["soil"].id(), index, "-sand")
    output = unmixed(scene, ENDMEMBERS_LAYER=layer.id())
    assert band_names(output) == names
    np.testing.assert_allclose(read(output)[:3], scene.truth, atol=1e-5)


def test_a_virtual_field_gives_the_classes_and_an_empty_filter_is_named(scene, project):
    layer = project.addMapLayer(QgsVectorLayer(str(scene.library), "my spectra"))
    layer.addExpressionField("upper(field_1)", QgsField("loud", QVariant.String))
    assert band_names(unmixed(scene, ENDMEMBERS=layer.id(), CLASS_FIELD="loud")) == ["SOIL", "GRASS", "ROOF"]
    assert '"library": "the layer my spectra"' in gdal.Info(str(unmixed(scene, ENDMEMBERS=layer.id())))
    layer.setSubsetString("field_1 = 'none'")
    with pytest.raises(QgsProcessingException, match="my spectra shows no spectra"):
        unmixed(scene, ENDMEMBERS=layer.id())


@pytest.mark.parametrize("algorithm", ["libraryfromfeatures", "From labelled points to evaluated fractions"])
def test_layers_are_read_on_the_main_thread(scene, project, monkeypatch, algorithm):
    threads = []
    for name in ("raster_of_layer", "features_of"):
        real = getattr(values, name)
        monkeypatch.setattr(values, name, lambda *a, real=real: threads.append(threading.current_thread()) or real(*a))
    path = write_features(scene.folder / "pure.gpkg", [point(0, 0), point(0, 1), point(0, 2)], soil=[1.0, 0.0, 0.0])
    points = project.addMapLayer(QgsVectorLayer(str(path), "points")).id()
    inputs = {"INPUT": project.addMapLayer(QgsRasterLayer(str(scene.image), "image")).id(), "FEATURES": points}
    inputs.update(CLASS_FIELD="fid", REFERENCE_FEATURES=points, FRACTION_FIELDS="soil", OUTPUT=TEMPORARY)
    assert run_as_task(algorithm, **inputs, **{"unmix:Abundances": TEMPORARY, "evaluate:Report": TEMPORARY})
    assert len(threads) >= 2 and set(threads) == {threading.main_thread()}


@pytest.mark.parametrize("given", ["utf-16 path", "path", "layer", "filtered layer", "text layer"])
def test_a_table_of_coordinates_serves_as_features(scene, project, given):
    rows = [(*centre(0, 0), "Soil", "0,85"), (*centre(0, 0), "soil ", "0,85"), (*centre(0, 1), "grass", "0,15")]
    rows += [(*centre(0, 2), "wrong", "1")] * ("filtered" in given)
    path = scene.folder / "plots.csv"
    text = "".join(";".join(map(str, row)) + "\n" for row in [("x", "y", "kind", "share"), *rows])
    path.write_text(text, "utf-16" if "16" in given else "utf-8")
    features = path
    if "layer" in given:
        source = (
            (f"{path.as_uri()}?delimiter=;&xField=x&yField=y", "delimitedtext") if "text" in given else (path, "ogr")
        )
        features = project.addMapLayer(QgsVectorLayer(str(source[0]), "plots", source[1]))
        features.setSubsetString("kind <> 'wrong'" if "filtered" in given else "")
    truth = write_raster(scene.folder / "truth.tif", scene.truth, names=NAMES)
    fields = {"CLASS_FIELD": "kind", "FRACTION_FIELDS": ["share"], "FRACTION_CLASSES": "soil"}
    results = run("evaluate", ABUNDANCES=truth, REFERENCE_FEATURES=features, **fields)
    assert (results["OA"], results["ARMSE"]) == (100, pytest.approx(0.15))
