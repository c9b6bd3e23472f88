"""Draws a plan over the map at once, while it is being solved or edited. No layer is involved."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsProject
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, QTimer
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QTransform

from ...core.arrays import Floats
from ..link import Scene
from ..palette import ALERT, INK
from ..wording import number
from .display import PlanDisplay
from .pixel_index import DOT, EDGE, FILL, KINDS, RIM, STRIPE, PixelIndex, Projected, View
from .worker import Worker

#: Pixels.
SERVER_RADIUS = 7.0
# With more servers or free sites than these in view, labels or marks would hide the map.
MOST_LABELS, MOST_SITE_MARKS = 60, 3000
# Milliseconds that the map must stand still before its pixels are indexed.
SETTLE_MS = 60


class PlanOverlay(QgsMapCanvasItem):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.canvas = canvas
        self.display: PlanDisplay | None = None
        #: None until that of the present view is ready.
        self.pixel_index: PixelIndex | None = None
        #: The server that stands out, by its index in the plan.
        self.chosen: int | None = None
        self._scene: Scene | None = None
        self._projected: tuple[Any, Projected] | None = None
        self._image: tuple[QImage, View] | None = None
        self._gesture: tuple[QPainterPath, float] | None = None
        self._offered: Any = None
        self._tip: tuple[str, QPointF] | None = None
        self._size = QRectF()
        self._worker, self._settling = Worker(), QTimer()
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(self._index_pixels)
        self.hide()

    def show_plan(self, scene: Scene, display: PlanDisplay, chosen: int | None = None) -> None:
        self.display, self.chosen = display, chosen
        if scene is not self._scene:
            self._scene, self._projected, self._image = scene, None, None
            self.updatePosition()
        self._colour()
        self.show()

    def clear(self) -> None:
        self._worker.drop()
        self.display = self.pixel_index = self._scene = self._projected = self._image = None
        self._gesture = self._offered = self._tip = None
        self.hide()

    def shut_down(self) -> None:
        self.clear()
        self._settling.stop()
        self._worker.stop()
        self.canvas.scene().removeItem(self)

    def show_gesture(self, path: QPainterPath | None, width: float = 1.5) -> None:
        """The trail of the mouse, in pixels."""
        self._gesture = None if path is None else (path, width)
        self.update()

    def show_tip(self, text: str, at: QPointF) -> None:
        """A few lines beside the mouse, or none."""
        self._tip = (text, at) if text else None
        self.update()

    def offer_sites(self, sites: Any) -> None:
        """Mark these sites, or none."""
        self._offered = sites
        self.update()

    def site_pixels(self, sites: Any) -> Floats:
        """(len(sites), 2). They lie far outside until the scene has been projected."""
        if self._projected is None:
            return np.full((len(sites), 2), -1e9)
        return np.nan_to_num(self._view().pixels(self._projected[1].sites[sites]), nan=-1e9)

    def updatePosition(self) -> None:
        """QGIS calls this whenever the view changes."""
        self.prepareGeometryChange()
        self._size, self.pixel_index = QRectF(self.canvas.viewport().rect()), None
        self._worker.drop()
        if self._scene is not None:
            self._settling.start(SETTLE_MS)

    def boundingRect(self) -> QRectF:
        return self._size

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self.display is None or self._image is None:
            return
        image, view = self._image
        painter.save()
        # Until the new index is ready, the old image follows the map.
        if self.pixel_index is None:
            painter.setTransform(view.transform.inverted()[0] * self._view().transform, True)
        painter.drawImage(0, 0, image)
        painter.restore()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._paint_sites(painter)
        self._paint_servers(painter, self.display)
        if self._gesture is not None:
            path, width = self._gesture
            ink = QColor(INK)
            ink.setAlpha(255 if width < 3 else 90)
            ends, joins = Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
            painter.strokePath(path, QPen(ink, width, Qt.PenStyle.SolidLine, ends, joins))
        if self._tip is not None:
            self._paint_tip(painter, *self._tip)

    def _view(self) -> View:
        settings, step = self.canvas.mapSettings(), 1000
        corner, right, down = (
            settings.mapToPixel().toMapCoordinates(x, y) for x, y in ((0, 0), (step, 0), (0, step))
        )
        axes = np.array([[p.x() - corner.x(), p.y() - corner.y()] for p in (right, down)]) / step
        turn = np.linalg.pinv(np.nan_to_num(axes))
        shift = -np.array([corner.x(), corner.y()]) @ turn
        size = settings.outputSize()
        transform = QTransform(*turn.ravel().tolist(), *shift.tolist())
        return View(max(1, size.width()), max(1, size.height()), transform)

    def _index_pixels(self) -> None:
        scene, view, crs = self._scene, self._view(), self.canvas.mapSettings().destinationCrs()
        if scene is None:
            return
        transform = QgsCoordinateTransform(scene.crs, crs, QgsProject.instance())
        known = self._projected[1] if self._projected and self._projected[0] == crs else None

        def build() -> tuple[Projected, PixelIndex]:
            projected = known or Projected.of(scene, transform)
            return projected, PixelIndex(projected, view)

        def adopt(found: tuple[Projected, PixelIndex]) -> None:
            self._projected, self.pixel_index = (crs, found[0]), found[1]
            self._colour()

        self._worker.start(build, adopt)

    def _colour(self) -> None:
        if self.display is not None and self.pixel_index is not None:
            self._image = (
                _coloured(self.pixel_index, self.display, self.chosen),
                self.pixel_index.view,
            )
        self.update()

    def _in_view(self, pixels: Floats) -> Any:
        size = (self._size.width(), self._size.height())
        return np.flatnonzero(((pixels >= 0) & (pixels <= size)).all(axis=1))

    def _paint_tip(self, painter: QPainter, text: str, at: QPointF) -> None:
        box = painter.boundingRect(self._size, Qt.AlignmentFlag.AlignLeft, text)
        box.moveTopLeft(at + QPointF(22, 22))
        if box.right() + 6 > self._size.right():
            box.moveRight(max(at.x() - 22, box.width() + 6))
        if box.bottom() + 6 > self._size.bottom():
            box.moveBottom(at.y() - 22)
        painter.setPen(QColor(INK))
        painter.setBrush(QColor(255, 255, 255, 240))
        painter.drawRoundedRect(box.adjusted(-5, -3, 5, 3), 3, 3)
        painter.drawText(box, Qt.AlignmentFlag.AlignLeft, text)

    def _paint_sites(self, painter: QPainter) -> None:
        if self._offered is None:
            return
        pixels = self.site_pixels(self._offered)
        pixels = pixels[self._in_view(pixels)]
        if len(pixels) <= MOST_SITE_MARKS:
            painter.setPen(QColor(INK))
            painter.setBrush(QColor("white"))
            painter.drawRects([QRectF(x - 2.5, y - 2.5, 5, 5) for x, y in pixels.tolist()])

    def _label_box(
        self, x: float, y: float, width: int, height: int, taken: list[QRectF]
    ) -> QRectF:
        """At the corner of the symbol where it stays on the map and covers the fewest labels."""
        corners = [(left, top) for left in (x + 10, x - 10 - width) for top in (y - 19, y + 3)]
        return min(
            (QRectF(left, top, width, height) for left, top in corners),
            key=lambda box: (not self._size.contains(box), sum(map(box.intersects, taken))),
        )

    def _paint_servers(self, painter: QPainter, display: PlanDisplay) -> None:
        plan, pixels = display.plan, self.site_pixels(display.plan.sites)
        seen, metrics = self._in_view(pixels).tolist(), painter.fontMetrics()
        faulty = (display.breach != 0) | (display.parts > 1)
        labels: list[QRectF] = []
        for server in seen:
            if len(seen) <= MOST_LABELS or server == self.chosen:
                x, y = pixels[server].tolist()
                text = f"{display.label(server)}: {number(plan.loads[server])}"
                size = (metrics.horizontalAdvance(text) + 6, metrics.height())
                box = self._label_box(x, y, *size, labels)
                labels.append(box)
                painter.fillRect(
                    box, QColor(ALERT) if faulty[server] else QColor(255, 255, 255, 215)
                )
                painter.setPen(QColor("white" if faulty[server] else INK))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
        for server in seen:
            centre = QPointF(*pixels[server].tolist())
            radius = SERVER_RADIUS * (1.4 if server == self.chosen else 1.0)
            box = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
            painter.setPen(QPen(QColor(ALERT if faulty[server] else INK), 2))
            painter.setBrush(QColor(display.colours[server]))
            existing = display.problem.is_existing[plan.sites[server]]
            (painter.drawRect if existing else painter.drawEllipse)(box)
            if display.locks[server]:
                _padlock(painter, centre)


def _padlock(painter: QPainter, centre: QPointF) -> None:
    painter.setPen(QPen(QColor("white"), 1.3))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawEllipse(centre - QPointF(0, 1.8), 2.2, 2.6)
    painter.fillRect(QRectF(centre.x() - 3.6, centre.y() - 1, 7.2, 5.2), QColor("white"))


def _coloured(pixel_index: PixelIndex, display: PlanDisplay, chosen: int | None) -> QImage:
    def rgb(colour: str) -> int:
        return int(QColor(colour).rgb()) & 0xFFFFFF

    # The last row is for pixels without a point, and the last colour for points without a server.
    owner = np.append(display.owner, -2)
    colour = np.array([*map(rgb, display.colours), 0, rgb(ALERT)], np.uint32)[owner]
    served = owner >= 0
    alpha = np.zeros((len(owner), KINDS), np.uint32)
    cover = 60 * (owner == (-3 if chosen is None else chosen)) + (
        150 if pixel_index.polygons else 75
    )
    alpha[:, FILL] = alpha[:, STRIPE] = cover * served
    alpha[:-1, [EDGE, DOT, RIM]] = (110, 255, 170)
    table = alpha << 24 | colour[:, None]
    table[:-1, EDGE] = 150 << 24 | rgb("white")
    table[np.flatnonzero(display.held), STRIPE] = 150 << 24 | rgb(INK)
    alarming = display.misplaced | (~served[:-1] & pixel_index.polygons)
    table[np.flatnonzero(alarming), STRIPE] = 255 << 24 | rgb(ALERT)
    pixels = table.astype(np.uint32).ravel()[pixel_index.index]
    border = pixel_index.edges[owner[pixel_index.sides[0]] != owner[pixel_index.sides[1]]]
    if pixel_index.polygons:
        pixels.ravel()[border] = 255 << 24 | rgb(INK)
    else:
        border = border[pixel_index.index.ravel()[border] % KINDS < DOT]
        pixels.ravel()[border] = 255 << 24 | rgb("white")
    height, width = pixels.shape
    # The first image only borrows the bytes.
    data = pixels.tobytes()
    image = QImage(data, width, height, 4 * width, QImage.Format.Format_ARGB32)
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
