"""Prices all options, and makes the bound of a shortlist true for them.

At a shortlist's multipliers, some other options have a negative reduced cost. Each would count
against the bound, and sites that stand side by side would count the same excess hundreds of times.
So the multipliers are lowered until it is gone: if each falls by a share of its margin over an
option's cost, that option's profit falls by at least this share, and no other's rises.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, chunks, spans
from ...search.run import Run
from ...search.tiles import tile
from ...travel.costs import Coordinates
from .facilities import Facilities
from .knapsacks import Knapsacks, solve_knapsacks
from .relaxation import DualSolution, subsidy
from .selection import SelectionProblem

# Sites that are priced together: fewer rule out more points, more need fewer calls.
TILE_SITES = 64
# This many full options share the price of load that is worked out for one of them.
PRICE_GROUP = 16


@dataclass(frozen=True, eq=False)
class PricingResult:
    bound: float
    #: For each option: about what opening it would add to the shortlist's bound.
    reduced: Floats
    #: The options that forced a cut, one for each group of sites, the deepest first.
    missed: Ints


def priced(facilities: Facilities, relaxation: DualSolution, run: Run) -> PricingResult | None:
    """None if the time runs out."""
    multipliers, rate = relaxation.multipliers.copy(), subsidy(facilities, relaxation.multipliers)
    listed = np.isfinite(relaxation.values)
    values = np.where(listed, relaxation.values, facilities.cost)
    # The profit up to which an option that is not listed stays shut.
    due = SelectionProblem(facilities).open(values).reduced
    reduced, missed = due.copy(), []
    for options, points, margin in _margins(facilities, np.flatnonzero(~listed), multipliers, rate):
        if run.expired():
            return None
        most = np.maximum(due[options], 0.0)
        profit = _profits(facilities, options, points, margin, rate, most)
        reduced[options] -= profit
        values[options] -= np.minimum(profit, most)
        over = np.flatnonzero(profit > most)
        if len(over):
            cut = margin[:, over] * (1 - most[over] / profit[over])
            multipliers[points] -= cut.max(axis=1, initial=0.0)
            missed.append(options[over[(profit - most)[over].argmax()]])
    for options, points, margin in _margins(facilities, np.flatnonzero(listed), multipliers, rate):
        run.poll()
        values[options] = facilities.cost[options] - _profits(
            facilities, options, points, margin, rate
        )
    bound = (
        float(multipliers @ facilities.instance.copies)
        + SelectionProblem(facilities).open(values).total
    )
    deepest = np.array(sorted(missed, key=reduced.__getitem__), int)
    return PricingResult(bound - 1e-11 * float(np.abs(multipliers).sum()), reduced, deepest)


def _profits(
    facilities: Facilities,
    options: Ints,
    points: Ints,
    margin: Floats,
    rate: float,
    harmless: Floats | float = -np.inf,
) -> Floats:
    """No load of these options gains more. A rough figure does where it is `harmless`."""
    workload, lower, upper = (
        facilities.instance.workload[points],
        facilities.lower[options],
        facilities.upper[options],
    )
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
    facilities: Facilities, among: Ints, multipliers: Floats, rate: float
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Some options, the points that may gain from them, and (points, options) multiplier less trip.

    It sees the changes that are made to the multipliers meanwhile, which may only fall.
    """
    instance = facilities.instance
    sites, first, counts = np.unique(facilities.site[among], return_index=True, return_counts=True)
    for group, points in _groups(facilities, sites, multipliers + rate * instance.workload):
        for some in chunks(group, len(points) * int(counts[group].max())):
            column, at = spans(first[some], counts[some])
            margin = instance.block(points, sites[some])
            np.subtract(multipliers[points, None], margin, out=margin)
            margin = margin if len(at) == len(some) else margin[:, column]
            workload, upper = instance.workload[points], facilities.upper[among[at]] * (1 + 1e-9)
            if (
                facilities.load
                and not instance.fractional
                and workload.max(initial=0.0) > upper.min()
            ):
                margin[workload[:, None] > upper] = -np.inf
            yield among[at], points, margin


def _groups(facilities: Facilities, sites: Ints, ceiling: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Compact groups, as indices into the sites, and all points with a trip below their ceiling."""
    instance, everyone = facilities.instance, np.arange(facilities.instance.n)
    costs, positions = instance.costs, instance.site_positions
    if positions is None or not len(sites):
        for start in range(0, len(sites), TILE_SITES):
            yield np.arange(start, min(start + TILE_SITES, len(sites))), everyone
        return
    waiting = [(each, everyone) for each in tile(positions[sites], TILE_SITES)]
    while waiting:
        group, points = waiting.pop()
        if isinstance(costs, Coordinates):
            gap = np.linalg.norm(costs.points[instance.rows[points]] - group.centre, axis=1)
            least = instance.unit_cost(costs.length(np.maximum(gap - group.radius, 0.0)))
            points = points[instance.weight[points] * least < ceiling[points]]
        waiting += [(part, points) for part in group.parts]
        if not group.parts:
            yield group.points, points
