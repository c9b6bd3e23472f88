"""Loads that vary over time, and servers that fail."""

from .definitions import Parameter, added, fields, flag, number

RESILIENCE = (
    Parameter(
        "PERIOD_FIELDS",
        "Fields with the load in each period",
        "Such as one for each hour. Upper limits then hold in every period, and not for the "
        "workload. Without a workload field, the workload is the mean of the periods.",
        fields("INPUT"),
    ),
    Parameter(
        "SURVIVE_FAILURE",
        "Survive the failure of any one server",
        "Its points then fit on servers at other places, within their upper limits, and no other "
        "point moves. Spare room is shared between the failures.",
        added(flag),
    ),
    Parameter(
        "FAILOVER_DISTANCE",
        "Longest way to a standby (m, or the unit of the cost)",
        "Unset, it is the maximum distance.",
        number(),
    ),
)
