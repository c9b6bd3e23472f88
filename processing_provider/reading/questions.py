"""From the layers and one set of options to a question about distance."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ...core import FairDistance, Minimax, Question, WithSizes
from ...core.errors import UnsupportedError
from ...core.model import Option, declaration_of
from ..call import Call
from ..options import Objective, Options, Placement
from ..parameters import PARAMETERS_OF
from .anywhere import anywhere_question
from .inputs import Inputs
from .problems import build_problem
from .sizes import read_sizes


def distance_question(call: Call, inputs: Inputs, options: Options) -> Question:
    if options.placement is Placement.ANYWHERE:
        return anywhere_question(call, inputs, options)
    problem = build_problem(call, inputs, options)
    if options.minimize is Objective.LONGEST:
        declaration_of(Minimax).refuse_unsupported([Option.SIZES] * call.is_set("SIZES"))
        call.log(f"The objective is the longest trip, in {inputs.unit} {inputs.travel}.")
        return Minimax(problem)
    if options.minimize is Objective.FAIR:
        declaration_of(FairDistance).refuse_unsupported([Option.SIZES] * call.is_set("SIZES"))
        call.log(f"The objective is the fair distance, in {inputs.unit} {inputs.travel}.")
        return FairDistance(problem, options.aversion)
    what = "squared cost" if problem.squared else "cost"
    call.log(f"The objective is weight × {what}, with costs in {inputs.unit} {inputs.travel}.")
    return WithSizes(problem, read_sizes(call)) if call.is_set("SIZES") else Question(problem)


@contextmanager
def naming_the_parameter(call: Call) -> Iterator[None]:
    """Add to the refusal of an option which parameter asked for it."""
    try:
        yield
    except UnsupportedError as error:
        names = PARAMETERS_OF.get(Option(error.option), "").split()
        if error.option in (Option.PAPER_METHOD, Option.EXACT_METHOD):
            names = ["METHOD"]
        name = next((name for name in names if call.is_set(name)), None)
        if name is None:
            raise
        raise UnsupportedError(f"{error} Reset “{call.label(name)}” ({name}).") from error
