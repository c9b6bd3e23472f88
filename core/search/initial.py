"""Starting from the caller's plan, and ending no worse."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace

from ..errors import InputError, NoPlanError
from ..model.declaration import Sense, declaration_of
from ..model.plan import Plan
from ..model.question import Answer, Question, faults_of
from .run import Run


def from_initial(
    question: Question, initial: Plan | None, run: Run, search: Callable[[], Answer]
) -> Answer:
    """The search's answer, or the initial plan where that is valid and better."""
    if initial is None:
        return search()
    problem, (n, m) = question.problem, question.problem.costs.shape
    for indices, count in (
        (initial.point, n),
        (initial.sites, m),
        (initial.server, len(initial.sites)),
    ):
        if indices.min(initial=0) < 0 or indices.max(initial=0) >= count:
            raise InputError("`initial` must be a plan on this problem's points and sites.")
    # Its figures may be those of other workloads or costs.
    plan = Plan.of(problem, initial.sites, initial.point, initial.server, initial.share)
    run.initial = (problem.costs, plan)
    start = question.judge(plan) if question.admits(plan.sites) else None
    if start is None or faults_of(question, start):
        return search()
    try:
        found = search()
    except NoPlanError:
        return start
    sense = declaration_of(type(question)).sense
    return found if found.rank(sense) <= start.rank(sense) else _with_bounds_of(found, start, sense)


def _with_bounds_of(found: Answer, better: Answer, sense: Sense) -> Answer:
    """A bound may be proved only for plans that serve as much, and breach as much, as `found`."""
    if found.rank(sense)[:-1] != better.rank(sense)[:-1]:
        return better
    plan = replace(better.plan, unserved_bound=found.plan.unserved_bound)
    # Where distance comes second, the plan's own bound holds for its sites only.
    if sense is Sense.MINIMISE and found.lower_bound == found.plan.lower_bound:
        plan = replace(plan, lower_bound=found.plan.lower_bound)
    bounds = {f.name: getattr(found, f.name) for f in fields(found) if f.name.endswith("bound")}
    return replace(better, plan=plan, **bounds)
