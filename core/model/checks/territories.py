"""The check of a plan against the territory rules, and the measures that it rests on."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from ...arrays import Bools, Floats, Ints, first_of_each, ranks
from ..plan import Plan
from ..problem import Problem, balance_window
from ..rules import TerritoryRules

TOLERANCE = 1e-9


def broken_rules(problem: Problem, plan: Plan) -> list[str]:
    """Every territory rule that the plan breaks, in words."""
    rules, faults = problem.rules or TerritoryRules(), {}
    owner = owners(problem, plan)
    if rules.neighbours is not None:
        faults["a territory is in several pieces"] = (
            piece_counts(rules.neighbours, owner, len(plan.sites)) > 1
        ).any()
        faults["a territory lacks the point nearest to its site"] = _homeless(problem, plan).any()
    if rules.groups is not None:
        groups, site = problem.groups, plan.sites[plan.server]
        faults["a server serves another group than its own"] = (
            groups.point[plan.point] != groups.site[site]
        ).any()
        faults["a group has the wrong number of servers"] = (
            np.bincount(groups.site[plan.sites], minlength=len(groups.servers)) != groups.servers
        ).any()
    if not problem.soft_limits:
        faults["an extra quantity is out of balance"] = extra_breach(problem, plan).any()
    if rules.current is not None:
        moved = moved_points(problem, plan.sites, owner)
        faults["a locked point has left its territory"] = (
            locked_points(problem) & (moved | (owner < 0))
        ).any()
        faults["too much workload has moved"] = problem.workload[moved].sum() > most_moved(problem)
    return [fault for fault, found in faults.items() if found]


def owners(problem: Problem, plan: Plan) -> Ints:
    """(n,) each point's primary server, or -1."""
    return plan.primary(len(problem.workload))[0]


def pieces(neighbours: Ints, owner: Ints) -> Ints:
    """(n,) labels from 0 that are equal within each connected piece of one owner's points."""
    inside = neighbours[owner[neighbours[:, 0]] == owner[neighbours[:, 1]]]
    graph = sparse.csr_matrix((np.ones(len(inside), bool), tuple(inside.T)), (len(owner),) * 2)
    return connected_components(graph, directed=False)[1]


def piece_counts(neighbours: Ints, owner: Ints, servers: int) -> Ints:
    """(servers,) the number of connected pieces that each one's points make."""
    of_piece = owner[first_of_each(pieces(neighbours, owner))]
    return np.bincount(of_piece[of_piece >= 0], minlength=servers)


def detached_sites(problem: Problem) -> Bools:
    """(m,) existing servers whose territory need not hold their home."""
    return problem.is_existing & (problem.rules is not None and not problem.rules.home_inside)


def _homeless(problem: Problem, plan: Plan) -> Bools:
    """(k,) a served point of its group is nearer to the server's site than all of its own."""
    first = np.flatnonzero(ranks(plan.point) == 0)
    own = np.full(len(plan.sites), np.inf)
    np.minimum.at(own, plan.server[first], plan.distance[first])
    nearest = problem.costs.pairs(problem.home[plan.sites], plan.sites)
    own[detached_sites(problem)[plan.sites]] = 0.0
    for server in np.flatnonzero(own > nearest * (1 + TOLERANCE)):
        site = plan.sites[[server]]
        served = plan.point[problem.groups.point[plan.point] == problem.groups.site[site]]
        nearest[server] = problem.costs.block(served, site).min(initial=np.inf)
    return (own > nearest * (1 + TOLERANCE)) & problem.reach.allows(nearest)


def extras_of(problem: Problem) -> Floats:
    """(n, quantities), with no columns where there are none."""
    if problem.rules is None or problem.rules.extras is None:
        return np.zeros((len(problem.workload), 0))
    return problem.rules.extras


def extra_loads(problem: Problem, plan: Plan) -> Floats:
    """(k, quantities) the sums over each server's own points."""
    owner, extras = owners(problem, plan), extras_of(problem)
    loads = np.zeros((len(plan.sites), extras.shape[1]))
    np.add.at(loads, owner[owner >= 0], extras[owner >= 0])
    return loads


def extra_limits(problem: Problem) -> tuple[Floats, Floats]:
    """(groups, quantities) the lower and the upper limits."""
    extras, rules = extras_of(problem), problem.rules or TerritoryRules()
    limits = np.zeros((2, len(problem.groups.servers), extras.shape[1]))
    for column, values in enumerate(extras.T):
        most, percent = rules.extra_limit(column)
        if most is not None:
            limits[1, :, column] = most
            continue
        whole = bool((values == np.round(values)).all())
        counted = values * (problem.reachable_copies > 0) if problem.allow_unserved else values
        for group, even in enumerate(problem.groups.even_share(counted).tolist()):
            limits[:, group, column] = balance_window(even, percent, whole)
    return limits[0], limits[1]


def extra_breach(problem: Problem, plan: Plan) -> Floats:
    """(k, quantities) how far each is above its upper limit or, negative, below its lower one."""
    loads, group = extra_loads(problem, plan), problem.groups.site[plan.sites]
    lower, upper = extra_limits(problem)
    beyond = loads - np.clip(loads, lower[group], upper[group])
    return np.where(np.abs(beyond) > TOLERANCE * loads, beyond, 0.0)


def locked_points(problem: Problem) -> Bools:
    """(n,) a lock only holds a point that has a territory."""
    rules = problem.rules
    if rules is None or rules.current is None or rules.locked is None:
        return np.zeros(len(problem.workload), bool)
    return rules.locked & (rules.current >= 0)


def most_moved(problem: Problem) -> float:
    """The workload that may change territory."""
    if problem.rules is None or problem.rules.max_moved is None:
        return np.inf
    return float(problem.workload.sum()) * problem.rules.max_moved / 100 * (1 + TOLERANCE)


def successions(problem: Problem, sites: Ints, owner: Ints) -> Ints:
    """(k,) today's territory that each server carries on, or -1 for a new one.

    An existing server keeps its own. The others take those that keep the most locks in place, and
    then the most workload.
    """
    territory = np.full(len(sites), -1)
    if problem.rules is None or problem.rules.current is None:
        return territory
    current, fixed = problem.rules.current, len(problem.existing)
    seniority = np.full(problem.costs.shape[1], -1)
    seniority[problem.existing] = np.arange(fixed)
    territory = seniority[sites]
    free = np.flatnonzero((current >= fixed) & (owner >= 0) & (territory[owner] < 0))
    if len(free):
        share = problem.workload / problem.workload.sum()
        worth = share + 2.0 * locked_points(problem) + 1e-12
        overlap = sparse.csr_matrix((worth[free], (owner[free], current[free]))).toarray()
        server, taken = linear_sum_assignment(overlap, maximize=True)
        shared = overlap[server, taken] > 0
        territory[server[shared]] = taken[shared]
    return territory


def moved_points(problem: Problem, sites: Ints, owner: Ints) -> Bools:
    """(n,) the point had a territory, and now has another."""
    if problem.rules is None or problem.rules.current is None:
        return np.zeros(len(owner), bool)
    current = problem.rules.current
    return (current >= 0) & (owner >= 0) & (successions(problem, sites, owner)[owner] != current)
