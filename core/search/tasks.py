"""A piece of a search on plain arrays. It gives the same answer in any process."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Arrays
from ..model.settings import Solver
from ..programs.jobs import function_named, name_of
from .run import Run

#: It must stand at the top level of a module of `core`.
Task = Callable[[Arrays, Run], Arrays]


def begin(task: Task, request: Arrays, run: Run, parallel: bool) -> Callable[[], Arrays | None]:
    """Start a task, in a solver process if `parallel`, and give the function that waits for it.

    That counts the task's work, and gives None if a process overran the time limit.
    """
    seed, workers = int(run.random.integers(2**31)), run.workers if parallel else None
    request = {**request, "task": np.array(name_of(task)), "seed": np.array(seed)}
    job = None if workers is None else workers.submit(_in_process, request, run)

    def wait() -> Arrays | None:
        if workers is None or job is None:
            answer: Arrays | None = _counted(request, run.fork(seed))
        else:
            answer = workers.result(job, run)
        run.work += 0.0 if answer is None else float(answer["work"])
        return answer

    return wait


def prepare(task: Task, run: Run) -> None:
    """Have a solver process start now and load the task, so that it is ready for the first one."""
    if run.workers is not None:
        run.workers.submit(_load, {"task": np.array(name_of(task))}, run)


def _counted(request: Arrays, run: Run) -> Arrays:
    run.work = 0.0
    return {**function_named(str(request["task"]))(request, run), "work": np.array(run.work)}


def _in_process(request: Arrays, solver: Solver, seconds: float) -> Arrays:
    return _counted(request, Run(int(request["seed"]), None, seconds, solver))


def _load(request: Arrays, solver: Solver, seconds: float) -> Arrays:
    function_named(str(request["task"]))
    return {}
