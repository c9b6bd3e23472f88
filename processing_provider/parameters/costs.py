"""What servers and travel cost, and the sizes that a server may have."""

from .definitions import TABLE, Parameter, field, layer, number

SIZES = Parameter(
    "SIZES",
    "Table of server sizes",
    "One row for each size that a new server may have: name, max_load, and optionally "
    "min_load, cost (added to the site's) and count (the most servers of that size).",
    layer(TABLE),
)
COSTS = (
    Parameter(
        "OPEN_COST",
        "Cost of a new server",
        "What it costs to open and run one server, in any currency. Give all costs for the same "
        "period, such as a year.",
        number(),
        advanced=False,
    ),
    Parameter(
        "CANDIDATE_COST_FIELD",
        "Candidate cost field",
        "The cost of a server at that candidate. Where empty, the general cost applies.",
        field("CANDIDATES"),
        advanced=False,
    ),
    Parameter(
        "EXISTING_COST_FIELD",
        "Field with what closing an existing server would save",
        "A server with a value here may close, and costs that much if it stays. Where empty, or "
        "without the field, it stays and costs nothing.",
        field("EXISTING"),
        advanced=False,
    ),
    Parameter(
        "TRAVEL_COST",
        "Cost of travel (a unit of workload, 1 km or 1 hour)",
        "Money for one unit of workload and one kilometre, or one hour where costs are travel "
        "times. With a matrix, with hops, or without a CRS, for one unit of the cost.",
        number(1.0),
        advanced=False,
    ),
    Parameter(
        "BUDGET",
        "Budget for servers",
        "The most that the servers may cost together. Travel does not count.",
        number(),
        advanced=False,
    ),
    SIZES,
)
