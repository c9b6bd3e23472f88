"""Today's and the plan's distances, for all points and for each group of them."""

from __future__ import annotations

from ...core import Answer
from ...core.analysis import Today, Trips
from ...ui.report.charts import round_step
from ...ui.result import GroupTrips, Result
from ...ui.wording import Ruler
from ..call import Call
from ..reading.presentation import PointDetails
from .sinks import Columns, write_table


def breakdown_of(answer: Answer, today: Today | None, details: PointDetails) -> list[GroupTrips]:
    """All points first, and then each group."""
    workload, plan = answer.problem.workload, Trips.of(answer.problem, answer.plan)
    rows = [GroupTrips(None, today.trips if today else None, plan)]
    if details.group is not None:
        plans = plan.by_group(details.group, workload)
        todays = today.trips.by_group(details.group, workload) if today else [None] * len(plans)
        rows += map(GroupTrips, details.group_names, todays, plans)
    return rows


def round_bands(trips: Trips, ruler: Ruler) -> list[float]:
    """Three even steps that are round in the ruler's unit, and end near the longest usual trip."""
    step = round_step((trips.quantile(0.95) or 0.0) * ruler.factor, 5) / ruler.factor
    return [float(f"{step * count:.12g}") for count in (1, 2, 3)]


def write_breakdown(call: Call, result: Result) -> dict[str, str]:
    if not call.is_set("OUTPUT_BREAKDOWN"):
        return {}
    rows = [
        (group.name, state, trips)
        for group in result.breakdown
        for state, trips in (("today", group.today), ("plan", group.plan))
        if trips is not None
    ]
    names, states, every = zip(*rows)
    columns: Columns = {
        "group": (int if type(names[-1]) is int else str, names),
        "state": (str, states),
        "workload": (float, [trips.workload for trips in every]),
        "mean_dist": (float, [trips.mean for trips in every]),
        "q95_dist": (float, [trips.quantile(0.95) for trips in every]),
    }
    for number, band in enumerate(result.bands, 1):
        columns[f"within_{number}"] = (float, [trips.percent_within(band) for trips in every])
    bands = ", ".join(
        f"within_{n} is {result.ruler.exact(b)}" for n, b in enumerate(result.bands, 1)
    )
    call.log(f"In the breakdown, {bands}.")
    return write_table(call, "OUTPUT_BREAKDOWN", columns)
