"""The parameters of travel by public transport."""

from qgis.core import QgsProcessingParameterDateTime

from .definitions import Parameter, added, count, file, number

TIMETABLES = (
    Parameter(
        "GTFS",
        "Timetables (GTFS; put ; between several)",
        "For travel by public transport: a ZIP file, or a folder or any table in it. Walks follow "
        "the road network on foot, or straight lines without one.",
        # QGIS's own list of files forgets all that are no layers, in the history and the modeler.
        file("GTFS feeds (*.zip *.txt);;All files (*)"),
        advanced=False,
    ),
    Parameter(
        "DEPARTURE",
        "Departure",
        "The date and time at which everyone leaves home, on the timetables' own clock, such as "
        "2025-03-17 08:00. The wait for the first vehicle counts.",
        lambda name, label, optional: QgsProcessingParameterDateTime(
            name, label, optional=optional
        ),
        advanced=False,
    ),
    Parameter(
        "WINDOW",
        "Window of departures (min)",
        "The travel time is the median over this many departures, a minute apart, so that just "
        "missing a bus does not decide the plan. With 0, there is one departure.",
        added(count(0)),
        advanced=False,
    ),
    Parameter(
        "MAX_RIDES",
        "Most rides",
        "The vehicles that one trip may take. Two rides are one change.",
        added(count(4)),
    ),
    Parameter(
        "MAX_WALK",
        "Longest walk (min)",
        "For any one walk: to a stop, between two, from one, or all the way.",
        added(number(30.0)),
    ),
    Parameter(
        "WALK_SPEED",
        "Walking speed (km/h)",
        "For the walks of a trip by public transport.",
        added(number(5.0, 0.1)),
    ),
)
