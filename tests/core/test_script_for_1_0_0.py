"""A user's script for release 1.0.0: each public name of `core`, with its arguments and members.

It passes on that release as it stands. Add to it, but never adapt it to a change in `core`.
"""

import dataclasses
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

from pack_qgis import core

#: Two groups on a line. With these workloads, the best two sites are at 1 and 11.
XY = np.array([[0.0, 0], [1, 0], [3, 0], [10, 0], [11, 0], [13, 0]])
WORKLOAD = [1, 4, 1, 1, 4, 1]
TABLE = np.abs(XY[:, :1] - XY[:, 0])
ALL = np.arange(6)
QUICK = core.Settings(effort=core.Effort.QUICK)


def called(function, **arguments):
    """The results with the arguments by name and by position."""
    return function(**arguments), function(*arguments.values())


def usual(costs=None, **options):
    return core.Problem(costs or core.Coordinates(XY), 2, WORKLOAD, **options)


class OwnCosts(core.Costs):
    """A subclass with no more than the release asked for."""

    shape, longest = (6, 6), 13.0

    def block(self, points, sites):
        return TABLE[np.ix_(points, sites)]

    def pairs(self, points, sites):
        return TABLE[points, sites]


def road():
    both = np.array([core.Direction.BOTH])
    lines = called(
        core.Lines,
        vertices=XY[[0, 5]],
        line=np.zeros(2, int),
        direction=both,
        speed=np.full(1, 2.0),
    )
    assert [each.segments.tolist() for each in lines] == [[0], [0]]
    assert (lines[1].vertices.shape, lines[1].line[0], lines[1].direction[0]) == ((2, 2), 0, 2)
    assert lines[1].speed[0] == 2
    return lines[1]


def every_kind_of_costs():
    point, site = np.divmod(np.arange(36), 6)
    pairs = {"point": point, "site": site, "cost": TABLE.ravel()}
    return [
        *called(core.Coordinates, points=XY, sites=XY),
        core.Coordinates(XY, on_earth=False),
        *called(core.Matrix, values=TABLE, points=XY, sites=XY),
        *called(core.PairList, shape=(6, 6), **pairs, points=XY, sites=XY),
        core.Network(road(), core.Coordinates(XY)).costs(),
        OwnCosts(),
    ]


def test_costs(workers):
    for costs in every_kind_of_costs():
        assert isinstance(costs, core.Costs)
        assert tuple(costs.shape) == (6, 6)
        assert costs.longest >= 13
        assert costs.cheap_cells > 0
        assert costs.complete in (True, False)
        assert all(xy is None or (xy == XY).all() for xy in (costs.points, costs.sites))
        assert all(x == approx(TABLE) for x in called(costs.block, points=ALL, sites=ALL))
        for x in called(costs.pairs, points=ALL, sites=ALL[::-1]):
            assert x == approx([13, 10, 7, 7, 10, 13])
        for index, cost in called(costs.nearest, sites=np.array([1, 4])):
            assert index.tolist() == [0, 0, 0, 1, 1, 1]
            assert cost == approx([1, 0, 2, 1, 0, 2])
        assert core.solve(usual(costs), QUICK, None, workers).objective == approx(10)
    assert (core.Matrix(TABLE).values == TABLE).all()
    listed = core.PairList((1, 2), ALL[:1], ALL[1:2], np.array([7.0]))
    assert (listed.point[0], listed.site[0], listed.cost[0]) == (0, 1, 7)
    for costs in called(core.Coordinates.from_lonlat, points=[[0, 0]], sites=[[1, 0]]):
        assert costs.on_earth
        assert costs.pairs(ALL[:1], ALL[:1]) == approx([111_319], rel=2e-3)
        assert costs.length(chord=np.ones(1)) == approx([1])


def test_networks():
    straight, kinds = core.Coordinates(XY + np.array([0, 1]), XY[:2]), core.NetworkCost
    for network in called(
        core.Network, lines=road(), straight=straight, kind=kinds.TIME, leg_speed=0.5
    ):
        assert (network.kind, network.straight) == (kinds.TIME, straight)
        assert network.leg_lengths == approx([1] * 6 + [0, 0])
        assert network.islanders().tolist() == [False] * 8
        for costs in called(network.costs, poll=lambda: None):
            assert costs.pairs(ALL[5:], ALL[:1]) == approx([2 + 13 / 2])
        for (route,) in called(network.routes, points=ALL[5:], site=0, longest=math.inf):
            assert (route[0].tolist(), route[-1].tolist()) == ([13, 1], [0, 0])


