"""How fast roads are: tables of costs, a large plan, another count of servers, and a large map."""

from __future__ import annotations

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from bench import Bench, above, header, row, timed
from datasets import records, write_layer
from headless import run_algorithm
from scipy.sparse.csgraph import dijkstra

from pack_qgis.core import Coordinates, Lines, NetworkCost
from pack_qgis.core.arrays import chunks
from pack_qgis.core.travel import Roads, TravelMode, earth, read_travel, write_travel

RELEASE_1_1_0 = "4e475bb"
# SciPy and the peer search from this many of the points, and their time is scaled up to all.
SAMPLE = 300
# The peer takes whole numbers.
TICKS_A_MINUTE = 60_000


def tables(bench: Bench) -> None:
    """All minutes by car between Porto Alegre's cells, from the prepared file."""
    roads = read_travel(_prepared(bench, TravelMode.CAR))
    assert isinstance(roads, Roads)
    header("points", "PACK, s", "SciPy's Dijkstra", "routingkit-cch", "largest difference, min")
    for copies in (1, 10):
        network = roads.network(Coordinates.from_lonlat(_cells(bench, copies)[0]))
        ours, seconds = timed(_whole_table, network)
        # The others get the same graph, of the junctions and the places where the points join.
        links, count = network._links, ours.shape[1]
        (starts, ends), legs = np.split(network._nodes, 2), np.split(network._legs, 2)
        theirs, searching = timed(dijkstra, links.graph, indices=starts[:SAMPLE])
        theirs, scale = theirs[:, ends] + legs[0][:SAMPLE, None] + legs[1], count / SAMPLE
        np.fill_diagonal(theirs, 0)
        assert (np.isfinite(ours) == np.isfinite(theirs)).all()
        lonlat = np.zeros((links.size, 2))
        lonlat[links.tail] = earth.to_lonlat(roads.lines.vertices[links.vertex[links.start]])
        ticks = np.round(links.cost * TICKS_A_MINUTE).astype(int)
        graph = {"tail": links.tail, "head": links.head, "cost": ticks, "lonlat": lonlat}
        querying, _ = bench.peer("routingkit", **graph, starts=starts[:SAMPLE], ends=ends)
        others = (f"{scale * s:.2f} ({scale * s / seconds:.1f}×)" for s in (searching, querying))
        difference = np.abs(ours[np.isfinite(ours)] - theirs[np.isfinite(ours)]).max()
        row(f"{count:,}", f"{seconds:.2f}", *others, f"{difference:.0e}")


def large_plan(bench: Bench) -> None:
    """Twelve servers for ten times the cells, by car on the extract, beside release 1.1.0."""
    lonlat, people = _cells(bench, 10)
    given = {"INPUT": write_layer(bench.folder / "x10.gpkg", lonlat, people=people)}
    given |= {"WORKLOAD_FIELD": "people", "SERVER_COUNT": "12", "BALANCE": "20"}
    given |= {"NETWORK": _extract(bench), "TRAVEL_MODE": "1", "NETWORK_COST": "3"}
    runs = [
        each.process("placeservers", **given, **each.all_outputs("plan"))
        for each in (bench, bench.release(RELEASE_1_1_0))
    ]
    header("release", "seconds", "objective", "gap", "peak MB")
    for name, run in zip(("this", "1.1.0"), runs):
        objective = above(run.results["OBJECTIVE"], runs[1].results["OBJECTIVE"])
        gap = f"{run.results['GAP']:.1%}" if run.results["GAP"] not in (None, "") else "none"
        row(name, f"{run.seconds:.1f}", objective, gap, f"{run.megabytes:.0f}")


