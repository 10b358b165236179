"""The group of a run's layers, and running again onto it, inside real QGIS and with files locked as on Windows."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayerTree,
    QgsLayerTreeModel,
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
from qgis.PyQt.QtGui import QColor
from qgis_tasks import run_as_task
from windows_rules import is_open, lock_open_files

import almm
from almm.almm_plugin.formats.colours import class_colours
from almm.processing_provider.results.grouping import subject_of_layer
from qgis_harness import run
from scenes import NAMES, WAVELENGTHS, centre, read, snapshot, spectra, write_csv, write_raster

pytestmark = pytest.mark.usefixtures("project")


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    lock_open_files(monkeypatch)


def unmix(scene, output, order=(0, 1, 2, 3), feedback=None, **more):
    order = list(order)
    write_csv(scene.library, spectra(count=5)[:, order], classes=np.array([*NAMES, "sand"])[order])
    return run_as_task("unmix", feedback, INPUT=scene.image, ENDMEMBERS=scene.library, OUTPUT=output, N_ATOMS=0, **more)


def tree(project, group=None):
    """The names from top to bottom, with a list after each group's."""
    nodes = (project.layerTreeRoot() if group is None else group).children()
    return [(node.name(), tree(project, node)) if QgsLayerTree.isGroup(node) else node.name() for node in nodes]


def group_of(*classes, title="scene \u2013 ALMM", others=("Abundances", "RMSE")):
    return title, ["All classes", ("Each class", list(classes)), *others]


def legend(project, layer):
    model = QgsLayerTreeModel(project.layerTreeRoot())
    nodes = model.layerLegendNodes(project.layerTreeRoot().findLayer(layer))
    return [node.data(Qt.ItemDataRole.DisplayRole) for node in nodes]


def drawn(layers):
    """(rows, columns, RGB), with one point for each pixel of the scene, on magenta."""
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setExtent(layers[0].extent())
    settings.setOutputSize(QSize(layers[0].width(), layers[0].height()))
    settings.setBackgroundColor(QColor("magenta"))
    job = QgsMapRendererParallelJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    return np.array(
        [[image.pixelColor(x, y).getRgb()[:3] for x in range(image.width())] for y in range(image.height())]
    )


def blended(path, colours):
    return np.einsum("prc,pk->rck", read(path), [QColor(colour).getRgb()[:3] for colour in colours])


def shown(layer, band=1):
    return layer.dataProvider().sample(QgsPointXY(*centre(0, 0)), band)[0]


@pytest.mark.parametrize("name", ["out.tif", "out.bsq"])
def test_a_loaded_result_is_replaced_and_shown_once(noisy_scene, project, name):
    output, rmse = noisy_scene.folder / name, noisy_scene.folder / "rmse.tif"
    unmix(noisy_scene, output, OUTPUT_RMSE=rmse)
    (layer,), (errors,) = project.mapLayersByName("Abundances"), project.mapLayersByName("RMSE")
    layer.renderer().setOpacity(0.5)
    highest, scale = errors.renderer().classificationMax(), {"OUTPUT_SCALE": "TEMPORARY_OUTPUT"}
    assert tree(project) == [group_of(*NAMES)]
    assert is_open(output) and shown(layer) > 0.9

    for _ in range(2):
        assert unmix(noisy_scene, output, OUTPUT_RMSE=rmse, **scale)["OUTPUT"] == str(output)
        assert tree(project) == [group_of(*NAMES, others=("Abundances", "Scale", "RMSE"))]
    assert layer.renderer().opacity() == 0.5

    assert unmix(noisy_scene, output, (4, 3, 2, 1, 0), OUTPUT_RMSE=rmse)["OUTPUT"] == str(output)
    (blend,), names = project.mapLayersByName("All classes"), ["sand", *NAMES[::-1]]
    assert tree(project) == [group_of(*names)] and legend(project, blend) == names
    assert len(project.mapLayers()) == 8
    assert shown(layer) < 0.1 and shown(layer, 5) > 0.9 and shown(project.mapLayersByName("soil")[0], 5) > 0.9
    assert project.layerTreeRoot().checkedLayers() == [blend]
    np.testing.assert_allclose(drawn([blend]), blended(output, class_colours(names)), atol=1.5)

    unmix(noisy_scene, output, (1, 0), OUTPUT_RMSE=rmse)
    assert tree(project) == [group_of("grass", "soil")] and errors.renderer().classificationMax() > 2 * highest
    assert not [path for path in snapshot(noisy_scene.folder) if "partial" in str(path) or "_2" in str(path)]


def test_a_result_with_fewer_classes_is_not_asked_for_the_bands_that_it_had(noisy_scene, project):
    output, errors = noisy_scene.folder / "out.tif", []
    panel = QgsLayerTreeModel(project.layerTreeRoot())  # its legends are what asks
    unmix(noisy_scene, output, (0, 1, 2, 3, 4))
    gdal.PushErrorHandler(lambda kind, number, message: errors.append(message))
    try:
        unmix(noisy_scene, output, (1, 0))
    finally:
        gdal.PopErrorHandler()
    assert panel.rowCount() == 1 and not [message for message in errors if "Illegal band" in message]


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
        assert len(project.layerTreeRoot().findGroups()) == 1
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
    assert shown(layers[str(output)]) > 0.9 and shown(layers[kept], 3) > 0.9
    blend = project.layerTreeRoot().findGroups()[0].children()[0].layer()
    np.testing.assert_allclose(drawn([blend]), blended(kept, class_colours(NAMES[2::-1])), atol=1.5)


