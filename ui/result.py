"""What the reports are made from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from ..core import Answer, Metrics, Plan, Problem
from ..core.analysis import PointTable, ServerTable, TerritoryTable, Today, Trips, uncovered_load
from ..core.arrays import Floats, Ints
from .nouns import Nouns, verbatim
from .wording import Ruler


def numbers_of(answer: Answer, metrics: Metrics) -> dict[str, Any]:
    """By output name. Python's own numbers: `qgis_process` 3.22 prints a NumPy one as nothing."""
    values, problem = {**asdict(metrics), **answer.figures}, answer.problem
    # By distance, and not by what is assigned: a plan that was only measured may break the reach.
    covered = Trips.served(problem, answer.plan).percent_within(problem.max_distance)
    values["covered_percent"] = covered
    values["uncovered_load"] = None if covered is None else uncovered_load(problem, answer.plan)
    return {
        name.upper(): value if value is None or type(value) is int else float(value)
        for name, value in values.items()
    }


class GroupTrips(NamedTuple):
    #: The value of the breakdown's field, or None for all points.
    name: str | int | None
    today: Trips | None
    plan: Trips


@dataclass(frozen=True, eq=False)
class Result:
    answer: Answer
    metrics: Metrics
    points: PointTable
    servers: ServerTable
    layer: str
    #: The unit of the costs, and what they are: "in a straight line".
    unit: str
    travel: str
    #: False for an assignment that was only measured, or that was edited.
    optimised: bool
    nouns: Nouns = field(default_factory=Nouns)
    #: Changed by hand, in the panel.
    edited: bool = False
    #: What the check has against an edited plan.
    faults: Sequence[str] = ()
    territories: TerritoryTable | None = None
    #: Points that are polygons in several parts, which their territory does not join.
    split_units: Sequence[int] = ()
    #: (k,) each server's parent region, from 0.
    parents: Ints | None = None
    #: (k,) and (n,) names for people, with None for none. Empty where nothing has one.
    server_names: Sequence[str | None] = ()
    point_names: Sequence[str | None] = ()
    #: By field name, the (k,) sums of the fields that are not balanced.
    sums: Mapping[str, Floats] = field(default_factory=dict)
    #: The points' ids, and the (k,) sites', where they come from a field and so mean something.
    has_point_ids: bool = False
    site_ids: Sequence[str | None] = ()
    #: (k, 2) longitude and latitude. None without a CRS.
    server_places: Floats | None = None
    today: Today | None = None
    #: Those of today's servers, with None for none.
    names_today: Sequence[str | None] = ()
    #: All points, and then each value of the field.
    breakdown: Sequence[GroupTrips] = ()
    breakdown_field: str = ""
    #: (n,) each point's value of that field, as a number from 0.
    groups: Ints | None = None
    #: The distances within which shares of the workload are told.
    bands: Sequence[float] = ()

    @property
    def ruler(self) -> Ruler:
        return Ruler(self.unit, self.metrics.mean_distance)

    @property
    def compared_today(self) -> Today | None:
        """None also where the assignment that was measured is itself today's."""
        is_plan = self.optimised or self.edited
        return self.today if self.today and (is_plan or self.today.is_map) else None

    @property
    def has_point_labels(self) -> bool:
        return self.has_point_ids or bool(self.point_names)

    @property
    def problem(self) -> Problem:
        return self.answer.problem

    @property
    def plan(self) -> Plan:
        return self.answer.plan

    def point_name(self, point: int) -> str:
        """For display: its name, or else its id."""
        ids, name = self.problem.point_names, self.point_names and self.point_names[point]
        return verbatim(str(name or (point if ids is None else ids[point])))

    def server_title(self, server: int) -> str:
        """For display: its name, or else its site's id if that is a word, or else its number."""
        name, site = self.server_names[server], self.site_ids[server]
        # A territory's centre does not name it, and a bare number would be read as the server's.
        if (
            site
            and not site.isdigit()
            and (self.servers.existing[server] or not self.nouns.territories)
        ):
            name = name or site
        return verbatim(name) if name else f"Server {server + 1}"


@dataclass(frozen=True, eq=False)
class Drawing:
    """A plan in flat map coordinates."""

    #: (n, 2) and (k, 2)
    points: Floats
    servers: Floats
    colours: list[str]
    #: By server, the rings of its region.
    regions: dict[int, list[Floats]]
    #: One for each row of the plan, or none at all.
    paths: list[Floats]
    unit: str
    #: By server: 1 for a circle, and near 0 for a straggling region.
    compactness: dict[int, float] = field(default_factory=dict)
    #: (rivals, 2) their stores.
    rivals: Floats | None = None
    #: The points stand for polygons.
    are_areas: bool = False


@dataclass(frozen=True)
class Repeat:
    """How to run it again."""

    #: Label, parameter name and value.
    settings: list[tuple[str, str, str]]
    #: Empty in a report for a client, which names no parameters either.
    command: str
    remarks: list[str]


@dataclass(frozen=True, eq=False)
class Entry:
    """One scenario of a comparison."""

    name: str
    setup: str
    servers: int | None
    status: str = "ok"
    reason: str | None = None
    answer: Answer | None = None
    metrics: Metrics | None = None
    within_percent: float | None = None
    drawing: Drawing | None = None

    @property
    def problem(self) -> Problem | None:
        return self.answer.problem if self.answer else None

    @property
    def plan(self) -> Plan | None:
        return self.answer.plan if self.answer else None


@dataclass(frozen=True, eq=False)
class Comparison:
    entries: list[Entry]
    layer: str
    unit: str
    travel: str
    target_distance: float | None
    target_percent: float
    nouns: Nouns

    def title_of(self, entry: Entry) -> str:
        """Its name for display: the user's name of the setup, and our count of servers."""
        return verbatim(entry.setup + self.nouns(entry.name[len(entry.setup) :]))

    def meets_target(self, entry: Entry) -> bool | None:
        if entry.within_percent is None:
            return None
        return entry.within_percent >= self.target_percent - 1e-9

    @property
    def fewest(self) -> Entry | None:
        """The scenario with the fewest servers among those that met the target."""
        met = [entry for entry in self.entries if self.meets_target(entry)]
        return min(met, key=lambda e: (e.servers or 0, -(e.within_percent or 0)), default=None)
