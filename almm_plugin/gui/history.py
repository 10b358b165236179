"""The library that is being edited, with its earlier and undone states."""

from __future__ import annotations

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..workflows.desktop.drafts import Draft

_MOST_STEPS = 100


class History(QObject):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.draft = Draft()
        self.earlier: list[Draft] = []
        self.undone: list[Draft] = []

    @property
    def is_untouched(self) -> bool:
        return not (self.earlier or self.undone)

    def push(self, draft: Draft) -> None:
        self.earlier, self.undone = [*self.earlier[1 - _MOST_STEPS :], self.draft], []
        self.set(draft)

    def set(self, draft: Draft) -> None:
        """Without a step to undo."""
        self.draft = draft
        self.changed.emit()

    def undo(self) -> None:
        self.undone.append(self.draft)
        self.set(self.earlier.pop())

    def redo(self) -> None:
        self.earlier.append(self.draft)
        self.set(self.undone.pop())
