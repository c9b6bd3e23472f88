"""Periods and failures, against optima and beside plain runs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from bench import Bench, above, header, row, timed
from datasets import numbers, real_cases, records

from pack_qgis.core import (
    Coordinates,
    Effort,
    Problem,
    Resilient,
    ResilientAnswer,
    Settings,
    answer,
    measure,
)


def _hourly(bench: Bench, file: str, count: int, max_load: float | None = None) -> Resilient:
    """Without a limit, it is a quarter above the even share of the busiest hour."""
    table = numbers(bench.data / "hourly" / file)
    loads = table[:, 3:]
    limit = max_load or 1.25 * loads.sum(axis=0).max() / count
    costs = Coordinates(table[:, 1:3])
    return Resilient(
        Problem(costs, count, loads.mean(axis=1), max_load=limit, squared=False), loads
    )


def periods(bench: Bench) -> None:
    header("case", "plan", "gap", "seconds")
    for case in records(bench.data / "hourly" / "index.csv"):
        question = _hourly(
            bench, f"{case['name']}.csv", int(case["servers"]), float(case["max_load"])
        )
        found, seconds = timed(answer, question)
        plan = above(found.objective, float(case["optimum"]))
        row(
            f"{case['name']}, {case['servers']} servers", plan, f"{found.gap:.1%}", f"{seconds:.1f}"
        )
    question = _hourly(bench, "helsinki_workdays.csv.gz", 30)
    for name, asked in (("Helsinki, 24 hours", question), ("its mean alone", question.problem)):
        found, seconds = timed(answer, asked)
        row(name, f"{found.objective:.4g}", f"{found.gap:.1%}", f"{seconds:.1f}")


def fewest(bench: Bench) -> None:
    question = _hourly(bench, "montevideo.csv.gz", 1)
    peaks = question.loads.max(axis=1)
    limit = float(np.ceil(max(peaks.sum() / 20, peaks.max())))
    problem = replace(question.problem, server_count=len(peaks), max_load=limit)
    quick = Settings(effort=Effort.QUICK)
    found, seconds = timed(answer, replace(question, problem=problem, fewest=True), quick)
    assert isinstance(found, ResilientAnswer)
    header("Montevideo's limit", "servers", "bound", "at least, by the sum of peaks", "seconds")
    counts = len(found.plan.sites), found.servers_bound, int(np.ceil(peaks.sum() / limit))
    row(f"{limit:g}", *counts, f"{seconds:.1f}")


def failures(bench: Bench) -> None:
    _, lonlat, workload, _ = next(iter(real_cases(bench.data)))
    problem = Problem(Coordinates.from_lonlat(lonlat), 50, workload, max_load=15_000)
    header("Shanghai, 50 servers", "mean distance", "gap", "seconds")
    for name, asked in (
        ("any one may fail", Resilient(problem, survive_failure=True)),
        ("plain", problem),
    ):
        found, seconds = timed(answer, asked)
        mean = measure(found.problem, found.plan).mean_distance
        row(name, f"{mean:,.0f} m", f"{found.gap:.1%}", f"{seconds:.1f}")
