"""What the algorithms that answer a question share: read, ask, solve and write."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from ...core import Answer, Question, Settings
from ...core.model import declaration_of
from ..answering import answer_question
from ..call import Call
from ..options import Options
from ..parameters import Dialog
from ..provider import algorithm_classes
from ..reading.inputs import Inputs, read_inputs
from ..reading.neighbours import prepare_counting
from ..reading.options import read_options
from ..reading.problems import build_problem
from ..reading.questions import naming_the_parameter
from ..reading.resilience import with_resilience
from ..writing.destinations import prepare_destinations
from ..writing.results import add_plan_outputs, write_plan
from .base import Group, PackAlgorithm


class PlanAlgorithm(PackAlgorithm):
    """A subclass names its question and its dialog. It gets the layers and report of any plan."""

    GROUP = Group.PLAN
    #: Its declaration says which of the usual parameters the dialog has.
    QUESTION: ClassVar[type[Question]]
    DIALOG: ClassVar[Dialog]
    #: The labels of the outputs for the answer's `figures`, by name in capitals.
    NUMBERS: ClassVar[Mapping[str, str]] = {}
    FIRST_OUTPUT: ClassVar[str] = ""
    #: What the user wants to know, in the panel's list. Empty for none.
    IN_PANEL: ClassVar[str] = ""
    #: The question's choice in *Compare scenarios*. Empty for none.
    IN_SCENARIOS: ClassVar[str] = ""
    #: It finds the number of servers, unless one is set.
    FINDS_COUNT: ClassVar[bool] = False

    @classmethod
    def ask(cls, call: Call, inputs: Inputs, options: Options) -> Question:
        """Override this where the question has data besides its problem."""
        return cls.QUESTION(build_problem(call, inputs, options))

    def initAlgorithm(self, _configuration: Any = None) -> None:
        self.DIALOG.add_to(self, declaration_of(self.QUESTION).supports)
        add_plan_outputs(self, self.NUMBERS, self.FIRST_OUTPUT)

    def work(self, call: Call) -> dict[str, Any]:
        options = read_options(call).changed({"QUESTION": question_number(type(self))})
        settings = options.own(Settings)
        prepare_destinations(call)
        inputs = read_inputs(call, [options])
        with naming_the_parameter(call):
            question = with_resilience(call, inputs, options, self.ask(call, inputs, options))
            question.refuse_unsupported(settings)
        prepare_counting(call, inputs, question.problem)
        with call.stage(0.1, 0.85):
            found = answer_question(call, inputs, question, settings)
        return self.write(call, inputs, options, found)

    def write(self, call: Call, inputs: Inputs, options: Options, found: Answer) -> dict[str, Any]:
        """Extend this for further outputs."""
        return write_plan(call, inputs, options, found)


def compared_algorithms() -> list[type[PlanAlgorithm]]:
    """In the order of the choices of `QUESTION`."""
    return [kind for kind in algorithm_classes() if getattr(kind, "IN_SCENARIOS", "")]


def question_number(algorithm: type[PlanAlgorithm]) -> int | None:
    """Its choice of `QUESTION`, which the metrics record."""
    questions = [kind.QUESTION for kind in compared_algorithms()]
    return questions.index(algorithm.QUESTION) if algorithm.QUESTION in questions else None
