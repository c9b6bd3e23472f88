"""What the panel wants of an algorithm: a new plan, a known one's outputs, or the rest of one."""

from __future__ import annotations

from collections.abc import Callable

from ...core import Answer, Interim, Question
from ...core.editing import Editor, Patch, ResidualProblem
from ..link import Link, Scene, Solve
from .display import PlanDisplay, interim_display, version_display, with_colours
from .record import RunRecord


class Request(Link):
    #: Set once the layers have been read.
    scene: Scene | None = None
    #: Set once there is an answer.
    editor: Editor
    #: By server key.
    palette: list[str]

    def display(self, interim: Interim, scene: Scene) -> PlanDisplay:
        """The best plan so far, ready to draw. Any thread may ask."""
        return interim_display(interim.problem, interim.plan(), scene)


class SolveRequest(Request):
    def __init__(self, input_id: str) -> None:
        #: Of the project's layer of points.
        self.input_id = input_id

    def answer(self, scene: Callable[[], Scene], question: Question, solve: Solve) -> Answer:
        self.scene = scene()
        self.editor = Editor(question, solve(question))
        return self.editor.solved

    def colours(self, automatic: list[str]) -> list[str]:
        self.palette = automatic
        return automatic


class ReplayRequest(Request):
    """Reads the layers again, and answers with the plan as the record's edits leave it."""

    def __init__(self, record: RunRecord) -> None:
        self._record, self.palette = record, record.colours

    def answer(self, scene: Callable[[], Scene], question: Question, solve: Solve) -> Answer:
        self.scene = scene()
        solved = self._record.solved_answer(self.scene, question)
        self.editor = Editor(question, solved, self._record.history)
        self.edited, self.faults = self.editor.version.edited, self.editor.version.faults
        return self.editor.version.answer

    def colours(self, automatic: list[str]) -> list[str]:
        return [self.palette[key] for key in self.editor.version.keys.tolist()]


class SolveAgainRequest(ReplayRequest):
    #: The edit that brings in the solver's new plan; None if that is no better.
    patch: Patch | None = None
    _rest: ResidualProblem

    def answer(self, scene: Callable[[], Scene], question: Question, solve: Solve) -> Answer:
        super().answer(scene, question, solve)
        self._rest = ResidualProblem(self.editor.version)
        patch = self._rest.patch(solve(self._rest.question).plan)
        after = self.editor.version_after(patch)
        if not self.editor.version.as_good_as(after):
            self.patch = patch
        return after.answer

    def display(self, interim: Interim, scene: Scene) -> PlanDisplay:
        version = self.editor.version_after(self._rest.patch(interim.plan()))
        return version_display(version, with_colours(self.palette, version, scene))
