"""GTFS feeds, and streets to walk along, as a timetable."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from ...core import Coordinates, Direction, InputError, NetworkCost
from ...core.arrays import Floats
from ...core.errors import counted
from ...core.travel import (
    LONGEST_LINK,
    LONGEST_WINDOW,
    Progress,
    Roads,
    Timetable,
    TravelMode,
    Walking,
    dates_covered,
    far_from_roads,
    read_timetable,
)
from ..call import Call
from ..options import Options
from .ends import followed, progress_of
from .network import KILOMETRES_AN_HOUR, prepare_roads


@dataclass(frozen=True)
class _Options:
    window: int = 0
    max_rides: int = 4
    max_walk: float = 30.0
    walk_speed: float = 5.0


def prepare_timetable(call: Call, options: Options) -> Timetable:
    own, paths = options.own(_Options), call.files("GTFS")
    for name, value, most in (
        ("WINDOW", own.window, LONGEST_WINDOW),
        ("MAX_WALK", own.max_walk, LONGEST_LINK // 60),
        ("WALK_SPEED", own.walk_speed, 100),
    ):
        if value > most:
            raise InputError(f"“{call.label(name)}” ({name}) may be at most {most}.")
    departure = _departure(call, paths)
    with call.stage(0.0, 0.3 * call.is_set("NETWORK")):
        streets = _streets(call, options)
    walking = Walking(own.walk_speed * KILOMETRES_AN_HOUR, own.max_walk * 60, streets)
    warnings: list[str] = []

    def read(progress: Progress) -> Timetable:
        return read_timetable(
            paths,
            departure,
            walking,
            window=own.window,
            max_rides=own.max_rides,
            warn=warnings.append,
            progress=progress,
        )

    try:
        with call.stage(0.3 * call.is_set("NETWORK"), 0.9):
            timetable = followed(call, read)
    finally:
        # They may well explain a refusal.
        for warning in warnings:
            call.warn(warning)
    if streets is not None and len(timetable.stops):
        _log_far_stops(call, streets, timetable.stops)
    call.log(
        f"From that departure on: {counted(int(timetable.patterns.trips.sum()), 'trip')} at "
        f"{counted(len(timetable.stops), 'stop')}. Walks follow "
        f"{'straight lines' if streets is None else 'the network'}."
    )
    return timetable


def _departure(call: Call, paths: list[str]) -> datetime:
    moment = call.algorithm.parameterAsDateTime(call.parameters, "DEPARTURE", call.context)
    if not moment.isValid():
        raise InputError(
            f"Timetables need a “{call.label('DEPARTURE')}”: a date and a time, such as "
            f"2025-03-17 08:00. {dates_covered(paths, progress_of(call))}"
        )
    return moment.toPyDateTime()


def _streets(call: Call, options: Options) -> Roads | None:
    if not call.is_set("NETWORK"):
        return None
    if options.travel_mode not in (TravelMode.LAYER, TravelMode.FOOT):
        call.warn(f"With timetables, “{call.label('TRAVEL_MODE')}” is always on foot.")
    on_foot = {"TRAVEL_MODE": TravelMode.FOOT, "NETWORK_COST": NetworkCost.LENGTH}
    streets = prepare_roads(call, options.changed(on_foot))
    if not streets.on_earth:
        raise InputError(f"With timetables, “{call.label('NETWORK')}” needs a CRS. Assign it one.")
    both_ways = np.full_like(streets.lines.direction, Direction.BOTH)
    return replace(streets, lines=replace(streets.lines, direction=both_ways))


def _log_far_stops(call: Call, streets: Roads, stops: Floats) -> None:
    straight = Coordinates(stops, stops[:1], on_earth=True)
    limit = far_from_roads(straight)
    far = int((streets.network(straight).leg_lengths[:-1] > limit).sum())
    if far:
        call.log(
            f"{counted(far, 'stop')} over {limit:g} m from the network. Walks to them go by way of "
            "its nearest line, so let it cover wherever people change or alight."
        )
