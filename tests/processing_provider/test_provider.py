"""The algorithms and models inside real QGIS."""

import gc
import json
import threading
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

import almm
from qgis_harness import as_text, run
from scenes import (
    NAMES,
    WAVELENGTHS,
    band_names,
    point,
    read,
    snapshot,
    spectra,
    write_csv,
    write_features,
    write_raster,
)

pytestmark = pytest.mark.usefixtures("project")
TEMPORARY = "TEMPORARY_OUTPUT"


def algorithms():
    return QgsApplication.processingRegistry().providerById("almm").algorithms()


def load_results(algorithm, **parameters):
    import processing

    processing.runAndLoadResults(f"almm:{algorithm}", as_text(parameters))
    QCoreApplication.processEvents()


def layers_by_source(project):
    return {(layer.source(), layer.renderer().type()): layer for layer in project.mapLayers().values()}


def test_every_algorithm_runs_with_all_its_outputs(tmp_path):
    def run_all(name, **inputs):
        outputs = [
            one.name()
            for one in QgsApplication.processingRegistry()
            .algorithmById(f"almm:{name}")
            .destinationParameterDefinitions()
        ]
        results = run(name, **inputs, **dict.fromkeys(outputs, TEMPORARY))
        assert all(Path(results[output]).stat().st_size for output in outputs)
        done.add(name)
        return results

    done = set()
    made = run_all("simulate", SIZE=60, N_ENDMEMBERS=3, SNR=35)
    image, truth = {"INPUT": made["OUTPUT"]}, made["OUTPUT_ABUNDANCES"]
    both = {**image, "ENDMEMBERS": made["OUTPUT_ENDMEMBERS"]}
    assert read(run_all("importproduct", PRODUCT=made["OUTPUT"])["OUTPUT"]).shape == read(made["OUTPUT"]).shape
    assert run_all("countendmembers", **image)["COUNT"] == 3
    extracted = run_all("extractendmembers", **image)
    named = run_all("identifyendmembers", ENDMEMBERS=extracted["OUTPUT"], LIBRARY=made["OUTPUT_ENDMEMBERS"])
    assert sorted(almm.read_library(named["OUTPUT"]).classes) == band_names(truth)
    sampled = run_all("libraryfromfeatures", **image, FEATURES=extracted["OUTPUT_POINTS"], CLASS_FIELD="name")
    assert len(almm.read_library(sampled["OUTPUT"]).names) == 3
    unmixed = run_all("unmix", **both, DICTIONARY=run_all("learndictionary", **both)["OUTPUT"])
    scores = run_all(
        "evaluate",
        ABUNDANCES=unmixed["OUTPUT"],
        REFERENCE=truth,
        **image,
        RECONSTRUCTION=unmixed["OUTPUT_RECONSTRUCTION"],
    )
    assert (scores["ARMSE"] < 0.04, scores["OA"] > 90, 0 < scores["RRMSE"] < 0.02, 0 < scores["ASAM"] < 2) == (
        True,
    ) * 4
    assert almm.evaluate(read(run_all("unmixclassic", **both, METHOD=2)["OUTPUT"]), read(truth)).armse < 0.04
    assert run("evaluate", ABUNDANCES=truth, REFERENCE=run_all("classifysam", **both)["OUTPUT"])["OA"] > 70
    series = run_all("unmixseries", INPUTS=[QgsRasterLayer(made["OUTPUT"]), "/no.tif"], ENDMEMBERS=both["ENDMEMBERS"])
    assert series["FAILED"] == 1 and QgsVectorLayer(series["OUTPUT_TABLE"]).featureCount() == 3
    searched = run_all("mesma", **both, MAX_CLASSES=3, MIN_SHADE=-0.5, MAX_FRACTION=2, MIN_GAIN=0, MAX_RMSE=0)
    assert searched["UNMODELLED"] == 0 and almm.evaluate(read(searched["OUTPUT"]), read(truth)).armse < 0.04
    assert band_names(run_all("detect", **both)["OUTPUT"]) == band_names(truth)
    table = QgsVectorLayer(run_all("compare", **both, METHODS=[0, 7], REFERENCE=truth)["OUTPUT"])
    assert [row["method"] for row in table.getFeatures()] == ["FCLSU", "ALMM"]
    assert len(almm.read_library(run_all("checklibrary", **both)["OUTPUT"]).names) == 3
    calibrated = run_all("calibrate", ABUNDANCES=unmixed["OUTPUT"], REFERENCE=truth)
    assert calibrated["MAE_AFTER"] <= calibrated["MAE_BEFORE"] < 0.04
    assert done == {one.name() for one in algorithms() if not isinstance(one, QgsProcessingModelAlgorithm)}


