"""The questions about which library to open, and whether and where to save it."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject
from qgis.gui import QgsApplicationExitBlockerInterface
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QWidget

from ...processing_provider.builders import library_filter
from ..common.translation import listed, tr
from ..workflows.desktop.drafts import Draft
from ..workflows.desktop.editing import files_in_the_way
from .history import History


def ask_for_file(parent: QWidget, draft: Draft) -> str:
    kinds = f"{library_filter()};;{tr('All files')} (*)"
    return QFileDialog.getOpenFileName(parent, tr("Open a spectral library"), _folder(draft), kinds)[0]


def ask_for_folder(parent: QWidget, draft: Draft) -> str:
    return QFileDialog.getExistingDirectory(parent, tr("Open a folder of spectra"), _folder(draft))


def ask_where_to_save(parent: QWidget, draft: Draft) -> Path | None:
    """The file dialog knows nothing of an ENVI library's other files, so the question of replacing is asked here."""
    stem = Path(draft.path).stem.removesuffix("_edited") + "_edited" if draft.path else "library"
    name, kind = QFileDialog.getSaveFileName(
        parent,
        tr("Save the library"),
        str(Path(_folder(draft)) / f"{stem}.csv"),
        tr("CSV files") + " (*.csv);;" + tr("ENVI libraries") + " (*.sli)",
        options=QFileDialog.Option.DontConfirmOverwrite,
    )
    if not name:
        return None
    path = Path(name if Path(name).suffix else name + (".sli" if ".sli" in kind else ".csv"))
    existing, is_source = files_in_the_way(draft, path)
    if not existing:
        return path
    text = tr("Replace {files}?", files=listed([file.name for file in existing]))
    if is_source:
        text += " " + tr("The library was read from there. Only its spectra, names, classes and colours will be kept.")
    return path if _agrees(parent, tr("Save the library"), text) else None


class ExitGuard(QgsApplicationExitBlockerInterface):
    def __init__(self, parent: QWidget, history: History) -> None:
        super().__init__()
        self._parent, self._history = parent, history

    def allowExit(self) -> bool:
        text = tr("The library in the ALMM dock has edits that are not saved. Quit all the same?")
        return not self._history.draft.is_edited or _agrees(self._parent, tr("Unsaved library"), text)


def _agrees(parent: QWidget, title: str, text: str) -> bool:
    answers = QMessageBox.StandardButton
    question = QMessageBox(QMessageBox.Icon.Warning, title, text, answers.Yes | answers.No, parent)
    question.setTextFormat(Qt.TextFormat.PlainText)
    question.setDefaultButton(answers.No)
    question.exec()
    return question.clickedButton() is question.button(answers.Yes)


def _folder(draft: Draft) -> str:
    return str(Path(draft.path).parent if draft.path else QgsProject.instance().homePath() or Path.home())
