"""Market share, access and fair distance, against published and enumerated values."""

from __future__ import annotations

import resource
from collections.abc import Iterator
from typing import Any

import numpy as np
from bench import Bench, header, row, timed
from datasets import block_groups, numbers, records
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from pack_qgis.core import (
    Access,
    Coordinates,
    Decay,
    DecayKind,
    FairDistance,
    Market,
    Matrix,
    PairList,
    Problem,
    answer,
    fit_market,
    solve,
)
from pack_qgis.core.questions.access.inequality import gini, palma

# Seconds that HiGHS gets for one case.
PATIENCE = 30


def _logit_cases(bench: Bench) -> Iterator[tuple[dict[str, str], Market]]:
    folder, tables = bench.data / "logit", {}
    for case in records(folder / "index.csv"):
        if case["name"] not in tables:
            tables[case["name"]] = numbers(folder / f"{case['name']}.csv.gz")
        table = tables[case["name"]]
        problem = Problem(Matrix(table[:, 3:]), int(case["k"]), table[:, 1])
        rival = Matrix(table[:, 2:3] * float(case["alpha"]))
        yield case, Market(problem, rival, Decay(DecayKind.EXPONENTIAL, float(case["beta"])))


def logit(bench: Bench) -> None:
    figures = []
    for case, market in _logit_cases(bench):
        found, seconds = timed(answer, market)
        figures.append((1 - found.objective / float(case["best_known"]), found.gap, seconds))
        assert (found.upper_bound or 0) >= float(case["best_known"]) * (1 - 1e-6), case
    header(f"{len(figures)} cases", "below the best known", "gap", "seconds")
    for name, pick in (("mean", np.mean), ("median", np.median), ("worst", np.max)):
        below, gap, seconds = pick(np.array(figures), axis=0)
        row(name, f"{below:.4%}", f"{gap:.2%}", f"{seconds:.2f}")


def huff(bench: Bench) -> None:
    header("instance", "aim", "below the best known", "gap", "seconds")
    for case in records(bench.data / "huff" / "index.csv"):
        points = numbers(bench.data / "huff" / f"{case['name']}_points.csv.gz")
        stores = records(bench.data / "huff" / f"{case['name']}_sites.csv")
        ours, rivals = (
            Coordinates(points[:, 1:3], [(s["x"], s["y"]) for s in stores if s["rival"] == side])
            for side in "01"
        )
        money: Any = {"site_cost": float(case["opening_cost"]), "margin": 1}
        for aim, count, own in (
            ("best_known", int(case["k"]), {}),
            ("profit", ours.shape[1], money),
        ):
            problem = Problem(ours, count, points[:, 3])
            found, seconds = timed(
                answer, Market(problem, rivals, choices=int(case["choices"]), **own)
            )
            assert (found.upper_bound or 0) >= float(case[aim]) * (1 - 1e-6), case
            below, label = 1 - found.objective / float(case[aim]), "profit" if own else "count"
            row(case["name"], label, f"{below:.4%}", f"{found.gap:.2%}", f"{seconds:.1f}")
        if ours.shape == (10_000, 2000):
            seconds = timed(solve, Problem(ours, int(case["k"]), points[:, 3]))[1]
            row(case["name"], "Place servers", "", "", f"{seconds:.1f}")


def against_highs(bench: Bench) -> None:
    header("case", "HiGHS", "seconds", "PACK", "seconds", "times as fast")
    for case, market in [each for each in _logit_cases(bench) if each[0]["k"] == "3"][:12:2]:
        best, slow = timed(_linear_program, market)
        found, fast = timed(answer, market)
        name = ", ".join(case[key] for key in ("name", "beta", "alpha", "k"))
        ratio = f"{'over ' * (best is None)}{slow / fast:.0f}"
        value = "unfinished" if best is None else f"{best:.4f}"
        row(name, value, f"{slow:.1f}", f"{found.objective:.4f}", f"{fast:.2f}", ratio)


