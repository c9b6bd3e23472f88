"""The rule for servers that stand anywhere, and what is impossible wherever they stand."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InfeasibleError, counted, figure, rounded_up
from ...model.checks.validity import check
from ...model.question import Answer
from ...travel.costs import Coordinates
from .question import Anywhere


def misplaced(question: Anywhere, found: Answer) -> list[str]:
    """Every fault of the answer as one to this question, in words."""
    sites, asked = found.problem.costs.sites, question.costs.sites
    if sites is None or not np.array_equal(sites[: len(asked)], asked):
        return ["an existing server or a site has moved"]
    plan, area = found.plan, question.area
    new = sites[np.setdiff1d(plan.sites, question.problem.existing)]
    faults = {
        "a server is not on the ground": not np.allclose(area.on_ground(new), new, 0, 1e-3),
        "a new server is outside the boundary": not area.contains(new).all(),
        "it claims a bound that holds only on sites": len(new) > 0
        and bool(plan.lower_bound or plan.unserved_bound),
    }
    broken = [fault for fault, is_found in faults.items() if is_found]
    return broken + check(question.at(sites[len(asked) :]), plan)


def refuse_if_out_of_reach(question: Anywhere) -> None:
    problem, reach = question.problem, question.problem.reach
    short = question.reachable < problem.copies
    nothing = not (problem.workload @ question.reachable)
    if short.any() and (nothing or not problem.allow_unserved):
        raise InfeasibleError(
            f"The boundary is more than {figure(reach.max_distance)} from "
            f"{counted(int(short.sum()), 'point')}: {problem.name_points(short)}. Widen the reach "
            f"or the boundary{'' if nothing else ', or allow unserved points'}."
        )
    needy = np.flatnonzero(reach.copies(problem.existing, problem.copies) < problem.copies)
    new = problem.server_count - len(problem.existing)
    if problem.allow_unserved or len(needy) <= new:
        return
    points, apart = far_apart(question.costs, needy, new + 1)
    # Twice a reach, along the ground, is at least the straight line between two points.
    if len(points) > new and apart[-1] > 2 * reach.max_distance * (1 + 1e-9):
        names = problem.name_points(np.isin(np.arange(len(short)), points))
        raise InfeasibleError(
            f"{counted(new, 'new server')} cannot reach every point from anywhere: each of these "
            f"{new + 1} needs its own: {names}. Use more servers, widen the reach to at least "
            f"{rounded_up(apart[-1] / 2)}, or allow unserved points."
        )


def far_apart(costs: Coordinates, among: Ints, count: int) -> tuple[Ints, Floats]:
    """Up to `count` points, each the furthest from those before it, and how far (Gonzalez 1985)."""
    positions = costs.points[among]
    chosen = [int(np.linalg.norm(positions - positions.mean(axis=0), axis=1).argmax())]
    away, apart = np.full(len(among), np.inf), [np.inf]
    while len(chosen) < count:
        step = positions - positions[chosen[-1]]
        away = np.minimum(away, np.einsum("ij,ij->i", step, step))
        if not away.any():
            break
        chosen.append(int(away.argmax()))
        apart.append(away[chosen[-1]])
    return among[chosen], np.sqrt(apart)
