"""The entry point: a problem in, a checked plan out."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from .errors import SolverError
from .model.checks.size import refuse_if_too_large
from .model.checks.validity import check
from .model.monitor import Monitor
from .model.plan import Plan
from .model.problem import Problem
from .model.question import Answer, Question
from .model.settings import Settings, Solver
from .programs.backends import NAMES, choose_solver
from .programs.workers import Workers
from .questions.anywhere.check import misplaced
from .questions.anywhere.planning import plan_anywhere
from .questions.anywhere.question import Anywhere
from .questions.costs.answers import least_cost, least_distance_with_sizes
from .questions.costs.check import cost_faults, size_faults
from .questions.costs.question import LeastCost
from .questions.costs.sizes import WithSizes
from .questions.coverage.check import coverage_faults
from .questions.coverage.planning import cover_points
from .questions.coverage.question import Coverage
from .questions.distance.planning import plan_least_distance
from .questions.minimax.check import minimax_faults
from .questions.minimax.planning import least_longest
from .questions.minimax.question import Minimax
from .questions.territories.planning import plan_territories
from .search.planner import Planner
from .search.run import Run


def solve(
    problem: Problem,
    settings: Settings | None = None,
    monitor: Monitor | None = None,
    workers: Workers | None = None,
) -> Plan:
    """The best plan found. It has passed `check`.

    Raises `InfeasibleError` only with a proof, and `NoPlanError` when a plan may still exist.
    Pass `workers` to share solver processes between calls; otherwise they end with this one.
    """
    return answer(Question(problem), settings, monitor, workers).plan


def answer(
    question: Question,
    settings: Settings | None = None,
    monitor: Monitor | None = None,
    workers: Workers | None = None,
) -> Answer:
    """The best answer found, as in `solve`. It has passed `check` and its question's own rule."""
    settings, monitor, asked = settings or Settings(), monitor or Monitor(), question.problem
    refuse_if_too_large(len(asked.workload), asked.server_count, float(asked.copies.sum()))
    if asked.limits.dropped.any():
        monitor.warn(
            "At these sites a general limit contradicts the site's own, and is dropped: "
            f"{asked.name_sites(asked.limits.dropped)}."
        )
    method = _QUESTIONS[type(question)][0]
    with ExitStack() as stack:
        workers = workers or stack.enter_context(Workers())
        run = Run(settings.seed, monitor, settings.time_limit, _solver(settings, monitor), workers)
        found = method(question, settings, run, _plan)
    faults = faults_of(question, found)
    if faults:
        raise SolverError(f"The plan was rejected, because {' and '.join(faults)}.")
    monitor.progress(1.0)
    plan = replace(found.plan, solver=NAMES[run.solver], timed_out=run.timed_out)
    return replace(found, plan=plan)


def faults_of(question: Question, found: Answer) -> list[str]:
    """What `check`, or else the question's own rule, has against an answer."""
    return check(found.problem, found.plan) or _QUESTIONS[type(question)][1](question, found)


def _least_distance(question: Question, settings: Settings, run: Run, planner: Planner) -> Answer:
    return Answer(question.problem, planner(question.problem, settings, run))


#: For each kind of question, the method that answers it and the rule that lists an answer's faults.
_QUESTIONS: dict[type[Question], tuple[Callable[..., Answer], Callable[..., list[str]]]] = {
    Question: (_least_distance, lambda question, found: []),
    LeastCost: (least_cost, cost_faults),
    WithSizes: (least_distance_with_sizes, size_faults),
    Anywhere: (plan_anywhere, misplaced),
    Coverage: (cover_points, coverage_faults),
    Minimax: (least_longest, minimax_faults),
}


def _plan(problem: Problem, settings: Settings, run: Run) -> Plan:
    """The `Planner` that methods are given."""
    if problem.rules is not None:
        return plan_territories(problem, settings, run, _plan)
    return plan_least_distance(problem, settings, run)


def _solver(settings: Settings, monitor: Monitor) -> Solver:
    solver = choose_solver(settings.solver)
    if settings.solver not in (solver, Solver.AUTOMATIC):
        monitor.warn(f"{NAMES[settings.solver]} is not installed.")
    monitor.log(f"Solver for integer programs: {NAMES[solver]}.")
    return solver
