"""Draws a few neighbouring territories anew, again and again, and keeps what is better."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, totals
from ...search.run import Run
from .borders import moves_at_hand
from .connecting import LocksCutOffError, connect, flood
from .layout import Layout
from .pool.diving import best_of_pool, suits_pool
from .pool.stock import MOST_POINTS
from .recutting import recut
from .settling import level, polish, relocate

# The most territories that are redrawn together.
MOST_TOGETHER = 8
# The work for a pool on a part of the map. A map that is one pool gets this many times its usual.
POOL_WORK, WHOLE_POOL = 0.4, 6.0
# A territory is left alone once this many tries around it have failed in a row.
MOST_FAILURES = 6
# While a limit is broken, the work and the failures may be this many times the usual.
REPAIR_FACTOR = 3
MOST_RECUTS = 10
# A map of fewer points has so few plans that it gets less work.
SMALL_MAP = 30


def redraw(
    layout: Layout,
    run: Run,
    work: float,
    promise: Floats,
    enough: Callable[[Layout], bool],
    show: Callable[[Layout], None],
) -> Layout:
    """Spend about this much work, first where the (k,) `promise` of a gain is greatest."""
    start, failures, touching = run.work, np.zeros(layout.k), _touching(layout)
    work *= min(1.0, layout.ground.n / SMALL_MAP) ** 2
    if layout.k > 1 and suits_pool(layout) and not (enough(layout) or run.expired()):
        layout = best_of_pool(layout, run, WHOLE_POOL * work)
        start = start if layout.valid else run.work
        show(layout)
    while layout.k > 1 and not (enough(layout) or run.expired()):
        factor = 1 if layout.valid else REPAIR_FACTOR
        run.advance((run.work - start) / (work * factor))
        faults = np.abs(layout.excess).sum(axis=1)
        faults += totals(layout.owner, layout.costs >= layout.ground.forbidden, layout.k + 1)[:-1]
        urge = (promise / promise.sum() + 10 * faults / (faults.sum() or 1.0)) * 0.5**failures
        urge[failures >= MOST_FAILURES * np.where(faults > 0, REPAIR_FACTOR, 1)] = 0.0
        if run.work - start > work * factor or not urge.any():
            break
        first = int(run.random.choice(layout.k, p=urge / urge.sum()))
        servers = _around(layout, touching, first, run)
        part, points, sites = layout.part(servers)
        found = _drawn_anew(part, run) if len(servers) > 1 and len(points) else part
        failures[servers] += 1
        if found.beats(part):
            if part.value - found.value > 1e-3 * part.cost + 0.01 * part.fine:
                failures[servers] = 0
            layout = layout.with_part(servers, found, points, sites)
            touching = _touching(layout)
            show(layout)
        run.work += 2e-3 + 3e-7 * layout.ground.n
    return layout


def mend(layout: Layout, run: Run, work: float) -> Layout:
    """Recut pairs of territories while that brings the loads nearer to their limits."""
    start, failures, touching = run.work, np.zeros(layout.k), _touching(layout)
    while layout.ground.graph is not None and run.work - start < work and layout.excess.any():
        if run.expired() and layout.ground.problem.soft_limits:
            break
        urge = np.abs(layout.excess).sum(axis=1) * 0.7**failures * (failures < MOST_RECUTS)
        urge *= np.diff(touching.indptr) > 0
        if not urge.any():
            break
        first = int(run.random.choice(layout.k, p=urge / urge.sum()))
        servers = np.array([first, run.random.choice(touching[first].indices)])
        pair, points, sites = layout.part(servers)
        found = recut(pair, run)
        failures[first] += 1
        if found is not pair:
            failures[servers] *= found.fine > 0.999 * pair.fine
            layout = layout.with_part(servers, found, points, sites)
            touching = _touching(layout)
        run.work += 2e-3 + 3e-7 * layout.ground.n
    return layout


def _touching(layout: Layout) -> sparse.csr_matrix:
    """(k, k) how much of a border each two territories share."""
    if layout.ground.graph is None:
        moves = moves_at_hand(layout, 1, 1)
        first, second = moves.source, moves.target
    else:
        first, second = (layout.owner[ends] for ends in layout.ground.edges)
    across = (first != second) & (np.maximum(first, second) < layout.k)
    shape = (layout.k, layout.k)
    shared = sparse.csr_matrix((np.ones(across.sum()), (first[across], second[across])), shape)
    return shared + shared.T


def _around(layout: Layout, touching: sparse.csr_matrix, first: int, run: Run) -> Ints:
    """A compact set of territories: as many as the pool can take, or else a few."""
    size, chance = np.bincount(layout.owner, minlength=layout.k), run.random
    few, servers = chance.integers(2, 5 if layout.valid else MOST_TOGETHER), [first]
    while len(servers) < MOST_TOGETHER:
        pull = np.asarray(touching[servers].sum(axis=0)).ravel() * chance.uniform(0.2, 1, layout.k)
        pull[servers] = 0.0
        points, other = size[servers].sum(), int(pull.argmax())
        overfull = points + size[other] > MOST_POINTS
        if not pull[other] or (overfull and len(servers) >= (3 if points <= MOST_POINTS else few)):
            break
        servers.append(other)
    return np.array(servers)


def _drawn_anew(part: Layout, run: Run) -> Layout:
    if suits_pool(part) and (part.valid or run.random.random() < 0.7):
        return best_of_pool(part, run, POOL_WORK)
    try:
        shaken = connect(_shaken(part, run), run)
    except LocksCutOffError:
        return part
    return polish(level(relocate(shaken, run), run), run, 3)


def _shaken(part: Layout, run: Run) -> Layout:
    """Some servers on new sites, and territories grown from the sites by chance."""
    ground, chance, sites = part.ground, run.random, part.sites.copy()
    anchored = ground.fixed[sites] | np.isin(part.territory, ground.current[ground.locked])
    owner = np.full(ground.n, -1)
    if ground.moving.any() or np.isfinite(ground.cap):
        # Far from today's map nothing is better, so start from it again.
        anchored |= part.territory >= 0
        for server in np.flatnonzero(part.territory >= 0):
            owner[ground.current == part.territory[server]] = server
    for server in chance.permutation(np.flatnonzero(~anchored))[: chance.integers(1, 4)]:
        odds = (
            ground.free
            * (ground.home >= 0)
            * ground.bulk[ground.home]
            * ~ground.locked[ground.home]
        )
        odds[np.isin(ground.home, ground.home[sites])] = 0.0
        if odds.any():
            sites[server] = chance.choice(len(odds), p=odds / odds.sum())
    shaken = replace(part, sites=sites, prices=np.zeros_like(part.prices))
    if ground.graph is not None:
        owner[shaken.roots] = np.flatnonzero(ground.home[sites] >= 0)
        owner = flood(ground, owner, part.k, chance.lognormal(0, 0.5, len(ground.graph.data)))
    return replace(shaken, owner=owner)
