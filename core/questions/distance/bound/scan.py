"""The dual value over all sites, at given multipliers. This step alone carries the proof.

Where clusters are small, every site's knapsack is solved. Otherwise sites are bounded in tiles, and
the tiles that hold the bound down are halved until their sites are valued one by one: a spatial
branch and bound. Whenever the work runs out, every site has a true bound.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import cast

import numpy as np
from scipy.spatial.distance import cdist

from ....arrays import Arrays, Floats, Ints, group_order, smallest, totals
from ....search import tasks
from ....search.budget import Budget
from ....search.instance import Instance
from ....search.run import Run
from ....travel.costs import Coordinates
from .cuts import Cuts, CutTerms
from .gathering import floors_for, gather_pairs
from .knapsack import PROHIBITIVE, TINY_WORKLOAD, limits_of, pack
from .oracle import dual_value, open_servers

# Up to this many points in a cluster, or in all sites' clusters, solving all knapsacks is quicker
# than bounding tiles.
PACKED_CLUSTER, PACKED_PAIRS = 50, 300_000
# Pairs that are packed at once.
PAIRS_AT_ONCE = 1_500_000
# A tile of more sites is halved.
LEAF_SITES = 48
# A tile is offered the points that suit it best, up to this many times its lower limit.
OFFERED_LOAD = 1.5
# The work from which a rough scan goes to another process.
PROCESS_WORK = 1.5
# The work up to which a rough scan is refined.
REFINED_WORK = 0.25
# So little work is spent even after the goal is reached.
LEAST_WORK = 0.08


def scan(
    instance: Instance,
    multipliers: Floats,
    cuts: Cuts,
    core: int,
    budget: Budget,
    slack: float = 0.0,
    goal: float = math.inf,
) -> tuple[float, Floats] | None:
    """The bound, and (m,) values that are never above the sites' own. None if time ran out.

    The budget is for what follows one pass over all sites. That is refined until the bound is
    within `slack` of the exact dual value, or has reached the `goal`.
    """

    def bound_at(values: Floats) -> tuple[float, Floats]:
        opened, threshold = open_servers(instance, values, cuts)
        return dual_value(instance, multipliers, cuts, cuts.duals, values, opened), threshold

    run = budget.run
    if _packs_all(instance):
        values = _packed(instance, multipliers, cuts, core, run)
        return None if values is None else (bound_at(values)[0], values)
    tiles, cell = _Tiles(instance, multipliers, cuts, run), cuts.site_cell
    order = group_order(cell, int(cell.max()) + 1)
    waiting = np.split(order, np.flatnonzero(np.diff(cell[order])) + 1)
    for sites in waiting:
        if run.expired():
            return None
        tiles.bound(sites)
    values, first_pass, useless = tiles.values, budget.spent, 0.3 * goal if goal < math.inf else 0.0
    while True:
        bound, low = bound_at(values)
        # A bound that says next to nothing is worth more work than was meant.
        allowed = first_pass + budget.work * (1 if bound > useless else 4)
        if (bound >= goal and budget.spent > LEAST_WORK) or budget.spent > allowed or run.expired():
            return bound, values
        # The sites that were valued one by one give an upper limit on the dual value.
        most, high = bound_at(np.where(tiles.exact, values, PROHIBITIVE))
        first = np.array([sites[0] for sites in waiting], int)
        urgent = np.flatnonzero(~tiles.exact[first] & (values[first] < high[first]))
        if most - bound <= slack or not len(urgent):
            return bound, values
        urgent = urgent[np.argsort((values - low)[first[urgent]])][: 8 + len(urgent) // 4]
        for number in urgent.tolist():
            if budget.spent <= allowed and not run.expired():
                waiting[number], *others = tiles.refined(waiting[number], low, high)
                waiting += others


def begin_rough_scan(
    instance: Instance,
    multipliers: Floats,
    point_cell: Ints,
    site_cell: Ints,
    goal: float,
    run: Run,
) -> Callable[[], float]:
    """Start a scan that ends at the `goal`. Gives the function that waits for its bound."""
    request = {"multipliers": multipliers, "goal": np.array(goal)}
    request.update(point_cell=point_cell, site_cell=site_cell)
    # Only coordinates are small enough to send, and a short scan is not worth a process's start.
    if not isinstance(instance.costs, Coordinates) or scan_work(instance) < PROCESS_WORK:
        return lambda: _rough_bound(instance, request, run)
    wait = tasks.begin(_rough_task, {**instance.to_arrays(), **request}, run, True)
    return lambda: float((wait() or {}).get("bound", -math.inf))


def _rough_task(request: Arrays, run: Run) -> Arrays:
    return {"bound": np.array(_rough_bound(Instance.from_arrays(request), request, run))}


def _rough_bound(instance: Instance, request: Arrays, run: Run) -> float:
    cuts = Cuts.none(request["point_cell"], request["site_cell"])
    goal, work = float(request["goal"]), scan_work(instance)
    # Wide tiles lose less at smaller multipliers, so these do better where few can be halved.
    multipliers = request["multipliers"] * (
        1.0 if work < REFINED_WORK or _packs_all(instance) else 0.5
    )
    budget = Budget(run, min(work, REFINED_WORK))
    scanned = scan(instance, multipliers, cuts, 0, budget, 0.02 * abs(goal), goal)
    return -math.inf if scanned is None else scanned[0]


def scan_work(instance: Instance) -> float:
    """About the work of a scan that comes close to the dual value."""
    pairs = instance.m * min(instance.n, 3 * float(instance.copies.sum()) / instance.k)
    return 3e-3 * instance.k + 2e-8 * pairs + instance.m * instance.costs.search_work


def _packs_all(instance: Instance) -> bool:
    cluster = float(instance.copies.sum()) / instance.k
    few = cluster <= PACKED_CLUSTER or cluster * instance.m <= PACKED_PAIRS
    return few and not instance.costs.search_work


def _packed(
    instance: Instance, multipliers: Floats, cuts: Cuts, core: int, run: Run
) -> Floats | None:
    values, pairs_each = [], min(instance.n, 3 * float(instance.copies.sum()) / instance.k)
    # The worst case has every pair, and a list of pairs has a limit.
    parts = 1 + int(instance.m * max(pairs_each / PAIRS_AT_ONCE, min(instance.n, 20_000) / 9e6))
    for some in np.array_split(np.arange(instance.m), min(instance.m, parts)):
        if run.expired():
            return None
        part, own = instance.with_sites(some), cuts.at(some)
        floor = floors_for(part, multipliers, run) + own.headroom(cuts.duals)
        pairs = CutTerms(own, gather_pairs(part, multipliers, floor, run)).priced(cuts.duals)
        values.append(pack(part, pairs, multipliers, core).value + own.server_costs(cuts.duals))
        run.work += 1e-7 * len(pairs.point)
    return np.concatenate(values)


class _Tiles:
    """Bounds on the values of sites that share a cell."""

    def __init__(self, instance: Instance, multipliers: Floats, cuts: Cuts, run: Run) -> None:
        self.instance, self.multipliers, self.cuts, self.run = instance, multipliers, cuts, run
        #: (m,) the bounds so far, and which are a site's own value.
        self.values, self.exact = np.full(instance.m, -np.inf), np.zeros(instance.m, bool)
        self.server_costs = cuts.server_costs(cuts.duals)
        self.lower, self.upper = limits_of(instance)
        self.straight = isinstance(instance.costs, Coordinates)
        # A chord is never longer than its arc, and here it is hardly shorter.
        self.flat = (
            self.straight
            and instance.complete
            and (instance.costs.longest < 2e6 or not instance.costs.unit)
        )
        self.cells = _PointCells(instance, multipliers, cuts.point_cell) if self.straight else None

    def refined(self, sites: Ints, low: Floats, high: Floats) -> list[Ints]:
        """Tighten a tile's bound, and give the tiles that take its place.

        The value at which a site opens lies between (m,) `low` and `high`.
        """
        positions = self.instance.site_positions
        if len(sites) <= LEAF_SITES or positions is None:
            self.bound(sites, high[sites[0]], singly=True)
            self.exact[sites] = True
            return [sites]
        along = positions[sites, np.ptp(positions[sites], axis=0).argmax()]
        halves = np.array_split(sites[np.argsort(along, kind="stable")], 2)
        for half in halves:
            self.bound(half, low[half[0]])
        return halves

    def bound(self, sites: Ints, threshold: float = -np.inf, singly: bool = False) -> None:
        """Bound the sites together or `singly`, with more care where they are below `threshold`."""
        instance, searched = self.instance, self.instance.costs.search_work
        singly = singly or len(sites) <= (1 if searched else 4)
        lower, upper = self.lower[sites], self.upper[sites]
        if not singly:
            lower, upper = lower.min(keepdims=True), upper.max(keepdims=True)
        load_costs = self.cuts.load_costs(int(sites[0]))
        near, cap = np.arange(instance.n), instance.breach_penalty
        if self.cells is not None:
            near, cap = self.cells.near(sites, load_costs, OFFERED_LOAD * lower.max())
        elif searched and (len(sites) > 1 or not singly):
            least = instance.costs.nearest(instance.columns[sites])[1][instance.rows]
            least = instance.weight * instance.unit_cost(least)
            near, cap = self._worth_offering(least, load_costs, OFFERED_LOAD * lower.max())
        if singly:
            costs = (
                _chord_costs(instance, near, sites) if self.flat else instance.block(near, sites).T
            )
        elif self.straight and threshold == -np.inf:
            costs = _ball_costs(instance, near, sites)
        elif self.straight:
            costs = _tangent_costs(instance, near, sites)
        elif searched:
            costs = least[near][None]
        else:
            least = instance.costs.nearest(instance.columns[sites])[1][instance.rows]
            costs = (instance.weight * instance.unit_cost(least))[None]
        workload = instance.workload[near]
        offer = self.multipliers[near] - workload * load_costs[self.cuts.point_cell[near]]
        reduced, extra = costs - offer, self.server_costs[sites[0]]
        values = _knapsack_bounds(reduced, workload, lower, upper, cap)
        rows = np.flatnonzero(values + extra < threshold) if instance.limited else near[:0]
        for row in rows.tolist():
            own = slice(row * singly, row * singly + 1)
            values[row] = _knapsack_bounds(reduced[[row]], workload, lower[own], upper[own], cap)[0]
        self.values[sites] = np.maximum(
            self.values[sites], (values if singly else values.min()) + extra
        )
        self.run.work += (3e-4 + 1e-7 * len(near)) * (1 + len(rows) / 3) + 2e-8 * costs.size
        self.run.work += (4 + singly * len(sites) * len(near) / instance.n) * searched

    def _worth_offering(self, least: Floats, load_costs: Floats, load: float) -> tuple[Ints, float]:
        """As `_PointCells.near`, from each point's least cost at any site of the tile."""
        instance = self.instance
        price = (least - self.multipliers) / (instance.workload + TINY_WORKLOAD)
        price += load_costs[self.cuts.point_cell] * (instance.workload > 0)
        cap = 0.0
        if load > 0:
            best = smallest(price, 16 + int(3 * load / instance.workload.mean()))
            best = best[np.argsort(price[best])]
            last = int(np.searchsorted(np.cumsum(instance.workload[best]), load))
            cap = price[best[last]] if last < len(best) else np.inf
            cap = min(max(cap, 0.0), instance.breach_penalty)
        return np.flatnonzero(price < cap), cap


