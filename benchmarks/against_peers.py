"""PACK and other tools on the same problems, in the same run."""

from __future__ import annotations

import statistics
from typing import Any

from bench import Bench, above, header, no_pulp, row, timed
from datasets import NEW_YORK, block_groups, cpmp_instances, numbers, shanghai_layer, write_layer
from paper_setups import setups

from pack_qgis.core import Coordinates, Effort, Problem, Settings, solve
from pack_qgis.core.travel import earth

STARTS_TIMED, STARTS_OF_THE_PAPER = 3, 100
# Short runs are repeated with this many seeds, and the medians are shown.
SEEDS = 3


def straight_algorithm(bench: Bench) -> None:
    table = numbers(bench.data / "shanghai" / "city450.csv")
    given = {
        "xyz": earth.to_cartesian(table[:, 1:3]),
        "workload": table[:, 3],
        "k_low_high": [20, 327, 526],
    }
    objectives, times = zip(
        *(bench.peer("straight", seed=seed, **given) for seed in range(STARTS_TIMED))
    )
    whole = statistics.mean(times) * STARTS_OF_THE_PAPER
    print(
        "Starts:",
        ", ".join(f"{o:.4e} in {t:.0f} s" for o, t in zip(objectives, times)),
        f"; {whole:.0f} s for 100.\n",
    )
    header("effort", "objective", "against their best start", "seconds", "times as fast")
    source = shanghai_layer(bench.data, bench.folder)
    for effort in (Effort.QUICK, Effort.NORMAL):
        run = bench.process(
            "placeservers",
            INPUT=source,
            EFFORT=int(effort),
            **setups()["M1"],
            **bench.all_outputs(effort.name),
        )
        objective = run.results["OBJECTIVE"]
        row(
            effort.name.lower(),
            f"{objective:.4e}",
            above(objective, min(objectives)),
            f"{run.seconds:.1f}",
            f"{whole / run.seconds:.0f}",
        )


def libraries(bench: Bench) -> None:
    header(
        "work",
        "peer",
        "its objective",
        "its seconds",
        "PACK's objective",
        "times as fast",
        "without PuLP",
        "through qgis_process",
    )
    instances = {name: problem for name, problem, _ in cpmp_instances(bench.data)}
    for name in ("SJC1", "SJC2"):
        problem = instances[name]
        xy, k, capacity = problem.costs.points, problem.server_count, problem.max_load
        theirs = bench.peer("spopt", xy=xy, demand=problem.workload, k=k, capacity=capacity)
        layer = write_layer(
            bench.folder / f"{name}.gpkg", xy, "", demand=problem.workload, one=problem.weight
        )
        parameters = {
            "WORKLOAD_FIELD": "demand",
            "OBJECTIVE_WEIGHT_FIELD": "one",
            "MAX_LOAD": capacity,
            "MINIMIZE": 1,
        }
        _compare(bench, name, "spopt", theirs, problem, INPUT=layer, **parameters)

    state, lonlat, _ = block_groups(bench.data)
    lonlat = lonlat[state == NEW_YORK]
    xyz = earth.to_cartesian(lonlat)
    theirs = bench.peer(
        "k_means_constrained", xyz=xyz - xyz.mean(axis=0), k_low_high=[80, 160, 240]
    )
    problem = Problem(Coordinates.from_lonlat(lonlat), 80, min_load=160, max_load=240)
    layer = write_layer(bench.folder / "new_york.gpkg", lonlat, n=range(len(lonlat)))
    _compare(
        bench,
        "New York",
        "k-means-constrained",
        theirs,
        problem,
        INPUT=layer,
        MIN_LOAD=160,
        MAX_LOAD=240,
    )

    xy = instances["fnl4461_0100"].costs.points
    objectives, times = zip(
        *(bench.peer("fasterpam", xy=xy, k=100, seed=seed) for seed in range(SEEDS))
    )
    theirs = statistics.median(objectives), statistics.median(times)
    layer = write_layer(bench.folder / "fnl.gpkg", xy, "", n=range(4461))
    _compare(
        bench,
        "fnl4461",
        "FasterPAM",
        theirs,
        Problem(Coordinates(xy), 100, squared=False),
        INPUT=layer,
        MINIMIZE=1,
    )


def _compare(
    bench: Bench,
    work: str,
    peer: str,
    theirs: tuple[float, float],
    problem: Problem,
    **parameters: Any,
) -> None:
    def medians() -> tuple[float, float]:
        runs = [
            timed(solve, problem, Settings(effort=Effort.QUICK, seed=seed)) for seed in range(SEEDS)
        ]
        return statistics.median(p.objective for p, _ in runs), statistics.median(
            t for _, t in runs
        )

    objective, seconds = medians()
    with no_pulp():
        other, other_seconds = medians()
    run = bench.process(
        "placeservers",
        SERVER_COUNT=problem.server_count,
        EFFORT=0,
        **parameters,
        **bench.all_outputs(peer + work),
    )
    row(
        *(
            work,
            peer,
            f"{theirs[0]:.6g}",
            f"{theirs[1]:.1f}",
            above(objective, theirs[0]),
            f"{theirs[1] / seconds:.1f}",
        ),
        *(
            f"{above(other, theirs[0])}, {theirs[1] / other_seconds:.1f}",
            f"{theirs[1] / run.seconds:.1f}",
        ),
    )
