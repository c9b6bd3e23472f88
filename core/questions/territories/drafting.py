"""From the starts to a plan: connects them, and searches around the backups."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Bools
from ...model.checks.territories import owners
from ...model.plan import Plan
from ...model.settings import Effort, Settings
from ...search.run import Run
from .backups import NO_BACKUPS, Backups, with_backups
from .connecting import LocksCutOffError, connect
from .ground import Ground, build_ground
from .layout import Layout
from .plain import with_bounds
from .plans import numbered, rank
from .search import RECIPES, search
from .sparing import with_fewer_moves
from .starts import Start

# Backups are placed anew this often while the territories break a limit.
BACKUP_ROUNDS = 3
# A plan is shown once it is better than the last one shown by this share.
VISIBLE_GAIN = 1e-3


def drafted(
    ground: Ground, starts: list[Start], plain: Plan | None, settings: Settings, run: Run
) -> tuple[Plan | None, Bools | None]:
    """The best plan, which may break the rules; or else the locked points that have no way home."""
    problem, (layouts, cut_off) = ground.problem, _connected(ground, starts, run)
    if not layouts:
        return None, cut_off
    if np.isfinite(ground.cap) and not layouts[0].valid:
        layouts = _with_thrifty(layouts, run)
    recipe, backups, shown = RECIPES[settings.effort], NO_BACKUPS, np.inf

    def show(layout: Layout) -> None:
        nonlocal shown
        if layout.valid and layout.value < shown * (1 - VISIBLE_GAIN):
            shown = layout.value
            run.report_plan(problem, with_bounds(problem, _plan_of(layout, backups), plain))

    if (problem.copies == 1).all():
        best = search(layouts, recipe, run, _floor(ground, plain), show)
        return _plan_of(with_fewer_moves(layouts[0], best, run), backups), None
    layout, plans = layouts[0], []
    for again in range(BACKUP_ROUNDS):
        layout, backups = with_backups(layout, ground, plain, run, bool(again))
        layout = search([layout], recipe, run, 0.0, show)
        plans.append(_plan_of(layout, backups))
        if layout.valid:
            break
    return min(plans, key=partial(rank, problem)), None


def _connected(ground: Ground, starts: list[Start], run: Run) -> tuple[list[Layout], Bools | None]:
    """The different layouts that the starts give, and the locked points that stopped one."""
    layouts: list[Layout] = []
    may_go, cut_off = ground.problem.allow_unserved & (ground.current < 0), None
    rejoins = [False] + [True] * bool(ground.moving.any() and ground.graph is not None)
    for sites, owner, territory in starts:
        start = Layout.of(
            ground, sites, np.where((owner < 0) & may_go, len(sites), owner), territory
        )
        for rejoin in rejoins:
            try:
                layout = connect(start, run, rejoin)
            except LocksCutOffError as error:
                cut_off = error.points
                continue
            known = any((layout.owner == other.owner).all() for other in layouts)
            layouts += [layout] * (not known and bool((layout.owner >= 0).all()))
    return layouts, cut_off


def _with_thrifty(layouts: list[Layout], run: Run) -> list[Layout]:
    """The fewest moves that mend today's map are the surest way to stay under the cap."""
    today, ground = layouts[0], layouts[0].ground
    thrifty = replace(today, ground=build_ground(ground.problem, today.sites, least_moves=True))
    found = search([thrifty], RECIPES[Effort.QUICK], run, 0.0, lambda _: None)
    mended = Layout.of(ground, found.sites, found.owner, found.territory)
    return [*layouts[mended.valid :], mended]


def _floor(ground: Ground, plain: Plan | None) -> float:
    """What the plan without the rules costs, if the search can hope to come close to that."""
    if plain is None or (plain.share != 1).any() or ground.moving.any():
        return 0.0
    owner, k = owners(ground.problem, plain), len(plain.sites)
    return Layout.of(ground, plain.sites, np.where(owner < 0, k, owner), np.full(k, -1)).cost


def _plan_of(layout: Layout, backups: Backups) -> Plan:
    served = layout.owner < layout.k
    held = served[backups.point]
    point = np.append(np.flatnonzero(served), backups.point[held])
    server = np.append(layout.owner[served], backups.server[held])
    return numbered(layout.ground.problem, layout.sites, point, server, np.ones(len(point)))
