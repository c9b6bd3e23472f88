"""Every way to every solver: a proof is claimed only when it is one, and no solution is lost."""

import math
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from support.problems import city
from support.solver_programs import write_programs

from pack_qgis.core import Coordinates, Method, Problem, Settings, Solver, solve
from pack_qgis.core.programs.backends import NAMES, choose_solver, solve_program
from pack_qgis.core.programs.interfaces import INTERFACES
from pack_qgis.core.programs.program import Builder

WAYS = {
    "scipy": Solver.SCIPY_HIGHS,
    "cbc": Solver.CBC,
    **{
        name: solver
        for solver in (Solver.PULP_HIGHS, Solver.GUROBI, Solver.SCIP)
        for name in INTERFACES[solver]
    },
}
# So large that a solver's usual gap of 0.01% would let any solution pass for the best.
FIXED_COST = 1e7


@pytest.fixture(params=WAYS)
def solver(request, tmp_path, monkeypatch):
    """A solver that can be reached in just one way."""
    name, solver = request.param, WAYS[request.param]
    monkeypatch.chdir(tmp_path)
    if name != "scipy":
        skip_unless_offered(name)
    if name in INTERFACES.get(solver, ()):
        write_programs(tmp_path)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        monkeypatch.setitem(INTERFACES, solver, {name: INTERFACES[solver][name]})
    assert choose_solver(solver) == solver
    return solver


def skip_unless_offered(name):
    pulp = pytest.importorskip("pulp")
    if name in ("HiGHS", "HiGHS_CMD", "SCIP_PY", "GUROBI") and pulp.__version__ < "3":
        pytest.skip(f"PuLP 2 has no {name} for today's solvers")
    if name == "HiGHS_CMD" and not shutil.which("highs"):
        pytest.skip("the program highs is not installed")
    if name in ("SCIP_CMD", "GUROBI_CMD") and os.name == "nt":
        pytest.skip("the stand-ins for these programs are scripts, which Windows does not start")
    if name == "SCIP_PY":
        pytest.importorskip("pyscipopt")
    if name.startswith("GUROBI"):
        gurobipy = pytest.importorskip("gurobipy")
        try:
            gurobipy.Env(params={"OutputFlag": 0}).dispose()
        except gurobipy.GurobiError as error:
            pytest.skip(f"gurobipy's licence: {error}")


def split(weights, targets, may_miss=True, integer=True):
    """Choose columns whose sums meet the targets, or miss them least. Relaxations do not help."""
    builder = Builder()
    rows = builder.rows(len(targets), targets, targets)
    chosen = builder.variables(np.zeros(weights.shape[1]), 1.0, integer)
    builder.put(np.repeat(rows, len(chosen)), np.tile(chosen, len(rows)), weights.ravel())
    for sign in (1.0, -1.0) * may_miss:
        builder.put(rows, builder.variables(np.ones(len(rows)), math.inf, False), sign)
    return builder


def weights_of(rows, columns):
    return np.random.default_rng(1).integers(1, 100, (rows, columns)).astype(float)


def least_miss(weights, targets):
    subsets = (np.arange(2 ** weights.shape[1])[:, None] >> np.arange(weights.shape[1])) & 1
    return np.abs(subsets @ weights.T - targets).sum(axis=1).min()


def test_at_a_node_limit_the_solution_is_kept_and_is_no_proof(solver):
    weights = weights_of(4, 28)
    program = split(weights, weights.sum(axis=1) // 2).program(nodes=2)
    outcome = solve_program(program, solver, math.inf)
    assert not outcome.proved
    assert program.admits(outcome.values)


def test_finding_nothing_by_a_node_limit_does_not_prove_that_there_is_nothing(solver):
    weights = weights_of(5, 36)
    program = split(weights, weights[:, ::2].sum(axis=1), may_miss=False).program(nodes=2)
    outcome = solve_program(program, solver, math.inf)
    assert (outcome.values, outcome.proved) == (None, False)


@pytest.mark.parametrize("nodes", [0, 100_000])
def test_a_solver_that_finishes_proves_the_true_optimum(solver, nodes):
    weights = weights_of(3, 11)
    targets = weights.sum(axis=1) // 2
    builder = split(weights, targets)
    builder.put(builder.rows(1, 1, 1), builder.variables(np.array([FIXED_COST]), 1.0, False), 1.0)
    program = builder.program(nodes)
    outcome = solve_program(program, solver, math.inf)
    assert outcome.proved
    miss = program.cost @ outcome.values - FIXED_COST
    assert miss == pytest.approx(least_miss(weights, targets), abs=0.01)


@pytest.mark.parametrize("integer", [True, False])
def test_a_program_is_proved_to_have_a_solution_or_none(solver, integer):
    weights = np.array([[2.0, 4.0, 6.0], [1.0, 1.0, 1.0]])
    program = split(weights, np.array([8.0, 2.0]), False, integer).program(nodes=50)
    program = replace(program, cost=np.array([1.0, 5.0, 1.0]))
    outcome = solve_program(program, solver, 60)
    assert outcome.proved
    assert outcome.values == pytest.approx([1, 0, 1])
    targets = np.array([11.0, 2.0])
    outcome = solve_program(replace(program, row_lower=targets, row_upper=targets), solver, 60)
    assert (outcome.values, outcome.proved) == (None, True)


@pytest.mark.parametrize("name", ["HiGHS", "GUROBI", "SCIP_PY"])
def test_a_solver_process_finds_the_same_plan_with_each_solver(name, workers):
    skip_unless_offered(name)
    points, workload = city(14)
    problem = Problem(Coordinates(points), 3, workload, balance=10)
    plan, other = (
        solve(problem, Settings(Method.EXACT, solver=solver), workers=workers)
        for solver in (WAYS[name], Solver.SCIPY_HIGHS)
    )
    assert (plan.solver, plan.gap) == (NAMES[WAYS[name]], 0)
    assert plan.objective == pytest.approx(other.objective)
