"""A plot of spectra, drawn with Qt alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..common.translation import tr
from ..workflows.desktop.lines import Line
from . import theme

_FEW_POINTS = 16  # so few are each marked with a dot
_SHORTEST_DRAG = 4  # pixels
_ALIGN = Qt.AlignmentFlag


class Curve(NamedTuple):
    line: Line
    colour: str = ""  # empty for that of the text
    width: float = 1.0
    dashed: bool = False
    opacity: float = 1.0
    label: str = ""  # for the legend


def axis_title(has_wavelengths: bool) -> str:
    return tr("Wavelength (nm)") if has_wavelengths else tr("Band")


class Plot(QWidget):
    dragged = pyqtSignal(float, float)  # from and to, along the axis

    def __init__(self, hint: str = "", *, can_drag: bool = False) -> None:
        """`hint` stands in the place of an empty plot."""
        super().__init__()
        self.curves: Sequence[Curve] = ()
        self.spans: Sequence[tuple[float, float]] = ()
        self._hint, self._can_drag, self._title = hint, can_drag, ""
        self._limits = (0.0, 1.0, 0.0, 1.0)
        self._drag: tuple[float, float] | None = None
        self._picture: QPixmap | None = None
        self._drawn_for: object = None
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        if can_drag:
            self.setCursor(Qt.CursorShape.SplitHCursor)

    def minimumSizeHint(self) -> QSize:
        return QSize(200, 6 * self.fontMetrics().height())

    def show_curves(
        self, curves: Sequence[Curve], title: str, spans: Sequence[tuple[float, float]] = (), reach: float = 0.0
    ) -> None:
        """`title` is that of the horizontal axis. The other runs at least from `-reach` to `reach`.

        What lies in the shaded `spans` may run off the plot.
        """
        self.curves, self.spans, self._title = [curve for curve in curves if curve.line], spans, title
        points = [point for curve in self.curves for run in curve.line for point in run]
        if points:
            xs = [x for x, _ in points]
            ys = [y for x, y in points if not (spans and any(low <= x <= high for low, high in spans))]
            ys += [-reach, reach]
            across, up = 0.02 * (max(xs) - min(xs)) or 1.0, 0.05 * (max(ys) - min(ys)) or 1.0
            self._limits = min(xs) - across, max(xs) + across, min(ys) - up * (min(ys) < 0), max(ys) + up
        self._picture = None
        self.update()

    def place_of(self, x: float, y: float = 0.0) -> QPointF:
        (left, right, bottom, top), frame = self._limits, self._frame()
        across, up = (x - left) / (right - left), (y - bottom) / (top - bottom)
        return QPointF(frame.left() + across * frame.width(), frame.bottom() - up * frame.height())

    def mousePressEvent(self, event: Any) -> None:
        if self._can_drag and self.curves and event.button() == Qt.MouseButton.LeftButton:
            self._drag = event.pos().x(), event.pos().x()

    def mouseMoveEvent(self, event: Any) -> None:
        if self._drag:
            self._drag = self._drag[0], event.pos().x()
            self.update()

    def mouseReleaseEvent(self, event: Any) -> None:
        drag, self._drag = self._drag, None
        self.update()
        if drag and abs(event.pos().x() - drag[0]) >= _SHORTEST_DRAG:
            self.dragged.emit(*sorted(map(self._value_at, (drag[0], event.pos().x()))))

    def paintEvent(self, event: Any) -> None:
        state = self.size(), self.devicePixelRatioF(), theme.paper(self)
        if self._picture is None or state != self._drawn_for:
            self._picture, self._drawn_for = self._draw(), state
        painter = QPainter(self)
        painter.drawPixmap(0, 0, self._picture)
        if self._drag:
            frame, (start, end) = self._frame(), sorted(self._drag)
            painter.fillRect(QRectF(start, frame.top(), end - start, frame.height()), theme.ink(self, 0.25))
            painter.setPen(theme.ink(self))
            painter.drawText(frame, _ALIGN.AlignHCenter, f"{self._value_at(start):.0f} - {self._value_at(end):.0f}")
        painter.end()

    def _value_at(self, position: float) -> float:
        (left, right, *_), frame = self._limits, self._frame()
        return left + min(max((position - frame.left()) / frame.width(), 0), 1) * (right - left)

    def _frame(self) -> QRectF:
        row, left = self.fontMetrics().height(), self.fontMetrics().horizontalAdvance("-0.0000") + 6
        top = row + 6 if any(curve.label for curve in self.curves) else 8
        bottom = (2 if self._title else 1) * row + 6
        return QRectF(left, top, max(self.width() - left - 10, 1), max(self.height() - top - bottom, 1))

    def _draw(self) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(theme.paper(self))
        painter = QPainter(picture)
        painter.setFont(self.font())
        if self.curves:
            self._draw_axes(painter)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._draw_legend(painter)
            painter.setClipRect(self._frame())
            for curve in self.curves:
                self._draw_curve(painter, curve)
            self._draw_spans(painter)
        else:
            painter.setPen(theme.ink(self, 0.7))
            flags: Any = _ALIGN.AlignCenter
            painter.drawText(self.rect().adjusted(16, 0, -16, 0), flags | Qt.TextFlag.TextWordWrap, self._hint)
        painter.end()
        return picture

    def _draw_axes(self, painter: QPainter) -> None:
        (left, right, bottom, top), frame, row = self._limits, self._frame(), self.fontMetrics().height()
        for value in _ticks(left, right, frame.width() / (3.5 * row), finest=1):
            x = self.place_of(value).x()
            painter.setPen(theme.ink(self, 0.1))
            painter.drawLine(QPointF(x, frame.top()), QPointF(x, frame.bottom()))
            painter.setPen(theme.ink(self, 0.8))
            painter.drawText(QRectF(x - 50, frame.bottom() + 2, 100, row), _ALIGN.AlignCenter, f"{value:g}")
        for value in _ticks(bottom, top, frame.height() / (1.4 * row)):
            y = self.place_of(0, value).y()
            painter.setPen(theme.ink(self, 0.1 if value else 0.5))
            painter.drawLine(QPointF(frame.left(), y), QPointF(frame.right(), y))
            painter.setPen(theme.ink(self, 0.8))
            painter.drawText(QRectF(0, y - row / 2, frame.left() - 4, row), _ALIGN.AlignRight, f"{value:g}")
        below = QRectF(frame.left(), frame.bottom() + row + 3, frame.width(), row)
        painter.drawText(below, _ALIGN.AlignCenter, self._title)

    def _draw_legend(self, painter: QPainter) -> None:
        x, row = self._frame().left(), self.fontMetrics().height()
        for curve in (curve for curve in self.curves if curve.label):
            painter.setPen(self._pen(curve._replace(opacity=1.0)))
            painter.drawLine(QPointF(x, 3 + row / 2), QPointF(x + 18, 3 + row / 2))
            painter.setPen(theme.ink(self))
            painter.drawText(QRectF(x + 22, 3, self.width(), row), _ALIGN.AlignLeft, curve.label)
            x += 34 + self.fontMetrics().horizontalAdvance(curve.label)

    def _draw_curve(self, painter: QPainter, curve: Curve) -> None:
        (left, right, bottom, top), frame, pen = self._limits, self._frame(), self._pen(curve)
        origin, across, up = self.place_of(0, 0), frame.width() / (right - left), frame.height() / (top - bottom)
        has_dots, x0, y0 = sum(map(len, curve.line)) <= _FEW_POINTS, origin.x(), origin.y()
        painter.setBrush(pen.color())
        for run in curve.line:
            points = [QPointF(x0 + x * across, y0 - y * up) for x, y in run]
            painter.setPen(pen)
            painter.drawPolyline(QPolygonF(points))
            painter.setPen(Qt.PenStyle.NoPen)
            for point in points if has_dots or len(points) == 1 else ():
                painter.drawEllipse(point, curve.width + 0.8, curve.width + 0.8)

    def _draw_spans(self, painter: QPainter) -> None:
        frame, veil = self._frame(), theme.paper(self)
        veil.setAlphaF(0.7)
        for low, high in self.spans:
            start, end = self.place_of(low).x(), self.place_of(high).x()
            for colour in (veil, theme.ink(self, 0.14)):
                painter.fillRect(QRectF(start, frame.top(), end - start, frame.height()), colour)

    def _pen(self, curve: Curve) -> QPen:
        colour: QColor = theme.line_colour(self, curve.colour) if curve.colour else theme.ink(self)
        colour.setAlphaF(curve.opacity)
        pen = QPen(colour, curve.width, Qt.PenStyle.DashLine if curve.dashed else Qt.PenStyle.SolidLine)
        pen.setCosmetic(curve.width <= 1)  # which is drawn many times faster
        return pen


def _ticks(low: float, high: float, most: float, finest: float = 0.0) -> list[float]:
    # A step is at most 2.5 times this, so an axis around 0 has another number too.
    rough = max(min((high - low) / max(most, 2), max(high, -low) / 2.5), finest)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    return [number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
