"""From the layers and one set of options to the question that they ask."""

from __future__ import annotations

from collections.abc import Callable

from ...core import InputError, Minimax, Question, WithSizes
from ..call import Call
from ..options import Asked, Objective, Options, Placement
from .anywhere import anywhere_question
from .costs import cost_question
from .coverage import coverage_question
from .inputs import Inputs
from .problems import build_problem
from .sizes import read_sizes


def build_question(call: Call, inputs: Inputs, options: Options) -> Question:
    if options.placement is Placement.ANYWHERE:
        return anywhere_question(call, inputs, options)
    return _BUILDERS[options.question](call, inputs, options)


def _distance(call: Call, inputs: Inputs, options: Options) -> Question:
    problem = build_problem(call, inputs, options)
    if options.minimize is Objective.LONGEST:
        if call.is_set("SIZES"):
            raise InputError(
                "The longest distance is minimised for servers that are alike, or whose limits "
                f"go with their sites. Reset “{call.label('SIZES')}” (SIZES)."
            )
        call.log(f"The objective is the longest trip, in {inputs.unit} {inputs.travel}.")
        return Minimax(problem)
    what = "squared cost" if problem.squared else "cost"
    call.log(f"The objective is weight × {what}, with costs in {inputs.unit} {inputs.travel}.")
    return WithSizes(problem, read_sizes(call)) if call.is_set("SIZES") else Question(problem)


_BUILDERS: dict[Asked, Callable[[Call, Inputs, Options], Question]] = {
    Asked.DISTANCE: _distance,
    Asked.COVERAGE: coverage_question,
    Asked.COST: cost_question,
}
