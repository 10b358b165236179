"""The foot of the dock: what has happened, and whether something is under way."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QFrame, QGridLayout, QLabel, QPlainTextEdit, QProgressBar, QToolButton, QWidget

from ..common.translation import tr

_QUICK_MILLISECONDS = 300  # a bar for shorter work would only flicker
_LINES = 3


class Status(QWidget):
    cancelled = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.text, self.sign, self.bar, self.stop = QPlainTextEdit(), QLabel(), QProgressBar(), QToolButton()
        self.text.setReadOnly(True)
        # In so low a box, the two scroll bars can bring each other in and out for ever.
        self.text.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.setStyleSheet("QPlainTextEdit { background: transparent; border: none; }")
        self.text.document().setDocumentMargin(1)
        self.sign.setPixmap(QgsApplication.getThemeIcon("/mIconWarning.svg").pixmap(16, 16))
        self.bar.setTextVisible(False)
        self.bar.setFixedHeight(6)
        self.stop.setText(tr("Cancel"))
        self.stop.clicked.connect(self.cancelled)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(lambda: self._show_bar(True))
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addWidget(self.bar, 0, 0, 1, 3)
        for column, widget in enumerate((self.sign, self.text, self.stop)):
            layout.addWidget(widget, 1, column)
        self.setFixedHeight(_LINES * self.fontMetrics().lineSpacing() + 6)
        self.say("")
        self._show_bar(False)

    def say(self, message: str) -> None:
        self.text.setPlainText(message)
        self.sign.hide()

    def warn(self, message: str) -> None:
        self.text.setPlainText(message)
        self.sign.show()

    def advance(self, percent: float) -> None:
        self.bar.setRange(0, 100)
        self.bar.setValue(int(percent))

    def set_busy(self, is_busy: bool) -> None:
        if not is_busy:
            self._timer.stop()
            self._show_bar(False)
            self.bar.setRange(0, 0)
        elif not self._timer.isActive():
            self._timer.start(_QUICK_MILLISECONDS)

    def _show_bar(self, is_shown: bool) -> None:
        self.bar.setVisible(is_shown)
        self.stop.setVisible(is_shown)