def test_a_run_on_the_main_thread_lets_the_map_finish_drawing(noisy_scene, project, monkeypatch):
    """As in batch mode. A drawing holds the file until the main thread has learned of its end."""
    monkeypatch.setattr("almm.almm_plugin.workflows.running.staging.LOCK_SECONDS", 10)
    output, settings = noisy_scene.folder / "out.tif", QgsMapSettings()
    unmix(noisy_scene, output, (0, 1, 2))
    (layer,) = project.mapLayersByName("All classes")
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
    assert len(project.mapLayers()) == count and set(NAMES) < {one.name() for one in project.mapLayers().values()}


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


def test_the_blend_has_the_librarys_colours_and_a_reopened_project_draws_it_without_the_plugin(
    noisy_scene, project, qgis_app
):
    scene, output, colours = noisy_scene, noisy_scene.folder / "a & b.bsq", ["#102030", "#f0e0d0", "#ff0000", "#0000ff"]
    scene.cube[:, 3, 4], names = np.nan, ['<i>"a"', "b, c", "=d", "\u6c34"]
    write_raster(scene.image, scene.cube, WAVELENGTHS)
    library = almm.Library.from_array(spectra(count=4), names, wavelengths=WAVELENGTHS)
    almm.write_library(scene.library, replace(library, colours=tuple(colours)))
    run_as_task("unmix", INPUT=scene.image, ENDMEMBERS=scene.library, OUTPUT=output, OUTPUT_CLASS="TEMPORARY_OUTPUT")
    assert [
        entry.color.name() for entry in project.mapLayersByName("Dominant class")[0].renderer().classes()
    ] == colours
    ramps = (project.mapLayersByName(name)[0].renderer().shader().rasterShaderFunction() for name in names)
    assert [ramp.colorRampItemList()[-1].color.name() for ramp in ramps] == colours
    expected = blended(output, colours)
    expected[3, 4] = 255, 0, 255
    project.write(str(scene.folder / "a.qgz"))
    qgis_app.unload()
    try:
        project.read()
        np.testing.assert_allclose(drawn(project.layerTreeRoot().checkedLayers()), expected, atol=1.5)
    finally:
        qgis_app.initGui()
    for _ in range(2):
        assert legend(project, project.mapLayersByName("All classes")[0]) == names
        project.read()


def test_a_run_goes_to_the_top_of_a_reopened_project_and_spares_the_users_layers(noisy_scene, project):
    scene, root, outputs = noisy_scene, project.layerTreeRoot(), {"OUTPUT_RMSE": "TEMPORARY_OUTPUT"}
    unmix(scene, scene.folder / "a.tif", **outputs)
    root.findGroups()[0].addLayer(project.addMapLayer(QgsRasterLayer(str(scene.image), "mine"), False))
    root.findGroups()[0].setItemVisibilityChecked(False)
    project.write(str(scene.folder / "a.qgz"))
    project.read()
    unmix(scene, scene.folder / "b.tif", (0, 1), **outputs)
    second = group_of("soil", "grass", title="scene \u2013 ALMM (2)")
    assert tree(project) == [second, group_of(*NAMES, others=("Abundances", "RMSE", "mine"))]
    inputs = {"INPUT": project.mapLayersByName("mine")[0].id(), "ENDMEMBERS": scene.library}
    run_as_task("unmixclassic", **inputs, METHOD=2, OUTPUT=scene.folder / "a.tif")
    assert tree(project) == [
        group_of("soil", "grass", title="mine \u2013 SCLSU", others=["Abundances"]),
        second,
        "mine",
    ]
    assert root.children()[0].isVisible() and len(project.mapLayers()) == 10


def test_a_layer_that_is_added_beside_a_result_is_shown(noisy_scene, project):
    unmix(noisy_scene, noisy_scene.folder / "a.tif")
    group, points = project.layerTreeRoot().children()[0], QgsVectorLayer("Point", "plots", "memory")
    assert group.isMutuallyExclusive()
    node = group.insertLayer(0, project.addMapLayer(points, False))
    assert node.isVisible() and group.children()[1].isVisible()


def test_a_layer_of_one_class_goes_by_the_name_of_its_run(noisy_scene, project):
    unmix(noisy_scene, noisy_scene.folder / "a.tif")
    assert subject_of_layer(project.mapLayersByName("grass")[0], project) == "scene \u2013 ALMM"


def test_a_script_that_replaces_a_loaded_file_renews_its_group_in_place(noisy_scene, project):
    scene, output = noisy_scene, noisy_scene.folder / "a.tif"
    unmix(scene, output, OUTPUT_RMSE="TEMPORARY_OUTPUT")
    project.layerTreeRoot().findGroups()[0].setItemVisibilityChecked(False)
    project.layerTreeRoot().insertGroup(0, "mine")
    write_csv(scene.library, spectra(count=2), classes=["a", "b"])
    run("unmixclassic", INPUT=scene.image, ENDMEMBERS=scene.library, OUTPUT=output)
    assert tree(project) == [("mine", []), group_of("a", "b", title="scene \u2013 FCLSU", others=["Abundances"])]
    assert not project.layerTreeRoot().checkedLayers()


def test_the_blend_stands_for_its_fractions_as_an_input(noisy_scene, project):
    unmix(noisy_scene, noisy_scene.folder / "a.tif")
    (blend,) = project.mapLayersByName("All classes")
    assert run("evaluate", ABUNDANCES=blend, REFERENCE=noisy_scene.folder / "a.tif")["ARMSE"] == 0
    with pytest.raises(QgsProcessingException, match="is a result of ALMM"):
        run("unmix", INPUT=blend, OUTPUT="TEMPORARY_OUTPUT")