def test_everything_has_help_an_icon_and_a_group():
    for algorithm in algorithms():
        assert algorithm.helpUrl().startswith("almm-manual:algorithms.md#")
        assert algorithm.shortHelpString() and algorithm.group() and not algorithm.icon().isNull()
        if isinstance(algorithm, QgsProcessingModelAlgorithm):
            assert algorithm.validate() == (True, [])
        else:
            assert len(algorithm.tags()) > 2
            assert all(len(parameter.help()) > 15 for parameter in algorithm.parameterDefinitions())


def test_results_load_styled_with_a_layer_per_class(noisy_scene, project):
    paths = {name: str(noisy_scene.folder / f"{name}.tif") for name in ("OUTPUT", "OUTPUT_SCALE", "OUTPUT_CLASS")}
    load_results("unmix", INPUT=noisy_scene.image, ENDMEMBERS=noisy_scene.library, **paths)
    layers, root = layers_by_source(project), project.layerTreeRoot()
    composite = layers[paths["OUTPUT"], "multibandcolor"]
    for stretch in (composite.renderer().redContrastEnhancement(), composite.renderer().blueContrastEnhancement()):
        assert (stretch.minimumValue(), stretch.maximumValue()) == (0, 1)
    scale = layers[paths["OUTPUT_SCALE"], "singlebandpseudocolor"]
    assert [item.value for item in scale.renderer().shader().rasterShaderFunction().colorRampItemList()] == [
        0.5,
        0.75,
        1,
        1.25,
        1.5,
    ]
    assert [layer.name() for layer in root.checkedLayers()] == ["All classes"]
    classes = layers[paths["OUTPUT_CLASS"], "paletted"].renderer().classes()
    assert [entry.label for entry in classes] == NAMES
    per_class = [node.layer() for node in root.findGroup("Each class").findLayers()]
    assert [(layer.name(), layer.renderer().band()) for layer in per_class] == [
        (name, band) for band, name in enumerate(NAMES, 1)
    ]
    assert [layer.renderer().shader().rasterShaderFunction().colorRampItemList()[-1].color for layer in per_class] == [
        entry.color for entry in classes
    ]
    assert QgsRasterLayer(paths["OUTPUT_SCALE"]).renderer().type() == "singlebandpseudocolor"


def test_selected_features_only(scene, project):
    path = write_features(scene.folder / "points.gpkg", [point(0, 0), point(0, 1), point(0, 2)], 4326, kind=NAMES[:3])
    layer = project.addMapLayer(QgsVectorLayer(str(path), "points"))
    layer.selectByIds([1, 3])
    selection = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    image = project.addMapLayer(QgsRasterLayer(str(scene.image), "image"))
    library = almm.read_library(
        run("libraryfromfeatures", INPUT=image, FEATURES=selection, CLASS_FIELD="KIND", OUTPUT=TEMPORARY)["OUTPUT"]
    )
    assert library.classes == ("soil", "roof")
    np.testing.assert_allclose(library.groups[0].values, spectra()[:, [0, 2]], atol=1e-7)
    with pytest.raises(QgsProcessingException, match="belongs to an input"):
        run("evaluate", ABUNDANCES=image, REFERENCE_FEATURES=selection, CLASS_FIELD="kind", OUTPUT_REPORT=path)


