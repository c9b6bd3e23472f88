"""Shapely 1.8 and 2 behind one face. It is imported at the first use."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Bools, Floats

#: A Shapely geometry.
Shape = Any


def from_wkb(data: bytes) -> Shape:
    from shapely import wkb

    return wkb.loads(data)


def lines_of(segments: Floats) -> Shape:
    """(segments, 2, 2) as one multi-line."""
    kinds = [("order", "u1"), ("kind", "<u4"), ("count", "<u4"), ("xy", "<f8", 4)]
    records = np.zeros(len(segments), kinds)
    records["order"], records["kind"], records["count"] = 1, 2, 2
    records["xy"] = segments.reshape(-1, 4)
    return from_wkb(struct.pack("<BII", 1, 5, len(records)) + records.tobytes())


def paths_of(shape: Shape) -> list[Floats]:
    """The (vertices, 2) of each line and each ring."""
    if shape.is_empty:
        return []
    if hasattr(shape, "geoms"):
        return [path for part in shape.geoms for path in paths_of(part)]
    lines = [shape.exterior, *shape.interiors] if shape.geom_type == "Polygon" else [shape]
    return [np.asarray(line.coords)[:, :2] for line in lines]


def segments_of(shapes: Sequence[Shape]) -> tuple[Floats, np.ndarray]:
    """(segments, 2, 2) of all lines and rings, and the shape that each is from."""
    paths = [(at, path) for at, shape in enumerate(shapes) for path in paths_of(shape)]
    if not paths:
        return np.zeros((0, 2, 2)), np.zeros(0, int)
    sizes = [len(path) for _, path in paths]
    xy, path = np.vstack([path for _, path in paths]), np.repeat(np.arange(len(paths)), sizes)
    first = np.flatnonzero((path[1:] == path[:-1]) & (xy[1:] != xy[:-1]).any(axis=1))
    owner = np.array([at for at, _ in paths])[path[first]]
    return np.stack([xy[first], xy[first + 1]], axis=1), owner


def valid_area(shape: Shape) -> Shape:
    """What the shape encloses, whatever is wrong with its rings. It may be empty."""
    from shapely.ops import unary_union
    from shapely.validation import make_valid

    if shape.is_valid:
        return shape
    mended = make_valid(shape)
    return unary_union([part for part in getattr(mended, "geoms", [mended]) if part.area > 0])


def within_box(shape: Shape, bounds: Sequence[float], margin: float) -> Shape:
    """The part of a valid shape that is within the margin of the bounds."""
    from shapely.geometry import box

    low, high = np.subtract(bounds[:2], margin), np.add(bounds[2:], margin)
    return shape.intersection(box(*low, *high))


def holds(area: Shape, xy: Floats) -> Bools:
    """(n,) each of the (n, 2) places is inside the area."""
    import shapely

    if hasattr(shapely, "contains_xy"):
        shapely.prepare(area)
        return shapely.contains_xy(area, xy[:, 0], xy[:, 1])
    from shapely.vectorized import contains

    return contains(area, xy[:, 0].copy(), xy[:, 1].copy())


def meets(shape: Shape, segments: Floats) -> Bools:
    """(segments,) each of the (segments, 2, 2) has a place in common with the shape."""
    from shapely.geometry import LineString
    from shapely.prepared import prep

    ready = prep(shape)
    return np.array([ready.intersects(LineString(ends)) for ends in segments.tolist()], bool)
