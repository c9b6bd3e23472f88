"""Plans and bounds against published values."""

from __future__ import annotations

import numpy as np
from bench import Bench, above, header, no_pulp, row, timed
from datasets import PMED_OPTIMA, cpmp_instances, numbers, pmed_graph, write_layer
from headless import run_algorithm
from paper_setups import REFERENCES, setups
from qgis.core import QgsGeometry, QgsLineString
from scipy.sparse.csgraph import shortest_path

from pack_qgis.core import Coordinates, Effort, Matrix, Problem, Settings, solve


def cpmp_normal(bench: Bench) -> None:
    _cpmp(bench, Effort.NORMAL)


def cpmp_thorough(bench: Bench) -> None:
    _cpmp(bench, Effort.THOROUGH)


def _cpmp(bench: Bench, effort: Effort) -> None:
    header("instance", "points", "servers", "plan", "bound")
    plans, bounds = [], []
    for name, problem, best in cpmp_instances(bench.data):
        plan = solve(problem, Settings(effort=effort))
        plans.append(plan.objective / best)
        bounds.append((plan.lower_bound or 0) / best)
        size = problem.costs.shape[0], problem.server_count
        row(name, *size, above(plans[-1], 1), above(bounds[-1], 1))
    row("**mean**", "", "", above(np.mean(plans).item(), 1), above(np.mean(bounds).item(), 1))
    row("**worst**", "", "", above(max(plans), 1), above(min(bounds), 1))


def without_pulp(bench: Bench) -> None:
    """The setups with hard membership and limits; the others use no integer program."""
    table = numbers(bench.data / "shanghai" / "city450.csv")
    header("setup", "with PuLP", "without", "time without")
    for name, setup in setups().items():
        if setup["MEMBERSHIP"] or "MAX_LOAD" not in setup:
            continue
        problem = Problem(
            Coordinates.from_lonlat(table[:, 1:3]),
            setup["SERVER_COUNT"],
            table[:, 3],
            priority=table[:, 4] * ("PRIORITY_FIELD" in setup),
            copies=1 + table[:, 5] * ("CRITICAL_FIELD" in setup),
            min_load=setup.get("MIN_LOAD"),
            max_load=setup["MAX_LOAD"],
        )
        plan, seconds = timed(solve, problem)
        with no_pulp():
            other, other_seconds = timed(solve, problem)
        row(
            name,
            *(above(p.objective, REFERENCES[name][0]) for p in (plan, other)),
            f"{other_seconds / seconds:.2f}×",
        )


def pmed(bench: Bench) -> None:
    header("graph", "optimum", "as a matrix", "bound", "as a network layer")
    for number, optimum in PMED_OPTIMA.items():
        nodes, servers, edges = pmed_graph(bench.data, number)
        graph = np.zeros((nodes, nodes))
        graph[tuple(np.array(list(edges)).T)] = list(edges.values())
        problem = Problem(Matrix(shortest_path(graph, directed=False)), servers, squared=False)
        plan = solve(problem)
        on_lines = _as_network(bench, number, servers, nodes, edges)
        row(
            f"pmed{number}",
            optimum,
            f"{plan.objective:.0f}",
            f"{plan.lower_bound:.1f}",
            f"{on_lines:.0f}",
        )


def _as_network(
    bench: Bench, number: int, servers: int, nodes: int, edges: dict[tuple[int, int], int]
) -> float:
    """Nodes on a circle, and each edge a line whose speed makes its cost its travel time."""
    angle = 2 * np.pi * np.arange(nodes) / nodes
    xy = 1000 * np.column_stack([np.cos(angle), np.sin(angle)])
    lines = [QgsGeometry(QgsLineString(*xy[list(ends)].T.tolist())) for ends in edges]
    speeds = [3.6 * line.length() / cost for line, cost in zip(lines, edges.values())]
    parameters = {
        "INPUT": write_layer(bench.folder / f"nodes{number}.gpkg", xy, "", node=np.arange(nodes)),
        "NETWORK": write_layer(bench.folder / f"edges{number}.gpkg", lines, "", speed=speeds),
        "SERVER_COUNT": servers,
        "MINIMIZE": 1,
        "NETWORK_COST": 1,
        "SPEED_FIELD": "speed",
    }
    return float(run_algorithm("pack:placeservers", parameters)["OBJECTIVE"])
