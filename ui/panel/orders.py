"""What the panel wants of an algorithm: a new plan, a known one's outputs, or the rest of one."""

from __future__ import annotations

from collections.abc import Callable

from ...core import Answer, Interim, Question
from ...core.editing import Editor, Patch, Remainder
from ..link import Link, Scene, Solve
from .picture import Picture, interim_picture, version_picture, with_colours
from .record import Record


class Order(Link):
    #: Set once the layers have been read.
    scene: Scene | None = None
    #: Set once there is an answer.
    editor: Editor
    #: By server key.
    palette: list[str]

    def picture(self, interim: Interim, scene: Scene) -> Picture:
        """The best plan so far, ready to draw. Any thread may ask."""
        return interim_picture(interim.problem, interim.plan(), scene)


class FirstRun(Order):
    def __init__(self, input_id: str) -> None:
        #: Of the project's layer of points.
        self.input_id = input_id

    def answer(self, scene: Callable[[], Scene], question: Question, solve: Solve) -> Answer:
        self.scene = scene()
        self.editor = Editor(question, solve(question))
        return self.editor.solved

    def colours(self, dealt: list[str]) -> list[str]:
        self.palette = dealt
        return dealt


class Revisit(Order):
    """Reads the layers again, and answers with the plan as the record's edits leave it."""

    def __init__(self, record: Record) -> None:
        self._record, self.palette = record, record.colours

    def answer(self, scene: Callable[[], Scene], question: Question, solve: Solve) -> Answer:
        self.scene = scene()
        solved = self._record.solved_answer(self.scene, question)
        self.editor = Editor(question, solved, self._record.history)
        self.edited, self.faults = self.editor.version.edited, self.editor.version.faults
        return self.editor.version.answer

    def colours(self, dealt: list[str]) -> list[str]:
        return [self.palette[key] for key in self.editor.version.keys.tolist()]


class SolveAgain(Revisit):
    #: The edit that brings in the solver's new plan; None if that is no better.
    patch: Patch | None = None
    _rest: Remainder

    def answer(self, scene: Callable[[], Scene], question: Question, solve: Solve) -> Answer:
        super().answer(scene, question, solve)
        self._rest = Remainder(self.editor.version)
        patch = self._rest.patch(solve(self._rest.question).plan)
        after = self.editor.version_after(patch)
        if not self.editor.version.as_good_as(after):
            self.patch = patch
        return after.answer

    def picture(self, interim: Interim, scene: Scene) -> Picture:
        version = self.editor.version_after(self._rest.patch(interim.plan()))
        return version_picture(version, with_colours(self.palette, version, scene))
