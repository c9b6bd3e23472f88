"""Any question with any options ends in a valid plan with true bounds, or in a true refusal.

Set PACK_CASES for a longer run.
"""

import os

import numpy as np
import pytest
from support.together.asking import proposal_of, question_of
from support.together.brute_force import all_plans
from support.together.case import Proposal
from support.together.drawing import draw, with_crossed_limits
from support.together.referee import faults, judged

from pack_qgis.core import (
    Effort,
    InfeasibleError,
    Method,
    NoPlanError,
    Plan,
    Settings,
    Solver,
    answer,
    check,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
CASES = int(os.environ.get("PACK_CASES", "100"))
# Each list ends with seeds that once showed a fault. Some large cases below 40 take seconds.
SMALL, LARGE = (
    sorted({*range(CASES), 79, 159, 183, 259, 311, 462}),
    [*range(40, 40 + CASES // 10), 35],
)
UNITS = (1e-7, 0.1, 1 / 3, 1e3, 1e9)
#: Soft limits give up this share of the even load at each server for a shorter distance.
HAIRLINE = 1e-3


def settings_for(case, rng):
    solver = rng.choice([Solver.AUTOMATIC, Solver.SCIPY_HIGHS])
    plain = case.question == "distance"
    exact = case.question != "anywhere"
    # Servers anywhere have no exact method, and take seconds at normal effort.
    ways = [(Method.SEARCH, Effort.QUICK)] * 2 + [(Method.SEARCH, Effort.NORMAL)] * exact
    ways += [(Method.EXACT, Effort.QUICK)] * exact + [(Method.PAPER, Effort.QUICK)] * plain
    return Settings(*ways[rng.integers(len(ways))], starts=2, solver=solver)


def twin_of(case, rng):
    """The same case in another order and unit, and the factor between the units."""
    factor = rng.choice(UNITS)
    # A balance is rounded outwards for whole workloads only, and then the unit does matter.
    if case.deals and not np.allclose(
        np.array(case.in_unit(factor).limits) / factor, case.limits, rtol=1e-9
    ):
        factor = 1.0
    return case.in_unit(factor).shuffled(rng), factor


def outcome(case, settings, workers, factor=1.0):
    """The refusal; or else the figures and claims of a plan that the referee accepts."""
    try:
        found = answer(question_of(case), settings, workers=workers)
    except (InfeasibleError, NoPlanError) as refusal:
        return refusal
    if case.question == "anywhere":
        case = case.with_sites(found.problem.costs.sites)
    proposal = proposal_of(case, found)
    assert not faults(case, proposal), faults(case, proposal)
    mine = {name: values[0] for name, values in judged(case, proposal)[1].items()}
    assert found.objective == pytest.approx(mine["objective"], rel=1e-7, abs=1e-9 * factor)
    assert found.plan.loads == pytest.approx(mine["loads"], rel=1e-7, abs=1e-9 * factor)
    mine["bound"] = -np.inf if found.lower_bound is None else found.lower_bound
    mine["unserved bound"] = found.plan.unserved_bound or 0.0
    mine["servers bound"] = found.figures.get("servers_bound") or 0
    unitless = ["servers", "servers bound", "uneven"]
    unitless += ["objective", "bound"] * (case.question in ("cost", "longest"))
    return {name: value / (1 if name in unitless else factor) for name, value in mine.items()}


def below(values, other):
    """By more than a solver's tolerance."""
    return values < other - 1e-4 - 2e-5 * abs(other)


def assert_bounds_hold(case, mine, others):
    """No plan that keeps the limits, or those that mine widens, is beyond my bounds."""
    widened = others["lightest short"] >= mine["lightest short"]
    widened &= others["heaviest over"] <= mine["heaviest over"]
    rivals = (others["breach"] == 0) | (widened & (mine["breach"] > 0))
    rivals &= others["uneven"] == 0
    if case.question == "fewest":
        assert (others["servers"] >= mine["servers bound"])[rivals].all(), "bound on servers"
        rivals &= others["servers"] == mine["servers"]
    assert not below(others["unserved"], mine["unserved bound"])[rivals].any(), "unserved bound"
    if mine["bound"] > -np.inf:
        rivals &= others["unserved"] <= mine["unserved"] + 1e-7
        rivals &= others["no backup"] <= mine["no backup"] + 1e-7
        assert not below(others["objective"], mine["bound"])[rivals].any(), "lower bound"


def assert_none_is_better(case, mine, others):
    aims = {"fewest": ["servers"], "cover": ["unserved", "no backup"]}.get(
        case.question, ["unserved", "no backup", "objective"]
    )
    if case.current is not None and case.max_moved is None:
        aims.insert(2, "moved")
    rivals = (others["breach"] == 0) & (others["uneven"] == 0)
    for aim in aims:
        assert not below(others[aim], mine[aim])[rivals].any(), f"less {aim}"
        rivals &= others[aim] <= mine[aim] + 1e-7


@pytest.mark.parametrize("seed", SMALL)
def test_a_small_case_agrees_with_enumeration_in_any_order_and_unit(seed, workers):
    assert_agrees_with_enumeration(draw(seed), np.random.default_rng(seed), workers)


@pytest.mark.parametrize("seed", sorted({*range(CASES // 5), 50, 79}))
def test_sites_with_their_own_limits_serve_where_the_general_ones_cross(seed, workers):
    rng = np.random.default_rng(seed)
    assert_agrees_with_enumeration(with_crossed_limits(draw(seed), rng), rng, workers)


def assert_agrees_with_enumeration(case, rng, workers):
    others, settings, found = all_plans(case), settings_for(case, rng), []
    for asked, factor in ((case, 1.0), twin_of(case, rng)):
        mine = outcome(asked, settings, workers, factor)
        found.append(isinstance(mine, dict))
        if others:
            assert found[-1], mine
            assert_bounds_hold(case, mine, others)
            if not others["uneven"].any():
                spare = HAIRLINE * case.workload @ case.copies
                assert not below(others["breach"].min() + spare, mine["breach"]), "less breach"
            if settings.method == Method.EXACT:
                assert_none_is_better(case, mine, others)
    assert found[0] == found[1]


@pytest.mark.parametrize("seed", LARGE)
def test_a_larger_case_has_a_plan_in_any_order_and_unit_or_in_none(seed, workers):
    case, rng = draw(seed, large=True), np.random.default_rng(seed)
    settings, (twin, factor) = Settings(effort=Effort.QUICK), twin_of(case, rng)
    first, second = outcome(case, settings, workers), outcome(twin, settings, workers, factor)
    assert isinstance(first, dict) == isinstance(second, dict), (first, second)
    if isinstance(first, dict):
        for mine, other in ((first, second), (second, first)):
            assert_bounds_hold(
                case, mine, {name: np.array([value]) for name, value in other.items()}
            )


def test_the_referee_and_the_plan_check_agree_on_plans_made_by_chance():
    rng, verdicts = np.random.default_rng(0), set()
    for case in map(draw, range(6 * CASES)):
        if case.question not in ("distance", "territories") or not case.deals:
            continue
        problem, (n, m) = question_of(case).problem, case.cost.shape
        for _ in range(4):
            sites = np.append(case.existing, rng.permutation(m)).astype(int)[: case.k]
            rank = np.argsort(
                np.argsort((case.cost[:, sites] + 0.1) * rng.uniform(1, 2, (n, case.k)))
            )
            shares = np.clip((case.copies - (rng.random(n) < 0.05))[:, None] - rank, 0, 1)
            found = set(faults(case, Proposal(sites.tolist(), [-1] * case.k, shares[None])))
            plan = Plan.of(problem, sites, *np.nonzero(shares), shares[shares > 0])
            # That is an aim of the search, and not a rule.
            found.discard("unserved though it needs no room")
            assert bool(found) == bool(check(problem, plan)), (found, check(problem, plan), case)
            verdicts |= found or {"valid"}
    assert verdicts >= {
        *("valid", "site too full", "forbidden pair", "not served", "below a limit"),
        *("above a limit", "in pieces", "homeless", "extra out of balance"),
        *("servers of a group", "a lock, or the cap on moves"),
    }
