"""The toolbar button and the entries in the Raster menu. What they open is imported only then."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QMenu

from ...processing_provider.base import icon_path
from ..common.manual_address import SCHEME
from ..common.translation import tr


class Menu(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface, self._title = iface, tr("ALMM spectral unmixing")
        self.dock: Any = None
        self._owner = QMenu()  # QAction lies in another module in Qt 6, so a menu makes them
        self.actions = [
            self._add(QIcon(icon_path("almm")), tr("Inspect and Edit Spectra"), self.open_dock),
            self._add(QIcon(icon_path("unmixing")), tr("Try It on a Sample Scene"), self._try_sample),
            self._add(QgsApplication.getThemeIcon("/mActionHelpContents.svg"), tr("Manual"), self._open_manual),
        ]
        self.actions[0].setToolTip(tr("ALMM: inspect pixels, edit a spectral library, and preview the unmixing"))
        iface.addToolBarIcon(self.actions[0])  # the Raster toolbar is hidden in a new profile
        QDesktopServices.setUrlHandler(SCHEME, self, "open_address")

    def open_dock(self) -> None:
        if self.dock is None:
            from .dock import Dock

            self.dock = Dock(self._iface)
            self._iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock, [], True)
        self.dock.bring_up()

    @pyqtSlot(QUrl)
    def open_address(self, address: QUrl) -> None:
        self._open_manual(f"{address.path()}#{address.fragment()}")

    def remove(self) -> None:
        from .manual import close_manual

        QDesktopServices.unsetUrlHandler(SCHEME)
        close_manual()
        if self.dock is not None:
            self.dock.shut_down()
            self._iface.removeDockWidget(self.dock)
            self.dock.setParent(None)
            self.dock.deleteLater()
            self.dock = None
        self._iface.removeToolBarIcon(self.actions[0])
        for action in self.actions:
            self._iface.removePluginRasterMenu(self._title, action)
        self._owner.deleteLater()

    def _add(self, icon: QIcon, text: str, call: Callable[[], None]) -> Any:
        action = self._owner.addAction(icon, text)
        action.triggered.connect(lambda: call())
        self._iface.addPluginToRasterMenu(self._title, action)
        return action

    def _try_sample(self) -> None:
        self.open_dock()
        self.dock.try_sample()

    def _open_manual(self, page: str = "") -> None:
        from .manual import open_manual

        open_manual(page, self._iface.mainWindow())
