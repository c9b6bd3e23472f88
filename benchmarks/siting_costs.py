"""The least opening and transport cost, against published values."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from bench import Bench, above, header, row, timed
from datasets import numbers, records

from pack_qgis.core import Coordinates, LeastCost, Problem, TerritoryRules, answer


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
