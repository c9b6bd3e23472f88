"""Which point each pixel of the map belongs to.

That takes a moment for each view. Drawing a plan is then one look-up a pixel, however many points
there are and however much an edit has changed.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsGeometry
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QTransform
from scipy.spatial import cKDTree

from ...core.arrays import Bools, Floats, Ints
from ..coordinates import convert, hull_around
from ..link import Scene

#: The kinds of pixel: a cell, its hatching, the line between two polygons, a dot, and its rim.
FILL, STRIPE, EDGE, DOT, RIM = range(5)
KINDS = 5
# Pixels from one hatch line to the next.
HATCH = 6


@dataclass(frozen=True)
class View:
    width: int
    height: int
    #: From map coordinates to pixels.
    transform: QTransform

    def pixels(self, xy: Floats) -> Floats:
        t = self.transform
        return xy @ np.array([[t.m11(), t.m12()], [t.m21(), t.m22()]]) + (t.dx(), t.dy())


@dataclass(frozen=True, eq=False)
class Projected:
    """A scene in the CRS of the map."""

    #: (n, 2) and (m, 2), with NaN where the CRS has no place.
    points: Floats
    sites: Floats
    #: Each point's polygon, if it has one; else the outline of all points.
    shapes: list[QPainterPath] | None
    outline: QPainterPath

    @classmethod
    def of(cls, scene: Scene, transform: QgsCoordinateTransform) -> Projected:
        points, sites = (convert(xy, transform) for xy in (scene.points, scene.sites))
        if scene.shapes is not None:
            return cls(points, sites, [_path(s, transform) for s in scene.shapes], QPainterPath())
        known = points[np.isfinite(points).all(axis=1)]
        hull = hull_around(known, float(np.hypot(*np.ptp(known, axis=0))) if len(known) else 0.0)
        return cls(points, sites, None, _path(hull, QgsCoordinateTransform()))


class PixelIndex:
    """Any thread may make these."""

    def __init__(self, projected: Projected, view: View) -> None:
        self.view, self.polygons = view, projected.shapes is not None
        #: (n, 2) in pixels.
        self.points = np.nan_to_num(view.pixels(projected.points), nan=-1e9)
        self._inside = np.flatnonzero(
            ((self.points >= 0) & (self.points < (view.width, view.height))).all(axis=1)
        )
        rows, columns = np.indices((view.height, view.width), np.int32)
        kind = np.where((rows + columns) % HATCH < 2, STRIPE, FILL)
        #: (height, width) each pixel's point, or n for none.
        self.label = (
            self._nearest(projected, kind) if projected.shapes is None else self._drawn(projected)
        )
        label, pixel = self.label, rows * view.width + columns
        across, down = label[:, :-1] != label[:, 1:], label[:-1] != label[1:]
        #: Pixels beside one of another point, and those two points.
        self.edges = np.append(pixel[:, :-1][across], pixel[:-1][down])
        self.sides = label.ravel()[self.edges], np.append(label[:, 1:][across], label[1:][down])
        if self.polygons:
            kind.ravel()[self.edges] = EDGE
        #: (height, width) each pixel's place in a table of n + 1 points by `KINDS`.
        self.index = (label * KINDS + kind).astype(np.intp)

    def at(self, x: float, y: float) -> int | None:
        """The point whose cell this is."""
        if not (0 <= x < self.view.width and 0 <= y < self.view.height):
            return None
        point = int(self.label[int(y), int(x)])
        return point if point < len(self.points) else None

    def within(self, area: QPainterPath) -> Ints:
        """The points that lie in this area of pixels."""
        return self._marked(self._mask(area))

    def touched(self, stroke: QPainterPath, width: float) -> Ints:
        """The points under a brush. Polygons count where the middle of it has passed."""
        points = self._marked(self._mask(stroke, width))
        if self.polygons or not len(points):
            crossed = np.unique(self.label[self._mask(stroke, 1.0)])
            points = np.union1d(points, crossed[crossed < len(self.points)])
        return points

    def _marked(self, mask: Bools) -> Ints:
        x, y = self.points[self._inside].astype(int).T
        return self._inside[mask[y, x]]

    def _nearest(self, projected: Projected, kind: Ints) -> Ints:
        """Voronoi cells. It also marks the dots in `kind`."""
        n, view = len(self.points), self.view
        label = np.full((view.height, view.width), n)
        area = view.transform.map(projected.outline)
        if area.isEmpty():
            area.addEllipse(QRectF(*(self.points[0] - 20).tolist(), 40, 40))
        y, x = np.nonzero(self._mask(area))
        gap, label[y, x] = cKDTree(self.points).query(np.column_stack([x, y]) + 0.5)
        radius = float(np.clip(70 / np.sqrt(len(self._inside) + 1), 0.9, 3.0))
        for mark, reach in ((RIM, radius + 0.6), (DOT, radius)):
            kind[y[gap <= reach], x[gap <= reach]] = mark
        return label

    def _drawn(self, projected: Projected) -> Ints:
        """Each polygon is painted in the colour that spells its number."""
        n, view = len(self.points), self.view
        image = self._blank(n)
        painter, screen = QPainter(image), QRectF(image.rect())
        for point, shape in enumerate(projected.shapes or ()):
            if screen.intersects(view.transform.mapRect(shape.controlPointRect())):
                painter.fillPath(view.transform.map(shape), QColor.fromRgb(point))
        painter.end()
        return _numbers(image)

    def _mask(self, path: QPainterPath, width: float | None = None) -> Bools:
        """The pixels inside the path or, with a width, along it."""
        image = self._blank(0)
        painter, white = QPainter(image), QColor("white")
        if width is None:
            painter.fillPath(path, white)
        else:
            ends, joins = Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
            painter.setPen(QPen(white, width, Qt.PenStyle.SolidLine, ends, joins))
            painter.drawPath(path)
            painter.drawPoint(path.currentPosition())
        painter.end()
        return _numbers(image) > 0

    def _blank(self, number: int) -> QImage:
        image = QImage(self.view.width, self.view.height, QImage.Format.Format_RGB32)
        image.fill(QColor.fromRgb(number))
        return image


def _numbers(image: QImage) -> Any:
    data = image.constBits().asstring(4 * image.width() * image.height())
    pixels = np.frombuffer(data, np.uint32).reshape(image.height(), image.width())
    return (pixels & 0xFFFFFF).astype(int)


def _path(shape: QgsGeometry, transform: QgsCoordinateTransform) -> QPainterPath:
    shape = QgsGeometry(shape)
    try:
        if not shape.isEmpty() and transform.isValid():
            shape.transform(transform)
    except QgsCsException:
        return QPainterPath()
    return QPainterPath() if shape.isEmpty() else shape.constGet().asQPainterPath()
