"""Clicks on the map, and the mark on the pixel that is shown."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsGeometry, QgsPointXY, QgsProject, QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand, QgsVertexMarker
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

_MARK = "#ff2bd6"  # like no land cover


class PixelTool(QgsMapTool):
    clicked = pyqtSignal()

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._canvas = canvas
        self._click: tuple[Any, Any] | None = None  # the point and its CRS
        self._former: Any = None
        self._marks: list[Any] = []

    def take_over(self) -> None:
        if self._canvas.mapTool() is not self:
            self._former = self._canvas.mapTool()
            self._canvas.setMapTool(self)

    def hand_back(self) -> None:
        if self._canvas.mapTool() is self:
            self._canvas.unsetMapTool(self)
            if self._former is not None and not sip.isdeleted(self._former):
                self._canvas.setMapTool(self._former)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.point_at(event.mapPoint(), self._canvas.mapSettings().destinationCrs())

    def point_at(self, point: Any, crs: Any) -> None:
        self._click = QgsPointXY(point), crs
        self.clicked.emit()

    def forget(self) -> None:
        self._click = None
        self.unmark()

    def last_click(self, crs: Any) -> tuple[float, float] | None:
        """In `crs`, and NaN if it has no place there."""
        if self._click is None:
            return None
        with suppress(QgsCsException):
            point = QgsCoordinateTransform(self._click[1], crs, QgsProject.instance()).transform(self._click[0])
            return point.x(), point.y()
        return float("nan"), float("nan")

    def mark(self, outline: Sequence[tuple[float, float]], crs: Any) -> None:
        """With a ring too, since the pixel itself may be too small to see."""
        self.unmark()
        if not outline:
            return
        shape = QgsGeometry.fromPolygonXY([[QgsPointXY(*corner) for corner in outline]])
        with suppress(QgsCsException):
            shown_in = self._canvas.mapSettings().destinationCrs()
            shape.transform(QgsCoordinateTransform(crs, shown_in, QgsProject.instance()))
            border = QgsRubberBand(self._canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
            border.setToGeometry(shape, None)
            border.setStrokeColor(QColor(_MARK))
            border.setFillColor(QColor(0, 0, 0, 0))
            self._marks = [border]
            for colour, width in (("#ffffff", 4), (_MARK, 2)):
                ring = QgsVertexMarker(self._canvas)
                ring.setCenter(shape.centroid().asPoint())
                ring.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
                ring.setIconSize(18)
                ring.setPenWidth(width)
                ring.setColor(QColor(colour))
                self._marks.append(ring)

    def unmark(self) -> None:
        while self._marks:
            self._canvas.scene().removeItem(self._marks.pop())
