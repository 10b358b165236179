"""Runs an algorithm as the toolbox does: in a task on another thread, with its results loaded afterwards."""

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop

from qgis_harness import as_text


def run_as_task(name, feedback=None, **parameters):
    """The results, or None after a failure."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"almm:{name}")
    parameters, feedback = as_text(parameters), feedback or QgsProcessingFeedback()
    context, loop, outcome = QgsProcessingContext(), QEventLoop(), []
    context.setProject(QgsProject.instance())
    for output in algorithm.destinationParameterDefinitions():
        if output.name() in parameters and output.type() != "fileDestination":
            parameters[output.name()] = QgsProcessingOutputLayerDefinition(parameters[output.name()], context.project())
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda succeeded, results: (outcome.append(results if succeeded else None), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    if outcome[0] is not None:
        handleAlgorithmResults(algorithm, context, feedback)
    QCoreApplication.processEvents()
    return outcome[0]
