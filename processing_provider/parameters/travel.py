"""Costs other than the straight line: a network or a matrix."""

from .definitions import LINES, TABLE, Parameter, choice, field, layer, length, number, text

TRAVEL = (
    Parameter(
        "NETWORK",
        "Network",
        "Lines to travel along, from point to site. They connect where they share a vertex. "
        "Points join at the nearest place on a line.",
        layer(LINES),
    ),
    Parameter(
        "NETWORK_COST",
        "Network cost",
        "The straight legs to the network count too, at the default speed, and as no hop. A hop "
        "is one line, or part of one.",
        choice("Length (m)", "Time (s)", "Hops"),
    ),
    Parameter(
        "DIRECTION_FIELD",
        "Direction field",
        "The field that marks one-way lines.",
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
        "Each line's speed. Where empty or 0, the default speed applies.",
        field("NETWORK"),
    ),
    Parameter(
        "DEFAULT_SPEED",
        "Default speed (km/h)",
        "For lines without a speed, and for the legs to the network.",
        number(50.0),
    ),
    Parameter(
        "TOLERANCE",
        "Topology tolerance",
        "Vertices this close to each other count as connected. In the network layer's units.",
        length("NETWORK"),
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
        "Found by name in tables from QGIS, QNEAT3 and ORS Tools.",
        field("MATRIX"),
    ),
    Parameter(
        "MATRIX_TO_FIELD",
        "Matrix field with the site id",
        "Found by name in tables from QGIS, QNEAT3 and ORS Tools.",
        field("MATRIX"),
    ),
    Parameter(
        "MATRIX_COST_FIELD",
        "Matrix field with the cost",
        "Found by name in tables from QGIS, QNEAT3 and ORS Tools; of the last, hours before "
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
