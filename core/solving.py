"""The entry point: a problem in, a checked plan out."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace

from . import questions
from .errors import InputError, SolverError
from .model.checks.size import refuse_if_too_large
from .model.declaration import declaration_of
from .model.monitor import Monitor
from .model.options import Option
from .model.plan import Plan
from .model.problem import Problem
from .model.question import Answer, Question, faults_of
from .model.settings import Settings, Solver
from .programs.backends import NAMES, choose_solver
from .programs.workers import Workers
from .questions.distance.planning import plan_least_distance
from .questions.territories.planning import plan_territories
from .search.initial import from_initial
from .search.run import Run

questions.import_all()


def solve(
    problem: Problem,
    settings: Settings | None = None,
    monitor: Monitor | None = None,
    workers: Workers | None = None,
    *,
    initial: Plan | None = None,
) -> Plan:
    """The plan of least total distance that was found for the `problem`.

    `answer` explains `settings`, `monitor`, `workers`, `initial` and the errors.
    """
    if isinstance(problem, Question):
        raise InputError("`solve` takes a Problem. For a question, call `answer(question)`.")
    return answer(problem, settings, monitor, workers, initial=initial).plan


def answer(
    question: Question | Problem,
    settings: Settings | None = None,
    monitor: Monitor | None = None,
    workers: Workers | None = None,
    *,
    initial: Plan | None = None,
) -> Answer:
    """The best answer found. It has passed `check`, and its question's own check.

    question: what is asked. A plain `Problem` asks for the least total distance.
    settings: the method, effort, seed and time limit.
    monitor: gets progress and messages, and may cancel.
    workers: solver processes to share between calls. Without them, they end with this call.
    initial: a plan on the same points and sites to start from. If it is valid, the answer is
        no worse.

    Raises `InfeasibleError` only with a proof, and `NoPlanError` when a plan may still exist.
    """
    question = Question(question) if isinstance(question, Problem) else question
    settings, monitor = settings or Settings(), monitor or Monitor()
    _refuse_bad_arguments(question, settings, workers, initial)
    asked, declaration = question.problem, declaration_of(type(question))
    refuse_if_too_large(len(asked.workload), asked.server_count, float(asked.copies.sum()))
    if asked.limits.dropped.any():
        monitor.warn(
            "At these sites a general limit contradicts the site's own, and is dropped: "
            f"{asked.name_sites(asked.limits.dropped)}."
        )
    with ExitStack() as stack:
        workers = workers or stack.enter_context(Workers())
        run = Run(settings.seed, monitor, settings.time_limit, _solver(settings, monitor), workers)
        found = from_initial(
            question, initial, run, lambda: declaration.solve(question, settings, run, _plan)
        )
    faults = faults_of(question, found)
    if faults:
        raise SolverError(f"The plan was rejected, because {' and '.join(faults)}.")
    monitor.progress(1.0)
    plan = replace(found.plan, solver=NAMES[run.solver], timed_out=run.timed_out)
    return replace(found, plan=plan)


def _refuse_bad_arguments(
    question: Question,
    settings: Settings,
    workers: Workers | None,
    initial: Plan | None,
) -> None:
    for name, value, kind in (
        ("question", question, Question),
        ("settings", settings, Settings),
        ("workers", workers, Workers),
        ("initial", initial, Plan),
    ):
        if not isinstance(value, kind) and (value is not None or kind is Question):
            raise InputError(f"`{name}` must be a {kind.__name__}, not {type(value).__name__}.")
    question.refuse_unsupported(settings)
    if initial is not None:
        declaration_of(type(question)).refuse_unsupported([Option.INITIAL])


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
