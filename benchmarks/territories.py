"""Territories: against published districts, against plans in pieces, at scale, and realigned."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from bench import Bench, above, header, row, timed
from datasets import NOT_CONTIGUOUS, block_groups, districting, real_cases, write_layer
from headless import run_algorithm

from pack_qgis.core import InfeasibleError, NoPlanError, measure, solve

RELEASE = "4e475bb4c492459d0b417ae94cbc649a89665758"
TEXAS, TEXAS_TERRITORIES, US_TERRITORIES = 48, 60, 500
#: Realigned as six territories, each of which grows in turn.
REALIGNED = ("IA_county", "NM_tract", "OK_tract")


def published(bench: Bench) -> None:
    header("instance", "units", "districts", "above published", "gap", "seconds")
    excess = []
    for name, problem, best in districting(bench.data):
        size = (name, f"{len(problem.workload):,}", problem.server_count)
        try:
            plan, seconds = timed(solve, problem)
        except (InfeasibleError, NoPlanError) as error:
            verdict = "proved impossible" if isinstance(error, InfeasibleError) else "no plan found"
            row(*size, verdict + ", as published" * (best is None), "", "")
            continue
        if best is None or (plan.lower_bound or 0.0) > best * 1.001:
            raise RuntimeError(f"The plan or the bound of {name} contradicts the published one.")
        excess.append(plan.objective / best)
        gap = "" if plan.gap is None else f"{plan.gap:.1%}"
        row(*size, above(plan.objective, best), gap, f"{seconds:.1f}")
    print(f"\nMean {above(float(np.mean(excess)), 1)}, worst {above(max(excess), 1)}.")


def against_the_last_release(bench: Bench) -> None:
    """The census districts through `qgis_process`, with release 1.1.0 and with this checkout."""
    old, folder, plans, seconds = bench.release(RELEASE), bench.data / "districting", [], []
    header("instance", "plan against 1.1.0's", "time against 1.1.0's", "gap", "1.1.0's")
    for name, problem, best in districting(bench.data):
        if best is None:
            continue
        before, now = (
            on.process(
                "placeservers",
                INPUT=folder / f"{name}.csv",
                ID_FIELD="id",
                WORKLOAD_FIELD="population",
                SERVER_COUNT=problem.server_count,
                MIN_LOAD=problem.min_load,
                MAX_LOAD=problem.max_load,
                CONTIGUOUS="true",
                ADJACENCY=folder / f"{name}_edges.csv",
            )
            for on in (old, bench)
        )
        plans.append(now.results["OBJECTIVE"] / before.results["OBJECTIVE"])
        seconds.append((now.seconds, before.seconds))
        gaps = (f"{each.results['GAP']:.1%}" for each in (now, before))
        row(name, above(plans[-1], 1), f"{now.seconds / before.seconds:.2f}×", *gaps)
    time = np.divide(*np.sum(seconds, axis=0))
    print(f"\nPlans {above(float(np.mean(plans)), 1)} on average, in {time:.2f} times the time.")


def against_pieces(bench: Bench) -> None:
    _pair_header()
    for name, lonlat, workload, settings in real_cases(bench.data):
        if "MAX_DISTANCE" not in settings and "MEMBERSHIP" not in settings:
            layer = write_layer(bench.folder / f"{name}.gpkg", lonlat, workload=workload)
            _pair(name, INPUT=layer, WORKLOAD_FIELD="workload", **settings)


def at_scale(bench: Bench) -> None:
    state, lonlat, people = block_groups(bench.data)
    settings = {"WORKLOAD_FIELD": "people", "BALANCE": 5, "EFFORT": 0}
    inside = state == TEXAS
    layer = write_layer(bench.folder / "texas.gpkg", lonlat[inside], people=people[inside])
    _pair_header()
    _pair("Texas", INPUT=layer, SERVER_COUNT=TEXAS_TERRITORIES, **settings)
    inside = ~np.isin(state, NOT_CONTIGUOUS)
    layer = write_layer(bench.folder / "us.gpkg", lonlat[inside], people=people[inside])
    loose, whole = (
        bench.process(
            "placeservers",
            INPUT=layer,
            SERVER_COUNT=US_TERRITORIES,
            CONTIGUOUS=flag,
            OUTPUT_REGIONS=bench.folder / f"us-{flag}.gpkg",
            **settings,
        )
        for flag in ("false", "true")
    )
    cost = above(whole.results["OBJECTIVE"], loose.results["OBJECTIVE"])
    parts, time = f"{whole.results['PARTS']:.0f}", f"{whole.seconds / loose.seconds:.1f}×"
    row("contiguous US", US_TERRITORIES, "", parts, cost, time)
    print(f"\nThe US takes {whole.seconds:.0f} s and {whole.megabytes:,.0f} MB.")


def _pair_header() -> None:
    header("case", "servers", "parts without", "parts with", "cost", "time")


def _pair(name: str, **settings: Any) -> None:
    """Parts are those of the regions as they are drawn."""
    settings["OUTPUT_REGIONS"] = "TEMPORARY_OUTPUT"
    (loose, before), (whole, after) = (
        timed(run_algorithm, "pack:placeservers", {**settings, "CONTIGUOUS": flag})
        for flag in (False, True)
    )
    parts = (
        sum(len(region.geometry().asGeometryCollection()) for region in regions.getFeatures())
        for regions in (loose["OUTPUT_REGIONS"], whole["OUTPUT_REGIONS"])
    )
    cost = above(whole["OBJECTIVE"], loose["OBJECTIVE"])
    row(name, settings["SERVER_COUNT"], *parts, cost, f"{after / before:.1f}×")


def realignment(bench: Bench) -> None:
    header("instance", "moved ÷ what must leave, for each territory", "worst", "breach")
    for name, problem, _ in districting(bench.data):
        if name not in REALIGNED or problem.rules is None:
            continue
        even = replace(problem, server_count=6, min_load=None, max_load=None, balance=5)
        today, ratios, breach = solve(even).server, [], 0.0
        for grown in range(6):
            workload = np.round(problem.workload * np.where(today == grown, 4 / 3, 1))
            rules = replace(problem.rules, current=today)
            later = replace(
                even, workload=workload, own_weight=workload, rules=rules, soft_limits=True
            )
            metrics = measure(later, solve(later))
            must = workload[today == grown].sum() - later.general_limits[1]
            ratios.append((metrics.moved_load or 0.0) / must)
            breach += metrics.breach
        row(name, ", ".join(f"{r:.2f}" for r in ratios), f"{max(ratios):.2f}", f"{breach:.0f}")
