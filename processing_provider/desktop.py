"""What only the desktop needs: the provider's setting, legends, names for reports, and a way to open its models."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingModelAlgorithm, QgsSettings

from ..almm_plugin.common.translation import tr
from .results.legends import install_legends, remove_legends
from .results.reports import name_reports

_USE_NUMBA = "ALMM_USE_NUMBA"
_undo: list[Any] = []


def numba_is_allowed() -> bool:
    return QgsSettings().value(f"Processing/Configuration/{_USE_NUMBA}", True, type=bool)


def install(provider: Any) -> None:
    try:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting
    except ImportError:  # a script that runs QGIS without its Processing plugin has no toolbox to add to
        return
    from processing.core.ProcessingResults import resultsList
    from qgis import gui

    install_legends()
    resultsList.resultAdded.connect(name_reports)
    _undo.extend([remove_legends, lambda: resultsList.resultAdded.disconnect(name_reports)])

    name = provider.name()
    ProcessingConfig.settingIcons[name] = provider.icon()
    setting = Setting(name, _USE_NUMBA, tr("Use numba if it is installed (faster)"), True)
    ProcessingConfig.addSetting(setting)
    setting.read()
    _undo.append(lambda: ProcessingConfig.removeSetting(_USE_NUMBA))
    _undo.append(lambda: ProcessingConfig.settingIcons.pop(name, None))
    # QGIS 4.4 moves the toolbox's menus and the designer from Python to C++, and deprecates the Python classes.
    add_entry = _add_entry if hasattr(gui, "QgsProcessingToolboxContextAction") else _add_entry_before_4_4
    add_entry(provider, tr("Open a Copy in the Model Designer..."))


def remove() -> None:
    while _undo:
        _undo.pop()()


def _add_entry(provider: Any, text: str) -> None:
    from qgis.core import QgsApplication
    from qgis.gui import QgsGui, QgsModelDesignerDialog, QgsProcessingToolboxContextAction
    from qgis.utils import iface

    class OpenModel(QgsProcessingToolboxContextAction):
        def isCompatibleWithAlgorithm(self, provider_id: str, name: str) -> bool:
            return provider_id == provider.id() and isinstance(provider.algorithm(name), QgsProcessingModelAlgorithm)

        def trigger(self, context: Any) -> None:
            dialog = QgsModelDesignerDialog(iface.mainWindow())
            dialog.setModel(_copy(provider.algorithm(context.algorithmName())))
            dialog.modelUpdated.connect(QgsApplication.processingRegistry().providerById("model").refreshAlgorithms)
            dialog.show()

    menus = QgsGui.processingGuiRegistry()
    menus.registerProviderToolboxContextAction(provider.id(), OpenModel(text))
    _undo.append(lambda: menus.deregisterProviderToolboxContextActions(provider.id()))


def _add_entry_before_4_4(provider: Any, text: str) -> None:
    from processing.gui.ContextAction import ContextAction
    from processing.gui.ProviderActions import ProviderContextMenuActions

    class OpenModel(ContextAction):
        def isEnabled(self) -> bool:
            is_model = isinstance(self.itemData, QgsProcessingModelAlgorithm)
            return is_model and self.itemData.id().startswith(f"{provider.id()}:")

        def execute(self) -> None:
            from processing.modeler.ModelerDialog import ModelerDialog

            ModelerDialog.create(_copy(self.itemData)).show()

    action = OpenModel()
    action.name = text
    ProviderContextMenuActions.registerProviderContextMenuActions([action])
    _undo.append(lambda: ProviderContextMenuActions.deregisterProviderContextMenuActions([action]))


def _copy(model: Any) -> Any:
    """A copy without a file, so that saving it asks where, and an update of the plugin does not undo the edit."""
    copy = QgsProcessingModelAlgorithm()
    copy.loadVariant(model.toVariant())
    return copy
