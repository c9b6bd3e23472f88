"""Coverage and the longest trip: against published values, against spopt, and at scale."""

from __future__ import annotations

import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, above, header, on_each_core, row, timed
from datasets import numbers, records, write_layer
from scale import nation_layer

from pack_qgis.core import Coordinates, Coverage, Matrix, Minimax, Problem, Question, answer

# The coverage instances measure on a sphere of this radius, in metres.
SPHERE = 6_378_100
# Each model's data, and its first cut: so many of the points nearest to their middle. Cuts grow by
# this factor until spopt needs more than so many seconds.
CUTS = {"pcenter": ("u1060_10", 80), "lscp": ("NewYork_50", 500), "mclp": ("Bronx_50", 1200)}
GROWTH, PATIENCE = 1.5, 300
STORES, STORE_REACH = 4, 5_000
LIMITS: dict[str, dict[str, int]] = {
    "none": {},
    "8,000, shared": {"MAX_LOAD": 8000, "MEMBERSHIP": 1},
}


def coverage_instances(data: Path) -> Iterator[tuple[str, Problem, float]]:
    """Name, problem and the most demand known to be covered. Chords stand in for arcs."""
    for entry in records(data / "coverage" / "index.csv"):
        table = numbers(data / "coverage" / entry["file"])
        lon, lat = np.radians(table[:, 1:3]).T
        xyz = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        chord = 2 * SPHERE * np.sin(float(entry["radius"]) / (2 * SPHERE))
        problem = Problem(
            Coordinates(SPHERE * xyz), int(entry["servers"]), table[:, 3], max_distance=chord
        )
        yield entry["name"], problem, float(entry["best_known"])


def pcenter_instances(data: Path) -> Iterator[tuple[str, Problem, float]]:
    for entry in records(data / "pcenter" / "index.csv"):
        xy = numbers(data / "pcenter" / entry["file"])[:, 1:]
        problem = Problem(Coordinates(xy), int(entry["servers"]))
        yield entry["name"], problem, float(entry["best_known"])


def coverage(bench: Bench) -> None:
    header("instance", "best known", "covered", "against it", "bound, above the plan", "seconds")
    misses = []
    for name, problem, best in coverage_instances(bench.data):
        found, seconds = timed(answer, Coverage(problem))
        total = problem.workload.sum()
        covered, bound = found.plan.loads.sum(), total - (found.plan.unserved_bound or 0.0)
        misses.append(1 - covered / best)
        cells = (above(covered, best), above(bound, covered), f"{seconds:.1f}")
        row(name, f"{best:,.0f}", f"{covered:,.0f}", *cells)
    print(f"\nMean {statistics.mean(misses):.3%} and at worst {max(misses):.3%} below the best.")


def pcenter(bench: Bench) -> None:
    header("instance", "best known", "longest trip", "against it", "proved gap", "seconds")
    misses = []
    for name, problem, best in pcenter_instances(bench.data):
        found, seconds = timed(answer, Minimax(problem))
        misses.append(found.objective / best - 1)
        cells = (above(found.objective, best), f"{found.gap:.1%}", f"{seconds:.1f}")
        row(name, f"{best:,.2f}", f"{found.objective:,.2f}", *cells)
    print(f"\nMean {statistics.mean(misses):.2%} and at worst {max(misses):.2%} above the best.")


def against_spopt(bench: Bench) -> None:
    header("model", "data", "spopt's value", "its seconds", "PACK's value", "times as fast")
    trips = records(bench.data / "san_francisco" / "distances.csv")
    tract, store = (
        np.unique([trip[key] for trip in trips], return_inverse=True)[1]
        for key in ("DestinationName", "name")
    )
    cost, demand = np.zeros((tract.max() + 1, store.max() + 1)), np.zeros(tract.max() + 1)
    cost[tract, store] = [float(trip["distance"]) for trip in trips]
    demand[tract] = [float(trip["demand"]) for trip in trips]
    city = Problem(Matrix(cost), STORES, demand, max_distance=STORE_REACH)
    for model in CUTS:
        _compare(model, "San Francisco", city, *_spopt(bench, model, city))
    problems = {
        n: p for n, p, _ in (*coverage_instances(bench.data), *pcenter_instances(bench.data))
    }
    cuts = list(on_each_core(lambda m: _largest_cut(bench, m, problems[CUTS[m][0]]), CUTS))
    for model, (problem, theirs, seconds) in zip(CUTS, cuts):
        data = f"{CUTS[model][0]}, {len(problem.workload):,} points"
        _compare(model, data, problem, theirs, seconds)


