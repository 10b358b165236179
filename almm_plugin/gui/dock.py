"""The dock: it joins the choice of image and result, the two tabs, the map tool and the preview."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
)
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtWidgets import QHBoxLayout, QPushButton, QTabWidget, QToolButton, QVBoxLayout, QWidget

from ...processing_provider.algorithms.unmix import Unmix
from ..common.translation import tr
from ..workflows.desktop import editing
from ..workflows.desktop.drafts import Draft
from ..workflows.desktop.inspection import Inspector, Pixel
from ..workflows.desktop.sample_scene import SampleFiles, write_sample_scene
from . import library_files
from .background import Worker
from .inspect_tab import InspectTab
from .library_tab import LibraryTab
from .manual import open_manual
from .map_tool import PixelTool
from .runs import Preview, Runner, as_parameters, open_dialog
from .sources import Sources
from .status import Status


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("ALMM spectra"), iface.mainWindow())
        self.setObjectName("AlmmDock")
        self._iface, self._canvas = iface, iface.mapCanvas()
        self._inspector: Inspector | None = None
        self._preview_file = QgsProcessingUtils.generateTempFilename("preview.tif")
        self._was_picking = False
        self.dialog: Any = None
        self.sources, self.inspect, self.library, self.status = Sources(), InspectTab(), LibraryTab(), Status()
        self.tool, self.tabs, self.help = PixelTool(self._canvas), QTabWidget(), QToolButton()
        self.preview, self.unmix = QPushButton(tr("Preview")), QPushButton(tr("Unmix..."))
        self._inspecting, self._preparing, self._runner = Worker(), Worker(), Runner()
        self._guard = library_files.ExitGuard(self, self.library.history)
        iface.registerApplicationExitBlocker(self._guard)
        self._lay_out()
        self._connect()
        self._show_state()

    @property
    def is_busy(self) -> bool:
        return any(part.is_busy for part in (*self._slow_parts(), self.sources, self.library.checker))

    def bring_up(self) -> None:
        self.setUserVisible(True)
        self.tool.take_over()

    def try_sample(self) -> None:
        self.status.say(tr("Making the sample scene..."))
        folder = Path(QgsApplication.qgisSettingsDirPath()) / "almm"
        self._preparing.ask(partial(write_sample_scene, folder), self._unmix_sample)

    def shut_down(self) -> None:
        self._leave_map()
        self._iface.unregisterApplicationExitBlocker(self._guard)
        self._canvas.destinationCrsChanged.disconnect(self.tool.unmark)
        QgsProject.instance().cleared.disconnect(self._forget_project)
        for part in (self.sources, *self._slow_parts(), self.library.checker):
            part.shut_down()
        self.tool.deleteLater()

    def _lay_out(self) -> None:
        self.preview.setToolTip(tr("Unmix what the map shows, with the library as it is here"))
        self.unmix.setToolTip(tr("Open the full dialog, with this image, this library and the excluded bands"))
        self.help.setIcon(QgsApplication.getThemeIcon("/mActionHelpContents.svg"))
        self.help.setToolTip(tr("Manual"))
        self.tabs.addTab(self.inspect, tr("Inspect"))
        self.tabs.addTab(self.library, tr("Library"))
        body, buttons = QWidget(), QHBoxLayout()
        buttons.addWidget(self.preview, 1)
        buttons.addWidget(self.unmix, 1)
        buttons.addWidget(self.help)
        layout = QVBoxLayout(body)
        layout.setContentsMargins(4, 4, 4, 2)
        layout.setSpacing(4)
        layout.addWidget(self.sources)
        layout.addWidget(self.tabs, 1)
        layout.addLayout(buttons)
        layout.addWidget(self.status)
        body.setMinimumWidth(self.fontMetrics().averageCharWidth() * 54)
        self.setWidget(body)

    def _connect(self) -> None:
        self.sources.changed.connect(self._open_sources)
        self.tool.clicked.connect(self._clicked)
        self.tool.activated.connect(lambda: self.inspect.pick.setChecked(True))
        self.tool.deactivated.connect(lambda: self.inspect.pick.setChecked(False))
        self.inspect.pick.clicked.connect(lambda is_on: self.tool.take_over() if is_on else self.tool.hand_back())
        self.inspect.add_asked.connect(self._add_pixel)
        self.library.endmembers_asked.connect(self._add_endmembers)
        self.library.history.changed.connect(lambda: self.inspect.offer_classes(self.library.history.draft.colours))
        self.library.said.connect(self.status.say)
        self.library.refused.connect(self.status.warn)
        self.library.worker.remarked.connect(self.status.say)
        self.preview.clicked.connect(lambda: self._with_parameters(self._preview))
        self.unmix.clicked.connect(lambda: self._with_parameters(self._open_dialog))
        self.help.clicked.connect(lambda: open_manual("desktop.md", self._iface.mainWindow()))
        self.status.cancelled.connect(self._cancel)
        self._runner.advanced.connect(self.status.advance)
        for part in self._slow_parts():
            part.changed.connect(self._show_state)
        for part in (self._preparing, self._runner, self.library.worker):
            part.failed.connect(self.status.warn)
        self._inspecting.failed.connect(lambda cause: self._show_pixel(Pixel(note=cause)))
        self.closed.connect(self._leave_map)
        self._canvas.destinationCrsChanged.connect(self.tool.unmark)
        QgsProject.instance().cleared.connect(self._forget_project)

    def _slow_parts(self) -> list[Any]:
        return [self._inspecting, self._preparing, self._runner, self.library.worker]

    def _show_state(self) -> None:
        has_image = self.sources.image is not None
        self.preview.setEnabled(has_image)
        self.library.find_endmembers.setEnabled(has_image)
        self.status.set_busy(any(part.is_busy for part in self._slow_parts()))

    def _cancel(self) -> None:
        for part in self._slow_parts():
            part.cancel()
        self.status.say(tr("Cancelled."))

    def _leave_map(self) -> None:
        self.tool.hand_back()
        self.tool.forget()

    def _forget_project(self) -> None:
        self._runner.cancel()
        self.tool.forget()
        self.status.say("")
        self.library.follow_result({})
        self._was_picking = self._was_picking or self.inspect.pick.isChecked()  # QGIS is about to go back to panning

    def _open_sources(self) -> None:
        result, choice = self.sources.result, self.sources.choice
        self._inspector = None
        self._show_pixel(Pixel())
        self.sources.follow_result(None)
        self._inspecting.cancel()
        if result or choice:
            opening = partial(Inspector, result.path if result else "", choice, self.sources.all_images)
            self._inspecting.ask(opening, self._opened)

    def _opened(self, inspector: Inspector) -> None:
        self._inspector = inspector
        if self._was_picking and self.isVisible():
            self.tool.take_over()
        self._was_picking = False
        self.sources.follow_result(inspector.own_image)
        self.library.set_image_bands(inspector.bands)
        if inspector.own_image:
            self.library.follow_result(inspector.own_image.settings)
        self._show_pixel(Pixel(note=inspector.note))
        self._show_state()
        self._inspect()

    def _clicked(self) -> None:
        self.tabs.setCurrentWidget(self.inspect)
        if not (self.sources.image or self.sources.result):
            self._show_pixel(Pixel(note=tr("Load an image first, or choose one above.")))
        elif self._inspector:
            self._inspect()
        elif not self._inspecting.is_busy:  # the opening failed, or was cancelled
            self._open_sources()

    def _inspect(self) -> None:
        if self._inspector and (point := self.tool.last_click(self._crs())):
            self._inspecting.ask(partial(self._inspector.inspect, *point), self._show_pixel, cancel=False)

    def _crs(self) -> Any:
        """That of the grid which is inspected. The user may have given its layer another than the file has."""
        entry = self.sources.result or self.sources.image
        if entry and entry.layer is not None:
            return entry.layer.crs()
        return QgsCoordinateReferenceSystem.fromWkt(self._inspector.grid.crs if self._inspector else "")

    def _show_pixel(self, pixel: Pixel) -> None:
        self.inspect.show_pixel(pixel)
        self.tool.mark(pixel.outline, self._crs())

    def _add_pixel(self, name: str) -> None:
        choice, place = self.sources.choice, self.inspect.pixel.place
        if choice and place and not self.library.worker.is_busy:
            self._edit(partial(editing.add_pixel, self.library.history.draft, choice, place, name))

    def _add_endmembers(self) -> None:
        if choice := self.sources.choice:
            self._edit(partial(editing.add_endmembers, self.library.history.draft, choice))

    def _edit(self, work: Callable[..., Draft]) -> None:
        self.status.say("")
        self.library.worker.ask(work, self.library.history.push)

    def _with_parameters(self, use: Callable[[dict[str, Any]], None]) -> None:
        """An edited library goes by way of a temporary copy."""
        draft, image, choice = self.library.history.draft, self.sources.image, self.sources.choice
        shared = dict(choice.settings if choice else {}, exclude_bands=draft.excluded, endmembers="", class_field="")
        parameters = as_parameters({**shared, "input": image and (image.layer_id or image.path)})

        def use_library(saved: Draft) -> None:
            use({**parameters, **as_parameters({"endmembers": saved.path, "class_field": saved.class_field})})

        if draft.library.names and not draft.is_on_disk:
            copy = Path(QgsProcessingUtils.generateTempFilename("edited_library.sli"))
            self._preparing.ask(partial(editing.save_library, draft, copy), use_library)
        else:
            use_library(draft if draft.library.names else Draft())

    def _preview(self, parameters: dict[str, Any]) -> None:
        layer, shown = self.sources.image and self.sources.image.layer, self._canvas.mapSettings()
        if layer is not None and not shown.layerExtentToOutputExtent(layer, layer.extent()).intersects(
            shown.visibleExtent()
        ):
            self.status.warn(tr("The image lies outside what the map shows. Zoom to it first."))
            return
        output = QgsProcessingOutputLayerDefinition(self._preview_file, QgsProject.instance())
        extent = QgsReferencedRectangle(shown.visibleExtent(), shown.destinationCrs())
        self.status.say(tr("Unmixing what the map shows..."))
        parameters = {**parameters, "EXTENT": extent, "OUTPUT": output, "CLASS_LAYERS": False}
        message = tr("The preview is on the map.")
        if "ENDMEMBERS" not in parameters:
            message += " " + tr("No library is open, so its classes were found in the image.")
        self._runner.start(Preview(), parameters, partial(self._ran, message))

    def _open_dialog(self, parameters: dict[str, Any]) -> None:
        self.dialog = open_dialog(parameters)
        if self.library.history.draft.is_edited:
            self.status.say(tr("The dialog has a temporary copy of the library. Save the library to keep your edits."))

    def _ran(self, message: str, warnings: list[str]) -> None:
        (self.status.warn if warnings else self.status.say)("\n".join([message, *warnings]))
        self.sources.refresh()

    def _unmix_sample(self, files: SampleFiles) -> None:
        project = QgsProject.instance()
        loaded = (one for one in project.mapLayers().values() if Path(one.source()) == files.image)
        if (layer := next(loaded, None)) is None:
            layer = project.addMapLayer(QgsRasterLayer(os.fspath(files.image), tr("Sample scene")), False)
            if layer is None:
                self.status.warn(tr("{file} cannot be loaded. Delete it, and try again.", file=files.image))
                return
            project.layerTreeRoot().insertLayer(0, layer).setExpanded(False)
        output = QgsProcessingOutputLayerDefinition(os.fspath(files.image.with_name("sample_abundances.tif")), project)
        self.status.say(tr("Unmixing the sample scene..."))
        parameters = {"INPUT": layer.id(), "ENDMEMBERS": os.fspath(files.library), "OUTPUT": output}
        self._runner.start(Unmix(), parameters, partial(self._show_sample, layer.id()))

    def _show_sample(self, layer_id: str, warnings: list[str]) -> None:
        if (layer := QgsProject.instance().mapLayer(layer_id)) is not None:
            self._canvas.setExtent(self._canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()))
            self._canvas.refresh()
        self._ran(tr("This is a made-up scene. Click the map to see what a pixel consists of."), warnings)
