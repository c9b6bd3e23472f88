"""Layers and settings like an analyst's, against release 1.1.0, and bounds on large ones."""

from __future__ import annotations

from statistics import geometric_mean, mean, median
from typing import Any

import numpy as np
from bench import Bench, above, header, row, timed
from datasets import CALIFORNIA, NOT_CONTIGUOUS, block_groups, real_cases, write_layer

from pack_qgis.core import Coordinates, Effort, Interim, Monitor, Problem, Settings, solve

LAST_RELEASE = "4e475bb4c492459d0b417ae94cbc649a89665758"


def normal(bench: Bench) -> None:
    _beside_the_last_release(bench, Effort.NORMAL)


def quick(bench: Bench) -> None:
    _beside_the_last_release(bench, Effort.QUICK)


def thorough(bench: Bench) -> None:
    _beside_the_last_release(bench, Effort.THOROUGH)


def _beside_the_last_release(bench: Bench, effort: Effort) -> None:
    old, times, plans, gaps = bench.release(LAST_RELEASE), [], [], []
    header("case", "points", "seconds", "against 1.1.0", "plan against 1.1.0's", "gap", "1.1.0's")
    for name, lonlat, workload, setup in real_cases(bench.data):
        layer = write_layer(bench.folder / f"{name}.gpkg", lonlat, workload=workload.astype(int))
        given = {"INPUT": layer, "WORKLOAD_FIELD": "workload", "EFFORT": int(effort), **setup}
        now, before = (
            on.process("placeservers", **given, OUTPUT_SERVERS=on.folder / f"{name}-servers.gpkg")
            for on in (bench, old)
        )
        times.append(now.seconds / before.seconds)
        plans.append(_score(now.results) / _score(before.results))
        gaps.append(
            [1.0 if run.results["GAP"] is None else run.results["GAP"] for run in (now, before)]
        )
        figures = f"{now.seconds:.1f}", f"{times[-1]:.2f}×", above(plans[-1], 1)
        row(name, f"{len(workload):,}", *figures, *(f"{gap:.1%}" for gap in gaps[-1]))
    summary = f"{geometric_mean(times):.2f}×", above(mean(plans), 1)
    medians = (f"{median(column):.1%}" for column in zip(*gaps))
    row("**geometric mean, mean, median**", "", "", *summary, *medians)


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
