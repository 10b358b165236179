"""A library's classes and their spectra, as a tree whose names can be typed over."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QAbstractItemModel, QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTreeView

from ..common.translation import tr
from ..workflows.desktop.drafts import Draft
from .theme import swatch

_ROLE = Qt.ItemDataRole
_ROOT = QModelIndex()


class _Model(QAbstractItemModel):
    """The id of an index is 0 for a class, and for a spectrum the row of its class plus 1."""

    typed = pyqtSignal(object, str)

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.draft = Draft()
        self.classes: list[str] = []
        self.suspects: Mapping[int, str] = {}
        self._warning = QgsApplication.getThemeIcon("/mIconWarning.svg")

    def spectra_at(self, index: QModelIndex) -> list[int]:
        members = self.draft.members[self.classes[index.internalId() - 1 if index.internalId() else index.row()]]
        return [members[index.row()]] if index.internalId() else members

    def index(self, row: int, column: int, parent: QModelIndex = _ROOT) -> QModelIndex:
        if not self.hasIndex(row, column, parent):
            return QModelIndex()
        return self.createIndex(row, column, parent.row() + 1 if parent.isValid() else 0)

    def parent(self, index: Any = None) -> Any:
        if index is None:
            return super().parent()
        return self.createIndex(index.internalId() - 1, 0, 0) if index.internalId() else QModelIndex()

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        if not parent.isValid():
            return len(self.classes)
        return 0 if parent.internalId() or parent.column() else len(self.spectra_at(parent))

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return 2

    def flags(self, index: QModelIndex) -> Any:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsEditable if index.isValid() and not index.column() else flags

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> Any:
        if not index.isValid() or role not in (
            _ROLE.DisplayRole,
            _ROLE.EditRole,
            _ROLE.DecorationRole,
            _ROLE.ToolTipRole,
        ):
            return None
        spectra, is_class = self.spectra_at(index), not index.internalId()
        findings = [self.suspects[one] for one in spectra if one in self.suspects] if self.suspects else []
        if role == _ROLE.DecorationRole:
            if index.column():
                return self._warning if findings else None
            return swatch(self.draft.colours[self.classes[index.row()]]) if is_class else None
        if not index.column():
            text = self.classes[index.row()] if is_class else self.draft.library.names[spectra[0]]
        elif not is_class:
            text = "".join(findings)
        else:
            text = tr("1 spectrum") if len(spectra) == 1 else tr("{count} spectra", count=len(spectra))
            text += tr(", {count} suspect", count=len(findings)) if findings else ""
        return f"<p>{html.escape(text)}</p>" if role == _ROLE.ToolTipRole and text else text

    def setData(self, index: QModelIndex, value: Any, role: int = _ROLE.EditRole) -> bool:
        if (name := str(value).strip()) and name != self.data(index):
            self.typed.emit((self.draft, self.spectra_at(index), not index.internalId()), name)
        return True


class LibraryTree(QTreeView):
    edited = pyqtSignal(object)  # with the new draft
    selected = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model(self)
        self.setModel(self._model)
        self.setHeaderHidden(True)
        self.setUniformRowHeights(True)
        self.setExpandsOnDoubleClick(False)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        # Queued, because the editor must close before the model is reset.
        self._model.typed.connect(self._rename, Qt.ConnectionType.QueuedConnection)
        self.selectionModel().selectionChanged.connect(self.selected)

    @property
    def spectra(self) -> list[int]:
        """Those that are selected, on their own or with their class."""
        rows = self.selectionModel().selectedRows()
        return sorted({spectrum for row in rows for spectrum in self._model.spectra_at(row)})

    def show_draft(self, draft: Draft) -> None:
        model, scrolled = self._model, self.verticalScrollBar().value()
        expanded = {name for row, name in enumerate(model.classes) if self.isExpanded(model.index(row, 0))}
        model.beginResetModel()
        model.draft, model.classes, model.suspects = draft, list(draft.members), {}
        model.endResetModel()
        for row, name in enumerate(model.classes):
            if name in expanded:
                self.expand(model.index(row, 0))
        self.executeDelayedItemsLayout()
        self.verticalScrollBar().setValue(scrolled)

    def mark(self, suspects: Mapping[int, str]) -> None:
        self._model.suspects = suspects
        self.viewport().update()

    def rename_current(self) -> None:
        self.edit(self.currentIndex().siblingAtColumn(0))

    def _rename(self, typed_on: tuple[Draft, list[int], bool], name: str) -> None:
        draft, spectra, is_class = typed_on
        if draft.library is self._model.draft.library:
            self.edited.emit(draft.reclassified(spectra, name) if is_class else draft.renamed(spectra[0], name))
