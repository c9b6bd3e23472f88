"""What makes a server's points a territory."""

from .definitions import (
    LINES,
    POLYGONS,
    TABLE,
    Parameter,
    added,
    count,
    field,
    fields,
    flag,
    layer,
    number,
    text,
    ticked,
)

TERRITORIES = (
    Parameter(
        "TARGET_LOAD",
        "Target size (workload of a territory)",
        "In place of their number: there are as many servers as the total load over this, rounded.",
        number(),
    ),
    Parameter(
        "CONTIGUOUS",
        "Keep each territory in one piece",
        "Each server's points hang together, and include the one nearest to it. Neighbours are "
        "polygons with a common border, points that follow each other on the network, or points "
        "whose Voronoi cells touch. An island is linked to the nearest point.",
        added(flag),
    ),
    Parameter(
        "HOME_INSIDE",
        "Existing servers lie inside their territories",
        "Untick it where a server need not lie in its territory, such as the home of a sales rep "
        "who lives next door. Distances still count from the server.",
        added(ticked),
    ),
    Parameter(
        "ADJACENCY",
        "Table of neighbours",
        "Pairs of point ids in either order, in place of the neighbours from the map. The fields "
        "are from_id and to_id, or else the first two.",
        layer(TABLE),
    ),
    Parameter(
        "EXTRA_LINKS",
        "Table of extra links",
        "Pairs of point ids that are neighbours as well, such as by a ferry or a bridge across a "
        "barrier. The fields are from_id and to_id, or else the first two.",
        layer(TABLE),
    ),
    Parameter(
        "BARRIERS",
        "Barriers",
        "Lines or polygons, such as a river. Two points with one between them are not neighbours.",
        layer((*LINES, *POLYGONS)),
    ),
    Parameter(
        "EXTRA_FIELDS",
        "More fields to even out",
        "Quantities besides the workload, such as sales or area. Each is kept near its own even "
        "share.",
        fields("INPUT"),
    ),
    Parameter(
        "EXTRA_BALANCE",
        "Balance of those fields (± %)",
        "How far each of those quantities may be from its even share.",
        added(number(10.0)),
    ),
    Parameter(
        "EXTRA_LIMITS",
        "A limit for each of those fields",
        "One entry for each field, parted by semicolons: 15% is its balance, 500 is an upper "
        "limit, and empty means the balance above. With soft limits, the workload's limits come "
        "first, and then the fields in their order.",
        text,
    ),
    Parameter(
        "GROUP_FIELD",
        "Field of groups that no territory crosses",
        "Such as the state. Servers are dealt to the groups by workload, at least one each, and "
        "a balance is around the group's own even load.",
        field("INPUT"),
    ),
    Parameter(
        "EXISTING_GROUP_FIELD",
        "Existing server group field",
        "Each existing server's group. Without it, or where it is empty, that is the group of most "
        "of its territory today, or else of its nearest point.",
        field("EXISTING"),
    ),
    Parameter(
        "CURRENT_FIELD",
        "Field with today's territory",
        "Realigns today's map, and moves as little as the limits allow. With existing servers, "
        "it holds their ids. Empty means none.",
        field("INPUT"),
    ),
    Parameter(
        "MAX_MOVED",
        "Most workload to move (%)",
        "Lets up to this share of the workload change territory, for shorter distances.",
        number(),
    ),
    Parameter(
        "MOVE_SLACK",
        "Extra workload that may move, for rounder territories (%)",
        "Moving the very least can draw long, thin territories. This lets up to this percentage "
        "more than the least move. Try 25.",
        added(number(0.0)),
    ),
    Parameter(
        "LOCK_FIELD",
        "Locked point field (yes/no)",
        "Points marked yes stay in today's territory.",
        field("INPUT"),
    ),
    Parameter(
        "PARENT_COUNT",
        "Number of regions to gather the territories into",
        "Such as one for each manager. The regions are connected and compact, and their counts of "
        "territories differ by at most one. The outputs gain parent_id.",
        count(least=1),
    ),
)
