"""Fills an empty GeoPackage table that QGIS has made, much faster than QGIS would.

It serves the two outputs with a row for each point, as long as their fields are plain.
"""

from __future__ import annotations

import math
import sqlite3
import struct
from array import array
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFields, QgsGeometry, QgsWkbTypes

from ...ui.qgis_versions import is_plain
from .datasets import sql_name
from .rtree import can_pack, pack

Rows = Sequence[tuple["QgsGeometry | None", Sequence[Any]]]

_KINDS = (QgsWkbTypes.Type.Point, QgsWkbTypes.Type.MultiLineString)
_PLAIN = frozenset([int, float, str, bool, type(None)])
# The flags before a geometry: little-endian, without an envelope, and perhaps empty.
_FILLED, _EMPTY = 0x01, 0x11
# A point as WKB: the byte order and the type, then x and y.
_POINT = struct.Struct("=5x2d")
_NEWEST = "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns ORDER BY rowid DESC"
_TRIGGERS = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
_HAS_TABLE = "SELECT 1 FROM sqlite_master WHERE name = ?"
_INSERT = "INSERT INTO {table} VALUES ({marks})"
_SET_COUNT = (
    "UPDATE gpkg_ogr_contents SET feature_count = (SELECT count(*) FROM {table}) "
    "WHERE table_name = ?"
)
_SET_EXTENT = (
    "UPDATE gpkg_contents SET min_x = ?, max_x = ?, min_y = ?, max_y = ? WHERE table_name = ?"
)


def can_fill(fields: QgsFields, kind: Any) -> bool:
    return kind in _KINDS and all(map(is_plain, fields)) and can_pack()


def fill_newest_table(file: Path, batches: Iterable[Rows], poll: Callable[[], None]) -> int:
    """Returns the number of rows. Raises `OSError`, after which the file is of no use."""
    try:
        with closing(sqlite3.connect(file)) as database, database:
            database.execute("PRAGMA journal_mode = OFF")
            database.execute("BEGIN")
            return _fill(database, batches, poll)
    except (sqlite3.Error, UnicodeError) as error:
        raise OSError(str(error)) from None


def _fill(database: sqlite3.Connection, batches: Iterable[Rows], poll: Callable[[], None]) -> int:
    name, column, crs = database.execute(_NEWEST).fetchall()[0]
    table, index = sql_name(name), f"rtree_{name}_{column}"
    # They would count and index the rows one by one, with functions that only GDAL has.
    triggers = database.execute(_TRIGGERS, [name]).fetchall()
    for trigger, _ in triggers:
        database.execute(f"DROP TRIGGER {sql_name(trigger)}")
    encoder = _Encoder(crs)
    for batch in batches:
        rows = encoder.rows(batch)
        database.executemany(_INSERT.format(table=table, marks=",".join("?" * len(rows[0]))), rows)
    for _, statement in triggers:
        database.execute(statement)
    if database.execute(_HAS_TABLE, ["gpkg_ogr_contents"]).fetchall():
        database.execute(_SET_COUNT.format(table=table), [name])
    if encoder.boxed:
        boxes = np.frombuffer(encoder.boxes).reshape(-1, 4)
        low, high = np.nanmin(boxes, axis=0).tolist(), np.nanmax(boxes, axis=0).tolist()
        database.execute(_SET_EXTENT, [low[0], high[1], low[2], high[3], name])
        if database.execute(_HAS_TABLE, [index]).fetchall():
            pack(database, index, np.frombuffer(encoder.boxed, np.int64), boxes, poll)
    return encoder.count


class _Encoder:
    """Numbers the rows, and keeps the box of each one that has a place."""

    def __init__(self, crs: int) -> None:
        self.count, self.boxed, self.boxes = 0, array("q"), array("d")
        self._filled, self._empty = (
            struct.pack("<2sBBi", b"GP", 0, flags, crs) for flags in (_FILLED, _EMPTY)
        )

    def rows(self, batch: Rows) -> list[tuple[Any, ...]]:
        rows = []
        for key, (shape, values) in enumerate(batch, self.count + 1):
            blob = None
            if shape is not None and (wkb := shape.asWkb().data()):
                box = _box(shape, wkb)
                blob = (self._filled if box else self._empty) + wkb
                if box:
                    self.boxed.append(key)
                    self.boxes.extend(box)
            # All else in a plain field is one of QGIS's ways to say NULL.
            rows.append((key, blob, *[v if type(v) in _PLAIN else None for v in values]))
        self.count += len(rows)
        return rows


def _box(shape: QgsGeometry, wkb: bytes) -> tuple[float, float, float, float] | None:
    """None if it is empty. A point's is read from its bytes, which saves six calls to QGIS."""
    if len(wkb) == _POINT.size:
        x, y = _POINT.unpack(wkb)
        return None if math.isnan(x) or math.isnan(y) else (x, x, y, y)
    if shape.isEmpty():
        return None
    box = shape.boundingBox()
    return box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()
