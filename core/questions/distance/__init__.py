"""The paper's question, the least distance: by search, by Algorithm 1, or exactly."""

from ...model.declaration import Declaration, Sense, declare
from ...model.options import ALL_OPTIONS, Option
from ...model.question import Answer, Question

# The `Planner` chooses between this folder's method and that of territories.
declare(
    Declaration(
        Question,
        title="the least distance",
        sense=Sense.MINIMISE,
        supports=ALL_OPTIONS - {Option.SIZES},
        solve=lambda question, settings, run, planner: Answer(
            question.problem, planner(question.problem, settings, run)
        ),
        check=lambda question, answer: [],
    )
)