def test_enums_and_settings():
    for enum, names in {
        core.Direction: "FORWARD BACKWARD BOTH",
        core.NetworkCost: "LENGTH TIME HOPS",
        core.Method: "SEARCH PAPER EXACT",
        core.Effort: "QUICK NORMAL THOROUGH",
        core.Solver: "AUTOMATIC CBC SCIPY_HIGHS PULP_HIGHS GUROBI CPLEX SCIP",
    }.items():
        assert [enum(n).name for n, _ in enumerate(names.split())] == names.split()
    given = {"method": 1, "effort": 2, "starts": 3, "time_limit": 60, "seed": 5, "solver": 2}
    for settings in called(core.Settings, **given):
        assert {name: getattr(settings, name) for name in given} == given
        assert settings.method is core.Method.PAPER
    assert dataclasses.astuple(core.Settings())[:6] == (0, 1, 10, None, 0, 0)
    assert core.__version__.split(".")[0] == "1"


def test_a_problem_with_every_option(workers):
    given = {
        "costs": core.Coordinates(XY),
        "server_count": 2,
        "workload": WORKLOAD,
        "priority": 1,
        "copies": [2, 1, 1, 1, 1, 1],
        "objective_weight": 2,
        "min_load": 1,
        "max_load": 9,
        "balance": 100,
        "site_min_load": math.nan,
        "site_max_load": [8] + [math.nan] * 5,
        "fractional": True,
        "squared": False,
        "servers_per_site": 1,
        "existing": [1],
        "max_distance": 20,
        "allow_unserved": True,
        "point_names": list("abcdef"),
        "site_names": list("uvwxyz"),
    }
    for problem in called(core.Problem, **given):
        for name in given.keys() - {"costs", "point_names", "site_names"}:
            np.testing.assert_array_equal(getattr(problem, name), given[name])
        assert (problem.name_points(which=ALL < 2), problem.name_sites(ALL > 4)) == ("a, b", "z")
        assert problem.weight.tolist() == [3] * 6
        assert len(set(problem.place)) == 6
        assert problem.is_existing.tolist() == (ALL == 1).tolist()
        assert problem.slots.tolist() == [1] * 6
        assert problem.reach.allows(np.array([20, 21])).tolist() == [True, False]
        assert problem.reachable_copies.tolist() == given["copies"]
        assert problem.servable_copies.tolist() == given["copies"]
        assert not problem.starved.any()
        assert (problem.total_load, problem.general_limits) == (13, (1, 9))
        limits = problem.limits
        assert (limits.lower[0], limits.upper[0], limits.dropped.any()) == (1, 8, False)
    # The first point's backup is at 10 or 11, which are equally good.
    plan = core.solve(problem, core.Settings(core.Method.EXACT), workers=workers)
    assert plan.objective == approx(3 * (1 + 2 + 10 + 1 + 3))
    assert dataclasses.replace(problem, server_count=3).server_count == 3


@pytest.mark.parametrize("method", range(3))
def test_solving(workers, method):
    class Listener(core.Monitor):
        def __init__(self):
            self.fractions = []

        def progress(self, fraction):
            self.fractions.append(fraction)

    problem, listener, settings = usual(max_load=7), Listener(), core.Settings(method, 0)
    for plan in called(
        core.solve, problem=problem, settings=settings, monitor=listener, workers=workers
    ):
        assert isinstance(plan, core.Plan)
        assert plan.sites[plan.server].tolist() == [1, 1, 1, 4, 4, 4]
        assert (plan.point.tolist(), plan.share.tolist()) == (ALL.tolist(), [1] * 6)
        assert (plan.distance.tolist(), plan.loads.tolist()) == ([1, 0, 2] * 2, [6, 6])
        assert (plan.objective, plan.timed_out, bool(plan.solver)) == (approx(10), False, True)
        assert plan.gap == approx(1 - plan.lower_bound / 10, abs=1e-9)
        assert called(core.check, problem=problem, plan=plan) == ([], [])
    assert listener.fractions[-1] == 1
    assert pickle.loads(pickle.dumps(plan)).objective == plan.objective


