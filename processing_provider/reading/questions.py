"""From the layers and one set of options to the question that they ask."""

from __future__ import annotations

from collections.abc import Callable

from ...core import Question
from ..call import Call
from ..parameters.questions import Asked
from .inputs import Inputs
from .options import Options
from .problems import build_problem


def build_question(call: Call, inputs: Inputs, options: Options) -> Question:
    return _BUILDERS[Asked(options["QUESTION"] or 0)](call, inputs, options)


def _distance(call: Call, inputs: Inputs, options: Options) -> Question:
    problem = build_problem(call, inputs, options)
    what = "squared cost" if problem.squared else "cost"
    call.log(f"The objective is weight × {what}, with costs in {inputs.unit} {inputs.travel}.")
    return Question(problem)


_BUILDERS: dict[Asked, Callable[[Call, Inputs, Options], Question]] = {
    Asked.DISTANCE: _distance,
}
