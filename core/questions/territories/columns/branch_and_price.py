"""Branch and price on the set partitioning model: a bound with contiguity and whole points.

A node's master problem is stabilised by a box and a penalty around the best duals (du Merle et al.
1999). Its bound is Lagrangian, so it is true for any duals and any beam width. Nodes branch on the
number of servers in a region, and where all those are whole, on whether a site serves a point.
"""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from ....arrays import Bools, Floats, Ints, smallest
from ....model.plan import GAP_TOLERANCE
from ....search.branching import Regions
from ....search.budget import Budget
from ..params import ColumnParams
from ..partition import Partition, better
from .beam_search import covers
from .diving import dive
from .exact_pricing import ExactPricing
from .pool import FORBIDDEN, MAX_POINTS, ColumnPool, packed

# A bound at this share of the incumbent is far cheaper to prove than optimality, so it comes first,
# and half of the budget is enough for the rest.
NEAR = 0.99


@dataclass(frozen=True, eq=False)
class _Node:
    #: No plan of the node costs less.
    bound: float
    #: (n,) the best duals known.
    centre: Floats
    #: (rows, sites) and (rows,): the rows `counts @ servers >= at_least`.
    counts: Floats
    at_least: Floats
    #: (sites, n) the site may not serve the point.
    banned: Bools

    def with_count(self, counts: Floats, at_least: float) -> _Node:
        rows = np.vstack([self.counts, counts])
        return replace(self, counts=rows, at_least=np.append(self.at_least, at_least))


@dataclass(frozen=True, eq=False)
class _Master:
    """The optimum of a restricted master problem."""

    value: float
    #: (n,) the points' duals, and (sites,) the sum of the count rows' duals.
    duals: Floats
    site_duals: Floats
    #: The columns with a positive share, and those shares.
    columns: Ints
    shares: Floats


def can_prove(solution: Partition) -> bool:
    """The columns are all the territories that the rules allow, and the sites are few.

    So every site must have one nearest point, within reach: of several, a territory may hold any.
    """
    instance = solution.instance
    sites = np.flatnonzero(instance.free | instance.fixed)
    if len(sites) > 2 * MAX_POINTS or (instance.problem.copies > 1).any():
        return False
    distance = instance.problem.costs.block(instance.rows, instance.columns[sites])
    distance = np.where(instance.group[:, None] == instance.site_group[sites], distance, np.inf)
    nearest = distance <= np.minimum(distance.min(axis=0) * (1 + 1e-9), instance.max_distance.max())
    return bool((nearest.sum(axis=0) == 1).all())


def branch_and_price(solution: Partition, params: ColumnParams, budget: Budget) -> Partition:
    """The best solution found, with its `lower_bound`. A dive fills the pool first."""
    pool, ticket = ColumnPool(solution, params, budget.run), itertools.count()
    best = better(solution, dive(pool, Budget(budget.run, params.subproblem_work), seeded=True))
    tree = _Tree(pool, best, budget)
    queue = [(0.0, next(ticket), tree.root())]
    while queue and tree.goes_on(queue[0][0]):
        for child in tree.children(heapq.heappop(queue)[2]):
            heapq.heappush(queue, (child.bound, next(ticket), child))
        budget.run.advance(budget.spent / budget.work)
    bound = min([tree.unresolved, *(bound for bound, _, _ in queue)])
    if bound >= tree.cutoff:
        return replace(tree.best, lower_bound=tree.best.cost if tree.best.valid else np.inf)
    return replace(tree.best, lower_bound=bound * pool.scale)


