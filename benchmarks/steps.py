"""What each operator of the search is worth: the same runs with one operator left out."""

from __future__ import annotations

from typing import Any
from unittest.mock import patch

from bench import Bench, above, header, row
from datasets import block_groups, cpmp_instances, real_cases

from pack_qgis.core import Coordinates, Problem, Workers, solve
from pack_qgis.core.questions.distance.search import driver

STEPS = ("Restart", "Neighbourhoods", "Descent", "BorderExchange", "SetPartitioning")
WYOMING, OREGON = 56, 41


def without_each(bench: Bench) -> None:
    state, lonlat, people = block_groups(bench.data)
    problems = {name: p for name, p, _ in cpmp_instances(bench.data) if name == "lin318_040"}
    for name, number, servers, balance in (
        ("Wyoming", WYOMING, 10, 0.1),
        ("Oregon", OREGON, 20, 2),
    ):
        costs = Coordinates.from_lonlat(lonlat[state == number])
        problem = Problem(costs, servers, people[state == number], balance=balance)
        problems[f"{name}, {servers} servers, balance {balance}"] = problem
    for name, places, workload, settings in real_cases(bench.data):
        if name == "shanghai_100":
            costs, servers = Coordinates.from_lonlat(places), settings["SERVER_COUNT"]
            problems[name] = Problem(costs, servers, workload, balance=settings["BALANCE"])
    header("without", *problems)
    with Workers() as workers:
        full = [solve(problem, workers=workers).objective for problem in problems.values()]
        for step in STEPS:
            with _without(step):
                found = [solve(problem, workers=workers).objective for problem in problems.values()]
            row(step, *map(above, found, full))


def _without(name: str) -> Any:
    every = driver.operators_for
    return patch.object(
        driver, "operators_for", lambda *on: [s for s in every(*on) if type(s).__name__ != name]
    )
