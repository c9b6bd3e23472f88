"""Cuts out what one best-first search works on: the whole map or, with many servers, a region.

The regions follow POPMUSIC (Taillard and Voß 2002).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints, chunks, totals
from ...search.nearby import apart
from ...search.run import Run
from .best_first import best_first_search
from .facilities import Facilities
from .params import BestFirstParams
from .relaxation import DualSolution
from .shortlists import OPEN, homes, options_near, shortlist
from .solution import CostSolution
from .transport import ROWS_EACH, Estimate, TransportTable, row_count

# One table holds up to this many servers. A region has about this many.
MOST_WHOLE, REGION = 60, 24


def search_whole(
    facilities: Facilities,
    dual: DualSolution,
    starts: Sequence[Estimate],
    params: BestFirstParams,
    run: Run,
    ceiling: float,
) -> list[Estimate]:
    """The best choices near these. Options that cannot be in one below `ceiling` are left out."""
    instance, choice = facilities.instance, starts[0].choice
    among = np.flatnonzero(dual.reduced <= ceiling - dual.bound)
    kept = [np.flatnonzero(dual.primal > OPEN), *(start.choice for start in starts)]
    if not instance.complete:
        kept.append(options_near(facilities, _unreached(facilities, choice), run))
    home = homes(facilities, choice)
    options = shortlist(facilities, among, home, np.concatenate(kept), dual.reduced, run)
    part, rows = facilities.part(options), row_count(len(choice))
    table = TransportTable(part, dual.part(options), instance.copies, rows, run)
    starts = [replace(start, choice=np.searchsorted(options, start.choice)) for start in starts]
    found = best_first_search(table, starts, params)
    return [replace(estimate, choice=options[estimate.choice]) for estimate in found]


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
    dual: DualSolution,
    solution: CostSolution,
    params: BestFirstParams,
    run: Run,
) -> tuple[Ints, Floats]:
    """A choice and its prices. Each region gets new servers for just the shares that it holds."""
    instance, shares, choice = facilities.instance, solution.shares, solution.choice
    region = _regions(facilities, choice, run)
    home = homes(facilities, choice)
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
        own, prices = parts[r]
        if copies.max() <= 1e-6:
            continue
        inside = region[home] == r
        kept = [own, np.flatnonzero(inside & (dual.primal > OPEN))]
        kept += [options_near(facilities, lost, run)] if len(lost) else []
        options = shortlist(
            facilities, np.flatnonzero(inside), home, np.concatenate(kept), dual.reduced, run
        )
        elsewhere = np.concatenate([part[0] for at, part in enumerate(parts) if at != r])
        options = options[np.isin(options, own) | ~facilities.fixed[options]]
        part = facilities.part(options, elsewhere, float(instance.workload @ copies) * (1 - 1e-7))
        table = TransportTable(part, dual.part(options), copies, ROWS_EACH * REGION, run)
        start = Estimate(np.searchsorted(options, own), 0.0, prices)
        best = best_first_search(table, [start], params)[0]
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
