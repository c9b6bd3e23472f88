"""Builds a GeoPackage's spatial index all at once.

Row by row, SQLite spends as long on the index as QGIS on all the rest of a layer. So the nodes of
its R-tree are packed here (Leutenegger, López and Edgington 1997), and stored in its own tables.
"""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Callable
from contextlib import closing
from functools import cache
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from .datasets import BATCH_ROWS, sql_name

# A node is the tree's depth (in the root only), the number of its cells, and the cells.
_HEAD, _CELL = 4, np.dtype([("id", ">i8"), ("box", ">f4", 4)])
_ROOT = 1
_ROOT_SIZE = "SELECT length(data) FROM {table} WHERE nodeno = 1"
_STORE = "INSERT OR REPLACE INTO {table} VALUES (?, ?)"


@cache
def can_pack() -> bool:
    """SQLite may be built without R-trees, or forbid writing their tables."""
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute("CREATE VIRTUAL TABLE t USING rtree(id, x0, x1, y0, y1)")
            database.execute("UPDATE t_node SET data = data")
    except sqlite3.Error:
        return False
    return True


def pack(
    database: sqlite3.Connection, index: str, ids: Ints, boxes: Floats, poll: Callable[[], None]
) -> None:
    """Fill an empty index with (n, 4) boxes: the least and most x, then the least and most y."""

    def store(table: str, keys: Ints, values: np.ndarray) -> None:
        statement = _STORE.format(table=sql_name(f"{index}_{table}"))
        for start in range(0, len(keys), BATCH_ROWS):
            poll()
            part = slice(start, start + BATCH_ROWS)
            database.executemany(statement, zip(keys[part].tolist(), values[part].tolist()))

    (size,) = database.execute(_ROOT_SIZE.format(table=sql_name(f"{index}_node"))).fetchone()
    room, boxes = (size - _HEAD) // _CELL.itemsize, _widened(boxes)
    depth, last = 0, _ROOT
    while True:
        order, starts = _tiled(boxes, room), np.arange(0, len(ids), room)
        is_root = len(starts) == 1
        numbers = np.array([_ROOT]) if is_root else last + 1 + np.arange(len(starts))
        holder = np.empty(len(ids), np.int64)
        holder[order] = numbers[np.arange(len(ids)) // room]
        store("parent" if depth else "rowid", ids, holder)
        boxes = boxes[order]
        store("node", numbers, _nodes(ids[order], boxes, depth * is_root, room, size))
        if is_root:
            return
        around = np.maximum.reduceat(boxes, starts)
        around[:, ::2] = np.minimum.reduceat(boxes[:, ::2], starts)
        ids, boxes, depth, last = numbers, around, depth + 1, numbers[-1]


def _widened(boxes: Floats) -> Floats:
    """In the index's 32 bits, rounded outwards."""
    outwards = np.array([-np.inf, np.inf] * 2, np.float32)
    with np.errstate(over="ignore"):
        rounded = boxes.astype(np.float32)
    inside = np.where(outwards < 0, rounded > boxes, rounded < boxes)
    return np.where(inside, np.nextafter(rounded, outwards), rounded)


def _tiled(boxes: Floats, room: int) -> Ints:
    """An order in which every run of `room` boxes lies close together: strip by strip, upwards."""
    strip = room * math.ceil(math.sqrt(len(boxes) / room))
    strips = np.split(np.argsort(boxes[:, 0]), np.arange(strip, len(boxes), strip))
    return np.concatenate([rows[np.argsort(boxes[rows, 2])] for rows in strips])


def _nodes(ids: Ints, boxes: Floats, depth: int, room: int, size: int) -> np.ndarray:
    """The bytes of each node. All are full but the last."""
    count = math.ceil(len(ids) / room)
    cells = np.zeros(count * room, _CELL)
    cells["id"][: len(ids)], cells["box"][: len(ids)] = ids, boxes
    layout: Any = {"names": ["depth", "count", "cells"], "formats": [">u2", ">u2", (_CELL, room)]}
    nodes = np.zeros(count, layout | {"itemsize": size})
    nodes["depth"], nodes["cells"] = depth, cells.reshape(count, room)
    nodes["count"] = np.minimum(room, len(ids) - room * np.arange(count))
    return nodes.view(f"V{size}")
