"""Running again onto a result that is loaded, inside real QGIS and with files locked as on Windows."""

import threading

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapRendererParallelJob,
    QgsMapSettings,
    QgsPointXY,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize, Qt
from qgis_tasks import run_as_task
from windows_rules import is_open, lock_open_files

from qgis_harness import run
from scenes import NAMES, centre, read, snapshot, spectra, write_csv

pytestmark = pytest.mark.usefixtures("project")


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    lock_open_files(monkeypatch)


def unmix(scene, output, order=(0, 1, 2, 3), feedback=None, **more):
    order = list(order)
    write_csv(scene.library, spectra(count=5)[:, order], classes=np.array([*NAMES, "sand"])[order])
    return run_as_task("unmix", feedback, INPUT=scene.image, ENDMEMBERS=scene.library, OUTPUT=output, N_ATOMS=0, **more)


def tree(project):
    return [(node.name(), node.layer().renderer().type()) for node in project.layerTreeRoot().findLayers()]


def shown(layer, band=1):
    return layer.dataProvider().sample(QgsPointXY(*centre(0, 0)), band)[0]


@pytest.mark.parametrize("name", ["out.tif", "out.bsq"])
def test_a_loaded_result_is_replaced_and_shown_once(noisy_scene, project, name):
    output, rmse = noisy_scene.folder / name, noisy_scene.folder / "rmse.tif"
    unmix(noisy_scene, output, OUTPUT_RMSE=rmse)
    (layer,), (errors,) = project.mapLayersByName("Abundances"), project.mapLayersByName("RMSE")
    layer.renderer().setOpacity(0.5)
    first, highest = tree(project), errors.renderer().classificationMax()
    assert is_open(output) and shown(layer) > 0.9

    assert unmix(noisy_scene, output, OUTPUT_RMSE=rmse)["OUTPUT"] == str(output)
    assert tree(project) == first and layer.renderer().opacity() == 0.5

    assert unmix(noisy_scene, output, (4, 3, 2, 1, 0), OUTPUT_RMSE=rmse)["OUTPUT"] == str(output)
    assert [node.name() for node in project.layerTreeRoot().findGroups()[0].children()] == ["sand", *NAMES[::-1]]
    assert len(tree(project)) == len(project.mapLayers()) == 7
    assert shown(layer) < 0.1 and shown(layer, 5) > 0.9 and shown(project.mapLayersByName("soil")[0], 5) > 0.9
    assert not project.layerTreeRoot().findGroups()[0].isVisible()

    unmix(noisy_scene, output, (1, 0), OUTPUT_RMSE=rmse)
    assert len(tree(project)) == 2 and not project.layerTreeRoot().findGroups()
    assert layer.renderer().blueBand() == 2 and errors.renderer().classificationMax() > 2 * highest
    unmix(noisy_scene, output, OUTPUT_RMSE=rmse)
    assert sorted(tree(project)) == sorted(first)
    assert not [path for path in snapshot(noisy_scene.folder) if "partial" in str(path) or "_2" in str(path)]


@pytest.mark.parametrize("ending", ["cancel", "error"])
def test_a_run_that_ends_early_leaves_the_layer_as_it_was(noisy_scene, project, ending):
    output, feedback = noisy_scene.folder / "out.tif", QgsProcessingFeedback()
    unmix(noisy_scene, output)
    first, pixels = tree(project), output.read_bytes()
    if ending == "cancel":
        feedback.progressChanged.connect(feedback.cancel, Qt.ConnectionType.DirectConnection)
    assert not unmix(noisy_scene, output, (3, 2, 1), feedback, EXCLUDE_BANDS="x" if ending == "error" else "")
    assert (tree(project), output.read_bytes()) == (first, pixels)
    assert shown(project.mapLayersByName("Abundances")[0]) > 0.9


@pytest.mark.parametrize("name", ["p.gpkg", "p.shp", "p.geojson", "p.csv"])
def test_a_loaded_table_is_replaced(noisy_scene, project, name):
    path = noisy_scene.folder / name
    for count in (4, 3):
        results = run_as_task(
            "extractendmembers",
            INPUT=noisy_scene.image,
            N_ENDMEMBERS=count,
            OUTPUT=noisy_scene.folder / "e.csv",
            OUTPUT_POINTS=path,
        )
        (layer,) = project.mapLayers().values()
        assert results["OUTPUT_POINTS"] == str(path)
        assert len(list(layer.getFeatures())) == layer.featureCount() == count
        assert name == "p.csv" or layer.renderer().type() == "singleSymbol"