def _largest_cut(bench: Bench, model: str, whole: Problem) -> tuple[Problem, float, float]:
    """The last cut that spopt solves in time, with its value and seconds."""
    xy, size, solved = np.asarray(whole.costs.points), CUTS[model][1], []
    order = np.argsort(np.linalg.norm(xy - np.median(xy, axis=0), axis=1))
    while size < GROWTH * len(xy):
        kept, reach = order[:size], whole.max_distance
        problem = Problem(
            Coordinates(xy[kept]), whole.server_count, whole.workload[kept], max_distance=reach
        )
        value, seconds = _spopt(bench, model, problem)
        print(f"{model}: {len(kept):,} points, {seconds:.0f} s", file=sys.stderr)
        if value is None:
            break
        solved.append((problem, value, seconds))
        size = round(GROWTH * size)
    return solved[-1]


def _spopt(bench: Bench, model: str, problem: Problem) -> tuple[Any, float]:
    cost = problem.costs.block(*map(np.arange, problem.costs.shape))
    k, reach = problem.server_count, problem.max_distance or 0.0
    return bench.peer(model, PATIENCE, cost=cost, demand=problem.workload, k=k, reach=reach)


def _compare(model: str, data: str, problem: Problem, theirs: float, their_seconds: float) -> None:
    k, reach, demand = problem.server_count, problem.max_distance, problem.workload
    sites = problem.costs.shape[1]
    questions: dict[str, Question] = {
        "mclp": Coverage(Problem(problem.costs, k, demand, max_distance=reach or 0.0)),
        "lscp": Coverage(Problem(problem.costs, sites, max_distance=reach or 0.0), 100),
        "pcenter": Minimax(Problem(problem.costs, k)),
    }
    found, seconds = timed(answer, questions[model])
    own = {"mclp": found.plan.loads.sum(), "lscp": len(found.plan.sites)}.get(
        model, found.objective
    )
    cells = (f"{their_seconds:.1f}", f"{own:,.7g}", f"{their_seconds / seconds:.1f}")
    row(model.upper(), data, f"{theirs:,.7g}", *cells)


def nation(bench: Bench) -> None:
    """500 servers in the contiguous US at quick effort, through `qgis_process`."""
    header("algorithm", "within 25 km", "upper bound", "seconds", "against the first", "peak MB")
    layer = nation_layer(bench, 1)[0]
    given = {"INPUT": layer, "WORKLOAD_FIELD": "people", "SERVER_COUNT": 500, "EFFORT": 0}
    placed = bench.process("placeservers", **given, OUTPUT_SERVERS=bench.folder / "placed.gpkg")
    row("Place servers", "", "", f"{placed.seconds:.1f}", "1.00×", f"{placed.megabytes:.0f}")
    run = bench.process(
        "coverpoints", **given, MAX_DISTANCE=25_000, OUTPUT_SERVERS=bench.folder / "covered.gpkg"
    )
    covered, unserved = run.results["COVERED_PERCENT"], run.results["UNSERVED_LOAD"]
    bound = 100 - (100 - covered) * run.results["UNSERVED_BOUND"] / unserved
    cells = (f"{run.seconds:.1f}", f"{run.seconds / placed.seconds:.2f}×", f"{run.megabytes:.0f}")
    row("Cover points", f"{covered:.2f}%", f"{bound:.2f}%", *cells)


def clinics_with_limits(bench: Bench) -> None:
    """Ten more clinics in Porto Alegre, with 15 minutes on foot and 9 generated homes a cell."""
    folder = bench.data / "porto_alegre"
    cells = records(folder / "population.csv")
    lonlat = np.array([(float(cell["lon"]), float(cell["lat"])) for cell in cells])
    people, care = (
        np.array([float(cell[name] or 0) for cell in cells])
        for name in ("population", "healthcare")
    )
    homes = np.repeat(lonlat, 9, axis=0)
    homes += np.random.default_rng(0).uniform(-0.0013, 0.0013, homes.shape)
    given = {
        "INPUT": write_layer(bench.folder / "homes.gpkg", homes, people=np.repeat(people / 9, 9)),
        "CANDIDATES": write_layer(bench.folder / "cells.gpkg", lonlat, people=people),
        "EXISTING": write_layer(
            bench.folder / "clinics.gpkg", lonlat[care > 0], care=care[care > 0]
        ),
        "WORKLOAD_FIELD": "people",
        "SERVER_COUNT": int((care > 0).sum()) + 10,
        "NETWORK": folder / "roads.osm.pbf",
        "NETWORK_COST": 3,
        "TRAVEL_MODE": 3,
        "MAX_DISTANCE": 15,
        "OUTPUT_SERVERS": bench.folder / "servers.gpkg",
    }
    header("upper limit", "covered", "upper bound", "seconds", "against the first")
    runs = [bench.process("coverpoints", **given, **more) for more in LIMITS.values()]
    for name, run in zip(LIMITS, runs):
        bound = 1 - run.results["UNSERVED_BOUND"] / people.sum()
        times = f"{run.seconds:.1f}", f"{run.seconds / runs[0].seconds:.2f}×"
        row(name, f"{run.results['COVERED_PERCENT']:.2f}%", f"{bound:.2%}", *times)