@pytest.mark.parametrize("kind", ["ogr", "delimitedtext", "filtered", "memory"])
@pytest.mark.parametrize("parameter", ["ENDMEMBERS", "ENDMEMBERS_LAYER"])
def test_a_loaded_layer_serves_as_the_library(scene, project, kind, parameter):
    if kind == "memory":
        layer = QgsVectorLayer("None?field=name:string&field=profiles:string(0)", "library", "memory")
        for name, spectrum in zip(NAMES, spectra().T):
            feature = QgsFeature(layer.fields())
            feature.setAttributes(
                [name, json.dumps({"y": spectrum.tolist(), "x": WAVELENGTHS.tolist(), "xUnit": "nm"})]
            )
            layer.dataProvider().addFeature(feature)
    elif kind == "ogr":
        layer = QgsVectorLayer(str(scene.library), "library")
    else:
        write_csv(scene.library, spectra(count=4 if kind == "filtered" else 3))
        layer = QgsVectorLayer(f"{scene.library.as_uri()}?type=csv&geomType=none", "library", "delimitedtext")
        layer.setSubsetString("name <> 'water'" if kind == "filtered" else "")
    output = run(
        "unmix", INPUT=scene.image, OUTPUT=TEMPORARY, N_ATOMS=0, **{parameter: project.addMapLayer(layer).id()}
    )["OUTPUT"]
    assert band_names(output) == NAMES[:3]
    np.testing.assert_allclose(read(output), scene.truth, atol=1e-5)


def test_progress_moves_and_cancel_leaves_nothing(scene):
    feedback, seen, before = QgsProcessingFeedback(), [], snapshot(scene.folder)
    feedback.progressChanged.connect(lambda percent: (seen.append(percent), percent > 20 and feedback.cancel()))
    assert (
        run("unmix", feedback, INPUT=scene.image, ENDMEMBERS=scene.library, SOURCE=1, OUTPUT=scene.folder / "out.tif")
        == {}
    )
    assert len(seen) > 2 and seen == sorted(seen) and seen[-1] < 50
    assert snapshot(scene.folder) == before


