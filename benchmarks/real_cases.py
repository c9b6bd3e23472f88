"""Layers and settings like an analyst's, against release 1.0.0, and bounds on large ones."""

from __future__ import annotations

from statistics import geometric_mean, mean, median
from typing import Any

import numpy as np
from bench import Bench, above, header, row, timed
from datasets import CALIFORNIA, NOT_CONTIGUOUS, block_groups, real_cases, write_layer

from pack_qgis.core import Coordinates, Effort, Interim, Monitor, Problem, Settings, solve

FIRST_RELEASE = "98b98fa83bd6274eb7699a89c46c311588b75b0d"
# Release 1.0.0 is stopped after so many seconds, which can only understate its time.
PATIENCE = 180


def against_the_first_release(bench: Bench) -> None:
    old, speeds, plans, gaps = bench.release(FIRST_RELEASE), [], [], []
    header(
        "case", "points", "seconds", "1.0.0's", "times as fast", "plan against 1.0.0's",
        "quick against normal", "gap",
    )  # fmt: skip
    for name, lonlat, workload, setup in real_cases(bench.data):
        layer = write_layer(bench.folder / f"{name}.gpkg", lonlat, workload=workload.astype(int))
        given = {"INPUT": layer, "WORKLOAD_FIELD": "workload", **setup}
        runs = [
            on.process(
                "placeservers", **given, **more, OUTPUT_SERVERS=on.folder / f"{name}{at}.gpkg"
            )
            for at, (on, more) in enumerate(
                [(bench, {}), (old, {"TIME_LIMIT": PATIENCE}), (bench, {"EFFORT": 0})]
            )
        ]
        now, before, quick = (_score(run.results) for run in runs)
        speeds.append(runs[1].seconds / runs[0].seconds)
        plans.append(now / before)
        gaps.append(runs[0].results["GAP"])
        least = runs[0].results["UNSERVED_BOUND"]
        row(
            name,
            f"{len(workload):,}",
            f"{runs[0].seconds:.1f}",
            f"{runs[1].seconds:.1f}",
            f"{speeds[-1]:.1f}",
            above(now, before),
            above(quick, now),
            f"{gaps[-1]:.1%}" + (f"; unserved {1 - least / now:.1%}" if least else ""),
        )
    summary = f"{geometric_mean(speeds):.1f}", above(mean(plans), 1), "", f"{median(gaps):.1%}"
    row("**geometric mean, mean, median**", "", "", "", *summary)


def _score(results: dict[str, Any]) -> float:
    """What counts first."""
    return results["UNSERVED_LOAD"] or results["OBJECTIVE"]


class _UntilProved(Monitor):
    bounded = False

    def found(self, interim: Interim) -> None:
        self.bounded = interim.lower_bound is not None

    def stopped(self) -> bool:
        return self.bounded


def large_bounds(bench: Bench) -> None:
    """Each run is stopped at its first bound."""
    state, lonlat, people = block_groups(bench.data)
    header("area", "points", "servers", "effort", "gap", "times a quick run")
    for name, inside, servers, effort in (
        ("California", state == CALIFORNIA, 54, Effort.NORMAL),
        ("contiguous US", ~np.isin(state, NOT_CONTIGUOUS), 500, Effort.THOROUGH),
    ):
        costs = Coordinates.from_lonlat(lonlat[inside])
        problem = Problem(costs, servers, people[inside], balance=20)
        quick = timed(solve, problem, Settings(effort=Effort.QUICK))[1]
        plan, seconds = timed(solve, problem, Settings(effort=effort), _UntilProved())
        size = f"{inside.sum():,}", servers, effort.name.lower()
        row(name, *size, f"{plan.gap:.1%}", f"{seconds / quick:.1f}")
