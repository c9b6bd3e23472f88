"""The least opening and transport cost, against published values."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from bench import Bench, above, header, row, timed
from datasets import block_groups, numbers, records

from pack_qgis.core import Coordinates, Effort, LeastCost, Problem, Settings, TerritoryRules, answer

#: Name, number, the cost of a server, and its upper limit.
STATES = (
    ("Wyoming", 56, 1_000_000, None),
    ("Wyoming", 56, 1_000_000, 50_000),
    ("New Mexico", 35, 2_000_000, 100_000),
    ("Colorado", 8, 2_000_000, 150_000),
    ("Texas", 48, 10_000_000, None),
    ("Texas", 48, 5_000_000, 500_000),
    ("California", 6, 300_000, None),
    ("California", 6, 5_000_000, 500_000),
)


def cflp(bench: Bench) -> None:
    _table(bench.data / "cflp")


def service_areas(bench: Bench) -> None:
    _table(bench.data / "service_areas")


def instance(folder: Path, entry: dict[str, str]) -> tuple[LeastCost, float]:
    """The question and its record. With a file of edges, areas are whole and in one piece."""
    points, sites = (numbers(folder / f"{entry['name']}{part}.csv") for part in ("", "_sites"))
    edges, rules = folder / f"{entry['name']}_edges.csv", None
    if edges.exists():
        order = np.argsort(points[:, 0])
        rules = TerritoryRules(order[np.searchsorted(points[order, 0], numbers(edges))])
    problem = Problem(
        Coordinates(points[:, 1:3], sites[:, 1:3]),
        len(sites),
        points[:, 3],
        site_max_load=sites[:, 3],
        fractional=rules is None,
        squared=False,
        rules=rules,
    )
    record = float(entry.get("optimum") or entry["best_known"])
    return LeastCost(problem, sites[:, 4], float(entry["unit_cost"])), record


def _table(folder: Path) -> None:
    header("instance", "points", "sites", "servers", "plan", "bound", "seconds")
    rows = []
    for entry in records(folder / "index.csv"):
        question, record = instance(folder, entry)
        found, seconds = timed(answer, question)
        rows.append((found.objective / record, (found.lower_bound or 0) / record, seconds))
        row(entry["name"], *question.problem.costs.shape, len(found.plan.sites), *_cells(*rows[-1]))
    plans, bounds, times = np.array(rows).T
    row("**mean**", "", "", "", *_cells(plans.mean(), bounds.mean(), times.mean()))
    row("**worst**", "", "", "", *_cells(plans.max(), bounds.min(), times.max()))


def _cells(plan: float, bound: float, seconds: float) -> list[str]:
    return [above(plan, 1), above(bound, 1), f"{seconds:.1f}"]


def gaps_at_quick(bench: Bench) -> None:
    """Block groups by population, each of them a site. Travel costs 1 a person and kilometre."""
    header("state", "points", "opening cost", "upper limit", "servers", "gap", "seconds")
    state, lonlat, people = block_groups(bench.data)
    for name, number, cost, upper in STATES:
        inside = np.flatnonzero(state == number)[:20_000]
        costs, most = Coordinates.from_lonlat(lonlat[inside]), min(len(inside), 10_000)
        problem = Problem(costs, most, people[inside], max_load=upper)
        question = LeastCost(problem, np.full(len(inside), cost), 1e-3)
        found, seconds = timed(answer, question, Settings(effort=Effort.QUICK))
        given = (f"{len(inside):,}", f"{cost:,}", f"{upper:,}" if upper else "none")
        row(name, *given, len(found.plan.sites), f"{found.gap:.1%}", f"{seconds:.1f}")
