"""A friction raster as terrain."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from qgis.core import QgsCoordinateTransform

from ...core import InputError
from ...core.arrays import Floats
from ...core.errors import counted, figure
from ...core.travel import BARRIER, MOST_CELLS, Grid, Terrain, earth
from ...ui.coordinates import convert, is_on_earth, wgs84
from ..call import Call
from ..options import Options
from .rasters import Raster

# The minutes that a metre takes at 1 km/h.
MINUTES_AT_ONE_KMH = 0.06
# No one crosses the fastest cell of a real map slower than the first, or faster than the second.
LIKELY_KMH = (1.0, 400.0)


class FrictionUnit(IntEnum):
    MINUTES_A_METRE = 0
    KILOMETRES_AN_HOUR = 1


@dataclass(frozen=True)
class _Options:
    friction_unit: FrictionUnit = FrictionUnit.MINUTES_A_METRE


def prepare_terrain(call: Call, options: Options) -> Terrain:
    raster = Raster(call, "FRICTION")
    remedy = "Clip it to the area, or resample it to larger cells."
    raster.refuse_beyond(raster.whole, MOST_CELLS, remedy)
    on_earth = is_on_earth(raster.crs, call.context.transformContext())
    if not on_earth:
        call.warn(f"“{raster.name}” has no CRS. Its coordinates are taken as metres on a plane.")
    shape = (raster.whole.height, raster.whole.width)
    grid = Grid.of(shape, lambda places: _positions(call, raster, places, on_earth))
    friction = _friction(call, raster, options.own(_Options).friction_unit)
    _describe(call, raster, friction[friction >= 0])
    return Terrain(friction, grid, on_earth)


def _positions(call: Call, raster: Raster, places: Floats, on_earth: bool) -> Floats:
    xy = raster.to_map(places[:, ::-1])
    if not on_earth:
        return xy
    context = call.context.transformContext()
    lonlat = convert(xy, QgsCoordinateTransform(raster.crs, wgs84(), context))
    # A grid in degrees may overhang a pole by part of a cell.
    if not (np.abs(lonlat) <= (361, 91)).all():
        raise InputError(
            f"Part of “{raster.name}” has no place on the Earth in its CRS "
            f"({raster.crs.authid() or raster.crs.description()}). Assign it its true CRS, or "
            "clip it to the area."
        )
    return earth.to_cartesian(lonlat)


def _friction(call: Call, raster: Raster, unit: FrictionUnit) -> Floats:
    friction = np.empty((raster.whole.height, raster.whole.width), np.float32)
    negative = 0
    for top, left, values in raster.tiles(raster.whole):
        negative += int((values < 0).sum())
        if unit is FrictionUnit.KILOMETRES_AN_HOUR:
            values = MINUTES_AT_ONE_KMH / np.where(values > 1e-30, values, np.nan)
        height, width = values.shape
        friction[top : top + height, left : left + width] = np.where(values >= 0, values, BARRIER)
    if negative:
        call.warn(f"In “{raster.name}”, {counted(negative, 'cell')} below 0: taken as barriers.")
    return friction


def _describe(call: Call, raster: Raster, friction: Floats) -> None:
    """`friction` is that of the open cells."""
    slow = friction[friction > 0]
    if not len(slow):
        raise InputError(f"“{raster.name}” has no cell with a value above 0.")
    if len(slow) < len(friction):
        call.warn(
            f"In “{raster.name}”, {counted(len(friction) - len(slow), 'cell')} with a friction of "
            "0: crossed in no time. If 0 marks a barrier, make it the layer's no-data value."
        )
    least, most = (MINUTES_AT_ONE_KMH / float(value) for value in (slow.max(), slow.min()))
    speeds = " to ".join(figure(float(f"{speed:.3g}")) for speed in (least, most))
    call.log(f"“{raster.name}” has {counted(len(friction), 'open cell')}, at {speeds} km/h.")
    if not LIKELY_KMH[0] <= most <= LIKELY_KMH[1]:
        call.warn(f"Speeds of {speeds} km/h are unlikely. Check “{call.label('FRICTION_UNIT')}”.")