def test_two_algorithms_run_at_once(noisy_scene):
    scene = noisy_scene

    def unmix(name, **options):
        return run(
            "unmix",
            INPUT=scene.image,
            ENDMEMBERS=scene.library,
            OUTPUT=scene.folder / name,
            OUTPUT_REPORT=TEMPORARY,
            **options,
        )

    threads = [threading.Thread(target=unmix, args=[f"{solver}.tif"], kwargs={"SOLVER": solver}) for solver in (0, 1)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    for solver in (0, 1):
        np.testing.assert_allclose(read(scene.folder / f"{solver}.tif"), scene.unmix(solver=solver), atol=1e-7)


def test_a_hundred_runs_leave_no_memory_files_or_threads_behind(noisy_scene):
    def usage(runs):
        for _ in range(runs):
            run(
                "unmix",
                INPUT=noisy_scene.image,
                ENDMEMBERS=noisy_scene.library,
                N_ATOMS=0,
                OUTPUT=noisy_scene.folder / "a.tif",
                OUTPUT_RECONSTRUCTION=noisy_scene.folder / "b.tif",
            )
        gc.collect()
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return np.array([pages * 4096, len(list(Path("/proc/self/fd").iterdir())), threading.active_count()])

    warm = usage(10)
    assert (usage(100) - warm <= [12e6, 0, 0]).all()


def test_the_plugin_unloads_and_reloads(qgis_app, scene):
    from processing.core.ProcessingConfig import ProcessingConfig

    before = sorted(one.id() for one in algorithms())
    qgis_app.unload()
    assert QgsApplication.processingRegistry().providerById("almm") is None
    assert "ALMM_USE_NUMBA" not in ProcessingConfig.settings
    qgis_app.initGui()
    qgis_app.provider.refreshAlgorithms()
    assert sorted(one.id() for one in algorithms()) == before
    np.testing.assert_allclose(
        read(run("unmix", INPUT=scene.image, ENDMEMBERS=scene.library, OUTPUT=TEMPORARY)["OUTPUT"]),
        scene.truth,
        atol=1e-4,
    )


def test_the_setting_switches_numba_off(scene):
    from processing.core.ProcessingConfig import ProcessingConfig

    for allowed, name in ((False, "NumPy"), (True, "numba")):
        ProcessingConfig.setSettingValue("ALMM_USE_NUMBA", allowed)
        feedback = QgsProcessingFeedback()
        run("unmixclassic", feedback, INPUT=scene.image, ENDMEMBERS=scene.library, OUTPUT=TEMPORARY)
        assert f"Back end: {name}" in feedback.textLog()


def test_labels_and_messages_pass_through_qts_translators(scene):
    class Shouting(QTranslator):
        def isEmpty(self):
            return False

        def translate(self, context, text, *_):
            return text + "!" if context == "ALMM" else None

    translator = Shouting()
    QCoreApplication.installTranslator(translator)
    try:
        algorithm = QgsApplication.processingRegistry().createAlgorithmById("almm:unmix")
        assert algorithm.parameterDefinition("INPUT").description() == "Image!"
        with pytest.raises(almm.AlmmError, match=r"!$"):
            scene.unmix(exclude_bands="x")
    finally:
        QCoreApplication.removeTranslator(translator)


@pytest.mark.parametrize("through", ["toolbox", "qgis_process"])
def test_the_models_run(noisy_scene, qgis_process, through):
    scene, runner = noisy_scene, run if through == "toolbox" else qgis_process.run
    output, report = scene.folder / "out.tif", scene.folder / "report.html"
    outputs = {"unmix:Abundances": output, "identify:Endmembers": scene.folder / "named.csv"}
    runner("From a cube to named abundances", INPUT=scene.image, **outputs)
    assert all(name.startswith(("like ", "bright and", "dark and")) and "(" not in name for name in band_names(output))
    runner("From a cube to named abundances", INPUT=scene.image, LIBRARY=scene.library, **outputs)
    np.testing.assert_allclose(read(output)[[band_names(output).index(name) for name in NAMES]], scene.truth, atol=0.15)

    labelled = write_features(scene.folder / "pure.gpkg", [point(0, column) for column in range(4)], kind=NAMES)
    known = write_features(
        scene.folder / "known.gpkg",
        [point(5, column) for column in range(20)],
        open=scene.truth[:2, 5, :20].sum(axis=0).tolist(),
    )
    inputs = {
        "FEATURES": labelled,
        "CLASS_FIELD": "kind",
        "REFERENCE_FEATURES": known,
        "FRACTION_FIELDS": "open",
        "FRACTION_CLASSES": "soil + grass",
    }
    runner(
        "From labelled points to evaluated fractions",
        INPUT=scene.image,
        **inputs,
        **{"unmix:Abundances": output, "evaluate:Report": report},
    )
    np.testing.assert_allclose(read(output), scene.truth, atol=0.06)
    assert "From 20 samples" in report.read_text()


def test_a_models_result_loads_styled(noisy_scene, project):
    output = str(noisy_scene.folder / "out.tif")
    load_results(
        "From a cube to named abundances",
        INPUT=noisy_scene.image,
        **{"unmix:Abundances": output, "identify:Endmembers": TEMPORARY},
    )
    assert layers_by_source(project)[output, "multibandcolor"].renderer().redContrastEnhancement().maximumValue() == 1


def test_qgis_process_unmixes(scene, qgis_process):
    results = qgis_process.run(
        "unmix", INPUT=scene.image, ENDMEMBERS=scene.library, OUTPUT=scene.folder / "out.bsq", N_ATOMS=0
    )
    np.testing.assert_allclose(read(results["OUTPUT"]), scene.truth, atol=1e-5)


@pytest.mark.parametrize(
    ("parameter", "name", "message"),
    [
        ("INPUT", "library.csv", "cannot be read as a raster"),
        ("INPUT", "zeros.tif", "has no valid pixel"),
        ("ENDMEMBERS", "thermal.csv", "shares only 0"),
        ("DICTIONARY", "newer.json", "version 3, newer than"),
    ],
)
def test_qgis_process_refuses_bad_input_with_one_message(scene, qgis_process, parameter, name, message):
    write_raster(scene.folder / "zeros.tif", 0 * scene.cube)
    write_csv(scene.folder / "thermal.csv", spectra(), WAVELENGTHS + 8000)
    (scene.folder / "newer.json").write_text('{"format": "almm-dictionary", "version": 3}')
    before = snapshot(scene.folder)
    inputs = {"INPUT": scene.image, "ENDMEMBERS": scene.library, parameter: scene.folder / name}
    finished = qgis_process.attempt("unmix", **inputs, OUTPUT=scene.folder / "out.tif")
    assert finished.returncode == 1
    assert any(name in line and message in line for line in finished.stderr.splitlines())
    assert "Traceback" not in finished.stderr + finished.stdout
    assert snapshot(scene.folder) == before
