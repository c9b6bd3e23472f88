"""Servers that may stand anywhere, against published values and against the plan on sites."""

from __future__ import annotations

import numpy as np
from bench import Bench, above, header, row, timed
from datasets import numbers, records

from pack_qgis.core import Anywhere, Coordinates, Problem, answer, solve


def weber(bench: Bench) -> None:
    header("instance", "record", "plan", "seconds")
    ratios = []
    for entry in records(bench.data / "free" / "index.csv"):
        points = numbers(bench.data / "free" / entry["file"])[:, 1:3]
        problem = Problem(Coordinates(points), int(entry["servers"]), squared=False)
        found, seconds = timed(answer, Anywhere(problem))
        ratios.append(found.objective / float(entry["best_known"]))
        row(entry["name"], entry["best_known"], above(ratios[-1], 1), f"{seconds:.1f}")
    row("**mean**", "", above(float(np.mean(ratios)), 1), "")
    row("**worst**", "", above(max(ratios), 1), "")


def against_sites(bench: Bench) -> None:
    table = numbers(bench.data / "shanghai" / "city450.csv")
    header("setup", "against the plan on sites", "time")
    costs = Coordinates.from_lonlat(table[:, 1:3])
    for name, lower, upper in (("M1", 327, 526), ("M2", None, None)):
        problem = Problem(costs, 20, table[:, 3], min_load=lower, max_load=upper)
        plan, seconds = timed(solve, problem)
        found, longer = timed(answer, Anywhere(problem))
        row(name, above(found.objective, plan.objective), f"{longer / seconds:.1f}×")
