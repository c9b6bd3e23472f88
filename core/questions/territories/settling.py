"""Brings a layout to rest: borders shift, points are traded, and servers move to the middle."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Ints, smallest
from ...search.run import Run
from .layout import Layout, better
from .shifting import reprice, shift
from .trading import trade

# Of a territory's sites, this many are tried around its centre, and as many around its server.
SHORTLIST = 5
# A round that gains less than this share of the cost is idle.
LEAST_GAIN = 2e-4
# Shifts that gain nothing before they end, and the most in all.
IDLE_SHIFTS, MOST_SHIFTS = 2, 60
MOST_RINGS = 64
# While a limit is broken, trading is this many times as patient.
REPAIR_PATIENCE = 3


def level(layout: Layout, run: Run) -> Layout:
    """Shift the borders until the optimum with fractions stops gaining."""
    best, idle, rings, breach, cost = layout, 0, 2, np.inf, np.inf
    for _ in range(MOST_SHIFTS):
        if idle >= IDLE_SHIFTS or (run.expired() and breach < 1e-6):
            break
        found = shift(layout, run, rings)
        if found is None:
            break
        layout, optimum = relocate(found[0], run), found[1]
        closer = optimum.breach < 0.97 * breach - 1e-6
        idle += 1
        if closer or (
            optimum.breach <= breach + 1e-6 and optimum.cost < cost * (1 - 5 * LEAST_GAIN)
        ):
            idle = 0
        if optimum.breach <= 1.001 * breach + 1e-6 and (closer or optimum.cost < cost):
            best, breach, cost = layout, optimum.breach, optimum.cost
        deep = max(2, int(np.sqrt(layout.ground.even) / 4))
        rings = min(2 * rings, MOST_RINGS, 2 * deep) if optimum.breach > 1e-6 else deep
    return best


def polish(layout: Layout, run: Run, patience: int, work: float = np.inf) -> Layout:
    """Trade until `patience` rounds in a row gain next to nothing, or the work is spent.

    The result is no worse.
    """
    end, layout, idle = run.work + work, reprice(layout, run), 0
    while idle < patience * (1 if layout.valid else REPAIR_PATIENCE) and run.work < end:
        if run.expired() and (layout.valid or idle):
            break
        found = better(layout, trade(layout, run, idle))
        if found is not layout:
            found = better(found, relocate(found, run, _changed(layout, found)))
        fine = layout.fine if layout.lawful else layout.value
        gained = layout.value - found.value > LEAST_GAIN * found.cost + 0.01 * fine
        if gained and (found.sites != layout.sites).any():
            found = reprice(found, run)
        layout, idle = found, 0 if gained else idle + 1
    return layout


def relocate(layout: Layout, run: Run, servers: Ints | None = None) -> Layout:
    """Move these servers, or all, to the best site whose nearest point they hold."""
    ground, sites = layout.ground, layout.sites.copy()
    usable = ground.free & (ground.home >= 0)
    usable[sites] = False
    usable = np.flatnonzero(usable)
    options = layout.by_server(usable, layout.owner[ground.home[usable]])
    for server in range(layout.k) if servers is None else servers.tolist():
        if ground.fixed[sites[server]] or not len(options[server]):
            continue
        own = layout.members[server]
        tried = np.append(sites[server], _shortlist(layout, server, own, options[server]))
        cost = ground.block(own, tried).sum(axis=0)
        fines = ground.fines(layout.loads[server], ground.lower[tried], ground.upper[tried])
        sites[server] = tried[(cost + (fines - fines[0])).argmin()]
        run.work += 1e-4 + 2e-8 * len(own) * len(tried)
    return layout if (sites == layout.sites).all() else replace(layout, sites=sites)


def _shortlist(layout: Layout, server: int, members: Ints, options: Ints) -> Ints:
    ground, costs = layout.ground, layout.ground.problem.costs
    if costs.points is None or costs.sites is None or len(options) <= 6 * SHORTLIST:
        return options
    weight, positions = ground.weight[members], costs.sites[ground.columns[options]]
    centre = weight @ costs.points[ground.rows[members]] / weight.sum()
    around = (centre, costs.sites[ground.columns[layout.sites[server]]])
    near = [smallest(((positions - spot) ** 2).sum(axis=1), SHORTLIST) for spot in around]
    return options[np.union1d(*near)]


def _changed(before: Layout, after: Layout) -> Ints:
    moved = before.owner != after.owner
    servers = np.union1d(before.owner[moved], after.owner[moved])
    return servers[servers < before.k]
