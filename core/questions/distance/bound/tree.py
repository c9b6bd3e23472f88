"""The branch-and-bound tree over regional server counts, grown on the coarsest level.

Its bounds are only estimates of the real ones. It gives a set of leaves that between them hold
every plan, each with good multipliers. The proof then bounds each leaf on the real points.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np
from scipy import sparse

from ....arrays import Arrays, Floats, Ints, totals
from ....search import tasks
from ....search.branching import CountLimit, Regions, best_first
from ....search.budget import Budget
from ....search.instance import Instance
from ....search.run import Run
from ....search.solution import Solution
from .ascent import Relaxation
from .smoothed import SmoothedDual, SmoothedPoint

# Evaluations of the smoothed dual for each node.
EVALUATIONS = 70
# A node is left alone once its value is this many times the incumbent's. The excess is what
# passing its multipliers to the real points may lose.
SAFE = 1.15


@dataclass(frozen=True)
class TreeParams:
    #: The most work, and the most leaves.
    work: float
    leaves: int
    #: A gap below this share of the cost is not worth another branch.
    enough: float


@dataclass(frozen=True, eq=False)
class Leaf:
    limits: tuple[CountLimit, ...]
    estimate: float
    multipliers: Floats
    #: (n, m) the relaxation's shares, and (m,) how far each site is open.
    shares: sparse.coo_matrix
    openness: Floats


def split_work(instance: Instance) -> float:
    """About the work of branching once, with a site for each point."""
    return 2 * EVALUATIONS * (1e-3 + (1e-8 + 6e-8 / instance.k) * instance.n**2)


def begin_tree(
    incumbent: Solution, root: Relaxation, sites: Ints, params: TreeParams, run: Run
) -> Callable[[], list[Leaf]]:
    """Start growing the tree on some `sites`, in another process. Gives the function that waits.

    That lists the leaves in order of their estimates.
    """
    instance, cell = incumbent.instance, root.cuts.site_cell[sites]
    numbers = np.array([incumbent.value, incumbent.cost, *astuple(params)])
    request = {"cell": cell, "multipliers": root.multipliers, "numbers": numbers}
    wait = tasks.begin(_grow, {**instance.with_sites(sites).to_arrays(), **request}, run, True)

    def leaf(answer: Arrays, number: int) -> Leaf:
        prefix = f"{number} "
        own = {key.removeprefix(prefix): v for key, v in answer.items() if key.startswith(prefix)}
        counts = tuple(CountLimit(cells, *ends) for cells, ends in zip(own["inside"], own["ends"]))
        where, shape = (own["point"], sites[own["site"]]), (instance.n, instance.m)
        shares, openness = sparse.coo_matrix((own["share"], where), shape), own["openness"]
        openness = totals(sites, openness, instance.m)
        return Leaf(counts, float(own["estimate"]), own["multipliers"], shares, openness)

    def leaves() -> list[Leaf]:
        answer = wait()
        return [] if answer is None else [leaf(answer, n) for n in range(int(answer["leaves"]))]

    return leaves


def _grow(request: Arrays, run: Run) -> Arrays:
    instance, cell = Instance.from_arrays(request), request["cell"]
    value, cost, work, most_leaves, enough = request["numbers"].tolist()
    dual = SmoothedDual(instance, cell, cost, run)
    positions = instance.point_positions
    if positions is None:
        # Points that have similar costs to all sites are near each other.
        trips = dual.ratio.T * (dual.size / instance.weight)[:, None]
        positions = np.minimum(trips, np.quantile(trips, 0.9)) ** (1 / instance.power)

    def solve(limits: tuple[CountLimit, ...], parent: SmoothedPoint | None) -> SmoothedPoint:
        start = request["multipliers"] if parent is None else parent.multipliers
        return dual.maximise(start, limits, EVALUATIONS, value + (SAFE - 1) * cost)

    root = solve((), None)
    leaves = best_first(
        root,
        solve,
        lambda point: totals(cell, point.openness, instance.n),
        Regions(positions),
        Budget(run, work),
        int(most_leaves),
        value - enough * cost,
    )
    answer = {"leaves": np.array(len(leaves))}
    for number, (limits, point) in enumerate(leaves):
        own = {
            "inside": np.array([limit.inside for limit in limits], bool),
            "ends": np.array([(limit.fewest, limit.most) for limit in limits], float),
            "estimate": np.array(point.bound),
            "multipliers": point.multipliers,
            "openness": point.openness,
            "point": point.shares.row,
            "site": point.shares.col,
            "share": point.shares.data,
        }
        answer.update({f"{number} {name}": values for name, values in own.items()})
    return answer
