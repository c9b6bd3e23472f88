"""What a plan means: its metrics, its tables, and what would happen if things changed."""

from .comparison import Assignment, Changes, changes
from .failover import failover_distance
from .metrics import measure_answer, share_within
from .outliers import Spread
from .tables import PointTable, ServerTable, point_table, roles, server_table
from .territory_figures import Territories, colour_numbers, territories
from .territory_rows import TerritoryTable, territory_table
from .today import Today, measure_today, todays_plan
from .trips import Trips, first_shares, server_sums, uncovered_load

__all__ = [
    "Assignment",
    "Changes",
    "PointTable",
    "ServerTable",
    "Spread",
    "Territories",
    "TerritoryTable",
    "Today",
    "Trips",
    "changes",
    "colour_numbers",
    "failover_distance",
    "first_shares",
    "measure_answer",
    "measure_today",
    "point_table",
    "roles",
    "server_sums",
    "server_table",
    "share_within",
    "territories",
    "territory_table",
    "todays_plan",
    "uncovered_load",
]