class _Tree:
    def __init__(self, pool: ColumnPool, best: Partition, budget: Budget) -> None:
        self.pool, self.best, self.budget, self.pricing = pool, best, budget, ExactPricing(pool)
        self.table = pool.table.T[pool.usable]
        self.dearest = (self.table * (self.table < FORBIDDEN)).max(axis=0)
        costs = best.instance.problem.costs
        distance = costs.block(best.instance.rows, best.instance.columns[pool.usable]).T
        # A site's costs stand in for its position. SciPy warns of a square array.
        self.regions = Regions(np.pad(np.minimum(distance, 2 * costs.longest), ((0, 0), (0, 1))))
        #: The least bound of the nodes whose linear program failed.
        self.unresolved = np.inf
        pool.keep(self._leave_room(pool.members(np.arange(len(pool.cost)))))

    @property
    def cutoff(self) -> float:
        """A node with this bound holds no better plan."""
        if self.best.valid:
            return self.best.cost / self.pool.scale * (1 - GAP_TOLERANCE / 2)
        return float(self.dearest.sum()) + 1.0

    def goes_on(self, bound: float) -> bool:
        """A node with this bound is worth more work."""
        is_late = self.budget.spent > self.budget.left
        return bound < self.cutoff * (NEAR if is_late else 1.0) and not self.budget.exhausted()

    def root(self) -> _Node:
        """Its count rows deal the servers to the groups, and keep the existing ones."""
        pool, instance = self.pool, self.best.instance
        servers = np.bincount(instance.site_group[self.best.sites])
        groups = instance.site_group[pool.usable] == np.arange(len(servers))[:, None]
        counts = np.vstack([groups, pool.usable == pool.fixed[:, None]]) * 1.0
        at_least = np.append(servers, np.ones(len(pool.fixed)))
        duals = np.minimum(pool.duals, self.dearest)
        banned = self.table >= FORBIDDEN
        banned[:, instance.home[pool.fixed]] |= pool.usable[:, None] != pool.fixed
        node = _Node(0.0, duals, counts, at_least, banned)
        return node.with_count(-np.ones(len(pool.usable)), -pool.k)

    def children(self, node: _Node) -> list[_Node]:
        """Raise the node's bound. Returns its branches, or itself if it has not needed any yet."""
        pool, params = self.pool, self.pool.params
        usual = min(self.best.cost / pool.scale / len(node.centre), 2.0)
        aim = min(self.cutoff, max(node.bound + 0.005 * self.cutoff, NEAR * self.cutoff))
        box, width, friction = params.box * usual, params.pricing_width, params.friction
        columns, highest = np.zeros(0, int), -np.inf
        while node.bound < aim and self.goes_on(node.bound):
            master, columns = self._master(node, box, friction, columns)
            if master is None:
                self.unresolved = min(self.unresolved, node.bound)
                return []
            room, known = aim - master.value, len(pool.cost)
            cutoff = min(room / pool.k + 1e-9, 0.3 * usual)
            bound, estimate, is_exact = self._price(node, master, cutoff, width)
            node, progress = replace(node, bound=max(node.bound, bound)), master.value - highest
            if highest == -np.inf:
                # Where the rules cost much, the duals have far to go.
                box = max(box, (aim - max(estimate, node.bound)) / len(node.centre) / 2)
            elif estimate < highest - 1e-6:
                box *= 0.7
            elif room > 0 and estimate > master.value - progress / 2 - 1e-6:
                box *= 1.5
            if estimate > highest:
                node, highest = replace(node, centre=master.duals), estimate
            if room > 0 and progress < params.tailing_off * room:
                if branches := self._branches(node, master):
                    self._look_for_plans(master)
                    return branches
                friction /= 4
            if len(pool.cost) == known and room <= 0 and not is_exact:
                width = min(4 * width, 64 * params.pricing_width)
        return [node]

    def _master(
        self, node: _Node, box: float, friction: float, columns: Ints
    ) -> tuple[_Master | None, Ints]:
        """Solve the dual by sifting: with these columns, and then those that it finds wanting.

        Each point's dual moves from the centre by at most `box`, at a cost of `friction` a unit.
        """
        pool, n = self.pool, len(node.centre)
        members, site = pool.members(np.arange(len(pool.cost))), self._site_rows(pool.site)
        banned = (pool.words & packed(node.banned)[site]).any(axis=1)
        reduced = at_centre = np.where(banned, np.inf, pool.cost - pool.dual_sums(node.centre))
        # The dual of a count that no column meets yet must stay finite.
        limits = [(0, box)] * (2 * n)
        limits += [(0, 10 * self.cutoff if each > 0 else np.inf) for each in node.at_least]
        gain = np.concatenate([np.full(n, 1 - friction), np.full(n, -1 - friction), node.at_least])
        for _ in range(5):
            wanting = smallest(reduced, n)
            columns = np.union1d(columns, wanting[~banned[wanting]])
            own = members[columns] * 1.0
            rows = np.vstack([np.hstack([own, -own, node.counts.T[site[columns]]]), 0 * gain])
            result = linprog(
                -gain,
                rows,
                np.append(at_centre[columns], 0.0),
                bounds=limits,
                method="highs-ds",
                options={"presolve": False},
            )
            pool.run.work += 4e-3 + 1e-7 * rows.size + 1e-9 * members.size
            if result.status != 0:
                return None, columns
            up, down, count_duals = np.split(result.x, [n, 2 * n])
            site_duals = count_duals @ node.counts
            reduced = at_centre - pool.dual_sums(up - down) - site_duals[site]
            if reduced.min(initial=0.0) > -1e-3:
                break
        duals, shares = node.centre + up - down, -result.ineqlin.marginals[:-1]
        chosen = members[columns[shares > 0.5]]
        if len(chosen) == pool.k and (chosen.sum(axis=0) == 1).all():
            self.best = better(self.best, pool.as_solution(chosen))
        value, used = duals.sum() + count_duals @ node.at_least, shares > 1e-6
        return _Master(value, duals, site_duals, columns[used], shares[used]), columns[
            smallest(reduced[columns], 2 * n)
        ]

    def _price(
        self, node: _Node, master: _Master, cutoff: float, width: int
    ) -> tuple[float, float, bool]:
        """Add columns to the pool.

        Returns the Lagrangian bound, the master's dual value with them, and whether they were all.
        """
        pool, pricing = self.pool, self.pricing
        reduced = np.where(node.banned, FORBIDDEN, self.table - master.duals)
        reduced[np.arange(len(reduced)), pricing.home] -= master.site_duals
        found = pricing.price(reduced, cutoff, width)
        members, sites = found.members, pool.usable[found.site]
        loads, cost = members @ pool.amounts, (members * self.table[found.site]).sum(axis=1)
        usable = ((loads >= pool.lower[sites]) & (loads <= pool.upper[sites])).all(axis=1)
        if is_exact := found.cutoff == cutoff:
            # No optimal plan has a territory that is cheaper at another site, or that leaves no
            # room for the others. But pricing cannot prune by that, so where such columns fill its
            # beam, the master must price them out.
            usable &= cost <= pool.best_sites(members)[1] + 1e-9
            usable[usable] = self._leave_room(members[usable])
        value = found.reduced_cost[usable]
        new = np.flatnonzero(usable)[smallest(value, 300)]
        pool.add(members[new], sites[new])
        best = np.full(len(reduced), cutoff)
        np.minimum.at(best, found.site[usable], value)
        bound = np.sort(np.minimum(best, found.cutoff))[: pool.k].sum()
        return master.value + bound, master.value + pool.k * min(best.min(), 0.0), is_exact

    def _leave_room(self, members: Bools) -> Bools:
        """For each territory: the other servers might share the points that it leaves."""
        return self.pool.is_coverable(~members, self.pool.k - 1)

    def _look_for_plans(self, master: _Master) -> None:
        self.pool.duals = master.duals
        for members in covers(self.pool):
            self.best = better(self.best, self.pool.as_solution(members))

    def _branches(self, node: _Node, master: _Master) -> list[_Node]:
        pool, site = self.pool, self._site_rows(self.pool.site[master.columns])
        if split := self.regions.branches((), np.bincount(site, master.shares, len(self.table))):
            (fewer,), (more,) = split
            closed = replace(node, banned=node.banned | fewer.inside[:, None])
            return [
                node.with_count(-1.0 * fewer.inside, -fewer.most) if fewer.most else closed,
                node.with_count(1.0 * more.inside, more.fewest),
            ]
        served = np.zeros(self.table.shape)
        np.add.at(served, site, master.shares[:, None] * pool.members(master.columns))
        doubt = served * (served.sum(axis=0) - served)
        if doubt.max() < 0.1:
            return []
        doubt *= self.best.instance.volume * (doubt >= 0.1)
        at, point = np.unravel_index(doubt.argmax(), doubt.shape)
        without, only = node.banned.copy(), node.banned.copy()
        without[at, point], only[np.arange(len(only)) != at, point] = True, True
        return [replace(node, banned=without), replace(node, banned=only)]

    def _site_rows(self, sites: Ints) -> Ints:
        return np.searchsorted(self.pool.usable, sites)
