"""Plans a problem with territory rules, and says what is proved about the plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints
from ...checks.diagnosis import refuse_if_impossible
from ...checks.territories import extra_breach, moved_points, owners
from ...checks.territory_diagnosis import parts_of, refuse_impossible_rules
from ...checks.validity import breach, check
from ...engine.planner import Planner
from ...engine.run import Run
from ...model.errors import InfeasibleError, InputError, NoPlanError, PackError, figure
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.rules import TerritoryRules
from ...model.settings import Effort, Method, Settings
from .backups import Backups, with_backups
from .connecting import LocksCutOffError, connect
from .exact import is_exact, solve_exactly
from .ground import Ground, build_ground
from .layout import Layout
from .plain import numbered, plain_plan
from .search import RECIPES, search
from .starts import Start, from_plan, from_today

# In pairs of a point and a site: the exact program finishes the search's work up to the first,
# decides what the search left without a plan up to the second, and runs when asked up to the third.
FINISHING_PAIRS, RESCUE_PAIRS, MOST_PAIRS = 150, 700, 5_000
FINISHING_NODES = 2_000
# Backups are placed anew this often while the territories break a limit.
BACKUP_ROUNDS = 3


def plan_territories(problem: Problem, settings: Settings, run: Run, planner: Planner) -> Plan:
    rules = problem.rules or TerritoryRules()
    refuse_if_impossible(problem)
    refuse_impossible_rules(problem)
    _warn_of_heavy_points(problem, run)
    pairs = len(problem.workload) * np.count_nonzero(problem.slots)
    asked = settings.method == Method.EXACT
    if asked and (pairs > MOST_PAIRS or (problem.copies > 1).any()):
        raise InputError(
            f"For territories, the exact method takes no backups, and up to {MOST_PAIRS:,} pairs "
            f"of a point and a site. This problem has {pairs:,} pairs. Use the search."
        )
    parts, starts, plain = parts_of(problem), [], None
    mapped = (
        0.0 if rules.current is None else np.average(rules.current >= 0, weights=problem.workload)
    )
    least_moves = rules.current is not None and rules.max_moved is None
    if rules.current is not None:
        starts.append(from_today(problem, parts))
    if mapped < 0.5 or not least_moves:
        with run.aside(), run.stage(0.0, 0.5):
            plain = plain_plan(problem, parts, settings, run, planner)
        if _will_do(problem, plain, least_moves) and not (asked and plain.gap != 0):
            run.show(problem, plain)
            return plain
        starts.append(from_plan(problem, parts, plain))
    if problem.fractional and (problem.copies % 1).any():
        raise InputError("Extra quantities and today's territories need whole numbers of copies.")
    distance = problem.costs.nearest(starts[-1][0])[1]
    ground = build_ground(problem, distance, least_moves)
    with run.stage(0.0 if plain is None else 0.5, 1.0):
        plan, cut_off = _searched(ground, starts, plain, settings, run)
    proved = False
    flawless = plan is not None and not check(problem, plan) and not _breaches(problem, plan)
    most = RESCUE_PAIRS if not flawless else FINISHING_PAIRS * (settings.effort != Effort.QUICK)
    if (asked or pairs <= most) and (problem.copies == 1).all():
        found, proved = solve_exactly(ground, run, 0 if asked else FINISHING_NODES)
        proved = proved and is_exact(ground) and (found is not None or not flawless)
        exact = None if found is None else _plan_of(problem, *found)
        if exact is not None and not check(problem, exact) and not _breaches(problem, exact):
            if proved or plan is None or not flawless or _rank(ground, exact) < _rank(ground, plan):
                plan = exact
            if proved and not least_moves:
                return replace(plan, lower_bound=plan.objective)
        proved = proved and found is None
    if plan is None or check(problem, plan):
        raise _failure(problem, plan, cut_off, proved, run)
    _warn_of_extras(problem, plan, run)
    return plan if plain is None else _with_bounds(problem, plan, plain)


def _will_do(problem: Problem, plain: Plan, least_moves: bool) -> bool:
    """The plan without the rules happens to keep them."""
    if check(problem, plain) or extra_breach(problem, plain).any():
        return False
    if least_moves and moved_points(problem, plain.sites, owners(problem, plain)).any():
        return False
    return problem.fractional or not _breaches(problem, plain)


def _searched(
    ground: Ground, starts: list[Start], plain: Plan | None, settings: Settings, run: Run
) -> tuple[Plan | None, Bools | None]:
    """The best plan, which may break the rules; or else the locked points that have no way home."""
    problem, cut_off = ground.problem, None
    layouts: list[Layout] = []
    for sites, owner, territory in starts:
        owner = np.where(
            (owner < 0) & problem.allow_unserved & (ground.current < 0), len(sites), owner
        )
        start = Layout.of(ground, sites, owner, territory)
        for rejoin in (
            (False, True) if ground.moving.any() and ground.graph is not None else (False,)
        ):
            try:
                layout = connect(start, run, rejoin)
            except LocksCutOffError as error:
                cut_off = error.points
                continue
            if not any((layout.owner == other.owner).all() for other in layouts):
                layouts.append(layout)
    layouts = [layout for layout in layouts if (layout.owner >= 0).all()]
    if not layouts:
        return None, cut_off
    floor = 0.0
    whole = plain is not None and (plain.share == 1).all() and (problem.copies == 1).all()
    if plain is not None and whole and not ground.moving.any():
        owner = np.where(owners(problem, plain) < 0, len(plain.sites), owners(problem, plain))
        floor = Layout.of(ground, plain.sites, owner, np.full(len(plain.sites), -1)).cost
    recipe, nothing = RECIPES[settings.effort], np.zeros(0, int)
    backups, shown = Backups(nothing, nothing), np.inf

    def plan_of(layout: Layout) -> Plan:
        owner = np.where(layout.owner < layout.k, layout.owner, -1)
        return _plan_of(problem, layout.sites, owner, backups)

    def show(layout: Layout) -> None:
        nonlocal shown
        if layout.valid and layout.value < shown * (1 - 1e-3):
            shown, plan = layout.value, plan_of(layout)
            run.show(problem, plan if plain is None else _with_bounds(problem, plan, plain))

    if np.isfinite(ground.cap) and not layouts[0].valid:
        # The fewest moves that mend today's map are the surest way to stay under the cap.
        thrifty = replace(
            layouts[0],
            ground=build_ground(problem, problem.costs.nearest(layouts[0].sites)[1], True),
        )
        mended = search([thrifty], RECIPES[Effort.QUICK], run, 0.0, lambda _: None)
        layouts.append(Layout.of(ground, mended.sites, mended.owner, mended.territory))
        layouts = layouts[1:] if layouts[-1].valid else layouts
    if (problem.copies == 1).all():
        return plan_of(search(layouts, recipe, run, floor, show)), None
    layout = layouts[0]
    for _ in range(BACKUP_ROUNDS):
        layout, backups = with_backups(layout, ground, plain)
        layout, plain = (
            search([layout], recipe, run, floor, show),
            None if not problem.allow_unserved else plain,
        )
        if layout.valid:
            break
    return plan_of(layout), None


def _plan_of(problem: Problem, sites: Ints, owner: Ints, backups: Backups | None = None) -> Plan:
    point = np.flatnonzero(owner >= 0)
    server = owner[point]
    if backups is not None:
        held = owner[backups.point] >= 0
        point, server = (
            np.append(point, backups.point[held]),
            np.append(server, backups.server[held]),
        )
    return numbered(problem, sites, point, server, np.ones(len(point)))


def _breaches(problem: Problem, plan: Plan) -> bool:
    return bool(breach(problem, plan.sites, plan.loads).any() or extra_breach(problem, plan).any())


def _rank(ground: Ground, plan: Plan) -> float:
    owner = owners(ground.problem, plan)
    moved = moved_points(ground.problem, plan.sites, owner)
    served = ground.pairs(plan.point, plan.sites[plan.server]).sum()
    return float(served + ground.leaving_out[owner < 0].sum() + ground.moving[moved].sum())


def _with_bounds(problem: Problem, plan: Plan, plain: Plan) -> Plan:
    """What is true of all plans is true of those that keep the rules."""
    bound = plain.lower_bound
    mine, theirs = (breach(problem, one.sites, one.loads) for one in (plan, plain))
    wider = mine.min() < min(theirs.min(), 0.0) or mine.max() > max(theirs.max(), 0.0)
    if (
        bound is None
        or wider
        or abs(plan.share.sum() - plain.share.sum()) > 1e-3
        or bound > plan.objective * (1 + 1e-9)
    ):
        return replace(plan, unserved_bound=plain.unserved_bound)
    return replace(
        plan, lower_bound=min(bound, plan.objective), unserved_bound=plain.unserved_bound
    )


def _warn_of_heavy_points(problem: Problem, run: Run) -> None:
    groups, most = problem.groups, np.zeros(len(problem.groups.servers))
    usable = problem.slots > 0
    np.maximum.at(most, groups.site[usable], problem.limits.upper[usable])
    heavy = problem.workload > most[groups.point] * (1 + 1e-9)
    if heavy.any() and not (problem.fractional or problem.allow_unserved):
        run.monitor.warn(
            f"These points are too heavy for any territory: {problem.name_points(heavy)}. The "
            "plan is the nearest to the limits. Split them, or ask for fewer territories."
        )


def _warn_of_extras(problem: Problem, plan: Plan, run: Run) -> None:
    rules, uneven = problem.rules, extra_breach(problem, plan).any(axis=0)
    if rules is not None and uneven.any():
        run.monitor.warn(
            f"No plan was found that evens out {rules.name_extras(np.flatnonzero(uneven))} to "
            f"within {figure(rules.extra_balance)}% as well. This is the nearest one."
        )


def _failure(
    problem: Problem, plan: Plan | None, cut_off: Bools | None, proved: bool, run: Run
) -> PackError:
    rules = problem.rules or TerritoryRules()
    if plan is None and cut_off is not None:
        return (InfeasibleError if proved else NoPlanError)(
            "These locked points could not be connected to their territory without cutting "
            f"another: {problem.name_points(cut_off)}. Lift some locks, or drop the contiguity."
        )
    faults = [] if plan is None else check(problem, plan)
    advice = f"In the closest plan found, {' and '.join(faults)}. " if faults else ""
    if plan is not None and (missed := breach(problem, plan.sites, plan.loads)).any():
        sites = np.isin(np.arange(problem.costs.shape[1]), plan.sites[missed != 0])
        amount = figure(float(f"{np.abs(missed).sum():.6g}"))
        advice += (
            f"It misses the limits by {amount} in all, at the sites {problem.name_sites(sites)}. "
        )
    remedies = ["Widen the limits", "change the number of servers"]
    remedies += ["make the limits soft"] * (not problem.soft_limits)
    remedies += ["widen the reach"] * (not problem.reach.everywhere)
    remedies += ["let more workload move"] * (rules.max_moved is not None)
    remedies += ["lift some locks"] * (rules.locked is not None)
    remedies += ["drop the contiguity"] * (rules.neighbours is not None)
    advice += f"{', '.join(remedies[:-1])} or {remedies[-1]}."
    if proved:
        return InfeasibleError(f"No plan can keep all the rules for territories. {advice}")
    if run.timed_out:
        return NoPlanError(
            "No plan was found in the time limit. One may still exist: allow more time.", True
        )
    return NoPlanError(f"No plan was found, though one may exist: try more effort. {advice}")