def another_count(bench: Bench) -> None:
    """As the panel runs it: in one process, at quick effort, with all layers and the report."""
    lonlat, people = _cells(bench, 1)
    given = {"INPUT": write_layer(bench.folder / "cells.gpkg", lonlat, people=people)}
    given |= {"WORKLOAD_FIELD": "people"}
    sources: tuple[dict[str, str], ...] = ({}, {"TRAVEL": _prepared(bench, TravelMode.FOOT)})

    def seconds(count: int, source: dict[str, str]) -> float:
        name = f"run{count}-{len(source)}"
        outputs = dict.fromkeys(bench.all_outputs(name), str(bench.folder / f"{name}.gpkg"))
        outputs["OUTPUT_REPORT"] = str(bench.folder / f"{name}.html")
        job = {**given, **source, **outputs, "SERVER_COUNT": count, "EFFORT": 0}
        return timed(run_algorithm, "pack:placeservers", job)[1]

    straight, walking = zip(
        *([seconds(k, each) for each in sources] for k in (5, 6, 8, 10, 12, 15))
    )
    header("straight lines, s", "on foot, s", "ratio")
    ratio = median(walking[1:]) / median(straight[1:])
    row(f"{median(straight[1:]):.2f}", f"{median(walking[1:]):.2f}", f"{ratio:.2f}")


def million(bench: Bench) -> None:
    """Generated street grids, each in a process of its own."""
    header("junctions", "prepare, s", "file, MB", "read and join, s", "1,000 × 1,000, s", "peak MB")
    for side in (316, 1000):
        with ProcessPoolExecutor(1, get_context("fork")) as process:
            row(f"{side**2:,}", *process.submit(_on_a_grid, side, bench.folder / "grid").result())


def _on_a_grid(side: int, path: Path) -> list[str]:
    rng = np.random.default_rng(0)
    roads = Roads(_grid(side, rng), NetworkCost.MINUTES, 1.0, TravelMode.CAR, on_earth=False)
    preparing = timed(write_travel, roads, path)[1]
    del roads
    ends = Coordinates(rng.uniform(0, 100 * side, (1000, 2)))
    network, joining = timed(lambda: read_travel(path).network(ends))  # type: ignore[attr-defined]
    seconds = timed(network.costs)[1]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    size = path.stat().st_size / 1e6
    return [f"{preparing:.1f}", f"{size:.0f}", f"{joining:.1f}", f"{seconds:.1f}", f"{peak:,.0f}"]


def _grid(side: int, rng: Any) -> Lines:
    """Every tenth street is faster. Of other blocks, a fifth are missing and a fifth one-way."""
    cell = np.indices((side, side)).reshape(2, -1).T
    xy = 100 * (cell + rng.uniform(-0.3, 0.3, cell.shape))
    east, north = (np.flatnonzero(cell[:, axis] < side - 1) for axis in (1, 0))
    ends = np.column_stack([np.append(east, north), np.append(east + 1, north + side)])
    street = np.append(cell[east, 0], cell[north, 1])
    kmh = np.select([street % 100 == 50, street % 10 == 0], [90, 50], 30)
    kept = (kmh > 30) | (rng.random(len(kmh)) < 0.8)
    ends, kmh = ends[kept], kmh[kept]
    direction = np.where(kmh > 30, 2, rng.choice(3, len(kmh), p=[0.1, 0.1, 0.8]))
    return Lines(xy[ends.ravel()], np.repeat(np.arange(len(ends)), 2), direction, kmh / 3.6)


def _whole_table(network: Any) -> Any:
    """Works out all costs, and returns those from the first points."""
    costs = network.costs()
    everyone = np.arange(costs.shape[0])
    blocks = (
        costs.block_within(everyone, some, np.inf) for some in chunks(everyone, len(everyone))
    )
    return np.hstack([block[:SAMPLE].copy() for block in blocks])


def _cells(bench: Bench, copies: int) -> tuple[Any, Any]:
    """Copies are scattered by about 100 m."""
    cells = records(bench.data / "porto_alegre" / "population.csv")
    lonlat = np.tile([(float(cell["lon"]), float(cell["lat"])) for cell in cells], (copies, 1))
    lonlat += np.random.default_rng(0).normal(0, 0.001 * (copies > 1), lonlat.shape)
    return lonlat, np.tile([cell["population"] for cell in cells], copies)


def _extract(bench: Bench) -> str:
    return str(bench.data / "porto_alegre" / "roads.osm.pbf")


def _prepared(bench: Bench, mode: TravelMode) -> str:
    given = {"NETWORK": _extract(bench), "TRAVEL_MODE": int(mode), "NETWORK_COST": 3}
    path = str(bench.folder / "roads.travel")
    return str(run_algorithm("pack:preparetravel", {**given, "OUTPUT": path})["OUTPUT"])
