"""Where the lines of a network connect, and where they nearly do."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsUnitTypes

from ...core.arrays import Floats, Ints
from ...core.errors import counted
from ...core.travel import join_ends, segments_of, snap_vertices
from ..call import Call
from ..options import Options
from .ground import Ground

# An end is on a line within the rounding of six decimals of a degree, and nearly so within a
# street's width. Without a CRS, these shares of the usual segment stand in.
ON_LINE_METRES, NEAR_METRES = 0.1, 5.0
ON_LINE_SHARE, NEAR_SHARE = 1e-6, 0.02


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
        units = ground.crs_of(source).mapUnits()
        metre = QgsUnitTypes.fromUnitToUnitFactor(QgsUnitTypes.DistanceUnit.DistanceMeters, units)
        on_line, near, unit = (
            ON_LINE_METRES * metre,
            NEAR_METRES * metre,
            QgsUnitTypes.encodeUnit(units),
        )
    else:
        first = segments_of(xy, line)
        usual = np.median(np.linalg.norm(xy[first + 1] - xy[first], axis=1)) if len(first) else 0.0
        on_line, near = ON_LINE_SHARE * float(usual), NEAR_SHARE * float(usual)
    if tolerance:
        xy = snap_vertices(xy, tolerance)
    reach = None if options.strict_junctions else max(tolerance, on_line)
    joined = join_ends(xy, line, level, reach, max(near, 2 * tolerance), call.poll)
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
