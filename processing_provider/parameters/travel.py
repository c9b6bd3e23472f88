"""Costs other than the straight line: a network, prepared travel or a matrix."""

from .definitions import (
    LINES,
    TABLE,
    Parameter,
    added,
    choice,
    field,
    file,
    flag,
    layer,
    length,
    number,
    text,
)

TRAVEL_FILES = "Prepared travel (*.travel)"

ROADS = (
    Parameter(
        "NETWORK",
        "Road network",
        "Roads or other lines to travel along, from point to site. They connect where they share "
        "a vertex, and where one ends on another. Points join at the nearest place on a line.",
        layer(LINES),
        advanced=False,
    ),
    Parameter(
        "TRAVEL_MODE",
        "Travel mode",
        "Car, bicycle and foot take the usable roads, their one-way rules and their speeds from "
        "OpenStreetMap's tags. As in the layer uses every line, with the direction and speed "
        "fields.",
        added(choice("As in the layer", "Car", "Bicycle", "Foot")),
        advanced=False,
    ),
    Parameter(
        "NETWORK_COST",
        "Network cost",
        "The unit of every distance in the parameters and results. The straight legs to the "
        "network count in a length, and in a time at the default speed. A hop is one line or part "
        "of one. From a field takes the link cost field.",
        choice("Length (m)", "Time (s)", "Hops", "Time (min)", "From a field"),
        advanced=False,
    ),
    Parameter(
        "LINK_COST_FIELD",
        "Link cost field",
        "With the network cost From a field: what each line costs, such as a delay or a toll. Part "
        "of a line costs its share by length. A line without a value is left out.",
        field("NETWORK"),
    ),
    Parameter(
        "LINK_COST_UNIT",
        "Unit of the link cost",
        "A name for labels, such as ms. Without it, the report says cost units.",
        text,
    ),
    Parameter(
        "FERRIES",
        "Ferries",
        "Use the lines that OpenStreetMap tags as route=ferry, at their duration. The wait for a "
        "ferry does not count.",
        added(flag),
    ),
    Parameter(
        "DIRECTION_FIELD",
        "Direction field",
        "The field that marks one-way lines. It overrules a car's or a bicycle's rules, and does "
        "not count on foot.",
        field("NETWORK"),
    ),
    Parameter(
        "VALUE_FORWARD",
        "Value for forward direction",
        "Marks lines that can only be travelled as they were drawn.",
        text,
    ),
    Parameter(
        "VALUE_BACKWARD",
        "Value for backward direction",
        "Marks lines that can only be travelled against the way they were drawn.",
        text,
    ),
    Parameter(
        "VALUE_BOTH",
        "Value for both directions",
        "Marks lines that can be travelled both ways.",
        text,
    ),
    Parameter(
        "DEFAULT_DIRECTION",
        "Default direction",
        "For lines with none of these values.",
        choice("Forward direction", "Backward direction", "Both directions", default=2),
    ),
    Parameter(
        "SPEED_FIELD",
        "Speed field (km/h)",
        "Each line's speed: a number, or text such as 30 mph or DE:urban. Where it tells none, "
        "the default applies. By bicycle and on foot it can only lower the speed.",
        field("NETWORK"),
    ),
    Parameter(
        "DEFAULT_SPEED",
        "Default speed (km/h)",
        "For lines without a speed, and for the legs to the network. By bicycle and on foot, "
        "it is the top speed if that is lower than 15 or 5 km/h.",
        number(50.0),
    ),
    Parameter(
        "TOLERANCE",
        "Topology tolerance",
        "Vertices this close to each other count as connected, and so does the end of a line this "
        "close to another line. In the network layer's units.",
        length("NETWORK"),
    ),
    Parameter(
        "STRICT_JUNCTIONS",
        "Connect lines only at shared vertices",
        "The rule of QGIS's own network algorithms: a line that ends on another, between two of "
        "its vertices, does not join it.",
        added(flag),
    ),
)

TRAVEL = (
    *ROADS,
    Parameter(
        "TRAVEL",
        "Prepared travel",
        "A file from Prepare travel, in place of a network or a matrix. It sets the unit of every "
        "distance in the parameters and results.",
        file(TRAVEL_FILES),
        advanced=False,
    ),
    Parameter(
        "MATRIX",
        "Cost matrix",
        "A table with one row for each pair of a point and a site. Pairs that are missing or "
        "have no cost are forbidden. Not together with a network.",
        layer(TABLE),
    ),
    Parameter(
        "MATRIX_FROM_FIELD",
        "Matrix field with the point id",
        "Found by name in tables from QGIS, QNEAT3, r5r and ORS Tools.",
        field("MATRIX"),
    ),
    Parameter(
        "MATRIX_TO_FIELD",
        "Matrix field with the site id",
        "Found by name in tables from QGIS, QNEAT3, r5r and ORS Tools.",
        field("MATRIX"),
    ),
    Parameter(
        "MATRIX_COST_FIELD",
        "Matrix field with the cost",
        "Found by name in tables from QGIS, QNEAT3, r5r and ORS Tools; of the last, hours before "
        "kilometres.",
        field("MATRIX"),
    ),
    Parameter(
        "MATRIX_UNIT",
        "Unit of the matrix cost",
        "A name for labels, such as min. Without it, the cost field tells, or the report says "
        "cost units.",
        text,
    ),
)
