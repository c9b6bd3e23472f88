"""Which question is asked."""

from .definitions import Parameter, added, choice


def question_parameter(*choices: str) -> Parameter:
    about = "What each scenario asks, as the algorithm for that question would."
    return Parameter("QUESTION", "Question", about, added(choice(*choices)))


ANYWHERE = Parameter(
    "PLACEMENT",
    "Placement",
    "Anywhere puts each new server at the centre of gravity of its points or, for plain distance, "
    "at their geometric median; inside the boundary, if there is one. Straight lines only.",
    added(choice("On sites: the points or the candidates", "Anywhere")),
)
