"""What only the desktop needs: the provider's setting, and a menu entry that opens its models."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingModelAlgorithm, QgsSettings

from ..almm_plugin.common.translation import tr

_USE_NUMBA = "ALMM_USE_NUMBA"
_actions: list[Any] = []


def numba_is_allowed() -> bool:
    return QgsSettings().value(f"Processing/Configuration/{_USE_NUMBA}", True, type=bool)


def install(provider: Any) -> None:
    try:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting
        from processing.gui.ContextAction import ContextAction
        from processing.gui.ProviderActions import ProviderContextMenuActions
    except ImportError:  # a script that runs QGIS without its Processing plugin has no toolbox to add to
        return

    class OpenModel(ContextAction):
        def isEnabled(self) -> bool:
            return isinstance(self.itemData, QgsProcessingModelAlgorithm) and self.itemData.id().startswith("almm:")

        def execute(self) -> None:
            open_in_designer(self.itemData)

    ProcessingConfig.settingIcons[provider.name()] = provider.icon()
    setting = Setting(provider.name(), _USE_NUMBA, tr("Use numba if it is installed (faster)"), True)
    ProcessingConfig.addSetting(setting)
    setting.read()
    action = OpenModel()
    action.name = tr("Open a Copy in the Model Designer...")
    _actions[:] = [action]
    ProviderContextMenuActions.registerProviderContextMenuActions(_actions)


def remove(provider: Any) -> None:
    if not _actions:
        return
    from processing.core.ProcessingConfig import ProcessingConfig
    from processing.gui.ProviderActions import ProviderContextMenuActions

    ProcessingConfig.removeSetting(_USE_NUMBA)
    ProcessingConfig.settingIcons.pop(provider.name(), None)
    ProviderContextMenuActions.deregisterProviderContextMenuActions(_actions)
    _actions.clear()


def open_in_designer(model: Any) -> Any:
    """A copy without a file, so that saving it asks where, and an update of the plugin does not undo the edit."""
    from processing.modeler.ModelerDialog import ModelerDialog

    copy = QgsProcessingModelAlgorithm()
    copy.loadVariant(model.toVariant())
    dialog = ModelerDialog.create(copy)
    dialog.show()
    return dialog
