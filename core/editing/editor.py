"""A plan under edit: where it stands, what it breaks, and the way back."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..analysis.metrics import Metrics, measure_answer
from ..arrays import Bools, Ints
from ..model.checks.validity import check
from ..model.plan import Plan
from ..model.problem import Problem
from ..model.question import Answer, Question, faults_of
from .patch import GONE, History, Lock, Patch


class Version:
    """The plan after some edits, measured. It never changes, so any thread may read it."""

    def __init__(self, question: Question, solved: Answer, origin: Patch, whole: Patch) -> None:
        self.question, self.whole = question, whole
        #: (k,) the key of each server of the plan.
        self.keys = np.flatnonzero(whole.sites != GONE)
        self.edited = not whole.same_plan(origin)
        self.answer = self._judged(solved) if self.edited else solved
        self.problem, self.plan = self.answer.problem, self.answer.plan

    @cached_property
    def faults(self) -> list[str]:
        """What the check that every solved plan passes has against this one."""
        return faults_of(self.question, self.answer)

    @cached_property
    def metrics(self) -> Metrics:
        return measure_answer(self.answer)

    @cached_property
    def owner(self) -> Ints:
        """(n,) the key of each point's primary server, or -1."""
        return np.append(self.keys, -1)[self.plan.primary(len(self.whole.points))[0]]

    @cached_property
    def held(self) -> Bools:
        """(n,) the points that are locked, by themselves or with a territory."""
        whole, held = self.whole, self.whole.locked.copy()
        held[whole.point[whole.locks[whole.server] == Lock.TERRITORY]] = True
        return held

    def as_good_as(self, other: Version) -> bool:
        """True only where the distances alone can tell: a search may end worse than it began."""
        rules = self.problem.rules
        if type(self.answer) is not Answer or (rules is not None and rules.current is not None):
            return False
        return _feasible(self.problem, self.plan) and self.plan.objective <= other.plan.objective

    def _judged(self, solved: Answer) -> Answer:
        answer = self.question.judge(self.whole.plan(self.question.problem))
        if not _bound_holds(solved, answer):
            return answer
        bound = min(solved.plan.lower_bound or 0.0, answer.plan.objective)
        return replace(answer, plan=replace(answer.plan, lower_bound=bound))


def _bound_holds(solved: Answer, edited: Answer) -> bool:
    """A bound is about all valid plans of one problem, so it outlives edits that stay among them.

    Other questions' bounds, and those that take a breach or unserved load as given, do not.
    """
    if type(solved) is not Answer or solved.plan.lower_bound is None:
        return False
    return _feasible(solved.problem, solved.plan) and _feasible(solved.problem, edited.plan)


def _feasible(problem: Problem, plan: Plan) -> bool:
    """It serves everyone, and keeps even the soft limits."""
    strict = replace(problem, soft_limits=False) if problem.soft_limits else problem
    return bool(plan.share.sum() > problem.copies.sum() - 1e-6) and not check(strict, plan)


class Editor:
    """Applies, undoes and redoes patches. `solved` is the answer that `history` starts at."""

    def __init__(self, question: Question, solved: Answer, history: History | None = None) -> None:
        self.question, self.solved = question, solved
        self.history = history or History(Patch.of(solved.plan, len(solved.problem.workload)))
        #: For each edit that is done, the patch that takes it back.
        self._reverse: list[Patch] = []
        whole = self.history.solved
        for patch in self.history.edits[: self.history.done]:
            whole = self._forward(whole, patch)
        self.version = self._version(whole)

    @property
    def undoable(self) -> str | None:
        """The title of the edit that `undo` would take back."""
        return self._reverse[-1].title if self._reverse else None

    @property
    def redoable(self) -> str | None:
        history = self.history
        return history.edits[history.done].title if history.done < len(history.edits) else None

    def version_after(self, patch: Patch) -> Version:
        """What `apply` would lead to."""
        return self._version(self.version.whole.patched(patch))

    def apply(self, patch: Patch) -> None:
        history = self.history
        self.history = replace(history, edits=(*history.edits[: history.done], patch))
        self.redo()

    def undo(self) -> None:
        if self._reverse:
            self.version = self._version(self.version.whole.patched(self._reverse.pop()))
            self.history = replace(self.history, done=self.history.done - 1)

    def redo(self) -> None:
        history = self.history
        if history.done < len(history.edits):
            whole = self._forward(self.version.whole, history.edits[history.done])
            self.version = self._version(whole)
            self.history = replace(history, done=history.done + 1)

    def _forward(self, whole: Patch, patch: Patch) -> Patch:
        self._reverse.append(whole.part(patch.points, patch.title))
        return whole.patched(patch)

    def _version(self, whole: Patch) -> Version:
        return Version(self.question, self.solved, self.history.solved, whole)
