"""The map tool: turns what the mouse does on the overlay into servers, sites and points."""

from __future__ import annotations

from enum import Enum
from typing import Any

import numpy as np
from qgis.gui import QgsMapTool
from qgis.PyQt.QtCore import QEvent, QPointF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeySequence, QPainterPath

from ...core.arrays import Ints
from .overlay import SERVER_RADIUS, PlanOverlay

# Pixels: how near a click must be to a server, and how far a click may slip.
HIT_RADIUS, CLICK_TOLERANCE = SERVER_RADIUS + 4, 4


class Mode(Enum):
    MOVE = "Move"
    PAINT = "Paint"
    LASSO = "Lasso"
    ADD = "Add"
    REMOVE = "Remove"
    LOCK = "Lock"


class EditTool(QgsMapTool):
    """Its signals give a server by its index in the plan."""

    chose = pyqtSignal(int)
    #: A server and its new site.
    moved = pyqtSignal(int, int)
    added = pyqtSignal(int)
    removed = pyqtSignal(int)
    #: With `anywhere`, in place of `moved` and `added`: the server or -1, and a point of the map.
    placed = pyqtSignal(int, object)
    #: Points for the chosen server.
    painted = pyqtSignal(object)
    server_locked = pyqtSignal(int)
    #: Points, and whether to lock or to unlock them.
    points_locked = pyqtSignal(object, bool)
    #: Undo, or else redo.
    stepped = pyqtSignal(bool)
    #: The point under the mouse or -1, and the pixel.
    hovered = pyqtSignal(int, QPointF)

    def __init__(self, overlay: PlanOverlay) -> None:
        super().__init__(overlay.canvas)
        self.overlay, self.mode = overlay, Mode.MOVE
        #: The width of the brush in pixels, and the sites that a server may go to.
        self.brush = 16
        self.free_sites: Ints = np.arange(0)
        self.anywhere = False
        self._trail: list[QPointF] = []
        #: The server on which the button went down.
        self._gripped: int | None = None

    def activate(self) -> None:
        super().activate()
        self.canvas().viewport().installEventFilter(self)

    def eventFilter(self, _watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Leave and not self._trail:
            self._abandon()
        return False

    def deactivate(self) -> None:
        self.canvas().viewport().removeEventFilter(self)
        self._abandon()
        super().deactivate()

    def canvasPressEvent(self, event: Any) -> None:
        self._abandon()
        pixel_index, display = self.overlay.pixel_index, self.overlay.display
        if pixel_index is None or display is None:
            return
        at = QPointF(event.pixelPoint())
        self._gripped = self._server_at(at)
        if event.button() == Qt.MouseButton.LeftButton:
            self._trail = [at]
        else:
            self._choose(at)

    def canvasMoveEvent(self, event: Any) -> None:
        at = QPointF(event.pixelPoint())
        if self._trail:
            self._trail.append(at)
        index = None if self._trail else self.overlay.pixel_index
        point = None if index is None else index.at(at.x(), at.y())
        self.hovered.emit(-1 if point is None else point, at)
        if self.mode == Mode.ADD or (self.mode == Mode.MOVE and self._trail):
            self._aim(at)
        elif self.mode == Mode.LASSO and self._trail:
            self.overlay.show_gesture(self._path(closed=True))
        elif self.mode in (Mode.PAINT, Mode.LOCK):
            self.overlay.show_gesture(self._path() if self._trail else _dot(at), self.brush)

    def canvasReleaseEvent(self, event: Any) -> None:
        if self._trail and self.overlay.pixel_index is not None:
            self._trail.append(QPointF(event.pixelPoint()))
            self._act(bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier))
        self._abandon()

    def keyPressEvent(self, event: Any) -> None:
        keys = QKeySequence.StandardKey
        if event.key() == Qt.Key.Key_Escape:
            self._abandon()
        elif event.matches(keys.Undo) or event.matches(keys.Redo):
            self.stepped.emit(event.matches(keys.Undo))

    def _act(self, shift: bool) -> None:
        pixel_index: Any = self.overlay.pixel_index
        mode, server, end = self.mode, self._gripped, self._trail[-1]
        click = all(
            (at - self._trail[0]).manhattanLength() <= CLICK_TOLERANCE for at in self._trail
        )
        if mode == Mode.ADD or (mode == Mode.MOVE and server is not None and not click):
            if self.anywhere:
                point = self.toMapCoordinates(end.toPoint())
                self.placed.emit(-1 if mode == Mode.ADD else server, point)
            elif mode == Mode.ADD:
                self.added.emit(self._site_at(end))
            else:
                self.moved.emit(server, self._site_at(end))
        elif click and server is not None:
            signals = {Mode.REMOVE: self.removed, Mode.LOCK: self.server_locked}
            signals.get(mode, self.chose).emit(server)
        elif mode == Mode.LOCK:
            self.points_locked.emit(pixel_index.touched(self._path(), self.brush), not shift)
        elif mode == Mode.PAINT:
            self.painted.emit(pixel_index.touched(self._path(), self.brush))
        elif mode == Mode.LASSO and not click:
            self.painted.emit(pixel_index.within(self._path(closed=True)))
        elif click:
            self._choose(end)

    def _choose(self, at: QPointF) -> None:
        """The server under the mouse, or else that of the point there."""
        pixel_index: Any = self.overlay.pixel_index
        display: Any = self.overlay.display
        server, point = self._gripped, pixel_index.at(at.x(), at.y())
        if server is None and point is not None and display.owner[point] >= 0:
            server = int(display.owner[point])
        if server is not None:
            self.chose.emit(server)

    def _aim(self, at: QPointF) -> None:
        """Ring the site that a server would go to."""
        site, display = self._site_at(at), self.overlay.display
        if site < 0 or display is None or (self.mode == Mode.MOVE and self._gripped is None):
            return
        path, target = QPainterPath(), at if self.anywhere else self._pixel(site)
        if self.mode == Mode.MOVE:
            path.moveTo(self._pixel(int(display.plan.sites[self._gripped])))
            path.lineTo(target)
        path.addEllipse(target, HIT_RADIUS, HIT_RADIUS)
        self.overlay.show_gesture(path, 2.0)

    def _pixel(self, site: int) -> QPointF:
        return QPointF(*self.overlay.site_pixels([site])[0].tolist())

    def _gaps(self, sites: Ints, at: QPointF) -> Any:
        return np.linalg.norm(self.overlay.site_pixels(sites) - (at.x(), at.y()), axis=1)

    def _server_at(self, at: QPointF) -> int | None:
        display: Any = self.overlay.display
        gaps = self._gaps(display.plan.sites, at)
        return int(gaps.argmin()) if gaps.min() <= HIT_RADIUS else None

    def _site_at(self, at: QPointF) -> int:
        """The nearest free site, or -1 if there is none."""
        free = self.free_sites
        return int(free[self._gaps(free, at).argmin()]) if len(free) else -1

    def _path(self, closed: bool = False) -> QPainterPath:
        path = _dot(self._trail[0])
        for at in self._trail[1:]:
            path.lineTo(at)
        if closed:
            path.closeSubpath()
        return path

    def _abandon(self) -> None:
        self._trail = []
        self.overlay.show_gesture(None)
        self.hovered.emit(-1, QPointF())


def _dot(at: QPointF) -> QPainterPath:
    """Qt draws nothing for a line without a length."""
    path = QPainterPath(at)
    path.lineTo(at + QPointF(0.01, 0))
    return path