class _PointCells:
    """Rules out whole cells of points for a tile, by straight-line distance."""

    def __init__(self, instance: Instance, multipliers: Floats, cell: Ints) -> None:
        self.instance, self.order = instance, group_order(cell, int(cell.max()) + 1)
        self.cell, starts, counts = np.unique(cell[self.order], True, return_counts=True)
        self.members = np.split(self.order, starts[1:])

        def largest(values: Floats) -> Floats:
            return np.maximum.reduceat(values, starts)

        positions = cast(Floats, instance.point_positions)[self.order]
        centres = (largest(positions) - largest(-positions)) / 2
        away = np.linalg.norm(positions - np.repeat(centres, counts, axis=0), axis=1)
        self.axes, self.radius = np.ascontiguousarray(centres.T), largest(away)
        #: For a unit of weight: the largest multiplier in each cell, and the largest workload.
        self.multiplier = largest((multipliers / instance.weight)[self.order])
        self.workload = largest((instance.workload / instance.weight)[self.order]) + 1e-200
        #: Each cell's sums of the workloads, the weights and the multipliers.
        self.load, self.weight, self.total = (
            totals(cell, values, 0)[self.cell]
            for values in (instance.workload, instance.weight, multipliers)
        )

    def near(self, sites: Ints, load_costs: Floats, load: float) -> tuple[Ints, float]:
        """Points, and a price of load up to which no site of the tile would take any other."""
        instance = self.instance
        positions = cast(Floats, instance.site_positions)[sites]
        centre = positions.mean(axis=0)
        radius = math.sqrt(((positions - centre) ** 2).sum(axis=1).max())
        away, extra = (
            np.sqrt(((self.axes - centre[:, None]) ** 2).sum(axis=0)),
            load_costs[self.cell],
        )
        cap = 0.0
        if load > 0:
            # Any cap is valid. This is about the price at which the tile's edge finds the load.
            cost = self.weight * instance.unit_cost(away + radius / 2)
            price = (cost - self.total) / (self.load + TINY_WORKLOAD) + extra
            best = smallest(price, 16 + int(3 * load / self.load.mean()))
            best = best[np.argsort(price[best])]
            last = int(np.searchsorted(np.cumsum(self.load[best]), load)) + 1
            cap = price[best[min(last, len(best) - 1)]] if last < len(price) else np.inf
            cap = min(max(cap, 0.0), instance.breach_penalty)
        gap = np.maximum((away - self.radius - radius) * (1 - 1e-9), 0)
        excess = instance.unit_cost(gap) - self.multiplier
        price = np.where(excess < 0, -np.inf, excess / self.workload + extra)
        cells = np.flatnonzero(price < cap).tolist()
        return np.concatenate([self.order[:0], *(self.members[each] for each in cells)]), cap