def _linear_program(market: Any) -> float | None:
    """Haase's (2009), over x, each pair's share, and each point's share of the rival."""
    problem, (n, m) = market.problem, market.problem.costs.shape
    v = np.exp(-market.decay.rate * (problem.costs.values - market.rivals.values)).ravel()
    # HiGHS refuses larger coefficients. A share changes by 1e-8 at most.
    v = np.minimum(v, 1e8)
    to_site, to_point = (
        sparse.kron(np.ones((n, 1)), sparse.eye(m)),
        sparse.kron(sparse.eye(n), np.ones((m, 1))),
    )
    pairs = sparse.eye(n * m)
    matrix = sparse.bmat(
        [
            [-sparse.diags(v / (1 + v)) @ to_site, pairs, None],
            [None, pairs, -sparse.diags(v) @ to_point],
            [None, to_point.T, sparse.eye(n)],
            [sparse.csr_matrix(np.ones((1, m))), None, None],
        ]
    )
    upper = np.concatenate([np.zeros(2 * n * m), np.ones(n), [problem.server_count]])
    found = milp(
        np.concatenate([np.zeros(m), -np.repeat(problem.workload, m), np.zeros(n)]),
        integrality=np.arange(m + n * m + n) < m,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix, -np.inf, upper),
        # The presolve of SciPy 1.10's HiGHS calls this program infeasible.
        options={"time_limit": PATIENCE, "presolve": False},
    )
    assert found.status in (0, 1), found.message
    return -found.fun if found.status == 0 else None


def exact_values(bench: Bench) -> None:
    header("data", "values", "largest relative difference")
    for name, pairs in (*_san_francisco(bench), *_survey(bench), *_belo_horizonte(bench)):
        found, known = np.array(pairs, float).T
        row(name, len(found), f"{np.max(np.abs(found - known) / np.maximum(known, 1e-3)):.1e}")


def _san_francisco(bench: Bench) -> Iterator[tuple[str, Any]]:
    folder = bench.data / "san_francisco"
    trips = records(folder / "distances.csv")
    tracts, point = np.unique([trip["DestinationName"] for trip in trips], return_inverse=True)
    stores, site = np.unique([int(trip["name"][6:]) for trip in trips], return_inverse=True)
    costs, people = np.zeros((len(tracts), len(stores))), np.zeros(len(tracts))
    costs[point, site] = [trip["distance"] for trip in trips]
    people[point] = [trip["demand"] for trip in trips]
    decays = {"d^-1": Decay(rate=1), "d^-2": Decay(), "exp": Decay(DecayKind.EXPONENTIAL, 0.0005)}
    pairs = []
    for case in records(folder / "market.csv"):
        theirs, k = np.isin(stores, list(map(int, case["rivals"].split()))), int(case["k"])
        if theirs.any():
            problem = Problem(Matrix(costs[:, ~theirs]), k, people)
            market = Market(problem, Matrix(costs[:, theirs]), decays[case["decay"].split("(")[0]])
        else:
            problem = Problem(Matrix(costs), k, people, max_distance=5000)
            market = Market(problem, decay=Decay(DecayKind.LINEAR), attendance=True)
        pairs.append((answer(market).objective, case["value"]))
    yield "San Francisco, markets", pairs
    pairs = []
    for case in records(folder / "equity.csv"):
        fair = FairDistance(
            Problem(Matrix(costs), int(case["k"]), people), -float(case["aversion"])
        )
        pairs.append((answer(fair).objective, case["ede"]))
    yield "San Francisco, fair distance", pairs


def _survey(bench: Bench) -> Iterator[tuple[str, Any]]:
    rows, known = (records(bench.data / "survey" / f"{n}.csv") for n in ("electronics", "index"))
    fit = fit_market(
        *([r[key] for r in rows] for key in ("origin", "purchases", "minutes", "floor_m2"))
    )
    rate = -float(known[1]["minutes"])
    yield "Survey", [(fit.attraction_power, known[1]["floor_m2"]), (fit.decay_rate, rate)]


