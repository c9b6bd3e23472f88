"""Coverage and the longest trip on small random problems, against brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from support.enumeration import best
from support.problems import PAPER_OPTIONS, random_problem, unserved

from pack_qgis.core import (
    Coverage,
    Effort,
    InfeasibleError,
    Method,
    Minimax,
    Settings,
    Solver,
    answer,
)

PLAIN = [options for options in PAPER_OPTIONS if not options[2]]
SEEDS = range(36)
WAYS = [Settings(solver=Solver.SCIPY_HIGHS), Settings(Method.EXACT), Settings(effort=Effort.QUICK)]
CLOSE = {"rel": 2e-5, "abs": 1e-4}


def drawn(seed, balance=True):
    options = PLAIN[seed * 37 % (len(PLAIN) if balance else len(PLAIN) * 4 // 5)]
    return random_problem(seed, options, ground=True)


def covering(seed, balance=True):
    """With a reach that leaves some pairs out."""
    draws = (drawn(attempt, balance) for attempt in itertools.count(seed, 1600))
    problem, case = next(d for d in draws if d[0].max_distance is not None and d[0].allow_unserved)
    return problem, replace(case, weight=case.weight * (case.workload + case.priority > 0))


def at_its_sites(case, plan):
    return best(replace(case, k=len(plan.sites), existing=plan.sites.tolist()))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_most_within_reach(seed, workers):
    problem, case = covering(seed)
    problem = replace(problem, objective_weight=case.weight - case.priority)
    truth = best(case)
    if truth is None or not (case.workload[:, None] * np.isfinite(case.cost)).any():
        with pytest.raises(InfeasibleError):
            answer(Coverage(problem), WAYS[seed % 3], workers=workers)
        return
    plan = answer(Coverage(problem), WAYS[seed % 3], workers=workers).plan
    assert unserved(case, plan) == pytest.approx(truth[:2], **CLOSE)
    assert plan.unserved_bound == pytest.approx(truth[0], **CLOSE)
    assert plan.objective == pytest.approx(at_its_sites(case, plan)[2], **CLOSE)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fewest_servers_for_a_target_within_a_budget(seed, workers):
    problem, case = covering(seed, balance=False)
    rng = np.random.default_rng(seed)
    target, cost = float(rng.choice([40, 75, 100])), rng.integers(1, 6, 4).astype(float)
    budget = float(rng.integers(2, 8)) if seed % 4 == 0 and target < 100 else None
    cost[case.existing] = 0
    problem = replace(problem, server_count=4)
    room = [1 if s in case.existing else int(problem.slots[s]) for s in range(4)]
    case = replace(case, priority=0 * case.priority, weight=case.workload, room=room)

    def meets(new):
        sites = [*case.existing, *new]
        if not sites or cost[sites].sum() > (math.inf if budget is None else budget):
            return False
        found = best(replace(case, k=len(sites), existing=sites))
        if found is None or target == 100:
            return found is not None and found[0] + found[1] < 1e-6
        return found[0] <= case.workload.sum() * (1 - target / 100) + 1e-6

    free = [s for s in range(4) if s not in case.existing for _ in range(room[s])]
    counts = range(5 - len(case.existing))
    fewest = next(
        (c for c in counts if any(map(meets, set(itertools.combinations(free, c))))), None
    )
    question = Coverage(problem, target, cost, budget)
    if fewest is None:
        with pytest.raises(InfeasibleError):
            answer(question, WAYS[seed % 3], workers=workers)
        return
    found = answer(question, WAYS[seed % 3], workers=workers)
    assert len(found.plan.sites) == found.servers_bound == fewest + len(case.existing)
    assert found.covered_percent >= target - 1e-4


@pytest.mark.parametrize("seed", SEEDS)
def test_the_least_longest_trip(seed, workers):
    problem, case = drawn(seed)
    truth = best(case)
    if truth is None or not problem.total_load:
        with pytest.raises(InfeasibleError):
            answer(Minimax(problem), WAYS[seed % 3], workers=workers)
        return
    found = answer(Minimax(problem), WAYS[seed % 3], workers=workers)

    def within(radius):
        too_far = (case.cost > radius * (1 + 1e-11)) & (case.weight[:, None] > 0)
        return replace(case, cost=np.where(too_far, np.inf, case.cost))

    assert unserved(case, found.plan) == pytest.approx(truth[:2], **CLOSE)
    assert found.lower_bound == found.objective
    if found.objective:
        shorter = best(within(found.objective * (1 - 1e-9)))
        assert shorter is None or shorter[:2] != pytest.approx(truth[:2], abs=1e-5)
    least = at_its_sites(within(found.objective), found.plan)
    assert found.plan.objective == pytest.approx(least[2], **CLOSE)
