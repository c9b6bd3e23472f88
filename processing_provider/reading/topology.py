"""Where the lines of a network connect, and where they nearly do."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsUnitTypes

from ...core import InputError
from ...core.arrays import Floats, Ints
from ...core.errors import counted
from ...core.travel import join_ends, segments_of, snap_vertices
from ..call import Call
from ..options import Options
from .ends import followed
from .ground import Ground

# An end is on a line within the rounding of six decimals of a degree, and nearly so within a
# street's width. Without a CRS, these shares of the usual segment stand in.
ON_LINE_METRES, NEAR_METRES = 0.1, 5.0
ON_LINE_SHARE, NEAR_SHARE = 1e-6, 0.02
# A tolerance that shrinks more than this share of the lines to a point is probably a mistake.
MOST_COLLAPSED = 0.25


def merge_vertices(
    call: Call, options: Options, ground: Ground, source: Any, xy: Floats, line: Ints
) -> Floats:
    """`xy` with the vertices that are within the tolerance of each other at one position."""
    tolerance = options.tolerance
    if not tolerance:
        return xy
    merged = followed(call, lambda progress: snap_vertices(xy, tolerance, progress))
    before, after = (len(np.unique(line[segments_of(each, line)])) for each in (xy, merged))
    if before - after > MOST_COLLAPSED * before:
        size = f"{tolerance:g} map units"
        if ground.on_earth:
            metre, unit = _metre(ground, source)
            size = f"{tolerance:g} {unit}" + f" (about {tolerance / metre:,.0f} m)" * (metre != 1)
        message = (
            f"The “{call.label('TOLERANCE')}” of {size} shrinks {before - after:,} of the "
            f"{counted(before, 'line')} of “{source.sourceName()}” to a point. It is in the "
            "layer's own units. Give a smaller one."
        )
        if not after:
            raise InputError(message)
        call.suspect(message)
    return merged


def _metre(ground: Ground, source: Any) -> tuple[float, str]:
    """A metre in the layer's units, and their name."""
    units = ground.crs_of(source).mapUnits()
    metre = QgsUnitTypes.fromUnitToUnitFactor(QgsUnitTypes.DistanceUnit.DistanceMeters, units)
    return metre, QgsUnitTypes.encodeUnit(units)


def connect_lines(
    call: Call,
    options: Options,
    ground: Ground,
    source: Any,
    xy: Floats,
    line: Ints,
    level: Ints,
    is_osm: bool,
) -> tuple[Floats, Ints]:
    """`xy` and `line` with the junctions, found in the layer's own plane, where it was drawn."""
    tolerance, unit = options.tolerance, "map units"
    if ground.on_earth:
        metre, unit = _metre(ground, source)
        on_line, near = ON_LINE_METRES * metre, NEAR_METRES * metre
    else:
        first = segments_of(xy, line)
        usual = np.median(np.linalg.norm(xy[first + 1] - xy[first], axis=1)) if len(first) else 0.0
        on_line, near = ON_LINE_SHARE * float(usual), NEAR_SHARE * float(usual)
    reach = None if options.strict_junctions else max(tolerance, on_line)
    near = max(near, 2 * tolerance)
    joined = followed(call, lambda tell: join_ends(xy, line, level, reach, near, lambda: tell(0.0)))
    name = source.sourceName()
    if joined.junctions:
        call.log(
            f"In “{name}”, {counted(joined.junctions, 'junction')} made where a line ends on "
            "another without a shared vertex."
        )
    if len(joined.gaps):
        x, y = joined.misses[joined.gaps.argmin()]
        enough = np.format_float_positional(1.1 * joined.gaps.max(), 2, fractional=False, trim="-")
        remedy = f"A topology tolerance of {enough} {unit} would join them."
        if reach is None:
            remedy = f"“{call.label('STRICT_JUNCTIONS')}” keeps them apart."
        # OpenStreetMap is drawn for routing, so its gaps are mostly real walls and fences.
        (call.log if is_osm else call.warn)(
            f"In “{name}”, {counted(len(joined.gaps), 'line end')} near another line but not "
            f"joined to it; the nearest miss is at {x:.9g}, {y:.9g}. {remedy}"
        )
    return joined.vertices, joined.line
