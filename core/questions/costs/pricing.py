"""Prices all options, and makes the bound of a shortlist true for them.

At a shortlist's multipliers, some other options have a negative reduced cost. Each would count
against the bound, and sites that stand side by side would count the same excess hundreds of times.
So the multipliers are lowered until it is gone: if each falls by a share of its margin over an
option's cost, that option's profit falls by at least this share, and no other's rises.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints, chunks, distances, spans
from ...search.run import Run
from ...search.tiles import tile
from ...travel.costs import Coordinates
from .facilities import Facilities
from .groups import SiteGroups
from .knapsacks import Knapsacks, solve_knapsacks
from .relaxation import DualSolution, left_out, subsidy
from .selection import select

# Sites that are priced together: fewer rule out more points, more need fewer calls.
TILE_SITES = 64
# This many full options share the price of load that is worked out for one of them.
PRICE_GROUP = 16


def priced(
    facilities: Facilities, dual: DualSolution, most_pairs: float, run: Run
) -> tuple[DualSolution, Ints]:
    """With its bound and reduced costs, unless the time runs out; and options that it has missed.

    It looks at about `most_pairs`, or else prices sites in groups. Of the options that lowered the
    multipliers, it gives one for each tile of sites.
    """
    if run.expired():
        return dual, np.zeros(0, int)
    multipliers, rate = dual.multipliers.copy(), subsidy(facilities, dual.multipliers)
    listed, values = np.flatnonzero(dual.primal), facilities.cost.copy()

    def value_listed() -> float:
        """Returns the mean number of points that gain from an option."""
        pairs = 0
        for options, points, margin in _margins(facilities, listed, multipliers, rate):
            run.poll()
            profit = _profits(facilities, options, points, margin, rate)
            values[options] = facilities.cost[options] - profit
            pairs += np.count_nonzero(margin > 0)
        return pairs / len(listed)

    others, missed, pairs_each = np.flatnonzero(dual.primal == 0), [], value_listed()
    # Up to this profit, an option that is not listed stays shut.
    reduced = select(facilities, values, dual.duals)[1]
    if len(others):
        groups = SiteGroups(facilities, others, pairs_each, most_pairs)
        group, widest = groups.leader, groups.facilities
        harmless, profit = np.full(len(facilities), np.inf), np.zeros(len(facilities))
        np.minimum.at(harmless, group, np.maximum(reduced[others], 0.0))
        for options, points, margin in _margins(
            widest, np.unique(group), multipliers, rate, groups
        ):
            if run.expired():
                return dual, np.zeros(0, int)
            most = harmless[options]
            profit[options] = found = _profits(widest, options, points, margin, rate, most)
            over = np.flatnonzero(found > most)
            if len(over):
                cut = margin[:, over] * (1 - most[over] / found[over])
                multipliers[points] -= cut.max(axis=1, initial=0.0)
                missed.append(options[over[(found - most)[over].argmax()]])
        reduced[others] -= profit[group]
        values[others] -= np.minimum(profit, harmless)[group]
        value_listed()
    bound = multipliers @ facilities.instance.copies + select(facilities, values, dual.duals)[0]
    bound += left_out(facilities, multipliers).value[0] - 1e-11 * np.abs(multipliers).sum()
    return replace(dual, reduced=reduced, bound=float(bound)), np.array(missed, int)


def _profits(
    facilities: Facilities,
    options: Ints,
    points: Ints,
    margin: Floats,
    rate: float,
    harmless: Floats | float = -np.inf,
) -> Floats:
    """No load of these options gains more. A rough figure does where it is `harmless`."""
    lower, upper = facilities.lower[options], facilities.upper[options]
    workload = facilities.instance.workload[points]
    profit = np.maximum(margin, 0.0).sum(axis=0)
    if not lower.any() and np.isinf(upper).all():
        return profit

    def filled(some: Ints) -> Knapsacks:
        gains = margin.T[some]
        option, point = np.nonzero(gains > -rate * workload)
        return solve_knapsacks(
            option, -gains[option, point], workload[point], lower[some], upper[some], rate
        )

    load = workload @ (margin > 0)
    tight = np.flatnonzero(((load > upper) | (load < lower)) & (profit > harmless))
    # Any price of load gives a true figure without a sort, and a neighbour's is nearly the best.
    full = tight[load[tight] > upper[tight]]
    full = full[np.argsort(upper[full], kind="stable")]
    price = np.repeat(np.maximum(filled(full[::PRICE_GROUP]).price, 0.0), PRICE_GROUP)[: len(full)]
    beyond = np.maximum(margin[:, full] - workload[:, None] * price, 0.0).sum(axis=0)
    profit[full] = beyond + price * upper[full]
    tight = tight[(profit > harmless)[tight]]
    profit[tight] = -filled(tight).value
    return profit


def _margins(
    facilities: Facilities,
    among: Ints,
    multipliers: Floats,
    rate: float,
    groups: SiteGroups | None = None,
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Some options, the points that may gain from them, and (points, options) multiplier less cost.

    It sees the changes that are made to the multipliers meanwhile, which may only fall.
    """
    instance, whole = facilities.instance, facilities.load and not facilities.instance.fractional
    sites, first, counts = np.unique(facilities.site[among], return_index=True, return_counts=True)
    radius = np.zeros(instance.m) if groups is None else groups.radius
    for group, points in _tiles(facilities, sites, multipliers + rate * instance.workload, radius):
        for some in chunks(group, len(points) * int(counts[group].max())):
            column, at = spans(first[some], counts[some])
            margin = (groups or instance).block(points, sites[some])
            np.subtract(multipliers[points, None], margin, out=margin)
            margin = margin if len(at) == len(some) else margin[:, column]
            workload, upper = instance.workload[points], facilities.upper[among[at]] * (1 + 1e-9)
            if whole and workload.max(initial=0.0) > upper.min():
                margin[workload[:, None] > upper] = -np.inf
            yield among[at], points, margin


def _tiles(
    facilities: Facilities, sites: Ints, ceiling: Floats, radius: Floats
) -> Iterator[tuple[Ints, Ints]]:
    """Compact groups, as indices into the sites, and all points with a cost below their ceiling."""
    instance, everyone = facilities.instance, np.arange(facilities.instance.n)
    costs, positions = instance.costs, instance.site_positions
    if positions is None:
        for start in range(0, len(sites), TILE_SITES):
            yield np.arange(start, min(start + TILE_SITES, len(sites))), everyone
        return
    waiting = [(each, everyone) for each in tile(positions[sites], TILE_SITES)]
    while waiting:
        group, points = waiting.pop()
        if isinstance(costs, Coordinates):
            gap = distances(costs.points.take(instance.rows[points], 0), group.centre[None])[:, 0]
            gap = costs.length(np.maximum(gap - group.radius, 0.0))
            gap -= radius[sites[group.points]].max()
            least = instance.weight[points] * instance.unit_cost(np.maximum(gap, 0.0))
            points = points[least < ceiling[points]]
        waiting += [(part, points) for part in group.parts]
        if not group.parts:
            yield group.points, points