def _cells_and_trips(bench: Bench) -> tuple[Any, ...]:
    """Belo Horizonte's people, jobs and income, and each trip's origin, destination and minutes."""
    folder = bench.data / "belo_horizonte"
    cells, trips = records(folder / "cells.csv"), numbers(folder / "minutes.csv.gz")
    people, jobs, income = (
        np.array([float(cell[key] or "nan") for cell in cells])
        for key in ("population", "jobs", "income_per_capita")
    )
    origin, destination = trips[:, :2].T.astype(int) - 1
    return people, jobs, income, (origin, destination, trips[:, 2])


def against_access(bench: Bench) -> None:
    """Each side starts from the list of trips in memory, and has the best of three runs."""
    people, jobs, _, trips = _cells_and_trips(bench)
    n, reach = len(people), 45

    def measure() -> Any:
        costs = PairList((n, n), *trips)
        problem = Problem(costs, n, people, existing=np.arange(n), max_distance=reach)
        return answer(Access(problem, jobs, Decay(DecayKind.NONE)))

    given = dict(zip(("origin", "dest", "cost"), trips), people=people, jobs=jobs, reach=reach)
    ours = [timed(measure) for _ in range(3)]
    theirs = [bench.peer("two_step", **given)[0] for _ in range(3)]
    fast, slow = (min(seconds for _, seconds in runs) for runs in (ours, theirs))
    difference = np.abs(ours[0][0].access - theirs[0][0]).max()
    header("trips", "access (s)", "PACK (s)", "times as fast", "largest difference")
    row(
        f"{len(trips[0]):,}",
        f"{slow:.3f}",
        f"{fast:.3f}",
        f"{slow / fast:.2f}",
        f"{difference:.1e}",
    )


def _belo_horizonte(bench: Bench) -> Iterator[tuple[str, Any]]:
    folder = bench.data / "belo_horizonte"
    people, jobs, income, trips = _cells_and_trips(bench)
    known, n = records(folder / "expected.csv"), len(people)
    costs = PairList((n, n), *trips)
    flat, falling = Decay(DecayKind.NONE), Decay(DecayKind.EXPONENTIAL, 0.1)
    for name, reach, decay, measure in (
        ("jobs_gravity_exp_0.1", None, falling, "in_reach"),
        ("jobs_2sfca_binary_45", 45, flat, "access"),
        ("jobs_2sfca_exp_0.1", None, falling, "access"),
        ("jobs_within_30", 30, flat, "in_reach"),
    ):
        problem = Problem(costs, n, people, existing=np.arange(n), max_distance=reach)
        found, seconds = timed(answer, Access(problem, jobs, decay))
        values = getattr(found, measure)
        yield f"Belo Horizonte, {name} ({seconds:.2f} s)", [*zip(values, (k[name] for k in known))]
    index = {each["measure"]: each["value"] for each in records(folder / "index.csv")}
    pairs = [(gini(values, people), index["gini"]), (palma(values, people, income), index["palma"])]
    yield "Belo Horizonte, Gini and Palma", pairs


def nation(bench: Bench) -> None:
    """Generated rivals among the block groups, any of which may get a store."""
    _, lonlat, people = block_groups(bench.data)
    random = np.random.default_rng(0)
    rivals = lonlat[random.choice(len(people), 5000, replace=False, p=people / people.sum())]
    costs = Coordinates.from_lonlat(lonlat)
    market = Market(
        Problem(costs, 100, people, max_distance=8000),
        Coordinates.from_lonlat(lonlat, rivals),
        Decay(least_distance=500),
    )
    header(f"{len(people):,} points", "gap", "seconds", "peak memory so far (MB)")
    for name, question in (
        ("Win market share", market),
        ("Place servers", Problem(costs, 100, people)),
    ):
        found, seconds = timed(answer, question)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        row(
            name,
            "" if found.gap is None else f"{found.gap:.2%}",
            f"{seconds:.1f}",
            f"{megabytes:,.0f}",
        )
