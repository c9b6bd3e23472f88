"""Which points are neighbours: by a table, their polygons, the network or their Voronoi cells."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from qgis.core import QgsCsException, QgsFeatureRequest, QgsGeometry
from qgis.PyQt.QtGui import QTransform

from ...core import Barriers, InputError, Problem, cell_neighbours, island_links, polygon_neighbours
from ...core.arrays import Bools, Floats, Ints
from ...core.errors import counted, listing
from ...core.geometry import Shape, from_wkb
from ...core.pairs import distinct_pairs
from ...dependencies import SHAPELY, missing_packages_advice
from ...ui.coordinates import flattened
from ..call import Call
from .adjacency import read_adjacency
from .flat_map import FlatMap
from .inputs import Inputs
from .outline import outline_of
from .tables import features

# Where nothing asks for neighbours, pieces are counted for up to this many points.
MOST_UNASKED = 20_000
# A barrier's edges are cut to this share of its size, so that they can bend on the flat map.
BARRIER_EDGE = 0.002
LINKS_A_LINE = 20


@dataclass(frozen=True, eq=False)
class _Map:
    #: (pairs, 2) and where they came from, to follow "neighbours".
    pairs: Ints
    origin: str
    #: (n, 2) on the flat map.
    xy: Floats
    #: Marks the pairs that should not be linked.
    walled: Callable[[Ints], Bools] | None


# The scenarios of a comparison share their layers.
_MAPS: WeakKeyDictionary[Inputs, _Map] = WeakKeyDictionary()
_CELLS: WeakKeyDictionary[Inputs, Future[Ints]] = WeakKeyDictionary()


def neighbours_for_rules(call: Call, inputs: Inputs, problem: Problem) -> Ints:
    """(pairs, 2) with the islands linked, as the log tells."""
    found = _map(call, inputs)
    links = island_links(problem, found.pairs, found.xy, found.walled)
    call.log(f"There are {counted(len(found.pairs), 'pair')} of neighbours: {found.origin}.")
    ids = inputs.points.ids
    named = [f"{ids[one]} to {ids[other]}" for one, other in links.pairs.tolist()]
    for start in range(0, len(named), LINKS_A_LINE):
        some = ", ".join(named[start : start + LINKS_A_LINE])
        call.log(f"Islands are linked to the nearest point of the rest: {some}.")
    if links.forced.any():
        call.warn(
            "Some points are cut off from the rest, and cannot have a territory of their own. "
            "They are linked all the same: "
            f"{listing([named[at] for at in np.flatnonzero(links.forced)])}."
        )
    return np.vstack([found.pairs, links.pairs])


def neighbours_for_counting(call: Call, inputs: Inputs, problem: Problem) -> Ints | None:
    """For a plan that need not be contiguous. None where that would hold it up."""
    if not _is_counted(call, inputs, problem):
        return None
    return neighbours_of(call, inputs, problem)


def neighbours_of(call: Call, inputs: Inputs, problem: Problem) -> Ints:
    """(pairs, 2) those of the rules, or else of the map with its islands linked."""
    if problem.rules is not None and problem.rules.neighbours is not None:
        return problem.rules.neighbours
    found = _map(call, inputs)
    return np.vstack(
        [found.pairs, island_links(problem, found.pairs, found.xy, found.walled).pairs]
    )


def prepare_counting(call: Call, inputs: Inputs, problem: Problem) -> None:
    """Have the Voronoi cells cut on another core, while the solver begins on one."""
    by_cells = not (call.is_set("ADJACENCY") or inputs.points.polygons or inputs.network)
    if by_cells and _is_counted(call, inputs, problem):
        _cell_pairs(call, inputs)


def _is_counted(call: Call, inputs: Inputs, problem: Problem) -> bool:
    if not call.has("CONTIGUOUS") or (problem.rules and problem.rules.neighbours is not None):
        return False
    if any(map(call.is_set, ("ADJACENCY", "BARRIERS", "EXTRA_LINKS"))):
        return True
    return len(inputs.points.ids) <= MOST_UNASKED and not missing_packages_advice(SHAPELY)


def _map(call: Call, inputs: Inputs) -> _Map:
    if inputs not in _MAPS:
        _MAPS[inputs] = _read_map(call, inputs)
    return _MAPS[inputs]


def _read_map(call: Call, inputs: Inputs) -> _Map:
    flat_map, xy = inputs.flat_map, np.nan_to_num(inputs.flat_points)
    pairs, origin, complete = _pairs(call, inputs)
    walled = (lambda ways: np.ones(len(ways), bool)) if complete else None
    if call.is_set("BARRIERS"):
        barriers = Barriers(_barriers(call, flat_map), _inner_places(inputs, flat_map, xy))
        cut = call.wait_for(call.in_background(lambda: barriers.between(pairs)))
        if not cut.any():
            call.warn(f"“{call.source('BARRIERS').sourceName()}” lies between no two neighbours.")
        origin += f", less {cut.sum():,} that a barrier parts"
        pairs, walled = pairs[~cut], walled or barriers.between
    if call.is_set("EXTRA_LINKS"):
        links = read_adjacency(call, inputs.points, "EXTRA_LINKS")
        origin += f", and {counted(len(links), 'extra link')}"
        pairs = distinct_pairs(np.vstack([pairs, links]))
    return _Map(pairs, origin, xy, walled)


def _pairs(call: Call, inputs: Inputs) -> tuple[Ints, str, bool]:
    """The pairs, their origin, and whether what they leave apart is meant to be apart."""
    if call.is_set("ADJACENCY"):
        return read_adjacency(call, inputs.points, "ADJACENCY"), "those of the table", True
    if inputs.points.polygons is not None:
        pairs = polygon_neighbours(_flat_polygons(call, inputs), call.poll)
        # Buildings and other polygons that stand apart are as good as points.
        if 2 * len(np.unique(pairs)) >= len(inputs.points.ids):
            return pairs, "polygons that share a border", False
    if inputs.network is not None:
        return inputs.network.neighbours(), "points that follow each other on the network", True
    pairs = call.wait_for(_cell_pairs(call, inputs))
    return pairs, "points whose Voronoi cells share an edge", False


def _cell_pairs(call: Call, inputs: Inputs) -> Future[Ints]:
    if inputs not in _CELLS:
        xy = np.nan_to_num(inputs.flat_points)
        outline = _shape(outline_of(call, inputs.flat_map, xy))
        _CELLS[inputs] = call.in_background(lambda: cell_neighbours(xy, outline))
    return _CELLS[inputs]


def _shape(geometry: QgsGeometry) -> Shape:
    try:
        return from_wkb(bytes(geometry.asWkb()))
    except ImportError:
        raise InputError(missing_packages_advice(SHAPELY)) from None
    except Exception:  # Shapely 1.8 and 2 have different errors for a ring that is no ring.
        if advice := missing_packages_advice(SHAPELY):
            raise InputError(advice) from None
        return from_wkb(bytes(geometry.makeValid().asWkb()))


def _flat_polygons(call: Call, inputs: Inputs) -> list[Shape]:
    """In their own CRS, where their borders were drawn straight. Degrees are made square."""
    polygons = [QgsGeometry(polygon) for polygon in inputs.points.polygons or ()]
    if inputs.ground.on_earth and inputs.ground.crs.isGeographic():
        lon, lat = inputs.points.xy.T
        wraps = np.ptp(lon % 360) < np.ptp(lon) - 90
        squeeze = max(math.cos(math.radians(float(np.median(lat)))), 0.05)
        for polygon in call.each(polygons):
            shift = 360 * squeeze * (wraps and polygon.boundingBox().xMaximum() < 0)
            polygon.transform(QTransform(squeeze, 0, 0, 1, shift, 0))
    return [_shape(polygon) for polygon in call.each(polygons)]


def _inner_places(inputs: Inputs, flat_map: FlatMap, xy: Floats) -> Floats:
    """A polygon's centroid may lie outside it, and so beyond a barrier along its border."""
    xy = xy.copy()
    for at, polygon in enumerate(inputs.points.polygons or ()):
        if not polygon.intersects(polygon.centroid()):
            inner = polygon.makeValid().pointOnSurface()
            if not inner.isEmpty():
                xy[at] = tuple(_on_sheet(inner, flat_map, inputs.ground.crs).asPoint())
    return xy


def _barriers(call: Call, flat_map: FlatMap) -> list[Shape]:
    source, shapes = call.source("BARRIERS"), []
    crs = flat_map.ground.crs_of(source)
    for feature in call.each(features(source, QgsFeatureRequest().setNoAttributes())):
        barrier = feature.geometry()
        if barrier.isEmpty():
            continue
        box = flattened(barrier).boundingBox()
        if flat_map.ground.on_earth and crs.isGeographic():
            step = max(BARRIER_EDGE * max(box.width(), box.height()), 0.01)
            barrier = barrier.densifyByDistance(step)
        try:
            shapes.append(_shape(_on_sheet(barrier, flat_map, crs)))
        except QgsCsException:
            raise InputError(
                f"In “{source.sourceName()}”, the coordinates of feature {feature.id()} are "
                "impossible in its CRS. Assign the layer its true CRS."
            ) from None
    return shapes


def _on_sheet(geometry: QgsGeometry, flat_map: FlatMap, crs: Any) -> QgsGeometry:
    if flat_map.ground.on_earth:
        geometry.transform(flat_map.ground.transform(crs, flat_map.crs))
    return geometry