def _chord_costs(instance: Instance, points: Ints, sites: Ints) -> Floats:
    """(sites, points) the costs of straight lines."""
    here, there = cast(Floats, instance.site_positions), cast(Floats, instance.point_positions)
    squares = cdist(here[sites], there.take(points, 0), "sqeuclidean")
    lengths = squares if instance.power == 2 else np.sqrt(squares, out=squares)
    lengths *= instance.weight[points] / instance.unit**instance.power
    return lengths


def _ball_costs(instance: Instance, points: Ints, sites: Ints) -> Floats:
    """(1, points) the costs from the edge of a ball around the sites. It suits a wide tile."""
    positions = cast(Floats, instance.site_positions)[sites]
    centre = (positions.min(axis=0) + positions.max(axis=0))[None] / 2
    away = cdist(centre, cast(Floats, instance.point_positions).take(points, 0))
    gap = np.maximum(away * (1 - 1e-9) - cdist(centre, positions).max(), 0)
    return instance.weight[points] * instance.unit_cost(gap)


def _tangent_costs(instance: Instance, points: Ints, sites: Ints) -> Floats:
    """(corners, points) costs whose best cluster at some corner undercuts every site's own.

    A cost is convex in the site's position, and so above its tangent plane at the tile's centre.
    Under those planes the value of the best cluster is concave, and least at a corner of a box.
    """
    positions = cast(Floats, instance.site_positions)[sites]
    offsets = positions - positions.mean(axis=0)
    axes = np.linalg.eigh(offsets.T @ offsets)[1]
    along = offsets @ axes
    low, high = along.min(axis=0), along.max(axis=0)
    centre, half = positions.mean(axis=0) + axes @ (low + high) / 2, (high - low) / 2 * (1 + 1e-9)
    away = axes.T @ (cast(Floats, instance.point_positions).take(points, 0) - centre).T
    distance = np.sqrt((away * away).sum(axis=0))
    # The box has corners along its two longest axes. Along any other, the worst case is taken.
    signs = np.array(list(itertools.product((-1.0, 1.0), repeat=min(2, len(half)))))
    shift = (signs * half[-2:]) @ away[-2:] + half[:-2] @ np.abs(away[:-2])
    if instance.power == 2:
        costs = (distance * distance - 2 * shift) / instance.unit**2
    else:
        costs = (distance - shift / np.maximum(distance, 1e-300)) / instance.unit
    costs[:, distance - math.sqrt(half @ half) > instance.max_distance * (1 + 1e-9)] = np.inf
    return costs * instance.weight[points]


