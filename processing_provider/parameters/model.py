"""What is to be served, by how many servers, and where they may stand."""

from .definitions import (
    PLACES,
    POLYGONS,
    Parameter,
    added,
    choice,
    count,
    field,
    flag,
    layer,
    number,
    per_point,
)

POINTS = (
    Parameter(
        "INPUT",
        "Points",
        "What needs serving. A multipoint or a polygon counts as one point, at its centroid. "
        "A table needs fields such as lon and lat.",
        layer(PLACES),
        advanced=False,
        optional=False,
    ),
    Parameter(
        "ID_FIELD",
        "Point id field",
        "Names the points in outputs, messages and cost matrices. Without it, feature ids do.",
        field("INPUT"),
        advanced=False,
    ),
    Parameter(
        "WORKLOAD_FIELD",
        "Workload field",
        "How much load each point brings, such as users or people (w). Without it, 1 each. An "
        "empty value counts as 0.",
        field("INPUT"),
        advanced=False,
    ),
    Parameter(
        "PRIORITY_FIELD",
        "Priority field",
        "Extra weight that pulls a server closer to the point and uses no capacity (gamma). It "
        "is in the unit of the workload.",
        field("INPUT"),
        advanced=False,
    ),
    Parameter(
        "PRIORITY_SCALE",
        "Priority multiplier",
        "Multiplies the priority field, for example to turn 0/1 into 0/100.",
        number(1.0),
    ),
    Parameter(
        "CRITICAL_FIELD",
        "Critical point field (yes/no)",
        "Points marked yes also get backup servers, at different places. Every copy uses capacity.",
        field("INPUT"),
        advanced=False,
    ),
    Parameter(
        "REPLICAS",
        "Servers for each critical point",
        "Copies of a critical point, the original included (q). A fraction needs fractional "
        "membership. A data-defined value applies to the critical points, or to all points if "
        "there is no critical field.",
        per_point(2.0, 1.0),
    ),
    Parameter(
        "OBJECTIVE_WEIGHT_FIELD",
        "Objective weight field",
        "Weights the distances instead of the workload. Loads still come from the workload.",
        field("INPUT"),
    ),
    Parameter(
        "X_FIELD",
        "Longitude or x field of a table",
        "Only for points that are a table, and whose coordinate columns PACK cannot tell.",
        field("INPUT"),
    ),
    Parameter(
        "Y_FIELD",
        "Latitude or y field of a table",
        "The two are WGS 84 if their values are possible degrees, unless they are named x and y.",
        field("INPUT"),
    ),
)

MODEL = (
    Parameter(
        "SERVER_COUNT",
        "Number of servers",
        "How many servers there will be, existing ones included (k).",
        count(least=1),
        advanced=False,
    ),
    Parameter(
        "BALANCE",
        "Balance (± % of the even load)",
        "Keeps every load within this percentage of the total load divided by the number of "
        "servers. 0 shares evenly. Where load limits are set too, the tighter one wins.",
        number(),
        advanced=False,
    ),
    Parameter(
        "MIN_LOAD",
        "Lower load limit",
        "The least load that a server must carry (L).",
        number(),
        advanced=False,
    ),
    Parameter(
        "MAX_LOAD",
        "Upper load limit",
        "The most load that a server can carry (U).",
        number(),
        advanced=False,
    ),
    Parameter(
        "SOFT_LIMITS",
        "Soft limits: if they cannot be met, give the nearest plan",
        "The plan that misses the balance and the load limits by the least, with a warning and "
        "marks on the servers that miss them. With unserved points allowed, upper limits stay "
        "hard.",
        added(flag),
    ),
    Parameter(
        "MEMBERSHIP",
        "Membership",
        "Hard gives each point wholly to one server. Fractional lets servers share a point's "
        "workload (y).",
        choice("Hard: a point has one server", "Fractional: servers may share a point"),
        advanced=False,
    ),
    Parameter(
        "MINIMIZE",
        "Minimise",
        "Squared distance is fairer to remote points; plain distance gives the shortest mean "
        "(d). Squaring applies to any cost, time too. The longest distance makes the worst trip of "
        "any point with weight as short as it can be, and then the total. Fair distance lies "
        "between the mean and the longest.",
        choice("Squared distance", "Distance", "Longest distance", "Fair distance"),
    ),
    Parameter(
        "AVERSION",
        "Aversion to inequality, for fair distance",
        "Near 0, fair distance is the mean. The higher it is, the more the longest trips count. "
        "Studies mostly use 1 to 2.",
        added(number(1.0)),
    ),
    Parameter(
        "MAX_DISTANCE",
        "Maximum distance (m, or the unit of the cost)",
        "Forbids longer assignments, backups included. In metres, or in the unit of the network "
        "or matrix cost.",
        number(),
    ),
    Parameter(
        "ALLOW_UNSERVED",
        "Allow unserved points",
        "Serve as much load as the limits and the reach allow, then minimise distance.",
        flag,
    ),
    Parameter(
        "SERVERS_PER_SITE",
        "Most servers on one site",
        "0 means no limit, as in the paper. Load limits always apply to each server.",
        count(1),
    ),
)

SITES = (
    Parameter(
        "CANDIDATES",
        "Candidate sites",
        "Where new servers may go, in any CRS. Without it, any point is a site.",
        layer(PLACES),
        advanced=False,
    ),
    Parameter(
        "CANDIDATE_ID_FIELD",
        "Candidate id field",
        "Names the candidates in outputs and cost matrices. Without it, feature ids do.",
        field("CANDIDATES"),
    ),
    Parameter(
        "CANDIDATE_MIN_FIELD",
        "Candidate lower limit field",
        "A candidate's own lower limit. Where empty, the general one applies.",
        field("CANDIDATES"),
    ),
    Parameter(
        "CANDIDATE_MAX_FIELD",
        "Candidate upper limit field",
        "A candidate's own upper limit. Where empty, the general one applies.",
        field("CANDIDATES"),
    ),
    Parameter(
        "EXISTING",
        "Existing servers",
        "Servers that stay where they are, in any CRS. One that stands on a candidate occupies it.",
        layer(PLACES),
        advanced=False,
    ),
    Parameter(
        "EXISTING_ID_FIELD",
        "Existing server id field",
        "Names the existing servers in outputs and cost matrices. Without it, feature ids do.",
        field("EXISTING"),
    ),
    Parameter(
        "EXISTING_MIN_FIELD",
        "Existing server lower limit field",
        "A server's own lower limit. Where empty, the general one applies.",
        field("EXISTING"),
    ),
    Parameter(
        "EXISTING_MAX_FIELD",
        "Existing server upper limit field",
        "A server's own upper limit. Where empty, the general one applies.",
        field("EXISTING"),
    ),
    Parameter(
        "SERVER_FIELD",
        "Field with each point's server",
        "The id of the server that the point uses today. Empty means none. Without the field, "
        "each point uses its nearest server.",
        field("INPUT"),
        advanced=False,
    ),
    Parameter(
        "BOUNDARY",
        "Boundary of the regions",
        "Polygons that clip the regions. Without them, a buffered hull of the points does. Servers "
        "that are placed anywhere stay inside them.",
        layer(POLYGONS),
    ),
)
