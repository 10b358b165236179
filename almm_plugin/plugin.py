"""Adds the Processing provider and the menu to QGIS, and removes them."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from ..processing_provider import desktop
from ..processing_provider.provider import AlmmProvider
from .common.translation import set_translator
from .common.version import PLUGIN_FOLDER


class AlmmPlugin:
    def __init__(self, iface: Any = None) -> None:
        self.provider: Any = None
        self.menu: Any = None
        self._iface = iface
        self._translator = QTranslator()

    def initProcessing(self) -> None:
        if self.provider is not None:
            return
        if self._translator.load(f"almm_{QgsApplication.locale()}", str(PLUGIN_FOLDER / "i18n")):
            QCoreApplication.installTranslator(self._translator)
        set_translator(lambda text: QCoreApplication.translate("ALMM", text))
        provider = AlmmProvider()
        if QgsApplication.processingRegistry().addProvider(provider):
            self.provider = provider
            provider.add_models()

    def initGui(self) -> None:
        self.initProcessing()
        if self.provider is not None:
            desktop.install(self.provider)
            if self._iface is not None:
                from .gui.menu import Menu  # qgis_process has no use for widgets

                self.menu = Menu(self._iface)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
            self.menu = None
        if self.provider is not None and not sip.isdeleted(self.provider):
            desktop.remove()
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = None
        QCoreApplication.removeTranslator(self._translator)
        set_translator(str)
