"""Colours that read well in light and dark themes alike."""

from __future__ import annotations

from qgis.PyQt.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from qgis.PyQt.QtWidgets import QWidget

_DARKEST_ON_DARK, _LIGHTEST_ON_LIGHT = 0.48, 0.62


def paper(widget: QWidget) -> QColor:
    """Dark themes are style sheets, which set a window's colour more reliably than they set any other."""
    window = widget.palette().color(QPalette.ColorRole.Window)
    return window.darker(130) if window.lightnessF() < 0.5 else QColor("#ffffff")


def is_dark(widget: QWidget) -> bool:
    return paper(widget).lightnessF() < 0.5


def ink(widget: QWidget, opacity: float = 1.0) -> QColor:
    colour = QColor("#f0f0f0" if is_dark(widget) else "#202020")
    colour.setAlphaF(opacity)
    return colour


def link_colour(widget: QWidget) -> QColor:
    return QColor("#7db8ff" if is_dark(widget) else "#0b5cad")


def line_colour(widget: QWidget, name: str) -> QColor:
    """A class's colour, made lighter or darker where a thin line of it would vanish."""
    colour = QColor(name)
    lightness = colour.lightnessF()
    lightness = max(lightness, _DARKEST_ON_DARK) if is_dark(widget) else min(lightness, _LIGHTEST_ON_LIGHT)
    return QColor.fromHslF(max(colour.hslHueF(), 0.0), colour.hslSaturationF(), lightness)


def swatch(name: str) -> QIcon:
    pixmap = QPixmap(14, 14)
    pixmap.fill(QColor(name))
    painter = QPainter(pixmap)
    painter.setPen(QColor("#808080"))
    painter.drawRect(0, 0, 13, 13)
    painter.end()
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)  # or it would be tinted
    return icon
