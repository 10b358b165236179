"""Shows the pixel that was clicked."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QPushButton,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..common.translation import tr
from ..workflows.desktop.inspection import Pixel
from .plot import Curve, Plot, axis_title
from .theme import swatch

_FIT, _VARIABILITY = "#e0409f", "#8a63d2"
_LEAST_REACH = 0.02  # of the spectrum, so that a perfect fit looks like one
_ROWS_SHOWN = 6
MOST_CLASSES_OFFERED = 500


class InspectTab(QWidget):
    add_asked = pyqtSignal(str)  # with the class

    def __init__(self) -> None:
        super().__init__()
        self.pixel = Pixel()
        self.pick, self.summary, self.note = QToolButton(), QLabel(), QLabel()
        self.spectra = Plot(tr("With Pick on, click the map to see a pixel's spectrum and what it consists of."))
        self.leftovers, self.table = Plot(), QTreeWidget()
        self.classes, self.add = QComboBox(), QPushButton(tr("Add pixel to library"))
        self.pick.setCheckable(True)
        self.pick.setText(tr("Pick"))
        self.pick.setIcon(QgsApplication.getThemeIcon("/mActionIdentify.svg"))
        self.pick.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.pick.setToolTip(tr("While this is on, a click on the map inspects a pixel"))
        for label in (self.summary, self.note):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setWordWrap(True)
        self.summary.setToolTip(
            tr("A scale above 1 is brighter than the library. The RMSE measures what the classes alone leave over.")
        )
        self.leftovers.setToolTip(
            tr(
                "Variability is how the materials here differ from the library's, as far as the model expects that. "
                "The residual is the pixel minus the fit: a shape in it points to a material that the library lacks."
            )
        )
        self.table.setHeaderLabels([tr("Class"), tr("Fraction"), tr("Standard error")])
        self.table.setRootIsDecorated(False)
        self.table.setUniformRowHeights(True)
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.table.header().setStretchLastSection(False)
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.classes.setEditable(True)
        self.classes.setCompleter(None)  # which would turn a new class "wat" into "water"
        self.classes.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.classes.lineEdit().setPlaceholderText(tr("Choose or type its class"))
        self.classes.editTextChanged.connect(self._enable)
        self.add.clicked.connect(lambda: self.add_asked.emit(self.classes.currentText().strip()))
        self._lay_out()
        self.show_pixel(self.pixel)

    def show_pixel(self, pixel: Pixel) -> None:
        self.pixel, title = pixel, axis_title(pixel.has_wavelengths)
        parts = [Curve(share.part, share.colour, 1.6) for share in pixel.shares if share.part]
        own = Curve(pixel.spectrum, width=2.0, label=tr("Pixel, as albedo") if pixel.is_albedo else tr("Pixel"))
        self.spectra.show_curves(
            [*parts, own, Curve(pixel.fit, _FIT, 1.4, label=tr("Fit"))], "" if pixel.fit else title
        )
        variability = Curve(pixel.variability, _VARIABILITY, 1.6, label=tr("Variability"))
        reach = _LEAST_REACH * max((abs(y) for run in pixel.spectrum for _, y in run), default=0)
        self.leftovers.show_curves([variability, Curve(pixel.residual, label=tr("Residual"))], title, reach=reach)
        self.leftovers.setVisible(bool(pixel.fit))
        facts = [tr("Row {row}, column {column}", row=pixel.place[0], column=pixel.place[1])] if pixel.place else []
        if pixel.fit:
            facts += [tr("Scale {scale:.2f}, RMSE {rmse:.3g}", scale=pixel.scale, rmse=pixel.rmse)]
        self.summary.setText("\n".join(facts))
        self.note.setText(pixel.note)
        self.note.setVisible(bool(pixel.note))
        self._fill_table(pixel)
        self._enable()

    def offer_classes(self, colours: Mapping[str, str]) -> None:
        typed = self.classes.currentText()
        self.classes.clear()
        for name in list(colours)[:MOST_CLASSES_OFFERED]:
            self.classes.addItem(swatch(colours[name]), name)
        self.classes.setCurrentIndex(self.classes.findText(typed))
        self.classes.setEditText(typed)

    def _fill_table(self, pixel: Pixel) -> None:
        self.table.clear()
        for share in pixel.shares:
            error = "" if share.error is None else f"\u00b1 {100 * share.error:.1f} %"
            row = QTreeWidgetItem([share.name, f"{100 * share.fraction:.1f} %", error])
            row.setIcon(0, swatch(share.colour))
            for column in (1, 2):
                row.setTextAlignment(column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.table.addTopLevelItem(row)
        self.table.setColumnHidden(2, all(share.error is None for share in pixel.shares))
        rows = min(len(pixel.shares), _ROWS_SHOWN) * max(self.table.sizeHintForRow(0), 0)
        self.table.setFixedHeight(rows + self.table.header().sizeHint().height() + 2 * self.table.frameWidth() + 2)
        self.table.setVisible(bool(pixel.shares))

    def _enable(self) -> None:
        self.add.setEnabled(bool(self.pixel.spectrum and self.classes.currentText().strip()))

    def _lay_out(self) -> None:
        layout, top, bottom = QVBoxLayout(self), QHBoxLayout(), QHBoxLayout()
        layout.setContentsMargins(4, 4, 4, 4)
        layout.setSpacing(4)
        top.addWidget(self.pick)
        top.addWidget(self.summary, 1)
        bottom.addWidget(self.classes, 1)
        bottom.addWidget(self.add)
        layout.addLayout(top)
        layout.addWidget(self.note)
        layout.addWidget(self.spectra, 5)
        layout.addWidget(self.leftovers, 3)
        layout.addWidget(self.table)
        layout.addLayout(bottom)
