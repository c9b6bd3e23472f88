"""Searches the whole map: as one table where it has few servers, and else region by region."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints, chunks, totals
from ...search.nearby import apart
from ...search.run import Run
from .exploring import Depth, Hints, explore
from .layout import Layout
from .menu import Menu
from .relaxation import Relaxation, subsidy
from .shortlists import OPEN, homes, options_near, shortlist
from .table import Table, Verdict

# One table holds up to this many servers. A region has about this many.
MOST_WHOLE, REGION = 60, 24
# Rows of a table for each server, and at the least.
ROWS_EACH, FEWEST_ROWS = 40, 1600


def search_whole(
    menu: Menu,
    relaxation: Relaxation,
    starts: Sequence[tuple[Ints, Floats]],
    depth: Depth,
    run: Run,
    ceiling: float = math.inf,
) -> list[Verdict]:
    """The best choices near these. Options that cannot be in one below `ceiling` are left out."""
    instance, choice = menu.instance, starts[0][0]
    among = np.flatnonzero(relaxation.reduced <= ceiling - relaxation.bound)
    kept = [np.flatnonzero(relaxation.openness > OPEN), *(start for start, _ in starts)]
    if not instance.complete:
        kept.append(options_near(menu, _strays(menu, choice), run))
    options = shortlist(
        menu, among, homes(menu, choice), np.concatenate(kept), relaxation.reduced, run
    )
    rows = max(ROWS_EACH * len(choice), FEWEST_ROWS)
    rate = subsidy(menu, relaxation.payments)
    table = Table(
        menu.part(options), np.arange(instance.n), instance.copies, relaxation.payments, rows, rate
    )
    found = explore(
        table,
        [(np.searchsorted(options, c), p) for c, p in starts],
        _hints(relaxation, options),
        depth,
        run,
    )
    return [Verdict(options[v.choice], v.value, v.prices) for v in found]


def _hints(relaxation: Relaxation, options: Ints) -> Hints:
    return Hints(relaxation.openness[options], relaxation.prices[options])


def _strays(menu: Menu, choice: Ints) -> Ints:
    """The points that too few of the servers reach."""
    instance = menu.instance
    reached = [
        np.isfinite(instance.block(some, menu.site[choice])).sum(axis=1)
        for some in chunks(np.arange(instance.n), len(choice))
    ]
    return np.flatnonzero(np.concatenate(reached) < instance.copies)


def search_regions(
    menu: Menu, relaxation: Relaxation, layout: Layout, depth: Depth, run: Run
) -> tuple[Ints, Floats]:
    """A choice and its prices. Each region gets new servers for just the shares that it holds."""
    instance, solution, choice = menu.instance, layout.solution, layout.choice
    region = _regions(menu, choice, run)
    home, rate = homes(menu, choice), subsidy(menu, relaxation.payments)
    strays = np.flatnonzero(solution.missing > 0)
    stray_region = np.zeros(0, int)
    if len(strays):
        blocks = chunks(strays, len(choice))
        near = [
            instance.costs.block(instance.rows[s], solution.instance.columns).argmin(axis=1)
            for s in blocks
        ]
        stray_region = region[np.concatenate(near)]
    count = int(region.max()) + 1
    parts = [(choice[region == r], solution.prices[region == r]) for r in range(count)]
    for r in range(count):
        if run.expired():
            break
        held, lost = region[solution.server] == r, strays[stray_region == r]
        copies = totals(solution.point[held], solution.share[held], instance.n)
        copies[lost] += solution.missing[lost]
        points, (own, prices) = np.flatnonzero(copies > 1e-6), parts[r]
        if not len(points):
            continue
        inside = region[home] == r
        kept = [own, np.flatnonzero(inside & (relaxation.openness > OPEN))]
        kept += [options_near(menu, lost, run)] if len(lost) else []
        options = shortlist(
            menu, np.flatnonzero(inside), home, np.concatenate(kept), relaxation.reduced, run
        )
        elsewhere = np.concatenate([part[0] for at, part in enumerate(parts) if at != r])
        options = options[np.isin(options, own) | ~menu.fixed[options]]
        part = menu.part(options, elsewhere, float(instance.workload @ copies) * (1 - 1e-7))
        table = Table(part, points, copies[points], relaxation.payments, ROWS_EACH * REGION, rate)
        with run.stage(r / count, (r + 1) / count):
            best = explore(
                table,
                [(np.searchsorted(options, own), prices)],
                _hints(relaxation, options),
                depth,
                run,
            )[0]
        parts[r] = options[best.choice], best.prices
    choice, prices = (np.concatenate(values) for values in zip(*parts))
    order = np.argsort(choice, kind="stable")
    return choice[order], prices[order]


def _regions(menu: Menu, choice: Ints, run: Run) -> Ints:
    """(k,) labels of compact groups of servers, which are others each time."""
    sites, region = menu.site[choice], np.zeros(len(choice), int)
    waiting = [np.arange(len(choice))]
    while waiting:
        servers = waiting.pop()
        parts = round(len(servers) / REGION)
        if parts < 2:
            continue
        ends = run.random.choice(sites[servers], 2, replace=False)
        away = apart(menu.instance, ends, sites[servers])
        order = servers[np.argsort(away[0] - away[1], kind="stable")]
        cut = int(len(servers) * (parts // 2) / parts * run.random.uniform(0.8, 1.2))
        region[order[cut:]] = region.max() + 1
        waiting += [order[:cut], order[cut:]]
    return region
