"""The choice of an image and of a result, among the project's layers."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QGridLayout, QLabel, QToolButton, QWidget

from ...processing_provider.input_layers import raster_of_layer
from ...processing_provider.results.grouping import subject_of_layer
from ...processing_provider.results.styling import is_class_layer
from ..common.options import File
from ..common.progress import Progress
from ..common.translation import tr
from ..workflows.desktop.images import ImageChoice
from ..workflows.desktop.survey import Role, Survey
from .background import Worker

_SETTLING_MILLISECONDS = 100  # a run adds its layers one by one


class Entry(NamedTuple):
    label: str
    path: str
    layer_id: str = ""

    @property
    def layer(self) -> Any:
        return QgsProject.instance().mapLayer(self.layer_id)

    @property
    def source(self) -> File:
        return self.path if self.layer is None else raster_of_layer(self.layer, Progress().quietly())


class Sources(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.images, self.results, self.browse = QComboBox(), QComboBox(), QToolButton()
        self.worker, self._survey, self._timer = Worker(), Survey(), QTimer(self)
        self._images: list[Entry] = []
        self._results: list[Entry] = []
        self._files: list[Entry] = []  # images that are no layers
        self._stamps: dict[str, tuple[object, ...]] = {}  # of each result that has been seen
        self._settings: dict[str, dict[str, Any]] = {}  # with which each image was last unmixed
        self._watched: set[str] = set()
        self._image_of_result = ""
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for row, (text, box) in enumerate(((tr("Image"), self.images), (tr("Result"), self.results))):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            layout.addWidget(QLabel(text), row, 0)
            layout.addWidget(box, row, 1, 1, 1 + row)
        layout.addWidget(self.browse, 0, 2)
        layout.setColumnStretch(1, 1)
        self.browse.setText("\u2026")
        self.browse.setToolTip(tr("Choose an image that is not loaded, or any file of a product"))
        self.browse.clicked.connect(self._browse)
        self.images.activated.connect(self._image_chosen)
        self.results.activated.connect(self.changed)
        self._timer.setSingleShot(True)
        self._timer.setInterval(_SETTLING_MILLISECONDS)
        self._timer.timeout.connect(self._look_at_layers)
        for signal in self._project_signals():
            signal.connect(self.refresh)
        QgsProject.instance().cleared.connect(self._forget)
        self._fill(None, None)

    @property
    def image(self) -> Entry | None:
        return self._images[self.images.currentIndex()] if self._images else None

    @property
    def result(self) -> Entry | None:
        return self._results[self.results.currentIndex() - 1] if self.results.currentIndex() > 0 else None

    @property
    def choice(self) -> ImageChoice | None:
        image = self.image
        return None if image is None else ImageChoice(image.source, self._settings.get(image.path, {}))

    @property
    def all_images(self) -> list[File]:
        return [entry.source for entry in self._images]

    @property
    def is_busy(self) -> bool:
        return self._timer.isActive() or self.worker.is_busy

    def refresh(self, *_: Any) -> None:
        self._timer.start()

    def follow_result(self, image: ImageChoice | None) -> None:
        """Shows the image that the result was made from, and keeps the settings with which that was read."""
        self._image_of_result = "" if image is None else self._select(os.fspath(image.source or "")).path
        if image is not None:
            self._settings[self._image_of_result] = dict(image.settings)

    def showEvent(self, event: Any) -> None:
        self.refresh()

    def shut_down(self) -> None:
        for signal in self._project_signals():
            signal.disconnect(self.refresh)
        QgsProject.instance().cleared.disconnect(self._forget)
        self._timer.stop()
        self.worker.shut_down()

    @staticmethod
    def _project_signals() -> list[Any]:
        project = QgsProject.instance()
        return [project.layersAdded, project.layersRemoved, project.layerTreeRoot().nameChanged]

    def _forget(self) -> None:
        self._files, self._stamps, self._settings, self._images, self._results = [], {}, {}, [], []
        self._watched.clear()
        self._fill(None, None)
        self.changed.emit()

    def _look_at_layers(self) -> None:
        if not self.isVisible():
            return
        found = []
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            layer = node.layer()
            if isinstance(layer, QgsRasterLayer) and layer.isValid() and layer.providerType() == "gdal":
                if layer.id() not in self._watched:  # a run onto a loaded result gives it its source anew
                    layer.dataSourceChanged.connect(self.refresh)
                    self._watched.add(layer.id())
                entry = Entry(layer.name(), "", layer.id())
                found.append(
                    (
                        entry._replace(path=os.fspath(entry.source or "")),
                        layer.bandCount(),
                        subject_of_layer(layer, QgsProject.instance()),
                    )
                )
        self.worker.ask(
            lambda _: [(entry, self._survey.role_of(entry.path, count), run) for entry, count, run in found], self._list
        )

    def _list(self, found: list[tuple[Entry, Role, str]]) -> None:
        """A result that is new, or has been written again, is chosen."""
        image, result = self.image, self.result
        results: dict[str, Entry] = {}
        for entry, role, run in sorted(found, key=lambda one: one[0].layer is None or is_class_layer(one[0].layer)):
            if role.result:
                results.setdefault(role.result, Entry(run, role.result, entry.layer_id))
        stamps = {role.result: role.stamp for _, role, _ in found if role.result}
        new = next((results[path] for path, stamp in stamps.items() if self._stamps.get(path) != stamp), None)
        layers = [entry for entry, role, _ in found if role.is_image]
        self._images = layers + [file for file in self._files if not any(_is_same(file.path, one) for one in layers)]
        self._results, self._stamps = list(results.values()), stamps
        self._fill(image, new or result)
        if new or [_identity(one) for one in (image, result)] != [_identity(one) for one in (self.image, self.result)]:
            self.changed.emit()

    def _fill(self, image: Entry | None, result: Entry | None) -> None:
        for box, entries, chosen, first in (
            (self.images, self._images, image, [] if self._images else [tr("Load an image, or choose a file")]),
            (self.results, self._results, result, [tr("None: show the image's spectra alone")]),
        ):
            box.clear()
            box.addItems([*first, *(_shortened(entry.label) for entry in entries)])
            for index, entry in enumerate(entries, len(first)):
                box.setItemData(index, entry.path.partition("?")[0], Qt.ItemDataRole.ToolTipRole)
            same = [entry for entry in entries if chosen and _is_same(chosen.path, entry)]
            same.sort(key=lambda entry: _identity(entry) != _identity(chosen))
            box.setCurrentIndex(len(first) + entries.index(same[0]) if same else 0)

    def _select(self, path: str) -> Entry:
        entry = next((one for one in (self.image, *self._images) if one and _is_same(path, one)), None)
        if entry is None:
            result, entry = self.result, Entry(os.path.basename(path), path)
            self._files.append(entry)
            self._images.append(entry)
            self._fill(entry, result)
        self.images.setCurrentIndex(self._images.index(entry))
        return entry

    def _browse(self) -> None:
        folder = os.path.dirname(self.image.path) if self.image else ""
        if path := QFileDialog.getOpenFileName(self, tr("Choose an image, or any file of a product"), folder)[0]:
            self._select(path)
            self._image_chosen()

    def _image_chosen(self) -> None:
        if self.image and self._image_of_result not in ("", self.image.path):
            self.results.setCurrentIndex(0)
        self.changed.emit()


def _shortened(label: str) -> str:
    """Products have long names, and what tells runs apart stands at the end."""
    return label if len(label) <= 36 else f"{label[:17]}\u2026{label[-18:]}"


def _is_same(path: str, entry: Entry) -> bool:
    return os.path.normcase(os.path.normpath(path)) == os.path.normcase(os.path.normpath(entry.path))


def _identity(entry: Entry | None) -> tuple[str, str] | None:
    return None if entry is None else (entry.path, entry.layer_id)