def test_unsaved_edits_and_the_file_behind_a_filtered_library_are_spared(noisy_scene, project):
    scene, path = noisy_scene, noisy_scene.folder / "p.gpkg"
    inputs = {"INPUT": scene.image, "OUTPUT": scene.folder / "e.csv", "OUTPUT_POINTS": path}
    run_as_task("extractendmembers", **inputs)
    (layer,) = project.mapLayers().values()
    assert layer.startEditing() and layer.deleteFeature(1)
    with pytest.raises(QgsProcessingException, match="is being edited"):
        run("extractendmembers", **inputs)
    assert layer.isModified()
    layer.rollBack()

    library = project.addMapLayer(QgsVectorLayer(str(scene.library), "library"))
    library.setSubsetString("field_1 <> 'water'")
    with pytest.raises(QgsProcessingException, match="belongs to an input"):
        run(
            "unmix",
            INPUT=scene.image,
            ENDMEMBERS_LAYER=library,
            OUTPUT="TEMPORARY_OUTPUT",
            OUTPUT_ENDMEMBERS=scene.library,
        )


def test_a_result_that_another_program_opens_meanwhile_loads_under_another_name(noisy_scene, project):
    output, feedback, held = noisy_scene.folder / "out.tif", QgsProcessingFeedback(), []
    unmix(noisy_scene, output, (0, 1, 2))
    feedback.progressChanged.connect(lambda _: held.append(output.open("rb")), Qt.ConnectionType.DirectConnection)
    kept = unmix(noisy_scene, output, (2, 1, 0), feedback)["OUTPUT"]
    for file in held:
        file.close()
    assert kept == str(noisy_scene.folder / "out_2.tif") and kept in feedback.textLog()
    layers = {layer.source(): layer for layer in project.mapLayers().values()}
    assert shown(layers[str(output)]) > 0.9 and shown(layers[kept], 3) > 0.9 and len(layers) == 2
    assert layers[kept].renderer().redContrastEnhancement().maximumValue() == 1


def test_a_run_on_the_main_thread_lets_the_map_finish_drawing(noisy_scene, project, monkeypatch):
    """As in batch mode. A drawing holds the file until the main thread has learned of its end."""
    monkeypatch.setattr("almm.almm_plugin.workflows.running.staging.LOCK_SECONDS", 10)
    output, settings = noisy_scene.folder / "out.tif", QgsMapSettings()
    unmix(noisy_scene, output, (0, 1, 2))
    (layer,) = project.mapLayers().values()
    settings.setLayers([layer])
    settings.setExtent(layer.extent())
    settings.setOutputSize(QSize(50, 50))
    drawing = QgsMapRendererParallelJob(settings)
    drawing.start()
    assert run("unmix", INPUT=noisy_scene.image, ENDMEMBERS=noisy_scene.library, OUTPUT=output)["OUTPUT"] == str(output)
    assert not drawing.isActive() and shown(layer) > 0.9


def test_a_model_replaces_its_loaded_result(noisy_scene, project):
    outputs = {"unmix:Abundances": noisy_scene.folder / "out.tif", "identify:Endmembers": noisy_scene.folder / "e.csv"}
    run_as_task("From a cube to named abundances", INPUT=noisy_scene.image, **outputs)
    count = len(project.mapLayers())
    run_as_task("From a cube to named abundances", INPUT=noisy_scene.image, LIBRARY=noisy_scene.library, **outputs)
    assert len(project.mapLayers()) == count and set(NAMES) < {name for name, _ in tree(project)}


def test_a_script_that_waits_for_its_threads_does_not_hang(scene, project, monkeypatch):
    monkeypatch.setattr("almm.processing_provider.main_thread.PATIENCE_SECONDS", 0.1)
    image, output = project.addMapLayer(QgsRasterLayer(str(scene.image), "image")).id(), scene.folder / "out.tif"
    inputs = {"INPUT": image, "ENDMEMBERS": scene.library, "OUTPUT": output, "N_ATOMS": 0}
    thread = threading.Thread(target=run, args=["unmix"], kwargs=inputs)
    thread.start()
    thread.join()
    np.testing.assert_allclose(read(output), scene.truth, atol=1e-5)


def test_a_layer_keeps_the_crs_and_the_nodata_that_the_user_gave_it(noisy_scene, project):
    unmix(noisy_scene, noisy_scene.folder / "out.tif")
    (layer,) = project.mapLayersByName("Abundances")
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0, 0.1)])
    unmix(noisy_scene, noisy_scene.folder / "out.tif")
    assert layer.crs().authid() == "EPSG:25833"
    assert [one.max() for one in layer.dataProvider().userNoDataValues(1)] == [0.1]
