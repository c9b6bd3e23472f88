"""Territories beside those of other tools, and neighbours beside the published ones."""

from __future__ import annotations

import os
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, above, header, on_each_core, row
from datasets import districting, records
from headless import run_algorithm
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsProject, QgsVectorLayer
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from shapely import wkb
from shapely.ops import unary_union

from pack_qgis.core import Problem, polygon_neighbours, solve

TIMES_OUR_TIME = 10
# Objectives within this share of each other count as equal.
TIE = 1e-6
#: Layers of polygons, and people in a territory.
TARGETS = (("IA_county", 500_000), ("RI_tract", 100_000))
# The default balance of *Build territories*, as a share.
BALANCE = 0.05


def gerrychain(bench: Bench) -> None:
    header("instance", "units", "districts", "PACK", "GerryChain", "CPU seconds given to it")
    runs, ratios = [], []
    for name, problem, published in districting(bench.data):
        if published is not None:
            start, objective = _cpu_seconds(), solve(problem).objective
            seconds = TIMES_OUR_TIME * (_cpu_seconds() - start)
            runs.append((name, problem, published, objective, seconds))
    found = on_each_core(lambda run: _recombined(bench, run[1], run[-1]), runs)
    for (name, problem, published, ours, seconds), theirs in zip(runs, found):
        ratios.append(theirs / ours)
        row(
            *(name, len(problem.workload), problem.server_count, above(ours, published)),
            *(above(theirs, published) if theirs < np.inf else "no plan", f"{seconds:.0f}"),
        )
    better, worse = sum(r > 1 + TIE for r in ratios), sum(r < 1 - TIE for r in ratios)
    print(
        f"\nPACK is better on {better}, equal on {len(ratios) - better - worse}, worse on {worse}."
    )


def _recombined(bench: Bench, problem: Problem, seconds: float) -> float:
    """The objective of GerryChain's best plan after so many CPU seconds."""
    people, everyone = problem.workload, np.arange(len(problem.workload))
    cost = people[:, None] * problem.costs.block(everyone, everyone) ** 2
    k, neighbours = problem.server_count, problem.rules and problem.rules.neighbours
    labels, _ = bench.peer(
        "gerrychain",
        people=people,
        cost=cost,
        neighbours=neighbours,
        k_low_high=np.array([k, problem.min_load, problem.max_load], int),
        seconds=seconds,
    )
    if labels is None:
        return np.inf
    loads = [people[units].sum() for units in _territories(labels)]
    valid = problem.min_load <= min(loads) <= max(loads) <= problem.max_load
    if not (valid and _pieces(labels, neighbours) == len(loads) == k):
        raise RuntimeError("GerryChain's plan breaks a rule.")
    return _total(cost, labels)


def max_p(bench: Bench) -> None:
    header(
        *("layer", "target", "tool", "territories", "pieces", "lightest", "heaviest"),
        *("root mean square km", "Polsby-Popper", "CPU time"),
    )
    for name, target in TARGETS:
        path = bench.data / "polygons" / f"{name}.gpkg"
        ids, people, shapes = _polygons(path)
        xy = np.array([shape.centroid.coords[0] for shape in shapes])
        neighbours = np.array(sorted(_published(bench.data, name, ids)))
        start = _cpu_seconds()
        given = {"INPUT": str(path), "WORKLOAD_FIELD": "population", "TARGET_LOAD": target}
        results = run_algorithm("pack:buildterritories", {**given, "OUTPUT_POINTS": "memory:"})
        ours = [f["server_id"] for f in results["OUTPUT_POINTS"].getFeatures()]
        middle = _cpu_seconds()
        (theirs, seconds), _ = bench.peer(
            "max_p", xy=xy, people=people, neighbours=neighbours, least=target * (1 - BALANCE)
        )
        cost = people[:, None] * ((xy[:, None] - xy) ** 2).sum(axis=2)
        for tool, labels, time in (
            ("PACK", ours, 1),
            ("max-p", theirs, seconds / (middle - start)),
        ):
            loads = [people[units].sum() for units in _territories(labels)]
            areas = [unary_union([shapes[at] for at in units]) for units in _territories(labels)]
            row(
                *(name, f"{target:,}", tool, len(loads), _pieces(labels, neighbours)),
                *(f"{load / target - 1:+.1%}" for load in (min(loads), max(loads))),
                f"{np.sqrt(_total(cost, labels) / people.sum()) / 1000:.2f}",
                f"{statistics.mean(4 * np.pi * area.area / area.length**2 for area in areas):.2f}",
                f"{time:.1f}×",
            )


def neighbours(bench: Bench) -> None:
    header("layer", "published pairs", "found", "differences")
    for path in sorted((bench.data / "polygons").glob("*.gpkg")):
        ids, _, shapes = _polygons(path)
        published = _published(bench.data, path.stem, ids)
        found = {(one, other) for one, other in polygon_neighbours(shapes).tolist()}
        differences = [
            f"{ids[one]} and {ids[other]}, {'found' if (one, other) in found else 'published'} "
            f"only: {_contact(shapes[one], shapes[other])}"
            for one, other in sorted(found ^ published)
        ]
        row(path.stem, len(published), len(found), "; ".join(differences) or "none")


def _contact(one: Any, other: Any) -> str:
    if one.intersects(other):
        return f"{one.boundary.intersection(other).length:,.1f} m of border"
    return f"{one.distance(other):,.1f} m apart"


def _polygons(path: Path) -> tuple[list[str], Any, list[Any]]:
    """Ids, populations, and Shapely shapes in metres on a plane around the layer's middle."""
    layer = QgsVectorLayer(str(path))
    lon, lat = layer.extent().center()
    plane = QgsCoordinateReferenceSystem(f"PROJ:+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=NAD83")
    request = QgsFeatureRequest().setDestinationCrs(plane, QgsProject.instance().transformContext())
    units = list(layer.getFeatures(request))
    shapes = [wkb.loads(bytes(unit.geometry().asWkb())) for unit in units]
    return [unit["id"] for unit in units], np.array([unit["population"] for unit in units]), shapes


def _published(data: Path, name: str, ids: list[str]) -> set[tuple[int, int]]:
    edges = records(data / "districting" / f"{name}_edges.csv")
    pairs = ([ids.index(end) for end in edge.values()] for edge in edges)
    return {(min(pair), max(pair)) for pair in pairs}


def _territories(labels: list[int]) -> Iterator[Any]:
    return (np.flatnonzero(np.equal(labels, label)) for label in sorted(set(labels)))


def _total(cost: Any, labels: list[int]) -> float:
    """With each territory served from the best of its own units."""
    return sum(cost[np.ix_(units, units)].sum(axis=0).min() for units in _territories(labels))


def _pieces(labels: list[int], pairs: Any) -> int:
    inner = pairs[np.equal(*np.array(labels)[pairs].T)]
    graph = sparse.coo_matrix((np.ones(len(inner)), inner.T), (len(labels),) * 2)
    return int(connected_components(graph, directed=False)[0])


def _cpu_seconds() -> float:
    """Of this process and of the solver processes that have ended."""
    return sum(os.times()[:4])
