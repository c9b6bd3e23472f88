"""Cuts out what one best-first search works on: the whole map or, with many servers, a region.

The regions follow POPMUSIC (Taillard and Voß 2002).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints, chunks, totals
from ...search.nearby import apart
from ...search.run import Run
from .best_first import BestFirstParams, Hints, best_first_search
from .facilities import Facilities
from .relaxation import DualSolution, subsidy
from .shortlists import OPEN, homes, options_near, shortlist
from .solution import CostSolution
from .transport import Estimate, TransportTable

# One table holds up to this many servers. A region has about this many.
MOST_WHOLE, REGION = 60, 24
# Rows of a table for each server, and at the least.
ROWS_EACH, FEWEST_ROWS = 40, 1600


def search_whole(
    facilities: Facilities,
    relaxation: DualSolution,
    starts: Sequence[tuple[Ints, Floats]],
    params: BestFirstParams,
    run: Run,
    ceiling: float = math.inf,
) -> list[Estimate]:
    """The best choices near these. Options that cannot be in one below `ceiling` are left out."""
    instance, choice = facilities.instance, starts[0][0]
    among = np.flatnonzero(relaxation.reduced <= ceiling - relaxation.bound)
    kept = [np.flatnonzero(relaxation.primal > OPEN), *(start for start, _ in starts)]
    if not instance.complete:
        kept.append(options_near(facilities, _unreached(facilities, choice), run))
    options = shortlist(
        facilities, among, homes(facilities, choice), np.concatenate(kept), relaxation.reduced, run
    )
    rows = max(ROWS_EACH * len(choice), FEWEST_ROWS)
    rate = subsidy(facilities, relaxation.multipliers)
    table = TransportTable(
        facilities.part(options),
        np.arange(instance.n),
        instance.copies,
        relaxation.multipliers,
        rows,
        rate,
    )
    found = best_first_search(
        table,
        [(np.searchsorted(options, c), p) for c, p in starts],
        _hints(relaxation, options),
        params,
        run,
    )
    return [Estimate(options[v.choice], v.value, v.prices) for v in found]


def _hints(relaxation: DualSolution, options: Ints) -> Hints:
    return Hints(relaxation.primal[options], relaxation.prices[options])


def _unreached(facilities: Facilities, choice: Ints) -> Ints:
    """The points that too few of the servers reach."""
    instance = facilities.instance
    reached = [
        np.isfinite(instance.block(some, facilities.site[choice])).sum(axis=1)
        for some in chunks(np.arange(instance.n), len(choice))
    ]
    return np.flatnonzero(np.concatenate(reached) < instance.copies)


def search_regions(
    facilities: Facilities,
    relaxation: DualSolution,
    solution: CostSolution,
    params: BestFirstParams,
    run: Run,
) -> tuple[Ints, Floats]:
    """A choice and its prices. Each region gets new servers for just the shares that it holds."""
    instance, shares, choice = facilities.instance, solution.shares, solution.choice
    region = _regions(facilities, choice, run)
    home, rate = homes(facilities, choice), subsidy(facilities, relaxation.multipliers)
    unreached = np.flatnonzero(shares.missing > 0)
    unreached_region = np.zeros(0, int)
    if len(unreached):
        blocks = chunks(unreached, len(choice))
        near = [
            instance.costs.block(instance.rows[s], shares.instance.columns).argmin(axis=1)
            for s in blocks
        ]
        unreached_region = region[np.concatenate(near)]
    count = int(region.max()) + 1
    parts = [(choice[region == r], shares.prices[region == r]) for r in range(count)]
    for r in range(count):
        if run.expired():
            break
        held, lost = region[shares.server] == r, unreached[unreached_region == r]
        copies = totals(shares.point[held], shares.share[held], instance.n)
        copies[lost] += shares.missing[lost]
        points, (own, prices) = np.flatnonzero(copies > 1e-6), parts[r]
        if not len(points):
            continue
        inside = region[home] == r
        kept = [own, np.flatnonzero(inside & (relaxation.primal > OPEN))]
        kept += [options_near(facilities, lost, run)] if len(lost) else []
        options = shortlist(
            facilities, np.flatnonzero(inside), home, np.concatenate(kept), relaxation.reduced, run
        )
        elsewhere = np.concatenate([part[0] for at, part in enumerate(parts) if at != r])
        options = options[np.isin(options, own) | ~facilities.fixed[options]]
        part = facilities.part(options, elsewhere, float(instance.workload @ copies) * (1 - 1e-7))
        table = TransportTable(
            part, points, copies[points], relaxation.multipliers, ROWS_EACH * REGION, rate
        )
        with run.stage(r / count, (r + 1) / count):
            best = best_first_search(
                table,
                [(np.searchsorted(options, own), prices)],
                _hints(relaxation, options),
                params,
                run,
            )[0]
        parts[r] = options[best.choice], best.prices
    choice, prices = (np.concatenate(values) for values in zip(*parts))
    order = np.argsort(choice, kind="stable")
    return choice[order], prices[order]


def _regions(facilities: Facilities, choice: Ints, run: Run) -> Ints:
    """(k,) labels of compact groups of servers, which are others each time."""
    sites, region = facilities.site[choice], np.zeros(len(choice), int)
    waiting = [np.arange(len(choice))]
    while waiting:
        servers = waiting.pop()
        parts = round(len(servers) / REGION)
        if parts < 2:
            continue
        ends = run.random.choice(sites[servers], 2, replace=False)
        away = apart(facilities.instance, ends, sites[servers])
        order = servers[np.argsort(away[0] - away[1], kind="stable")]
        cut = int(len(servers) * (parts // 2) / parts * run.random.uniform(0.8, 1.2))
        region[order[cut:]] = region.max() + 1
        waiting += [order[:cut], order[cut:]]
    return region
