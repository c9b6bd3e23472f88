"""Puts a case to `core`, and turns the answer back into plain data."""

from unittest.mock import patch

import numpy as np
from support.together.case import Proposal

from pack_qgis import core
from pack_qgis.core.travel.roads import routing


def question_of(case):
    problem = core.Problem(
        _costs(case),
        *(case.k, case.workload, case.priority, case.copies, case.weight),
        *(case.min_load, case.max_load, case.balance, case.own_min, case.own_max),
        fractional=case.fractional,
        squared=case.squared,
        servers_per_site=case.per_site,
        existing=case.existing,
        max_distance=case.reach,
        allow_unserved=case.unserved,
        soft_limits=case.soft,
        rules=_rules(case),
    )
    sizes = tuple(core.Size(f"size {at}", *size) for at, size in enumerate(case.sizes))
    if case.question == "cost":
        exact = not case.open_count
        return core.LeastCost(problem, case.open_cost, case.travel_cost, exact, case.budget, sizes)
    if case.question in ("cover", "fewest"):
        return core.Coverage(problem, case.target, case.open_cost, case.budget)
    if case.question in ("longest", "anywhere"):
        return (core.Minimax if case.question == "longest" else core.Anywhere)(problem)
    return core.WithSizes(problem, sizes) if sizes else core.Question(problem)


def proposal_of(case, answer):
    plan = answer.plan
    shares = np.zeros((1, len(case.points), len(plan.sites)))
    np.add.at(shares[0], (plan.point, plan.server), plan.share)
    sizes = answer.size.tolist() if case.sizes else [-1] * len(plan.sites)
    return Proposal(plan.sites.tolist(), sizes, shares)


def _costs(case):
    straight = core.Coordinates(case.points, case.sites)
    if case.travel == "plane":
        return straight
    if case.travel == "matrix":
        return core.Matrix(case.cost, case.points, case.sites)
    if case.travel == "pairs":
        pairs = np.nonzero(np.isfinite(case.cost))
        return core.PairList(case.cost.shape, *pairs, case.cost[pairs], case.points, case.sites)
    count, one_way = len(case.roads), case.roads[:, 4] > 0
    lines = core.Lines(
        case.roads[:, :4].reshape(-1, 2),
        np.repeat(np.arange(count), 2),
        np.where(one_way, core.Direction.FORWARD, core.Direction.BOTH),
        np.ones(count),
    )
    # A small network would become a matrix, and the costs of large ones would go untested.
    with patch.object(routing, "TABLED_CELLS", 0):
        return core.Network(lines, straight).costs()


def _rules(case):
    if all(rule is None for rule in (case.touching, case.extra, case.groups, case.current)):
        return None
    neighbours = None if case.touching is None else np.argwhere(case.touching)
    return core.TerritoryRules(
        *(neighbours, case.extra, case.extra_balance, case.groups),
        *(case.current, case.locked, case.max_moved),
    )
