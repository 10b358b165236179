"""`unmixseries` inside real QGIS: its scenes from a model, and what Cancel says."""

import shutil

import pytest
from qgis.core import (
    QgsProcessing,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelParameter,
    QgsProcessingParameterMultipleLayers,
    QgsProperty,
    QgsRasterLayer,
)

from qgis_harness import run

pytestmark = pytest.mark.usefixtures("project")


@pytest.fixture
def paths(scene):
    return [str(shutil.copy(scene.image, scene.folder / f"{name}.tif")) for name in "abc"]


def unmixed(folder):
    return sorted(path.name[0] for path in folder.glob("*_abundances.tif"))


def test_a_model_joins_a_list_of_scenes_with_a_further_one(scene, project, paths):
    import processing

    model, step = QgsProcessingModelAlgorithm(), QgsProcessingModelChildAlgorithm("almm:unmixseries")
    scenes = QgsProcessingParameterMultipleLayers("scenes", "scenes", QgsProcessing.SourceType.TypeRaster)
    model.addModelParameter(scenes, QgsProcessingModelParameter("scenes"))
    source = QgsProcessingModelChildParameterSource
    step.addParameterSources("INPUTS", [source.fromModelParameter("scenes"), source.fromStaticValue(paths[2])])
    for name, path in (("ENDMEMBERS", scene.library), ("OUTPUT_FOLDER", scene.folder / "maps")):
        step.addParameterSources(name, [source.fromStaticValue(str(path))])
    model.addChildAlgorithm(step)
    processing.run(model, {"scenes": [project.addMapLayer(QgsRasterLayer(paths[0], "first")).id(), paths[1]]})
    assert unmixed(scene.folder / "maps") == ["a", "b", "c"]


def test_scenes_may_be_joined_by_semicolons_or_come_from_an_expression(scene, paths):
    inputs = [";".join(paths[:2]), QgsProperty.fromExpression(f"'{paths[2]}'")]
    run("unmixseries", INPUTS=inputs, ENDMEMBERS=scene.library, OUTPUT_FOLDER=scene.folder / "maps")
    assert unmixed(scene.folder / "maps") == ["a", "b", "c"]


def test_cancel_says_that_finished_scenes_are_kept(scene, paths):
    class Impatient(QgsProcessingFeedback):
        def pushInfo(self, message):
            super().pushInfo(message)
            if "is done" in message:
                self.cancel()

    feedback, folder = Impatient(), scene.folder / "maps"
    run("unmixseries", feedback, INPUTS=paths, ENDMEMBERS=scene.library, OUTPUT_FOLDER=folder)
    assert unmixed(folder) and "finished scenes are kept" in feedback.textLog()