def _knapsack_bounds(
    reduced: Floats, workload: Floats, lower: Floats, upper: Floats, cap: float
) -> Floats:
    """(rows,) dual bounds on the knapsacks of nearby sites, whose reduced costs are the rows.

    Any price of load up to `cap` gives a bound. The middle row is sorted, and so exact. The others
    correct their prices along its curve of price against load.
    """
    ratio = reduced[len(reduced) // 2] / (workload + TINY_WORKLOAD)
    order = np.flatnonzero(ratio < cap)
    order = order[np.argsort(ratio[order])]
    loads, curve = np.cumsum(workload[order]), np.append(ratio[order], cap)
    low = np.where(lower > 0, curve[np.searchsorted(loads, lower)], -np.inf)
    high = np.where(upper < workload.sum(), curve[np.searchsorted(loads, upper)], np.inf)
    best, shift, price = np.full(len(reduced), -np.inf), np.zeros(len(reduced)), None
    for _ in range(1 if len(reduced) == 1 else 3):
        before, price = price, np.minimum(np.clip(low + shift, 0.0, cap), high + shift)
        if before is not None and (price == before).all():
            break
        gains = reduced - price[:, None] * workload
        np.minimum(gains, 0.0, out=gains)
        best = np.maximum(best, gains.sum(axis=1) + price * np.where(price > 0, lower, upper))
        shift = (
            price
            - curve[np.searchsorted(loads, np.einsum("sp,p->s", gains < 0, workload), side="right")]
        )
    return best
