"""Runs inside the QGIS desktop: fills in the real dialogs, and notes what came of it for `test_desktop.py`."""

import json
import os
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QTextEdit

FOLDER = Path(os.environ["ALMM_DESKTOP_FOLDER"])


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        QApplication.processEvents()
        time.sleep(0.02)
    QApplication.processEvents()


def unmix_through_the_dialog():
    import processing

    qgis.utils.iface.addRasterLayer(str(FOLDER / "scene.tif"), "scene")
    dialog = processing.createAlgorithmDialog("almm:unmix")
    dialog.show()
    dialog.mainWidget().wrappers["ENDMEMBERS"].setParameterValue(str(FOLDER / "library.csv"), QgsProcessingContext())
    QTest.mouseClick(dialog.runButton(), Qt.MouseButton.LeftButton)
    wait_for(dialog.wasExecuted)
    wait_for(lambda: QgsProject.instance().layerTreeRoot().findGroups())
    dialog.close()
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return {node.name(): [node.layer().renderer().type(), node.isVisible(), node.layer().source()] for node in nodes}


def run_again_without_a_report():
    """With the first run's blend as the active layer."""
    import processing
    from processing.core.ProcessingResults import resultsList

    project, defaults = QgsProject.instance(), []
    qgis.utils.iface.setActiveLayer(project.mapLayersByName("All classes")[0])
    for name, parameter in (("evaluate", "ABUNDANCES"), ("unmix", "INPUT")):
        dialog = processing.createAlgorithmDialog(f"almm:{name}")
        defaults.insert(0, project.mapLayer(dialog.mainWidget().wrappers[parameter].parameterValue()).name())
    dialog.show()
    dialog.mainWidget().wrappers["OUTPUT_REPORT"].setParameterValue(None, QgsProcessingContext())
    QTest.mouseClick(dialog.runButton(), Qt.MouseButton.LeftButton)
    wait_for(lambda: len(project.layerTreeRoot().findGroups()) == 2)
    dialog.close()
    return {
        "defaults": defaults,
        "reports": [result.name for result in resultsList.getResults()],
        "announced": dialog.findChild(QTextEdit, "txtLog").toPlainText().count("HTML output"),
        "groups": [group.name() for group in project.layerTreeRoot().findGroups()],
    }


def unmix_in_batch():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("almm:unmix")
    dialog = BatchAlgorithmDialog(algorithm, parent=qgis.utils.iface.mainWindow())
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow()
    for row, name in enumerate(("scene", "later")):
        files = {"INPUT": f"{name}.tif", "ENDMEMBERS": "library.csv", "DICTIONARY": "dictionary.json"}
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(FOLDER / f"batch-{name}.tif")
        )
        for parameter, file in files.items():
            wrapper = panel.wrappers[row][panel.parameter_to_column[parameter]]
            wrapper.setParameterValue(str(FOLDER / file), QgsProcessingContext())
    dialog.runButton().click()
    wait_for((FOLDER / "batch-later.tif").exists)
    wait_for(dialog.runButton().isEnabled)
    dialog.close()


def open_the_models():
    from processing.gui.ProviderActions import ProviderContextMenuActions
    from processing.modeler.ModelerDialog import ModelerDialog

    for algorithm in QgsApplication.processingRegistry().providerById("almm").algorithms():
        for action in ProviderContextMenuActions.actions:
            action.setData(algorithm, None)
            if str(action.name).startswith("Open a Copy") and action.isEnabled():
                action.execute()
    designers = [widget for widget in QApplication.topLevelWidgets() if isinstance(widget, ModelerDialog)]
    return [len(designer.model().childAlgorithms()) for designer in designers]


def main():
    try:
        assert qgis.utils.loadPlugin("almm") and qgis.utils.startPlugin("almm")
        seen = {
            "layers": unmix_through_the_dialog(),
            "again": run_again_without_a_report(),
            "models": open_the_models(),
        }
        unmix_in_batch()
        seen["unloaded"] = qgis.utils.unloadPlugin("almm") and not QgsApplication.processingRegistry().providerById(
            "almm"
        )
        seen["reloaded"] = qgis.utils.loadPlugin("almm") and qgis.utils.startPlugin("almm")
    except Exception:
        seen = {"error": traceback.format_exc()}
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


QTimer.singleShot(0, main)
