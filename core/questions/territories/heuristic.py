"""From the starts to a plan: the searches that a problem needs, and their order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Bools
from ...model.checks.territories import owners
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Effort
from ...search.run import Run
from .backups import NO_BACKUPS, Backups, with_backups
from .columns.branch_and_price import can_prove
from .columns.pool import MAX_POINTS
from .contiguity import LocksCutOffError, connect
from .instance import TerritoryInstance, territory_instance
from .params import PARAMS, TerritoryParams
from .partition import Partition
from .plans import Finding, numbered, rank
from .relaxation import with_bounds
from .search import local_optimum, search
from .starts import InitialAssignment

# Backups are placed anew this often while the territories break a limit.
BACKUP_ROUNDS = 6
# Above this gap, a bound is worth more work even where the plan cannot gain from it.
WIDE_GAP = 0.02
# A plan is reported once it is better than the last one reported by this share.
VISIBLE_GAIN = 1e-3


def heuristic_plan(
    instance: TerritoryInstance,
    starts: list[InitialAssignment],
    relaxed: Plan | None,
    params: TerritoryParams,
    run: Run,
) -> Finding:
    problem, (solutions, cut_off) = instance.problem, _connected(instance, starts, run)
    if not solutions:
        return Finding(None, cut_off=cut_off)
    if np.isfinite(instance.max_moved) and not any(each.valid for each in solutions):
        solutions = _with_least_moves(solutions, run)
    backups, reported = NO_BACKUPS, np.inf

    def report(solution: Partition) -> None:
        nonlocal reported
        if solution.valid and solution.value < reported * (1 - VISIBLE_GAIN):
            reported = solution.value
            run.report_plan(problem, with_bounds(problem, _plan_of(solution, backups), relaxed))

    relaxed_cost = _relaxed_cost(instance, relaxed)
    if relaxed is not None and wants_proof(problem, relaxed) and can_prove(solutions[0]):
        relaxed_cost = 0.0
    if (problem.copies > 1).any():
        solution, backups = _with_settled_backups(solutions[0], relaxed, params, run)
        solutions, relaxed_cost = [solution], 0.0
    best = search(solutions, params, run, relaxed_cost, report)
    found = [best, *_by_priority(best, solutions, partial(search, params=params, run=run))]
    plan = min((_plan_of(each, backups) for each in found), key=partial(rank, problem))
    return Finding(plan, impossible=best.lower_bound == np.inf)


def wants_proof(problem: Problem, relaxed: Plan) -> bool:
    """The relaxation leaves a wide gap, on a map that branch and price may take."""
    rules = problem.rules
    if rules is None or rules.neighbours is None or rules.current is not None:
        return False
    simple = not problem.allow_unserved and (problem.copies == 1).all()
    return bool(simple and len(problem.workload) <= MAX_POINTS and (relaxed.gap or 0) > WIDE_GAP)


def _with_settled_backups(
    solution: Partition, relaxed: Plan | None, params: TerritoryParams, run: Run
) -> tuple[Partition, Backups]:
    """Alternate between the backups and a local search, until the limits are kept.

    Backups hold the servers in place. So every other round, the servers first move without them.
    """
    instance, tried = solution.instance, []
    for again in range(BACKUP_ROUNDS):
        if again and again % 2 == 0:
            solution = local_optimum(replace(solution, instance=instance), params, run)
        solution, backups = with_backups(solution, instance, relaxed, run, relieve=again > 0)
        solution = local_optimum(solution, params, run)
        tried.append((rank(instance.problem, _plan_of(solution, backups)), solution, backups))
        if solution.valid or (again and run.expired()):
            break
    return min(tried, key=lambda each: each[0])[1:]


def _by_priority(
    best: Partition, starts: list[Partition], solve: Callable[[list[Partition]], Partition]
) -> list[Partition]:
    """Further solutions, where soft limits of one quantity have given way to a later quantity's.

    Similar penalties are the best guide to a plan within all limits, so they come first. Where that
    fails, the earlier quantities are solved alone, and then held while the others follow.
    """
    instance, kept = best.instance, best.kept_quantities
    count = instance.amounts.shape[1]
    if not instance.problem.soft_limits or kept >= count - 1:
        return []
    earlier = instance.lexicographic(kept + 1)
    first = solve([replace(each, instance=earlier) for each in (*starts, best)])
    both = solve([replace(first, instance=instance.lexicographic(count))])
    return [replace(each, instance=instance) for each in (first, both)]


def _connected(
    instance: TerritoryInstance, starts: list[InitialAssignment], run: Run
) -> tuple[list[Partition], Bools | None]:
    """The distinct solutions that the starts give, and the locked points that stopped one."""
    solutions: list[Partition] = []
    may_go, cut_off = instance.problem.allow_unserved & (instance.current < 0), None
    rejoins = [False] + [True] * bool(instance.move_cost.any() and instance.graph is not None)
    for sites, owner, territory in starts:
        owner = np.where((owner < 0) & may_go, len(sites), owner)
        for rejoin in rejoins:
            try:
                solution = connect(Partition.of(instance, sites, owner, territory), run, rejoin)
            except LocksCutOffError as error:
                cut_off = error.points
                continue
            known = any((solution.owner == other.owner).all() for other in solutions)
            if not known and (solution.owner >= 0).all():
                solutions.append(solution)
    return solutions, cut_off


def _with_least_moves(solutions: list[Partition], run: Run) -> list[Partition]:
    """The repair of today's map that moves least is the surest start under a cap on moves."""
    today, instance = solutions[0], solutions[0].instance
    start = replace(today, instance=territory_instance(instance.problem, today.sites, True))
    found = search([start], PARAMS[Effort.QUICK], run)
    repaired = Partition.of(instance, found.sites, found.owner, found.territory)
    return [*solutions[repaired.valid :], repaired]


def _relaxed_cost(instance: TerritoryInstance, relaxed: Plan | None) -> float:
    """What the plan without the rules costs, if the search can come close to that; else 0."""
    if relaxed is None or (relaxed.share != 1).any() or instance.move_cost.any():
        return 0.0
    owner, k = owners(instance.problem, relaxed), len(relaxed.sites)
    return Partition.of(instance, relaxed.sites, np.where(owner < 0, k, owner), np.full(k, -1)).cost


def _plan_of(solution: Partition, backups: Backups = NO_BACKUPS) -> Plan:
    served = solution.owner < solution.k
    held = served[backups.point]
    point = np.append(np.flatnonzero(served), backups.point[held])
    server = np.append(solution.owner[served], backups.server[held])
    plan = numbered(solution.instance.problem, solution.sites, point, server, np.ones(len(point)))
    if not (solution.lower_bound and solution.valid):
        return plan
    bound = solution.instance.objective_bound(solution.lower_bound)
    return replace(
        plan, lower_bound=bound if bound < plan.objective * (1 - 1e-9) else plan.objective
    )
