"""Shows a library by class, and edits it."""

from __future__ import annotations

import html
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon
from qgis.PyQt.QtWidgets import (
    QColorDialog,
    QComboBox,
    QHBoxLayout,
    QInputDialog,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from ...processing_provider.base import icon_path
from ..common.errors import AlmmError
from ..common.translation import tr
from ..workflows.desktop import editing
from ..workflows.desktop.drafts import EMPTY, Draft
from ..workflows.desktop.lines import bands_between, excluded_spans
from . import library_files
from .background import Worker
from .history import History
from .inspect_tab import MOST_CLASSES_OFFERED
from .library_tree import LibraryTree
from .plot import Curve, Plot, axis_title

_MOST_CURVES, _MOST_BOLD = 200, 12  # more would be slow to draw, and no clearer


class LibraryTab(QWidget):
    said = pyqtSignal(str)
    refused = pyqtSignal(str)
    endmembers_asked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.history, self.worker, self.checker = History(), Worker(), Worker()
        self.suspects: Mapping[int, str] = {}
        self._image_bands: tuple[Any, int] | None = None
        self._shown = EMPTY
        self.title, self.fields, self.tree, self.excluded = QLabel(), QComboBox(), LibraryTree(), QLineEdit()
        self.plot = Plot(tr("Open a library, or start one from the image's pixels or endmembers."), can_drag=True)
        self._files, self._edits = QToolBar(), QToolBar()
        self._add_file_actions()
        self._add_edit_actions()
        self.title.setTextFormat(Qt.TextFormat.PlainText)
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.fields.setToolTip(tr("The attribute that groups the spectra into classes. The file is read again."))
        self.fields.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.fields.setMinimumContentsLength(8)
        self.excluded.setPlaceholderText(tr("Drag over the plot"))
        self.excluded.setToolTip(tr("Band numbers or wavelengths, as in 1-4, 1340-1460nm"))
        self.excluded.setClearButtonEnabled(True)
        self._lay_out()
        self.fields.activated.connect(lambda: self.open(self.history.draft.path, self.fields.currentText()))
        self.excluded.editingFinished.connect(self._exclude_typed)
        self.excluded.textEdited.connect(lambda text: None if text else self._exclude_typed())
        self.plot.dragged.connect(self._exclude_dragged)
        self.tree.edited.connect(lambda draft: self.history.push(replace(self.history.draft, library=draft.library)))
        self.tree.selected.connect(self._draw)
        self.history.changed.connect(self._show)
        self.worker.changed.connect(lambda: self.setEnabled(not self.worker.is_busy))
        self._show()

    def open(self, path: str, class_field: str = "") -> None:
        if path:
            self.worker.ask(partial(editing.open_library, self.history.draft, path, class_field), self.history.push)

    def follow_result(self, settings: Mapping[str, Any]) -> None:
        """Opens the library of a run, unless the user is at work on another."""
        if not self.history.is_untouched or self.worker.is_busy:
            return
        path, field, draft = settings.get("endmembers"), settings.get("class_field", ""), self.history.draft
        is_open = path == draft.path and draft.is_on_disk and (field or "class") == (draft.class_field or "class")
        self.history.set(replace(draft if is_open else Draft(), excluded=settings.get("exclude_bands", "")))
        if path and not is_open:
            read = partial(editing.open_library, self.history.draft, path, field)
            self.worker.ask(lambda progress: read(progress.quietly()), self.history.set)

    def set_image_bands(self, bands: tuple[Any, int] | None) -> None:
        """The wavelengths and the number of the bands that EXCLUDE_BANDS will refer to."""
        self._image_bands = bands
        self._draw()

    def _add_file_actions(self) -> None:
        add, history = partial(_add_action, self._files), self.history
        self.open_file = add("mActionFileOpen", tr("Open a library"), lambda: self._open(library_files.ask_for_file))
        add("mIconFolder", tr("Open a folder of spectra"), lambda: self._open(library_files.ask_for_folder))
        self.save = add("mActionFileSaveAs", tr("Save the library as"), self._save)
        self.undo = add("mActionUndo", tr("Undo"), history.undo, "Ctrl+Z")
        self.redo = add("mActionRedo", tr("Redo"), history.redo, "Ctrl+Shift+Z")
        self.addActions([self.undo, self.redo])
        self.find_endmembers = add("", tr("Add endmembers"), self.endmembers_asked.emit)
        self.find_endmembers.setIcon(QIcon(icon_path("endmembers")))
        self.find_endmembers.setToolTip(tr("Find the purest spectra in the image, and add each as a class"))
        button: Any = self._files.widgetForAction(self.find_endmembers)
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def _add_edit_actions(self) -> None:
        add = partial(_add_action, self._edits, "")
        self.rename = add(tr("Rename"), self.tree.rename_current)
        self.recolour = add(tr("Colour..."), self._recolour)
        self.reclassify = add(tr("Move to class..."), self._reclassify)
        self.delete = add(tr("Delete"), lambda: self.history.push(self.history.draft.without(self.tree.spectra)), "Del")
        self.tree.addActions(self._edits.actions())
        self.tree.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

    def _lay_out(self) -> None:
        layout, source, bands = QVBoxLayout(self), QHBoxLayout(), QHBoxLayout()
        layout.setContentsMargins(4, 4, 4, 4)
        layout.setSpacing(4)
        self._files.setIconSize(QSize(18, 18))
        self._fields_label = QLabel(tr("Classes from"))
        source.addWidget(self.title, 1)
        source.addWidget(self._fields_label)
        source.addWidget(self.fields)
        bands.addWidget(QLabel(tr("Excluded bands")))
        bands.addWidget(self.excluded, 1)
        layout.addWidget(self._files)
        layout.addLayout(source)
        layout.addWidget(self.plot, 1)
        layout.addLayout(bands)
        self.tree.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        layout.addWidget(self.tree, 1)
        layout.addWidget(self._edits)

    def _show(self) -> None:
        draft = self.history.draft
        if draft.library is not self._shown:
            self._shown, self.suspects = draft.library, {}
            self.tree.show_draft(draft)
            self.checker.cancel()
            if len(draft.library.names) > 1:
                self.checker.ask(partial(editing.find_suspects, draft.library), self._mark)
        name = os.path.basename(draft.path) or (tr("a new library") if draft.library.names else "")
        self.title.setText(tr("Not saved: {name}", name=name) if draft.is_edited else name)
        self.title.setToolTip(f"<p>{html.escape(draft.path)}</p>" if draft.path else "")
        self.fields.clear()
        self.fields.addItems(draft.fields)
        self.fields.setCurrentText(draft.class_field or "name")
        for widget in (self.fields, self._fields_label):
            widget.setVisible(len(draft.fields) > 1)
        self.excluded.setText(draft.excluded)
        self.undo.setEnabled(bool(self.history.earlier))
        self.redo.setEnabled(bool(self.history.undone))
        self.save.setEnabled(bool(draft.library.names))
        self._draw()

    def _mark(self, suspects: Mapping[int, str]) -> None:
        self.suspects = suspects
        self.tree.mark(suspects)
        self._draw()

    def _draw(self) -> None:
        draft, selected = self.history.draft, self.tree.spectra
        for action in self._edits.actions():
            action.setEnabled(bool(selected))
        bold, suspects = _some(selected), _some(list(self.suspects), _MOST_CURVES // 4)
        # The selected ones come last, and so lie on top.
        indices = [*(one for one in (*_some(range(len(draft.library.names))), *suspects) if one not in bold), *bold]
        lines, curves, legend = draft.lines(indices), [], tr("Suspect")
        for index in (index for index in dict.fromkeys(indices) if index in lines):
            curve = Curve(lines[index], draft.colours[draft.library.classes[index]], opacity=0.2 if bold else 0.8)
            if index in bold:
                curve = curve._replace(opacity=1.0, width=2.0 if len(bold) <= _MOST_BOLD else 1.0)
            if index in suspects:
                curve, legend = curve._replace(dashed=True, width=max(curve.width, 1.6), label=legend), ""
            curves.append(curve)
        has_wavelengths = draft.bands is None or draft.bands.wavelengths is not None
        self.plot.show_curves(curves, axis_title(has_wavelengths), self._spans(draft.excluded) or [])

    def _plotted_bands(self) -> tuple[Any, int] | None:
        """The image's where they lie on the plot's axis, and otherwise the library's."""
        own, image = self.history.draft.bands, self._image_bands
        if own is None or (image and image[0] is not None and own.wavelengths is not None):
            return image
        return own.wavelengths, own.count

    def _spans(self, text: str) -> list[tuple[float, float]] | None:
        bands = self._plotted_bands()
        try:
            return excluded_spans(text, *bands) if bands else []
        except AlmmError:
            return None

    def _exclude_dragged(self, low: float, high: float) -> None:
        bands, image, draft = self._plotted_bands(), self._image_bands, self.history.draft
        if item := bands and bands_between(low, high, *bands, by_number=image is not None and image[0] is None):
            self.history.push(replace(draft, excluded=f"{draft.excluded}, {item}" if draft.excluded else item))
        else:
            self.said.emit(tr("No band lies in that stretch."))

    def _exclude_typed(self) -> None:
        text, draft = self.excluded.text().strip(), self.history.draft
        if text != draft.excluded:
            self.history.push(replace(draft, excluded=text))
            try:
                if bands := self._image_bands or self._plotted_bands():
                    excluded_spans(text, *bands)
                self.said.emit("")
            except AlmmError as error:
                self.refused.emit(str(error))

    def _open(self, ask: Callable[..., str]) -> None:
        self.open(ask(self, self.history.draft))

    def _save(self) -> None:
        try:
            path = library_files.ask_where_to_save(self, self.history.draft)
        except AlmmError as error:
            self.refused.emit(str(error))
            return
        if path:
            self.worker.ask(partial(editing.save_library, self.history.draft, path), self.history.set)

    def _recolour(self) -> None:
        draft = self.history.draft
        classes = list(dict.fromkeys(draft.library.classes[index] for index in self.tree.spectra))
        colour = QColorDialog.getColor(QColor(draft.colours[classes[0]]), self, tr("Colour of the class"))
        if colour.isValid():
            self.history.push(draft.recoloured(classes, colour.name()))

    def _reclassify(self) -> None:
        draft, spectra = self.history.draft, self.tree.spectra
        classes = list(draft.members)[:MOST_CLASSES_OFFERED]
        name, is_chosen = QInputDialog.getItem(self, tr("Move to class"), tr("Choose a class, or type one"), classes)
        if is_chosen and name.strip():
            self.history.push(draft.reclassified(spectra, name.strip()))


def _add_action(bar: QToolBar, icon: str, text: str, call: Callable[[], Any], keys: str = "") -> Any:
    action = bar.addAction(QgsApplication.getThemeIcon(f"/{icon}.svg") if icon else QIcon(), text)
    action.triggered.connect(lambda: call())
    if keys:
        action.setShortcut(keys)
        action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
    return action


def _some(indices: Any, most: int = _MOST_CURVES) -> dict[int, None]:
    """Evenly picked, in their order."""
    return dict.fromkeys(indices[:: -(-len(indices) // most) or 1])
