"""The method from end to end: a plan on sites, a descent off them, jumps, and a last polish."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, totals
from ...errors import InputError, listing
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.settings import Effort, Method, Settings
from ...search.draft import Draft, better
from ...search.finishing import to_plan
from ...search.model import build_model
from ...search.planner import Planner
from ...search.run import Run
from .centres import Room
from .jumps import Jumps
from .moving import centred, descend, settle, standing_at
from .question import Anywhere, AnywhereAnswer
from .start import first_plan

# Servers that back each other up stay apart by this share of the area's size, and by a metre.
SPACING = 1e-5
# The last steps towards the medians are taken in bursts of this many, while they gain this much.
POLISH_STEPS, POLISH_GAIN = 24, 1e-10


@dataclass(frozen=True)
class Stamina:
    #: A descent ends when a round gains less than this share of the cost.
    least_gain: float
    #: Jumps end after this many in a row for each new server have gained no more than that,
    patience: float
    #: or after this much work. With more than 25 servers it grows, as their square root.
    work: float


STAMINA = {
    Effort.QUICK: Stamina(3e-4, 1, 0.3),
    Effort.NORMAL: Stamina(2e-5, 15, 4.0),
    Effort.THOROUGH: Stamina(2e-6, 100, 40.0),
}


def plan_anywhere(
    question: Anywhere, settings: Settings, run: Run, planner: Planner
) -> AnywhereAnswer:
    asked, stamina = question.problem, STAMINA[settings.effort]
    if len(asked.existing) >= asked.server_count:
        return AnywhereAnswer(asked, planner(asked, settings, run))
    if settings.method == Method.EXACT:
        raise InputError(
            "The exact method chooses among sites, and cannot place servers anywhere. Use the "
            "search, or place the servers on sites."
        )
    spacing = max(SPACING * question.costs.longest, 1.0 * question.costs.on_earth) or SPACING
    with run.stage(0.0, 0.55), run.aside():
        problem, plan = first_plan(question, spacing, settings, run, planner)
    draft = _draft(problem, plan)
    room = _room(question, draft, spacing)
    draft = centred(draft, room, run)
    _show(question, draft, run)
    with run.stage(0.55, 0.65):
        draft = _descended(draft, room, run, stamina)
    with run.stage(0.65, 0.95):
        draft = _jumped(question, draft, room, run, stamina)
    draft = _polished(_descended(draft, room, run, stamina), room, run)
    _warn_of_neighbours(draft, spacing, run)
    return _show(question, draft, run)


def _draft(problem: Problem, plan: Plan) -> Draft:
    model, k = build_model(problem)[0], problem.server_count
    model = model.subset(np.arange(model.n), np.searchsorted(model.columns, plan.sites))
    kept = np.isin(plan.point, model.rows)
    point, server = np.searchsorted(model.rows, plan.point[kept]), plan.server[kept]
    share, prices = plan.share[kept], np.zeros(k)
    if problem.soft_limits:
        # No server may miss its limits by more than it does now.
        loads = totals(server, model.workload[point] * share, k)
        lower, upper = np.minimum(model.lower, loads), np.maximum(model.upper, loads)
        model = replace(model, lower=lower, upper=upper)
    elif plan.price_hint is not None:
        prices = plan.price_hint
    model = replace(model, slots=np.ones(k, int))
    model = standing_at(model, cast(Floats, model.site_positions))
    return Draft(model, np.arange(k), point, server, share, prices)


def _room(question: Anywhere, draft: Draft, spacing: float) -> Room:
    if draft.model.most_copies == 1:
        return Room(question.area, 0.0)
    places = np.unique(cast(Floats, draft.model.site_positions), axis=0)
    least = float(cKDTree(places).query(places, 2)[0][:, 1].min())
    return Room(question.area, min(spacing, 0.99 * least))


def _descended(draft: Draft, room: Room, run: Run, stamina: Stamina) -> Draft:
    if run.expired():
        return draft
    relaxed = descend(draft, room, run, stamina.least_gain)
    return draft if run.expired() and draft.model.whole else settle(relaxed, room, run, 3, draft)


def _jumped(question: Anywhere, draft: Draft, room: Room, run: Run, stamina: Stamina) -> Draft:
    jumps, begun, idle, mark = Jumps(draft, room, run), run.work, 0, draft
    patience = stamina.patience * (len(jumps.movable) + 3)
    work = stamina.work * max(1.0, len(jumps.movable) / 25) ** 0.5
    while idle < patience and run.work - begun < work and not run.expired():
        jumps.attempt()
        idle += 1
        if mark.value - jumps.draft.value > stamina.least_gain * mark.cost:
            idle, mark = 0, jumps.draft
            _show(question, mark, run)
            run.work += 1e-3 + 2e-6 * draft.model.n
        run.advance(max((run.work - begun) / work, idle / patience))
    return jumps.draft


def _polished(draft: Draft, room: Room, run: Run) -> Draft:
    """Every server at the exact centre of its points."""
    for _ in range(20):
        before, draft = draft, centred(draft, room, run, POLISH_STEPS)
        if not draft.model.limited:
            draft = better(draft, descend(draft, room, run, POLISH_GAIN))
        if before.value - draft.value <= POLISH_GAIN * draft.cost or run.expired():
            break
    return draft


def _show(question: Anywhere, draft: Draft, run: Run) -> AnywhereAnswer:
    model, asked = draft.model, question.problem
    problem = question.at(cast(Floats, model.site_positions)[~model.fixed])
    sites = np.append(asked.existing, np.arange(asked.costs.shape[1], problem.costs.shape[1]))
    model = replace(model, costs=problem.costs, columns=sites)
    plan = to_plan(problem, replace(draft, model=model))
    run.show(problem, plan)
    return AnywhereAnswer(problem, plan)


def _warn_of_neighbours(draft: Draft, spacing: float, run: Run) -> None:
    if draft.model.most_copies == 1:
        return
    critical = draft.model.copies[draft.point] > 1
    close = [
        f"{a + 1} and {b + 1}"
        for a, b in sorted(cKDTree(draft.model.site_positions).query_pairs(10 * spacing))
        if np.isin(*(draft.point[critical & (draft.server == s)] for s in (a, b))).any()
    ]
    if close:
        run.monitor.warn(
            f"Servers that back each other up stand side by side: {listing(close)}. To keep them "
            "further apart, place them on candidate sites."
        )