def test_a_monitor_does_nothing_by_itself():
    monitor = core.Monitor()
    said = [monitor.log(message="a"), monitor.warn(message="b"), monitor.improved(objective=1.0)]
    assert [*said, monitor.progress(fraction=0.5), monitor.cancelled()] == [None] * 4 + [False]


def test_many_problems_and_workers():
    jobs = [(usual(), QUICK), (usual(max_load=5), QUICK)]
    with ThreadPoolExecutor(1) as threads:
        for plan, error in called(
            core.solve_many, jobs=jobs, executor=threads, monitor=core.Monitor()
        ):
            assert plan.objective == approx(10)
            assert isinstance(error, core.InfeasibleError)
    with core.Workers(count=1) as workers:
        workers.close()
        assert core.solve(usual(), QUICK, workers=workers).objective == approx(10)


def test_plans_made_by_hand_and_what_they_mean():
    problem, server = usual(existing=[1, 4], max_load=7), np.array([0, 0, 0, 1, 1, 1])
    rows = {"sites": np.array([1, 4]), "point": ALL, "server": server, "share": np.ones(6)}
    rest = {"distance": [1, 0, 2] * 2, "loads": [6, 6], "objective": 10.0, "lower_bound": 9.0}
    made = called(core.Plan, **rows, **rest, solver="", timed_out=False, price_hint=None)
    assert [(plan.gap, plan.price_hint) for plan in made] == [(approx(0.1), None)] * 2
    for plan in (
        *made,
        *called(core.Plan.of, problem=problem, **rows),
        *called(core.given_plan, problem=problem, server=server),
        core.given_plan(problem),
    ):
        assert (plan.objective, core.check(problem, plan)) == (10, [])
    assert core.check(usual(existing=[1, 4], max_load=5), plan)
    figures = {"objective": 10, "lower_bound": None, "gap": None, "mean_distance": 0.5}
    figures |= {"q25_distance": 0, "q50_distance": 0, "q75_distance": 1, "q95_distance": 2}
    figures |= {"longest_distance": 2, "load_sd": 0, "lightest_load": 6, "heaviest_load": 6}
    figures |= {"unserved_load": 0}
    for metrics in called(core.measure, problem=problem, plan=plan) + called(
        core.Metrics, **figures
    ):
        assert {name: getattr(metrics, name) for name in figures} == figures
    asked = {"problem": problem, "plan": plan, "monitor": core.Monitor()}
    lost = {"backed": [0, 0], "unbacked": [6, 6], "stranded": [0, 0], "room": [1, 1]}
    lost["absorbed"] = [False, False]
    for found in called(core.failures, **asked) + called(core.Failures, **lost):
        assert {name: list(getattr(found, name)) for name in lost} == lost
    assert all(prices == approx([0, 0]) for prices in called(core.limit_prices, **asked))


def test_peaks():
    log = {"point": np.array([0, 0]), "start": np.array([0.0, 1]), "end": np.array([2.0, 4])}
    expected = {"peak": [2, 0], "mean": [1.25, 0], "sessions": [2, 0]}
    for peaks in called(core.peak_workloads, **log, count=2) + called(core.Peaks, **expected):
        assert {name: list(getattr(peaks, name)) for name in expected} == expected


def test_errors(workers):
    class Cancels(core.Monitor):
        def cancelled(self):
            return True

    with pytest.raises(core.CancelledError):
        core.solve(usual(), QUICK, Cancels(), workers)
    with pytest.raises(core.InfeasibleError):
        core.solve(usual(max_load=5), QUICK, workers=workers)
    with pytest.raises(core.InputError) as refusal:
        usual(balance=-1)
    assert isinstance(refusal.value, ValueError)
    late = core.NoPlanError(message="late", timed_out=True)
    assert (str(late), late.timed_out, core.NoPlanError("none").timed_out) == ("late", True, False)
    for name in ("Cancelled", "Infeasible", "Input", "NoPlan", "Solver"):
        assert issubclass(getattr(core, f"{name}Error"), core.PackError)
