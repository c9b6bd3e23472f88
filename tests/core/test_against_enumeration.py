import numpy as np
import pytest
from support.enumeration import best
from support.problems import PAPER_OPTIONS, random_problem, unserved

from pack_qgis.core import Effort, InfeasibleError, Method, Settings, Solver, solve

CASES = [
    (seed, options, ground)
    for ground in (False, True)
    for seed, options in enumerate(PAPER_OPTIONS)
]
OPTIMAL = [Settings(Method.EXACT), Settings(Method.EXACT, solver=Solver.SCIPY_HIGHS), Settings()]
HEURISTIC = [Settings(effort=Effort.QUICK), Settings(Method.PAPER, Effort.QUICK, starts=2)]


@pytest.mark.parametrize(("seed", "options", "ground"), CASES)
def test_every_method_agrees_with_enumeration(seed, options, ground, workers):
    problem, case = random_problem(seed, options, ground, n=6 if ground else 5)
    truth = best(case)
    # Every case gets the exact method with one solver, and one of the other three ways in turn.
    for settings in (OPTIMAL[seed // 3 % 2], [OPTIMAL[2], *HEURISTIC][seed % 3]):
        if truth is None:
            with pytest.raises(InfeasibleError):
                solve(problem, settings, workers=workers)
            continue
        plan = solve(problem, settings, workers=workers)
        found = (*unserved(case, plan), plan.objective)
        loads = np.bincount(plan.server, case.workload[plan.point] * plan.share, case.k)
        assert (loads >= case.lower[plan.sites] - 1e-5).all()
        assert (loads <= case.upper[plan.sites] + 1e-5).all()
        if settings in OPTIMAL:
            assert found == pytest.approx(truth, rel=2e-5, abs=1e-4)
            assert plan.gap == pytest.approx(0, abs=1e-5)
        elif plan.lower_bound is not None:
            assert found[:2] == pytest.approx(truth[:2], abs=1e-4)
            assert (
                plan.lower_bound
                <= truth[2] * (1 + 1e-6) + 1e-6
                <= plan.objective * (1 + 1e-5) + 1e-4
            )
